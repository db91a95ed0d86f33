# SPDX-License-Identifier: GPL-3.0-or-later
"""A simulated station's hearing of the others, as a block."""

import pmt

from .._isac import Command
from ..channel.paths import PathsLike
from ..listener import Listener
from ..scenario import Scenario
from .fixed import note_changes
from .message_block import MessageBlock


class scenario_listener(MessageBlock):
    """What a station hears of the others' signals, under `fusion.listen: all`.

    In: `commands` from the fusion center. Out: `reports` for it. Connect both beside the station's.
    It holds the channel from each other station, and the receiver for it.

    Args:
        name: one of the scenario's stations.
        seed: the one that the stations and their channels have.
        paths: a paths file, in place of the scene.
    """

    def __init__(
        self, scenario: Scenario, name: str, seed: int = 0, paths: PathsLike = None
    ) -> None:
        super().__init__("scenario_listener", outputs=("reports",))
        self._scenario, self._listener = scenario, Listener(scenario, name, seed, paths)
        self.has_learnt = self._stopped = False
        self.handle("commands", self._obey, Command.from_pmt)
        self.handle("learn", self._learn)

    def set_scenario(self, scenario: Scenario) -> None:
        """Follow its targets. Nothing else changes while the graph runs."""
        note_changes(self._scenario, scenario)
        self._scenario = scenario
        self._listener.set_targets(scenario)

    def start(self) -> bool:
        self._stopped = False
        self.post("learn", pmt.PMT_T)
        return True

    def stop(self) -> bool:
        self._stopped = True
        return True

    def _learn(self, _: object) -> None:
        self._listener.learn(lambda: self._stopped)
        self.has_learnt = not self._stopped

    def _obey(self, command: Command) -> None:
        if command.station == self._listener.name and command.transmitter:
            for message in self._listener.obey(command):
                self.message_port_pub(pmt.intern("reports"), message.to_pmt())
