# SPDX-License-Identifier: GPL-3.0-or-later
"""The one way in which a block ends a run that cannot go on.

GNU Radio ends only the thread of a block that throws, and all the others wait for it for ever.
"""

import gc
import sys
import threading
import traceback
from collections.abc import Iterator
from typing import Any

from gnuradio import gr

from ..errors import InputError, RunError

# A flowgraph that stops frees the list of its edges, so none is stopped during a search.
_searching = threading.Lock()


def fail(block: Any, error: BaseException) -> None:
    """Stops the flowgraph that `block` runs in. For any thread; it returns at once.

    A `Network` then raises the cause. Any other flowgraph logs it, and closes its window.
    """
    cause = _explained(block.name(), error)
    locked = _searching.acquire(timeout=1)  # An unlock() may be waiting for this very thread.
    try:
        graphs = [graph for graph in _top_blocks() if block.alias() in aliases_in(graph)]
    finally:
        if locked:
            _searching.release()
    if not any(
        hasattr(type(graph), "take_failure") and graph.take_failure(cause) for graph in graphs
    ):
        gr.logger(block.name()).error(f"the run ends: {cause}")
    for graph in graphs:
        threading.Thread(target=_end, args=(graph,), daemon=True).start()


def aliases_in(graph: gr.top_block) -> set[str]:
    """The aliases of the blocks that a flowgraph runs, inside hierarchical ones too."""
    if known := vars(graph).get("_aliases"):
        return known
    edges = (graph.edge_list() + graph.msg_edge_list()).splitlines()
    return {end.rpartition(":")[0] for edge in edges for end in edge.split("->")}


def _explained(name: str, error: BaseException) -> Exception:
    if isinstance(error, InputError | RunError):
        return error
    cause = RunError(f"{name} failed:\n{''.join(traceback.format_exception(error)).rstrip()}")
    cause.__cause__ = error
    return cause


def _top_blocks() -> list[gr.top_block]:
    """A block does not know its flowgraph, but every object refers to its class."""

    def family(parent: type) -> Iterator[type]:
        yield parent
        for child in parent.__subclasses__():
            yield from family(child)

    found = gc.get_referrers(*family(gr.top_block))
    return [one for one in found if issubclass(type(one), gr.top_block) and "_impl" in vars(one)]


def _end(graph: gr.top_block) -> None:
    with _searching:
        graph.stop()
    # Companion's flowgraph is also its window.
    if (qt := sys.modules.get("PyQt5.QtCore")) and isinstance(graph, qt.QObject):
        qt.QMetaObject.invokeMethod(graph, "close", qt.Qt.QueuedConnection)
