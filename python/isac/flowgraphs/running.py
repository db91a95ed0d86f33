# SPDX-License-Identifier: GPL-3.0-or-later
"""A flowgraph that runs as an iterator over what it produces."""

import atexit
import ctypes
import threading
from collections import deque
from collections.abc import Iterator
from typing import Any

from gnuradio import gr

from .._isac import flowgraph
from ..blocks.failure import aliases_in
from ..errors import RunError

_MOST_QUEUED = 16
_running: set["Flowgraph"] = set()
# glibc keeps what each thread has freed for itself, and each network has new threads.
_trim_heap = getattr(ctypes.CDLL(None), "malloc_trim", lambda _: 0)


class Outbox:
    """What a block has produced and the caller has not yet taken.

    A slow reader holds the block back. With no reader, only the latest items are kept.
    """

    def __init__(self) -> None:
        self.changed = threading.Condition()
        self.items: deque[Any] = deque()
        self.has_reader = self.stopping = self.overflowed = False

    def put(self, item: Any) -> None:
        """For the block's thread."""
        with self.changed:
            # The scheduler cannot interrupt this wait.
            self.changed.wait_for(
                lambda: len(self.items) < _MOST_QUEUED or self.stopping or not self.has_reader
            )
            self.items.append(item)
            if len(self.items) > _MOST_QUEUED and not self.has_reader:
                self.items.popleft()
                self.overflowed = True
            self.changed.notify_all()


class Flowgraph(gr.top_block):
    """A top block that raises what made it fail, and can be read as a stream of items.

    It has threads and stream buffers only while it runs. Its blocks must not refer back to it, so
    that the rest is freed the moment that it is dropped.
    """

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.failure: Exception | None = None
        self._outbox = Outbox()
        self._changed = self._outbox.changed
        self._parts: dict[int, Any] = {}
        self._aliases: set[str] = set()
        self._locks = 0
        self._paused = self._ended = False

    def __del__(self, trim_heap: Any = _trim_heap) -> None:
        self.__dict__.clear()
        trim_heap(0)

    def connect(self, *points: Any) -> None:
        """As in GNU Radio, but a Python block stays alive without the caller's reference."""
        super().connect(*points)
        self._keep(points)

    def msg_connect(self, *points: Any) -> None:
        """As `connect`, for message ports."""
        super().msg_connect(*points)
        self._keep(points)

    def start(self, *max_noutput_items: int) -> None:
        """Starts the blocks, which go on from where they were stopped."""
        with self._changed:
            self._changed.wait_for(lambda: not (self in _running and self._outbox.stopping))
            if self in _running or self._locks:
                raise RuntimeError(f"{self.name()} is already running, or is locked")
            self._outbox.stopping, self._aliases = False, set()
            self._limit = max_noutput_items
            super().start(*max_noutput_items)
            self._aliases = aliases_in(self)
            _running.add(self)
            # Through a list, so that the thread has let go of the graph when the caller goes on.
            threading.Thread(target=_await_end, args=([self],), daemon=True).start()

    def stop(self) -> None:
        """Asks the blocks to stop. A loop over the results ends, unless it starts them again."""
        with self._changed:
            self._outbox.stopping, self._paused = True, False
            super().stop()
            self._changed.notify_all()

    def wait(self) -> None:
        """Waits for the end, and raises what made the run fail. Ctrl-C stops it."""
        try:
            self._join()
        except KeyboardInterrupt:
            if not self.handle_sigint:
                raise
            self.stop()
            self._join()
        if self.failure and not self._outbox.has_reader:
            raise self.failure

    # GNU Radio's own unlock() frees the scheduler under a thread that waits for it.
    def lock(self) -> None:
        """Pauses the blocks, so that connections can be changed."""
        with self._changed:
            self._locks += 1
            if self in _running and not self._outbox.stopping:
                self.stop()
                self._paused = True

    def unlock(self) -> None:
        """Goes on after `lock`."""
        with self._changed:
            if not self._locks:
                raise RuntimeError("unpaired unlock() call")
            self._locks -= 1
            if self._paused and not self._locks:
                try:
                    self.start(*self._limit)
                finally:
                    self._paused = False
                    self._changed.notify_all()

    def take_failure(self, cause: Exception) -> bool:
        """Keeps the first cause. False if no reader is there to report it."""
        first = self.failure is None
        if first:
            self.failure = cause
        return self._outbox.has_reader or not first

    def _stream(self, is_over: bool = False) -> Iterator[Any]:
        """Runs, and yields what is put into the outbox, until the end or the caller leaves."""
        outbox, reader = self._outbox, threading.get_ident()
        with self._changed:
            if outbox.has_reader:
                raise RunError("an earlier loop still reads the results. Leave it, or close it.")
            if (is_over or self._ended) and (outbox.overflowed or not outbox.items):
                raise self.failure or RunError(
                    f"this {self.name()} has run to its end. Make a new one to run again."
                )
            outbox.has_reader, outbox.overflowed = True, False
        try:
            if self._is_idle() and not (is_over or self._ended or self.failure):
                self.start()
            while items := self._take():
                reader = threading.get_ident()
                yield items.pop()
        except BaseException:
            self.stop()
            # The collector may close an abandoned loop in a block's thread, which cannot wait.
            if threading.get_ident() in (reader, threading.main_thread().ident):
                self._join()
            raise
        finally:
            with self._changed:
                outbox.has_reader = False
        if self.failure:
            raise self.failure

    def _take(self) -> list[Any]:
        """The next item, or none at the end."""
        with self._changed:
            self._changed.wait_for(lambda: self._outbox.items or self._is_idle())
            self._changed.notify_all()
            return [self._outbox.items.popleft()] if self._outbox.items else []

    def _is_idle(self) -> bool:
        return self not in _running and not self._paused

    def _join(self) -> None:
        with self._changed:
            self._changed.wait_for(self._is_idle)

    def _note_end(self) -> None:
        self._ended = not self._outbox.stopping
        for alias in self._aliases:
            flowgraph.free_buffers(alias)
        _running.discard(self)
        self._changed.notify_all()

    def _keep(self, points: tuple[Any, ...]) -> None:
        for point in points:
            block = point[0] if isinstance(point, tuple | list) else point
            self._parts[id(block)] = block


def _await_end(held: list[Flowgraph]) -> None:
    gr.top_block_wait_unlocked(held[0]._impl)
    with held[0]._changed:
        held.pop()._note_end()


@atexit.register
def _stop_all() -> None:
    """A Python block that runs while the interpreter shuts down would crash it."""
    for graph in list(_running):
        graph.stop()
        graph._join()
