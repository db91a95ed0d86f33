# SPDX-License-Identifier: GPL-3.0-or-later
"""A base for Python blocks that read whole dwells."""

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import DTypeLike

from .._isac import Dwell, flowgraph
from .failure import fail

_TAG = pmt.intern("dwell")
_MOST_ITEMS = 1 << 26


class dwell_sink(gr.sync_block):
    """Cuts a tagged stream into dwells, and calls `handle_dwell` with each.

    Subclass it. An exception in `handle_dwell` ends the run if the block sends messages, since
    their receiver would wait for ever. Otherwise it is logged, and costs only that dwell.

    Args:
        name: the block's name in logs.
        dtype: the stream's items; `numpy.float32` for the periodogram's map.
    """

    def __init__(self, name: str = "dwell_sink", dtype: DTypeLike = np.complex64) -> None:
        super().__init__(name, in_sig=[dtype], out_sig=None)
        self._log = gr.logger(name)
        self._dwell: Dwell | None = None
        self._items = np.empty(0, dtype)
        self._filled = 0
        self._skipping = self._failed = self._has_seen_tag = self._catching_up = False
        self._source, self._last_serial = -1, -1

    def handle_dwell(self, dwell: Dwell, samples: np.ndarray) -> None:
        """Take one dwell. The samples, [symbol, port, subcarrier or cell], are yours to keep."""

    def is_listening(self) -> bool:
        """Override this to let the stream pass unread, at almost no cost, while it is false."""
        return True

    def start(self) -> bool:
        """After a restart the sensing_frame sends some dwells again, which are skipped."""
        source = flowgraph.frame_source_of(self.gateway)
        self._catching_up = source == self._source != -1
        self._source, self._dwell = source, None
        return True

    def work(self, inputs: list[np.ndarray], _outputs: list[np.ndarray]) -> int:
        items, first, taken = inputs[0], self.nitems_read(0), 0
        if not self.is_listening():
            self._dwell, self._skipping = None, True
            return len(items)
        for tag in self.get_tags_in_window(0, 0, len(items), _TAG):
            self._collect(items[taken : tag.offset - first])
            taken = tag.offset - first
            self._begin(tag.value)
        self._collect(items[taken:])
        return len(items)

    def _begin(self, tag_value: pmt.pmt_base) -> None:
        if self._dwell is not None:
            self._log.warn("dropped a dwell that was cut short")
        self._dwell, self._filled = None, 0
        self._skipping = self._has_seen_tag = True
        try:
            dwell = Dwell.from_pmt(tag_value)
            if not 0 < dwell.size <= _MOST_ITEMS:
                raise ValueError(f"its size is {dwell.size}")
        except ValueError as error:
            self._log.error(f"dropped a dwell with a bad tag: {error}")
            return
        self._dwell, self._skipping = dwell, False
        self._items = np.empty(dwell.size, self._items.dtype)

    def _collect(self, items: np.ndarray) -> None:
        if (dwell := self._dwell) is not None:
            wanted, items = np.split(items, [dwell.size - self._filled])
            self._items[self._filled : self._filled + len(wanted)] = wanted
            self._filled += len(wanted)
            if self._filled == dwell.size:
                self._dwell = None
                self._deliver(dwell)
        if len(items) and not self._skipping:
            self._skipping = True
            mend = "" if self._has_seen_tag else f". {flowgraph.HOW_TO_KEEP_TAGS}"
            self._log.warn(f"dropping samples that have no dwell tag{mend}")

    def _deliver(self, dwell: Dwell) -> None:
        if self._failed or (self._catching_up and dwell.serial <= self._last_serial):
            return
        self._last_serial, self._catching_up = dwell.serial, False
        try:
            self.handle_dwell(dwell, self._items.reshape(dwell.symbols, dwell.ports, -1))
        except Exception as error:
            if pmt.length(self.message_ports_out()):
                self._failed = True
                fail(self, error)
            else:
                self._log.error(f"dropped a dwell: {type(error).__name__}: {error}")
