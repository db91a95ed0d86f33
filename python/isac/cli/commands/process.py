# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr_isac process`."""

import click

from ... import direct
from ...errors import InputError
from ...files.measurement import read_measurement
from ...measured import MeasuredStation
from ...scenario import Scenario
from ...spelling import quoted
from .. import options
from ..report import report


@click.command("process")
@options.scenario_path
@click.argument("files", metavar="NAME=FILE...", nargs=-1, required=True)
@options.overrides
@options.as_json
@options.plot
def command(
    path: str, files: tuple[str, ...], overrides: tuple[str, ...], as_json: bool, plot: str | None
) -> None:
    """Run the receivers and the fusion on measurements.

    Each FILE is one frame of the station NAME, as a .npz or a MATLAB .mat file.
    """
    scenario = options.load_scenario(path, overrides, simulated=False)
    stations = {
        name: MeasuredStation(scenario, name, read_measurement(file, scenario, name))
        for name, file in _by_station(scenario, files).items()
    }
    results = list(direct.run(scenario, stations, frames=1))
    maps = {name: station.receiver.map() for name, station in stations.items()}
    report(scenario, results, frames=1, as_json=as_json, plot=plot, maps=maps)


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
