# SPDX-License-Identifier: GPL-3.0-or-later
"""Two ways to feed recorded grids to a chain of blocks, and to time it."""

import threading
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from gnuradio import blocks, gr

BUFFER_BYTES = 5 << 19  # For every contender: four dwells, as the blocks of gr-isac ask for.


def size_buffer(block: Any, size_bytes: int) -> None:
    block.set_max_output_buffer(0, -1)  # Or the last run's size overrules the minimum.
    block.set_min_output_buffer(0, size_bytes // block.output_signature().sizeof_stream_item(0))


class loaded_source(gr.sync_block):
    """Puts all of its grids in its buffer, and hands them over when the other source has too."""

    def __init__(self, grids: np.ndarray, tags: list[Any], vector: int, gate: threading.Barrier):
        item = np.complex64 if vector == 1 else (np.complex64, vector)
        super().__init__("loaded_source", None, [item])
        self._grids, self._tags, self._gate, self._items = grids, tags, gate, grids.size // vector

    def work(self, _: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        if self.nitems_written(0):
            return -1
        outputs[0].reshape(-1)[: self._grids.size] = self._grids.reshape(-1)
        for tag in self._tags:
            self.add_item_tag(0, tag)
        self._gate.wait()
        return self._items


class Replay:
    """A chain of blocks, with an array of tagged grids for each of its two inputs.

    Args:
        tags: a key and a value for each grid.
        vector: the samples in one stream item.
        copying: stock vector sources copy the grids in as the chain runs, and their time counts.
            Otherwise the grids wait in the input buffers, and only the chain is timed.
    """

    def __init__(
        self,
        chain: Sequence[Any],
        inputs: Sequence[np.ndarray],
        tags: Sequence[tuple[Any, Any]],
        vector: int,
        copying: bool,
        clock: Callable[[], float] = time.perf_counter,
    ) -> None:
        self._clock = clock
        self.top, self._chain, self._copying = gr.top_block(), chain, copying
        self._input_bytes, items = inputs[0].nbytes, inputs[0][0].size // vector
        placed = [gr.tag_utils.python_to_tag((i * items, *tag)) for i, tag in enumerate(tags)]
        gate, self._sources = threading.Barrier(2, self._start_clock), []
        for port, grids in enumerate(inputs):
            if copying:
                source = blocks.vector_source_c(grids.ravel(), False, vector, placed)
                source.set_output_multiple(items)  # With tags, it would write all at once.
            else:
                source = loaded_source(grids, placed, vector, gate)
            self._sources.append(source)
            self.top.connect(source, (chain[0], port))
        if chain[1:]:
            self.top.connect(*chain)

    def _start_clock(self) -> None:
        self._start_s = self._clock()

    def run_ms(self) -> float:
        for block in self._chain[:-1]:
            size_buffer(block, BUFFER_BYTES)
        for source in self._sources:
            if self._copying:
                source.rewind()
            # A block is offered half of its buffer at most.
            size_buffer(source, BUFFER_BYTES if self._copying else 2 * self._input_bytes)
        self._start_clock()
        self.top.run()
        return 1e3 * (self._clock() - self._start_s)
