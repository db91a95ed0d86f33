# SPDX-License-Identifier: GPL-3.0-or-later
"""What a fusion center, or a link to one, checks of the stations in its own flowgraph."""

import math
import threading
from collections.abc import Callable
from typing import Any

import numpy as np
import pmt

from .._isac import flowgraph
from ..errors import RunError
from ..scenario import Scenario
from ..stations.settings import StationSettings
from .message_block import MessageBlock

# Looks are counted, not timed, so that a process that was suspended is not taken for stuck.
_LOOK_S = 1.0
_LOOKS_TO_FAIL, _LOOKS_TO_WARN = 5, 20


class StationWatch:
    """Warns of stations whose settings are not the scenario's, and names the cause of a stall.

    Args:
        awaited: says what the block waits for; nothing if it does not.
        lock_step: nothing more will be sent meanwhile, so a dwell that is stuck ends the run.
    """

    def __init__(
        self, block: MessageBlock, scenario: Scenario, awaited: Callable[[], str], lock_step: bool
    ) -> None:
        self._block, self._scenario = block, scenario
        self._awaited, self._lock_step = awaited, lock_step
        self._stopped = threading.Event()
        self._seen: tuple[int, str] | None = None
        self._still_looks = self._idle_looks = 0
        self._all_started = False
        block.handle("watch", self._look)

    def start(self) -> None:
        """Call it from the block's `start`."""
        self._stopped, self._seen = threading.Event(), None
        self._block.post("watch", pmt.PMT_T)
        threading.Thread(target=self._remind, args=(self._stopped,), daemon=True).start()

    def stop(self) -> None:
        """Call it from the block's `stop`."""
        self._stopped.set()

    def has_learnt(self) -> bool:
        """Whether the stations' learning frames have all come back. Any thread may ask."""
        return self._all_started and not flowgraph.is_learning(self._block.gateway)

    def _remind(self, stopped: threading.Event) -> None:
        # Through the queue: only in the block's own thread do the connections hold still.
        while not stopped.wait(_LOOK_S):
            self._block.post("watch", pmt.PMT_F)

    def _look(self, first: Any) -> None:
        if pmt.is_true(first):
            self._all_started = True
            return self._compare_settings()
        items, working, trouble = flowgraph.activity_around(self._block.gateway)
        awaited = self._awaited()
        still = bool(awaited) and self._seen == (items, awaited)
        self._seen = items, awaited
        self._still_looks = self._still_looks + 1 if still else 0
        self._idle_looks = self._idle_looks + 1 if still and not working else 0
        if trouble and self._lock_step and self._idle_looks >= _LOOKS_TO_FAIL:
            raise RunError(f"{awaited} in vain: {trouble}")
        if still and self._still_looks % _LOOKS_TO_WARN == 0:
            hint = "Is each station of the scenario connected to `commands` and `reports`?"
            if self._scenario.fusion.listen == "all":
                hint += " Each also needs a Scenario Listener."
            cause = f"The block {working} does not get further." if working else trouble or hint
            self._block.log.warn(f"{awaited}, for {self._still_looks * _LOOK_S:.0f} s now. {cause}")

    def _compare_settings(self) -> None:
        known, problems = [one.name for one in self._scenario.stations], set()
        for block, name, theirs in flowgraph.reporting_to(self._block.gateway):
            if name not in known:
                problems.add(f"a station is named {name!r}, but its own are {', '.join(known)}")
                continue
            settings = StationSettings(self._scenario, name)
            ours = settings.detector | settings.refiner
            problems |= {
                f"{key} of {name} is {_shown(value)} at {block} but {_shown(ours[key])} here"
                for key, value in theirs.items()
                if not all(map(math.isclose, value, np.ravel(ours.get(key, value))))
            }
        if problems:
            listed = "; ".join(sorted(problems))
            self._block.log.warn(f"blocks disagree with the scenario of this one: {listed}.")


def _shown(value: Any) -> str:
    numbers = [f"{number:.12g}" for number in np.ravel(value)]
    return numbers[0] if len(numbers) == 1 else f"[{', '.join(numbers)}]"
