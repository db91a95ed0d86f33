# SPDX-License-Identifier: GPL-3.0-or-later
"""The one way in which a block ends a run that cannot go on.

GNU Radio ends only the thread of a block that throws, and all the others wait for it for ever.
"""

import gc
import re
import sys
import threading
import traceback
from collections.abc import Iterator
from typing import Any

from gnuradio import gr

from .._isac import flowgraph
from ..errors import InputError, RunError

# A flowgraph that stops frees the list of its edges, so none is stopped during a search.
_searching = threading.Lock()


def fail(block: Any, error: BaseException) -> bool:
    """Stops the flowgraph that `block` runs in, if Python made it. For any thread.

    A `Network` then raises the cause. Any other flowgraph logs it, and closes its window.
    """
    cause = _explained(block.name(), error)
    graphs = [graph for graph, aliases in _flowgraphs() if block.alias() in aliases]
    if not any(hasattr(type(one), "take_failure") and one.take_failure(cause) for one in graphs):
        gr.logger(block.name()).error(f"the run ends: {cause}")
    for graph in graphs:
        threading.Thread(target=_end, args=(graph,), daemon=True).start()
    return bool(graphs)


def _note_dead_thread(line: bytes) -> None:
    """Another module's block has thrown. That ends the run if a station is part of it."""
    found = re.search(r"\((\d+)\)>?\]: (.*)", line.decode(errors="replace"), re.DOTALL)
    for _, aliases in _flowgraphs() if found else ():
        blocks = {one.unique_id(): one for one in map(flowgraph.block_named, aliases) if one}
        dead = found and blocks.get(int(found[1]))
        if found and dead and any(map(flowgraph.is_station_block, blocks.values())):
            fail(dead, RunError(f"{dead.name()} failed: {found[2].rstrip()}"))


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


def _flowgraphs() -> list[tuple[gr.top_block, set[str]]]:
    """A block does not know its flowgraph, but every object refers to its class."""

    def family(parent: Any) -> Iterator[type]:
        yield parent
        for child in parent.__subclasses__():
            yield from family(child)

    locked = _searching.acquire(timeout=1)  # An unlock() may be waiting for this very thread.
    try:
        return [
            (one, aliases_in(one))
            for one in gc.get_referrers(*family(gr.top_block))
            if issubclass(type(one), gr.top_block) and "_impl" in vars(one)
        ]
    finally:
        if locked:
            _searching.release()


def _end(graph: gr.top_block) -> None:
    with _searching:
        graph.stop()
    # Companion's flowgraph is also its window.
    if (qt := sys.modules.get("PyQt5.QtCore")) and isinstance(graph, qt.QObject):
        qt.QMetaObject.invokeMethod(graph, "close", qt.Qt.QueuedConnection)


flowgraph.set_failure_handlers(fail, _note_dead_thread, RunError)
