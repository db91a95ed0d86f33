# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's own radio, as a stream of samples."""

from collections.abc import Callable, Generator

import numpy as np
from gnuradio import gr

from ..radio.listening import open_source
from ..scenario import Scenario
from .running import Flowgraph

_SAMPLES_AT_ONCE = 1 << 16


class _Collector(gr.sync_block):
    def __init__(self, keep: Callable[[np.ndarray], None]) -> None:
        super().__init__("user_samples", in_sig=[np.complex64], out_sig=None)
        self.set_output_multiple(_SAMPLES_AT_ONCE)
        self._keep = keep

    def work(self, inputs: list[np.ndarray], _outputs: list[np.ndarray]) -> int:
        self._keep(inputs[0].copy())
        return len(inputs[0])


class UserRadio(Flowgraph):
    """Making it opens the device of a user's `radio` section. It never transmits."""

    def __init__(self, scenario: Scenario, name: str) -> None:
        super().__init__("user_radio")
        source = open_source(scenario, scenario.user(name))
        source.set_min_output_buffer(16 * _SAMPLES_AT_ONCE)
        self.connect(source, _Collector(self._outbox.put))

    def samples(self) -> Generator[np.ndarray, None, None]:
        """Runs until the loop is left. A slow reader makes the device overflow."""
        yield from self._stream()
