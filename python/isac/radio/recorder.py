# SPDX-License-Identifier: GPL-3.0-or-later
"""Recording what passes through a front end."""

import os
from collections import deque
from typing import Any

import numpy as np
from gnuradio import gr

from .. import _isac
from ..scenario import Scenario
from .recording import Writer

Dwells = list[tuple[Any, np.ndarray]]


def plain_symbols(dwell: Any, samples: np.ndarray) -> np.ndarray:
    """A precoded dwell's symbols, from before its weights were applied."""
    if not dwell.weights_applied:
        return samples
    port = int(np.argmax(np.abs(dwell.tx_weights)))
    return samples[:, port : port + 1] / dwell.tx_weights[port]


class recorded(gr.hier_block2):
    """A front end that also records, to `NAME.sigmf-meta` and `NAME.sigmf-data` in `folder`.

    In: precoded dwells. Out: the received dwells of `front_end`, each once it is written.
    If the disk fills, the dwells go on and `failure` says why the recording ended.
    `lock_step` is the station's, which a replay needs to place the same regions.
    """

    def __init__(
        self,
        front_end: Any,
        scenario: Scenario,
        name: str,
        folder: str | os.PathLike[str],
        lock_step: bool = False,
    ) -> None:
        stream = gr.io_signature(1, 1, gr.sizeof_gr_complex)
        gr.hier_block2.__init__(self, "recorded", stream, stream)
        self.front_end = front_end
        self._taps = taps = _Taps(Writer(folder, scenario.station(name), lock_step))
        sent = _isac.radio.dwell_function("record_sent", 1, 1, taps.hold)
        received = _isac.radio.dwell_function("record_received", 1, 1, taps.write)
        self.connect(self, sent, front_end, received, self)

    @property
    def first_frame(self) -> int | None:
        """That of the front end, if it is a radio."""
        return getattr(self.front_end, "first_frame", None)

    @property
    def failure(self) -> str:
        """Why the recording ended early; empty if it has not."""
        return self._taps.failure


class _Taps:
    def __init__(self, writer: Writer) -> None:
        self._writer = writer
        self._sent: deque[tuple[int, np.ndarray]] = deque()
        self._last_serial = -1
        self.failure = ""

    def hold(self, dwells: Dwells) -> Dwells:
        self._sent.append((dwells[0][0].serial, plain_symbols(*dwells[0])))
        return dwells

    def write(self, dwells: Dwells) -> Dwells:
        ((dwell, rx),) = dwells
        serial, tx = self._sent.popleft()
        while serial != dwell.serial:
            serial, tx = self._sent.popleft()
        try:
            # After a restart of the flowgraph, the last dwells come again.
            if not self.failure and dwell.serial > self._last_serial:
                self._last_serial = dwell.serial
                self._writer.add(dwell, tx, rx)
        except OSError as error:
            self.failure = (
                f"{self._writer.path}: the recording ends in frame {dwell.frame}: {error.strerror}."
                "\nWhat was written can be replayed."
            )
            gr.logger("recorded").error(self.failure.splitlines()[0])
        return dwells
