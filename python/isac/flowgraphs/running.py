# SPDX-License-Identifier: GPL-3.0-or-later
"""Running a flowgraph as an iterator over what it produces."""

import queue
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import TypeVar

from gnuradio import gr

_Item = TypeVar("_Item")
_MOST_QUEUED = 16


def stream(
    graph: gr.top_block, listen: Callable[[Callable[[_Item], None]], None]
) -> Iterator[_Item]:
    """Starts the graph and yields what its listener is given, until it ends or the caller leaves.

    A slow caller holds back the block that calls the listener, so that memory stays bounded.
    """
    items: queue.Queue[_Item | None] = queue.Queue(_MOST_QUEUED)
    abandoned = threading.Event()

    def put(item: _Item | None) -> None:
        while not abandoned.is_set():
            with suppress(queue.Full):
                return items.put(item, timeout=0.05)

    def wait() -> None:
        # The graph's own wait() would take Ctrl-C for itself.
        gr.top_block_wait_unlocked(graph._impl)
        put(None)

    listen(put)
    waiter = threading.Thread(target=wait, daemon=True)
    try:
        graph.start()
        waiter.start()
        while (item := items.get()) is not None:
            yield item
    finally:
        abandoned.set()
        graph.stop()
        if waiter.is_alive():
            waiter.join()
