# SPDX-License-Identifier: GPL-3.0-or-later
"""One station in a flowgraph of its own, linked to a fusion center elsewhere."""

import weakref
from collections import Counter, deque
from typing import Any

from ..blocks.link import station_link
from ..blocks.listener import scenario_listener
from ..blocks.station import station
from ..errors import RunError
from ..scenario import Scenario
from .running import Flowgraph


class RemoteStation(Flowgraph):
    """A `station`, its `front_end` and a `station_link`, which takes the other keywords.

    In lock step it serves one center only. The next one counts from frame 0 again, and needs a
    station and a scene that have no past.
    """

    def __init__(
        self, scenario: Scenario, name: str, seed: int, lock_step: bool = True, **link: Any
    ) -> None:
        super().__init__("remote_station")
        own = weakref.proxy(self)
        listens = lock_step and scenario.fusion.listen == "all"
        self.listener = scenario_listener(scenario, name, seed) if listens else None
        self.link = station_link(
            scenario,
            name,
            lock_step=lock_step,
            first_frame=lambda: getattr(own.front_end, "first_frame", None),
            is_ready=lambda: not own.listener or own.listener.has_learnt,
            one_center=lock_step,
            **link,
        )
        self._lock_step = lock_step
        self.drops: Counter[str] = self.link.client.tally.counts
        self.station = station(scenario, name, seed, lock_step)
        for node in filter(None, (self.station, self.listener)):
            self.msg_connect(node, "reports", self.link, "reports")
            self.msg_connect(self.link, "commands", node, "commands")

    def serve(self, front_end: Any) -> bool:
        """Runs on this front end until the link ends. True if the center had all its frames."""
        self.front_end = front_end
        self.connect(self.station, front_end, self.station)
        if not self._lock_step:
            # A station that the center would refuse must not take the others' air meanwhile.
            self.link.client.run(until="welcomed")
        deque(self._stream(), maxlen=0)
        if not (self._lock_step or self.link.client.done):
            raise RunError("the radio's stream ended before the center had its frames.")
        return self.link.client.done
