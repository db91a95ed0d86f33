# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr_isac process`."""

import re
from functools import lru_cache

import click
import numpy as np
from threadpoolctl import threadpool_limits

from ... import scenario as scenarios
from ..._isac import Look, RangeAngleMap, ScanReport
from ...errors import InputError
from ...files.frames import SampleFrames, open_frames
from ...measured.frames import FramesRun
from ...measured.recordings import RecordingsRun, recording_at
from ...measured.run import Run, Warn
from ...model.pairs import ONLY_SIMULATED
from ...planning.feasibility import warnings_for
from ...scenario import Scenario
from ...spelling import quoted
from .. import options
from ..report import report
from ..terminal import printable, warn

_SCENE = re.compile(r"\s*(targets|clutter|walls|ground)\b", re.IGNORECASE)


@click.command("process")
@options.scenario_path
@click.argument("files", metavar="NAME=FILE...", nargs=-1, required=True)
@click.option("--tx", metavar="FILE", help="The sent samples, if each FILE holds samples in time.")
@click.option(
    "--empty",
    "empties",
    multiple=True,
    metavar="NAME=FILE",
    help="The station's measurement of the empty scene, as its background. Repeatable.",
)
@options.overrides
@options.as_json
@options.plot
@options.geojson
def command(
    path: str,
    files: tuple[str, ...],
    tx: str | None,
    empties: tuple[str, ...],
    overrides: tuple[str, ...],
    as_json: bool,
    plot: str | None,
    geojson: str | None,
) -> None:
    """Run the receivers, the fusion and the tracker on measurements.

    Each FILE is what the station NAME measured: a channel or grids of symbols, as a .npz or a
    MATLAB .mat file; a folder of those; or a recording that --record made. With --tx it is samples
    in time, as a SigMF recording or a raw file.
    """
    scenario = scenarios.load(path, overrides)
    warn_once = lru_cache(maxsize=1024)(warn)  # Frames are read more than once.
    if scenario.fusion.listen == "all":
        warn(ONLY_SIMULATED)
        scenario = scenario.with_values({"fusion.listen": "own"})
    for note in scenario.notes:
        warn_once(note)
    for change in overrides:
        if scene := _SCENE.match(change):
            warn_once(f"--set {scene[1]}: only the simulator has a scene, so it changes nothing.")
    maps: dict[str, RangeAngleMap] = {}

    def on_scan(message: ScanReport | Look) -> None:
        name = message.station
        scan = scenario.station(name).scan
        if not isinstance(message, ScanReport) or message.lost_dwells >= scan.directions:
            return
        check_noise = name not in maps and scan.threshold == "paper"
        if plot or check_noise:
            maps[name] = run.stations[name].receiver.map()
        if check_noise:
            _check_stated_noise(maps[name])

    # BLAS's threads take longer to wake than these small products do, and then spin.
    with threadpool_limits(1):
        run = _run(
            scenario, _by_station(scenario, files), _by_station(scenario, empties), tx, warn_once
        )
        scenario = run.scenario
        for text in warnings_for(scenario, simulated=False):
            warn_once(text)
        results = run.results(on_scan)
        report(
            scenario,
            results,
            frames=run.count,
            as_json=as_json,
            plot=plot,
            geojson=geojson,
            maps=maps,
        )


def _run(
    scenario: Scenario, files: dict[str, str], empties: dict[str, str], tx: str | None, warn: Warn
) -> Run:
    for name in empties.keys() - files.keys():
        raise InputError(f"--empty: {name} has no measurement. Give one as {name}=FILE.")
    given = [*files.items(), *empties.items()]
    recorded = [tx is None and bool(recording_at(path, name)) for name, path in given]
    if all(recorded):
        return RecordingsRun(scenario, files, empties, warn)
    if any(recorded):
        name, path = given[recorded.index(True)]
        raise InputError(
            f"{path}: some files are recordings, as this is, and some are not. Give one kind."
        )
    frames, empty_frames = (
        {
            name: open_frames(path, tx, scenario, scenario.station(name), warn)
            for name, path in paths.items()
        }
        for paths in (files, empties)
    )
    run = FramesRun(scenario, frames, empty_frames, warn)
    for name, own in frames.items():
        if isinstance(own, SampleFrames):
            click.echo(f"{printable(name)}: the frame starts at sample {own.first_start}", err=True)
    return run


def _check_stated_noise(scan: RangeAngleMap) -> None:
    heard = scan.power[scan.power > 0]
    if not (heard.size and scan.noise_power):
        return
    # A cell is the largest of its Doppler bins, so noise alone lies up to 15 dB over its mean.
    over_db = 10 * np.log10(float(np.median(heard)) / scan.noise_power)
    if not -10 < over_db < 20:
        warn(
            f"{scan.station}: the map's floor is {abs(over_db):.0f} dB "
            f"{'over' if over_db > 0 else 'under'} waveform.noise_psd_w_per_hz, which "
            "`threshold: paper` trusts. Correct it, or use `threshold: calibrated`."
        )


def _by_station(scenario: Scenario, pairs: tuple[str, ...]) -> dict[str, str]:
    files: dict[str, str] = {}
    for pair in pairs:
        # A name may itself hold the sign, and so may a path.
        known = [one.name for one in scenario.stations if pair.startswith(f"{one.name}=")]
        given = max(known, key=len, default=pair.partition("=")[0])
        file = pair[len(given) + 1 :]
        if not file:
            raise InputError(
                f"{quoted(pair)}: write NAME=FILE, as in {scenario.stations[0].name}=frame.npz."
            )
        name = scenario.station(given).name
        if name in files:
            raise InputError(f"{quoted(pair)}: {name} has two files. Give one a station.")
        files[name] = file
    return files
