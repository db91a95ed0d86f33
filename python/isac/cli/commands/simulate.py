# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr_isac simulate`."""

from functools import partial
from typing import Any

import click
from click.core import ParameterSource

from ..._isac import RangeAngleMap
from ...channel.paths import NO_SCENE, Paths
from ...flowgraphs import Network, side_by_side
from ...flowgraphs.network import simulated_front_end
from .. import options, radios, transfers
from ..live import reporter
from ..report import report
from ..terminal import warn


@click.command("simulate")
@click.argument("path", metavar="[SCENARIO]", required=False)
@click.option(
    "--paths",
    "paths_file",
    metavar="FILE",
    help="Take the channel from a paths file, not from the scene, and run all its frames.",
)
@options.frames(default=10)
@options.seed
@options.overrides
@options.as_json
@options.plot
@options.geojson
@options.gui
@radios.record
@transfers.send
@transfers.receive
def command(
    path: str | None,
    paths_file: str | None,
    frames: int,
    seed: int,
    overrides: tuple[str, ...],
    as_json: bool,
    plot: str | None,
    geojson: str | None,
    gui: bool,
    record: str | None,
    send: tuple[str, ...],
    receive: tuple[str, ...],
) -> None:
    """Run the whole network on the simulated channel.

    With no SCENARIO, it is the paper's three stations and target, with the default algorithms.
    A station with a `radio` section runs on the emulated USRP. With --send and no --frames, it
    goes on until the files are through.
    """
    scenario = options.load_scenario(path, overrides, simulated=paths_file is None)
    paths = None if paths_file is None else Paths(paths_file, scenario)
    if paths:
        for note in paths.notes:
            warn(note)
        frames = _frames_of(paths, frames)
        scenario = scenario.with_values(NO_SCENE)  # So that no slider or picture shows it.
    outputs: dict[str, Any] = {"as_json": as_json, "plot": plot, "geojson": geojson}
    if not (gui or record is not None or send or receive) and side_by_side.suits(scenario):
        latest: dict[str, RangeAngleMap] | None = {} if plot else None
        results = side_by_side.simulate(scenario, frames, seed, paths, latest)
        return report(scenario, results, frames=frames, maps=latest, **outputs)
    front_end = radios.recording(partial(simulated_front_end, paths=paths), record, True)
    files = transfers.Transfers(scenario, send, receive)
    least_frames = frames if send and not (paths or _gives_frames()) else None
    frames = 0 if least_frames else frames
    network = Network(files.scenario, frames, seed, front_end)
    maps = network.keep_maps() if plot else None
    with radios.accounting(network.front_ends.values()), files.attached(network, record):
        counted = files.counted(network.results(), least_frames)
        reporter(gui, network)(scenario, counted, frames=frames, maps=maps, **outputs)


def _gives_frames() -> bool:
    return click.get_current_context().get_parameter_source("frames") is ParameterSource.COMMANDLINE


def _frames_of(paths: Paths, frames: int) -> int:
    """All the file's, unless --frames asks for fewer."""
    given = _gives_frames()
    count = paths.frames_of(frames if given else 0)
    if given and count < frames:
        warn(f"--frames: {paths.source} has only {count}.")
    return count
