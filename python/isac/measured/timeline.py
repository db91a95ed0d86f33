# SPDX-License-Identifier: GPL-3.0-or-later
"""Which frames of several stations make one frame of the network."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Generic, Protocol, TypeVar

# Of the time to a station's next frame: another's frame that starts within this joins its own.
# Half would be a tie for two stations that take turns.
_JOINS_WITHIN = 0.75


class _Timed(Protocol):
    @property
    def start_s(self) -> float | None: ...


_F = TypeVar("_F", bound=_Timed)


class _Queue(Generic[_F]):
    def __init__(self, frames: Iterable[_F]) -> None:
        self._frames = iter(frames)
        self._ahead: list[_F] = []
        self._interval_s = math.inf

    def peek(self, place: int = 0) -> _F | None:
        while len(self._ahead) <= place and (frame := next(self._frames, None)):
            self._ahead.append(frame)
        return self._ahead[place] if place < len(self._ahead) else None

    def start_s(self, place: int = 0) -> float:
        frame = self.peek(place)
        return math.inf if frame is None or frame.start_s is None else frame.start_s

    def interval_s(self) -> float:
        """To its next frame; or at its end, from the one before."""
        if self.peek(1):
            self._interval_s = self.start_s(1) - self.start_s()
        return self._interval_s

    def pop(self) -> _F:
        return self._ahead.pop(0)


def together(
    stations: Mapping[str, Iterable[_F]], period_s: float
) -> Iterator[dict[str, tuple[_F, float]]]:
    """For each frame of the network, the stations that have it: their frame, and when it starts.

    Frames with times are matched by those. A station's frames that have none join in turn, and
    take the others' time, or else follow each other by `period_s`.
    """
    queues = {name: _Queue(frames) for name, frames in stations.items()}
    origin_s, count = 0.0, 0
    while queues := {name: queue for name, queue in queues.items() if queue.peek()}:
        timed = [queue for queue in queues.values() if queue.start_s() < math.inf]
        if timed:
            origin_s, count = min(queue.start_s() for queue in timed), 0
        start_s, count = origin_s + count * period_s, count + 1
        interval_s = min(map(_Queue.interval_s, timed)) if len(timed) > 1 else math.inf
        starts_s = {
            name: queue.start_s() if queue in timed else start_s for name, queue in queues.items()
        }
        yield {
            name: (queues[name].pop(), own_s)
            for name, own_s in starts_s.items()
            if own_s - start_s < _JOINS_WITHIN * interval_s
        }
