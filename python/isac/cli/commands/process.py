# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr_isac process`."""

import click
import numpy as np

from ..._isac import Look, RangeAngleMap, ScanReport
from ...channel.grids import MeasuredStation
from ...errors import InputError
from ...files.measurement import read_measurement
from ...files.samples import read_frame
from ...files.sigmf import holds_samples
from ...radio.replay import ReplayedStation
from ...scenario import Scenario
from ...spelling import quoted
from ...stations import chain
from .. import options
from ..report import report
from ..terminal import printable, warn


@click.command("process")
@options.scenario_path
@click.argument("files", metavar="NAME=FILE...", nargs=-1, required=True)
@click.option("--tx", metavar="FILE", help="The sent samples, if each FILE holds samples in time.")
@options.overrides
@options.as_json
@options.plot
def command(
    path: str,
    files: tuple[str, ...],
    tx: str | None,
    overrides: tuple[str, ...],
    as_json: bool,
    plot: str | None,
) -> None:
    """Run the receivers and the fusion on measurements.

    Each FILE is one frame of the station NAME, as a .npz or a MATLAB .mat file, or a recording
    that --record made. With --tx it is samples in time, as a SigMF recording or a raw .cf32 file.
    """
    scenario = options.load_scenario(path, overrides, simulated=False)
    stations = {
        name: _station(scenario, name, file, tx)
        for name, file in _by_station(scenario, files).items()
    }
    recordings = [one.recording for one in stations.values() if isinstance(one, ReplayedStation)]
    if 0 < len(recordings) < len(stations):
        raise InputError("some files are recordings and some are single frames. Give one kind.")
    frames = max((one.frames for one in recordings), default=1)
    ran_free = any(not one.lock_step for one in recordings)
    maps: dict[str, RangeAngleMap] = {}

    def on_scan(message: ScanReport | Look) -> None:
        if not isinstance(message, ScanReport):
            return
        name = message.station
        check_noise = name not in maps and scenario.station(name).scan.threshold == "paper"
        if plot or check_noise:
            maps[name] = stations[name].receiver.map()
        if check_noise:
            _check_stated_noise(maps[name])

    results = chain.run(scenario, stations, frames, overhear=on_scan, regions_wait=ran_free)
    report(scenario, results, frames=frames, as_json=as_json, plot=plot, maps=maps)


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


def _station(
    scenario: Scenario, name: str, file: str, tx: str | None
) -> MeasuredStation | ReplayedStation:
    if tx is not None:
        found = read_frame(file, tx, scenario.station(name))
        click.echo(f"{printable(name)}: the frame starts at sample {found.start}", err=True)
        return MeasuredStation(scenario, name, found.measurement)
    if not holds_samples(file):
        return MeasuredStation(scenario, name, read_measurement(file, scenario, name))
    station = ReplayedStation(scenario, name, file)
    if station.recording.station != name:
        warn(f"{file}: it was recorded by {quoted(station.recording.station)}, not by {name}.")
    if station.recording.cut_off:
        warn(f"{file}: the recording is cut off; it is read up to its last whole dwell.")
    return station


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
