# SPDX-License-Identifier: GPL-3.0-or-later
"""The stations' kernels and the fusion center in one thread, with no scheduler."""

from collections import deque
from collections.abc import Callable, Iterator, Mapping
from typing import Protocol

import numpy as np

from .. import _isac
from .._isac import Command, Dwell, Look, RangeAngleMap, ScanReport
from ..fusion import Center
from ..fusion.estimator import Cue
from ..results import FrameResult
from ..scenario import Scenario
from .settings import StationSettings


class Obedient(Protocol):
    """A station that answers a command at once."""

    def obey(self, command: Command) -> Iterator[ScanReport | Look]:
        """The messages that the command gives rise to."""


class Receiver:
    """The kernels of the `receiver` block."""

    def __init__(self, settings: StationSettings, noise_scale: float = 1.0) -> None:
        detector, refiner = settings.detector, settings.refiner
        for keywords in (detector, refiner):
            # At its limit the density is far over any echo, if it is read at all.
            keywords["noise_psd_w_per_hz"] = min(keywords["noise_psd_w_per_hz"] * noise_scale, 1e30)
        self._periodogram = _isac.Periodogram(**settings.periodogram)
        self._detector = _isac.Detector(**detector)
        self._refiner = _isac.Refiner(**refiner)

    def take(self, dwell: Dwell, tx: np.ndarray, rx: np.ndarray) -> ScanReport | Look | None:
        """A look for a region, a report for a scan's last direction, and otherwise nothing."""
        if dwell.stage == "refine":
            return self._refiner.observe(dwell, tx, rx)
        if dwell.stage != "scan" or dwell.learning:
            return None
        self._detector.add(*self._periodogram.profiles(dwell, tx, rx))
        return self._detector.finish() if dwell.index == dwell.count - 1 else None

    def map(self) -> RangeAngleMap:
        """The picture of the last scan."""
        return self._detector.map()


class SimulatedStation:
    """The kernels of a `station` block and its simulated channel."""

    def __init__(self, scenario: Scenario, name: str, seed: int = 0) -> None:
        settings = StationSettings(scenario, name, seed)
        frame, background = settings.frame, settings.background
        self._framer = _isac.Framer(**frame)
        self._precoder = _isac.Precoder(**settings.precoder)
        self._channel = _isac.Channel(**settings.channel)
        self._background = _isac.Background(**background) if background else None
        self.receiver = Receiver(settings)
        for number in range(-frame["learning_frames"], 0):
            deque(self.obey(Command(frame=number, scan=True, probe=True, learning=True)), maxlen=0)

    def obey(self, command: Command) -> Iterator[ScanReport | Look]:
        """The messages that the command gives rise to."""
        for planned in self._framer.plan(command):
            dwell, tx = self._framer.fill(planned)
            dwell, rx = self._channel.propagate(self._precoder.steer(dwell), tx)
            if self._background:
                dwell, rx = self._background.cancel(dwell, tx, rx)
            if message := self.receiver.take(dwell, tx, rx):
                yield message


def run(
    scenario: Scenario,
    stations: Mapping[str, Obedient],
    frames: int,
    cue: Cue | None = None,
    overhear: Callable[[ScanReport | Look], None] | None = None,
    regions_wait: bool = False,
) -> Iterator[FrameResult]:
    """The results of these stations in lock step. `overhear` is shown each of their messages."""
    commands: deque[Command] = deque()
    results: deque[FrameResult] = deque()
    center = Center(
        scenario,
        commands.append,
        results.append,
        frames=frames,
        live=stations,
        cue=cue,
        regions_wait=regions_wait,
    )
    center.start()
    while commands or results:
        if results:
            yield results.popleft()
            continue
        command = commands.popleft()
        for message in stations[command.station].obey(command):
            if overhear:
                overhear(message)
            center.receive(message)


def simulate(
    scenario: Scenario, frames: int = 1, seed: int = 0, cue: Cue | None = None
) -> Iterator[FrameResult]:
    """The frames that the flowgraph gives for this seed on the simulated channel."""
    stations = {one.name: SimulatedStation(scenario, one.name, seed) for one in scenario.stations}
    return run(scenario, stations, frames, cue)
