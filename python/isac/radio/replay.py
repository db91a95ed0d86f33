# SPDX-License-Identifier: GPL-3.0-or-later
"""Playing a recording back, as a front end: a block, or in one thread."""

import math
import os
from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np
from gnuradio import gr

from .. import _isac
from .._isac import Command, Dwell, Region
from ..errors import InputError
from ..scenario import Scenario
from ..stations.front_end import FrontEnd, Received
from .recorder import Dwells, plain_symbols
from .recording import Recording

# A dwell, and its first sample in the recording.
_Stored = tuple[Dwell, int]


class _Index:
    """Finds the recorded dwell that answers a request. It holds only the frames around it."""

    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        self._rewind()

    def lighting(self, region: Region) -> _Stored | None:
        """The look that the same frame asked for nearest to this region, in whichever frame."""

        def distance_m(stored: _Stored) -> float:
            time_s = stored[0].time_s
            return math.dist(stored[0].region.centre_at(time_s), region.centre_at(time_s))

        lit = (one for one in self._of(region.frame) if one[0].region)
        return min(lit, key=distance_m, default=None)

    def answer(self, asked: Dwell) -> _Stored | None:
        """The recorded dwell of the same shape and purpose."""
        key, shape = (asked.stage, asked.index), (asked.symbols, asked.subcarriers)
        same = (one for one in self._of(asked.frame) if (one[0].stage, one[0].index) == key)
        found = self.lighting(asked.region) if asked.region else next(same, None)
        return found if found and (found[0].symbols, found[0].subcarriers) == shape else None

    def _rewind(self) -> None:
        self._rest = iter(self._recording)
        self._by_frame: dict[int, list[_Stored]] = defaultdict(list)
        self._oldest = self._newest = -math.inf

    def _of(self, frame: int) -> list[_Stored]:
        """The dwells that this frame asked for."""
        if frame < self._oldest:
            self._rewind()
        while self._newest <= frame + self._recording.region_wait:
            if not (stored := next(self._rest, None)):
                break
            self._newest = stored[0].frame
            self._by_frame[(stored[0].region or stored[0]).frame].append(stored)
        # A graph that restarts asks for the frame before again.
        self._oldest = max(self._oldest, frame - 1)
        for old in [one for one in self._by_frame if one < self._oldest]:
            del self._by_frame[old]
        return self._by_frame[frame]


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
                tx, rx = self._recording.samples(*found)
                if not np.array_equal(tx, symbols):
                    rx = rx * np.divide(symbols, tx, out=np.zeros_like(tx), where=tx != 0)
                return [(found[0].replace(serial=asked.serial, region=asked.region), rx)]
        except InputError as error:
            gr.logger("replay_front_end").error(str(error))
        return [(asked.replace(ports=1, lost=True), np.zeros_like(symbols))]


class ReplayFrontEnd(FrontEnd):
    """Gives the dwells in the order of the recording, so that a background learns as it did.

    Args:
        empty: a recording of the empty scene, to learn from in place of the first one's own.
    """

    def __init__(self, recording: Recording, empty: Recording | None = None) -> None:
        self.source = str(recording.path)
        self._recording, self._empty = recording, empty
        self._index = _Index(recording)
        self._rest = (one for one in recording if not (empty and one[0].learning))
        self._next = next(self._rest, None)

    def answer(self, command: Command) -> Iterator[Received]:
        if command.learning and self._empty:
            for dwell, start in self._empty:
                if not dwell.region:
                    yield dwell.replace(learning=True), *self._empty.samples(dwell, start)
        if command.scan:
            yield from self._while(
                lambda one: (one.frame, one.stage != "scan") <= (command.frame, False)
            )
        lit = [(found, one) for one in command.regions if (found := self._index.lighting(one))]
        for (dwell, start), region in sorted(lit, key=lambda pair: pair[0][0].serial):
            yield from self._while(lambda one, own=dwell: one.serial <= own.serial)
            yield dwell.replace(region=region), *self._recording.samples(dwell, start)

    def _while(self, is_due: Callable[..., bool]) -> Iterator[Received]:
        """The next scans and probes. A region's dwell comes only when it is asked for."""
        while (stored := self._next) and is_due(stored[0]):
            self._next = next(self._rest, None)
            if not stored[0].region:
                yield stored[0], *self._recording.samples(*stored)
