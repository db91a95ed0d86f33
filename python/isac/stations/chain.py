# SPDX-License-Identifier: GPL-3.0-or-later
"""A station in one thread: any front end, and the one receiver."""

import math
from collections import deque
from collections.abc import Callable, Iterator

from .. import _isac
from .._isac import Command, Dwell, Look, ScanReport
from ..channel.paths import PathsLike
from ..errors import InputError
from ..scenario import Scenario
from .front_end import FrontEnd, Received
from .receiver import Receiver
from .settings import StationSettings


class Chain:
    """A station in one thread: a front end, and the receiver that every front end shares."""

    def __init__(self, scenario: Scenario, name: str, front_end: FrontEnd) -> None:
        self._station = scenario.station(name)
        self.front_end = front_end
        self.receiver = Receiver(StationSettings(scenario, name))
        # A radio that ran free scanned later frames before it lit this one's regions.
        self._reports: dict[int, ScanReport] = {}

    def learn(self, frame: int) -> None:
        """Takes the front end's frame as the background. Such frames count from below 0."""
        deque(self._messages(Command(frame=frame, scan=True, probe=True, learning=True)), maxlen=0)

    def obey(self, command: Command) -> Iterator[ScanReport | Look]:
        """A report for the command's scan, and a look for each region: lost, if there is none."""
        name = self._station.name
        regions_due = {region.id: region for region in command.regions}
        for message in self._messages(command):
            if isinstance(message, Look):
                del regions_due[message.dwell.region.id]
                yield message
            elif message.frame >= command.frame:
                self._reports[message.frame] = message
        if command.scan:
            lost = ScanReport(
                station=name, frame=command.frame, lost_dwells=self._station.scan.directions
            )
            report = self._reports.get(command.frame, lost)
            self._reports = {n: one for n, one in self._reports.items() if n > command.frame}
            self.front_end.hear(report)
            yield self._in_the_inputs_units(report)
        for region in regions_due.values():
            yield Look(station=name, dwell=Dwell(stage="refine", region=region, lost=True))

    def _messages(self, command: Command) -> Iterator[ScanReport | Look]:
        try:
            for received in self.front_end.answer(command):
                if message := self.receiver.take(*received):
                    yield message
        except ValueError as error:
            if isinstance(error, InputError) or not self.front_end.source:
                raise
            raise InputError(
                f"{self.front_end.source}: a dwell does not fit station {self._station.name}: "
                f"{error}.\nUse the scenario that it was measured with."
            ) from None

    def _in_the_inputs_units(self, report: ScanReport) -> ScanReport:
        if not (scale_db := 10 * math.log10(self.front_end.power_scale)):
            return report
        detections = [
            one if one.power_db is None else one.replace(power_db=one.power_db - scale_db)
            for one in report.detections
        ]
        return report.replace(detections=detections)


class _SimulatedFrontEnd(FrontEnd):
    def __init__(self, settings: StationSettings) -> None:
        self._framer = _isac.Framer(**settings.frame)
        self._precoder = _isac.Precoder(**settings.precoder)
        self._channel = _isac.Channel(**settings.channel)

    def answer(self, command: Command) -> Iterator[Received]:
        for planned in self._framer.plan(command):
            dwell, tx = self._framer.fill(planned)
            dwell, rx = self._channel.propagate(self._precoder.steer(dwell), tx)
            yield dwell, tx, rx


class SimulatedStation(Chain):
    """What a `station` block and its simulated channel do."""

    def __init__(
        self,
        scenario: Scenario,
        name: str,
        seed: int = 0,
        paths: PathsLike = None,
        is_stopped: Callable[[], bool] = lambda: False,
    ) -> None:
        settings = StationSettings(scenario, name, seed, paths)
        super().__init__(scenario, name, _SimulatedFrontEnd(settings))
        for frame in range(-settings.frame["learning_frames"], 0):
            if not is_stopped():
                self.learn(frame)
