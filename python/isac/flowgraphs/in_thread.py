# SPDX-License-Identifier: GPL-3.0-or-later
"""Stations and the fusion center in one thread: what `Network` does, with no scheduler."""

import itertools
from collections import defaultdict, deque
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from typing import Any, Protocol

from .._isac import Command, Look, ScanReport
from ..channel.paths import PathsLike, as_paths
from ..fusion import Center
from ..fusion.estimator import Cue
from ..listener import Listener
from ..model.pairs import pairs_of
from ..results import FrameResult
from ..scenario import Scenario
from ..stations.chain import SimulatedStation


class Station(Protocol):
    """A `Chain`, or whatever answers as one does."""

    def obey(self, command: Command) -> Iterator[ScanReport | Look]:
        """A report for the command's scan, and a look for each region."""


def run(
    scenario: Scenario,
    stations: Mapping[str, Station],
    frames: int | None,
    cue: Cue | None = None,
    overhear: Callable[[ScanReport | Look], None] | None = None,
    regions_wait: bool = False,
    simultaneous: Collection[str] = (),
    listeners: Mapping[str, Station] | None = None,
    each: Callable[..., Iterable[Any]] = map,
) -> Iterator[FrameResult]:
    """The results of these stations in lock step. `overhear` is shown each of their messages.

    When a result comes, its frame's commands have all been obeyed, and none of a later frame.
    `each` maps over the stations that have work. The other arguments are the fusion center's.
    """
    commands: deque[Command] = deque()
    results: deque[FrameResult] = deque()
    listeners = listeners or {}
    center = Center(
        scenario,
        commands.append,
        results.append,
        frames=frames,
        live=stations,
        listening=listeners,
        cue=cue,
        regions_wait=regions_wait,
        simultaneous=simultaneous,
        measured=not all(isinstance(one, SimulatedStation) for one in stations.values()),
    )
    center.start()
    while commands or results:
        if results and not (commands and commands[0].frame <= results[0].frame):
            yield results.popleft()
            continue
        frame, orders = commands[0].frame, defaultdict(list)
        while commands and commands[0].frame == frame:
            command = commands.popleft()
            orders[(listeners if command.transmitter else stations)[command.station]].append(
                command
            )
        for message in itertools.chain.from_iterable(each(_answers, orders, orders.values())):
            if overhear:
                overhear(message)
            center.receive(message)


def _answers(station: Station, commands: list[Command]) -> list[ScanReport | Look]:
    return [message for command in commands for message in station.obey(command)]


def simulate(
    scenario: Scenario,
    frames: int = 1,
    seed: int = 0,
    cue: Cue | None = None,
    paths: PathsLike = None,
) -> Iterator[FrameResult]:
    """The frames that the flowgraph gives for this seed on the simulated channel."""
    read = as_paths(paths, scenario)
    stations = {
        one.name: SimulatedStation(scenario, one.name, seed, read) for one in scenario.stations
    }
    frames = read.frames_of(frames) if read else frames
    return run(scenario, stations, frames, cue, listeners=listeners_of(scenario, seed, read))


def listeners_of(scenario: Scenario, seed: int, paths: PathsLike = None) -> dict[str, Listener]:
    """By name, for the stations that hear others."""
    names = dict.fromkeys(pair.receiver for pair in pairs_of(scenario))
    return {name: Listener(scenario, name, seed, paths) for name in names}
