# SPDX-License-Identifier: GPL-3.0-or-later
"""Playing a recording back: as a front end, or straight into a station's kernels."""

import math
import os
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
from gnuradio import gr

from .. import _isac
from .._isac import Command, Dwell, Look, Region, ScanReport
from ..errors import InputError
from ..scenario import Scenario
from ..stations.chain import Receiver
from ..stations.settings import StationSettings
from .recorder import Dwells, plain_symbols
from .recording import Recording


class _Index:
    """Finds the recorded dwell that answers a request."""

    def __init__(self, recording: Recording) -> None:
        self._fixed = {(one.frame, one.stage, one.index): one for one in recording.dwells}
        self._lit: dict[int, list[Dwell]] = defaultdict(list)
        for dwell in recording.dwells:
            if dwell.region:
                self._lit[dwell.region.frame].append(dwell)

    def lighting(self, region: Region) -> Dwell | None:
        """The look that the same frame asked for nearest to this region, in whichever frame."""

        def distance_m(dwell: Dwell) -> float:
            return math.dist(dwell.region.centre_at(dwell.time_s), region.centre_at(dwell.time_s))

        return min(self._lit.get(region.frame, ()), key=distance_m, default=None)

    def answer(self, asked: Dwell) -> Dwell | None:
        """The recorded dwell of the same shape and purpose."""
        key = asked.frame, asked.stage, asked.index
        found = self.lighting(asked.region) if asked.region else self._fixed.get(key)
        shape = asked.symbols, asked.subcarriers
        return found if found and (found.symbols, found.subcarriers) == shape else None


class replay_front_end(gr.hier_block2):
    """A recording in a radio's place. In: precoded dwells. Out: what was received for them.

    A dwell that was not recorded comes back `lost`, and the stream ends after `frames` frames.
    Run the station in lock step. Its symbols need not be the recorded ones.
    """

    def __init__(self, scenario: Scenario, name: str, path: str | os.PathLike[str]) -> None:
        stream = gr.io_signature(1, 1, gr.sizeof_gr_complex)
        gr.hier_block2.__init__(self, "replay_front_end", stream, stream)
        recording = Recording(path, scenario.station(name))
        self.frames = recording.frames
        self.connect(self, _isac.radio.dwell_function("replay", 1, 1, _Player(recording)), self)


class _Player:
    def __init__(self, recording: Recording) -> None:
        self._recording, self._index = recording, _Index(recording)

    def __call__(self, dwells: Dwells) -> Dwells | None:
        asked, symbols = dwells[0][0], plain_symbols(*dwells[0])
        if asked.frame >= self._recording.frames:
            return None
        try:
            if found := self._index.answer(asked):
                tx, rx = self._recording.samples(found)
                if not np.array_equal(tx, symbols):
                    rx = rx * np.divide(symbols, tx, out=np.zeros_like(tx), where=tx != 0)
                return [(found.replace(serial=asked.serial, region=asked.region), rx)]
        except InputError as error:
            gr.logger("replay_front_end").error(str(error))
        return [(asked.replace(ports=1, lost=True), np.zeros_like(symbols))]


class ReplayedStation:
    """A station for `direct.run` that passes a recording through its kernels, in the same order."""

    def __init__(self, scenario: Scenario, name: str, path: str | os.PathLike[str]) -> None:
        settings = StationSettings(scenario, name)
        self._name = scenario.station(name).name
        self.recording = Recording(path, scenario.station(name))
        self.receiver = Receiver(settings)
        self._index = _Index(self.recording)
        self._background = _isac.Background(**keys) if (keys := settings.background) else None
        self._next = 0
        self._reports: dict[int, ScanReport] = {}
        self._lit: dict[int, tuple[Dwell, np.ndarray, np.ndarray]] = {}

    def obey(self, command: Command) -> Iterator[ScanReport | Look]:
        """The recorded answers to a command."""
        try:
            if command.scan:
                yield self._report(command.frame)
            yield from map(self._look, command.regions)
        except InputError:
            raise
        except ValueError as error:
            raise InputError(
                f"{self.recording.path}: a dwell does not fit station {self._name}: {error}.\n"
                "Use the scenario that it was recorded with."
            ) from None

    def _report(self, frame: int) -> ScanReport:
        self._lit = {key: lit for key, lit in self._lit.items() if lit[0].region.frame >= frame}
        dwells = self.recording.dwells
        while self._next < len(dwells) and dwells[self._next].frame <= frame:
            self._advance()
        return self._reports.pop(frame, None) or ScanReport(station=self._name, frame=frame)

    def _look(self, region: Region) -> Look:
        if not (found := self._index.lighting(region)):
            return Look(station=self._name, dwell=Dwell(stage="refine", region=region, lost=True))
        while self._next <= found.serial:
            self._advance()
        dwell, tx, rx = self._lit[found.serial]
        look: Any = self.receiver.take(dwell.replace(region=region), tx, rx)
        return look

    def _advance(self) -> None:
        dwell = self.recording.dwells[self._next]
        self._next += 1
        tx, rx = self.recording.samples(dwell)
        if self._background:
            dwell, rx = self._background.cancel(dwell, tx, rx)
        if dwell.region:
            self._lit[dwell.serial] = dwell, tx, rx
        elif report := self.receiver.take(dwell, tx, rx):
            self._reports[dwell.frame] = report
