# SPDX-License-Identifier: GPL-3.0-or-later
"""A station on an emulated radio, for a fusion center that runs in the caller's thread."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import islice

import pmt

from .._isac import Command, Look, ScanReport
from ..blocks.fusion_center import record_of
from ..blocks.message_block import MessageSink
from ..blocks.station import station
from ..scenario import Scenario
from .network import simulated_front_end
from .running import Flowgraph


class EmulatedStation(Flowgraph):
    """Obeys commands as a `Chain` does, through the blocks that `simulate` runs."""

    def __init__(self, scenario: Scenario, name: str, seed: int) -> None:
        super().__init__("emulated_station")
        self._station, put = station(scenario, name, seed), self._outbox.put
        self.connect(self._station, simulated_front_end(scenario, name, seed), self._station)
        self.msg_connect(
            self._station, "reports", MessageSink(lambda one: put(record_of(one))), "in"
        )

    @contextmanager
    def running(self) -> Iterator["EmulatedStation"]:
        """Its blocks run from the first command until this ends."""
        with closing(self._stream()) as self._answers:  # type: ignore[type-var]
            yield self

    def obey(self, command: Command) -> Iterator[ScanReport | Look]:
        """A report for the command's scan, and a look for each region."""
        self._station.frame.to_basic_block()._post(pmt.intern("commands"), command.to_pmt())
        answers = islice(self._answers, command.scan + len(command.regions))
        # Two threads send them, in either order.
        return iter(sorted(answers, key=lambda answer: isinstance(answer, Look)))
