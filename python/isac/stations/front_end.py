# SPDX-License-Identifier: GPL-3.0-or-later
"""The one part of a station's chain that differs: where its dwells come from."""

from collections.abc import Iterator

import numpy as np

from .._isac import Command, Dwell, ScanReport

# A dwell, with the symbols that were sent and what came back: each [symbol, port, subcarrier].
Received = tuple[Dwell, np.ndarray, np.ndarray]


class FrontEnd:
    """Answers commands with received dwells, in one thread. A flowgraph's front end is a block.

    Attributes:
        source: the file that the dwells come from, for messages; empty if there is none.
        power_scale: the factor by which it multiplies powers, to keep them within a float's range.
    """

    source = ""
    power_scale = 1.0

    def answer(self, command: Command) -> Iterator[Received]:
        """The dwells that it has for a command, in order. It leaves out those that it lacks."""
        raise NotImplementedError

    def hear(self, report: ScanReport) -> None:
        """Is shown what the receiver found in its scan."""
