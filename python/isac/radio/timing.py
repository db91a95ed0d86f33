# SPDX-License-Identifier: GPL-3.0-or-later
"""From a dwell's time to the device's, for each burst."""

import math
import threading
from collections.abc import Callable
from typing import ClassVar
from weakref import WeakValueDictionary

from .. import _isac
from .usrp import Usrp

# The first burst also waits for the flowgraph's threads and for the device's streams.
_START_S = 0.25
# A burst ordered later than this before its time would not reach the device.
_MARGIN_S = 1e-3


class Epoch:
    """When frame 0 starts: `periods` frame periods into Unix time, so that all hosts' slots agree.

    The first burst of any station that shares it fixes it.
    """

    _latest: ClassVar[WeakValueDictionary[float, "Epoch"]] = WeakValueDictionary()

    def __init__(self, period_s: float) -> None:
        self.periods: int | None = None
        self._period_s = period_s
        self._lock = threading.Lock()

    @classmethod
    def shared(cls, period_s: float) -> "Epoch":
        """The epoch of the stations with this period that were made but have not yet started."""
        epoch = cls._latest.get(period_s)
        if epoch is None or epoch.periods is not None:
            epoch = cls._latest[period_s] = cls(period_s)
        return epoch

    def fix(self, earliest_unix_s: float) -> float:
        """The Unix time of frame 0; if there was none yet, the first that is not too early."""
        with self._lock:
            if self.periods is None:
                self.periods = math.ceil(earliest_unix_s / self._period_s)
            return self.periods * self._period_s


class BurstTimer:
    """Places bursts on one device's clock, and orders their captures.

    `paced` is false for an emulated clock that waits for the host. No time then depends on the
    host's speed, so that a seed gives the same samples on every run.
    """

    def __init__(self, usrp: Usrp, *, paced: bool) -> None:
        self.usrp = usrp
        self.paced = paced
        self._ordered_until = 0
        self.begin()

    def begin(self, epoch: Epoch | None = None, fixed: Callable[[int], None] | None = None) -> None:
        """Start a new run of bursts. `fixed` is told the device tick of their time zero."""
        self._epoch = epoch
        self._fixed = fixed
        self._zero_tick: int | None = None

    def arm(self, time_s: float, samples: int) -> tuple[int, bool]:
        """The burst's device tick, and whether its capture was ordered in time."""
        usrp, step = self.usrp, _isac.radio.BURST_ALIGNMENT
        if self._zero_tick is None:
            self._zero_tick = self._find_zero(time_s)
            if self._fixed:
                self._fixed(self._zero_tick)
        tick = (self._zero_tick + round(time_s * usrp.rate_hz)) // step * step
        if tick < self._ordered_until or self._is_late(tick):
            return tick, False
        usrp.order_capture(tick, samples)
        self._ordered_until = tick + samples
        # The host may have stalled since the check, and the device drops a late order in silence.
        return tick, not self._is_late(tick)

    def _is_late(self, tick: int) -> bool:
        return self.paced and tick / self.usrp.rate_hz < self.usrp.now_s() + _MARGIN_S

    def _find_zero(self, first_s: float) -> int:
        usrp, step = self.usrp, _isac.radio.BURST_ALIGNMENT
        zero_s = self._ordered_until / usrp.rate_hz + _START_S - first_s
        if self.paced:
            zero_s = max(zero_s, usrp.now_s() + usrp.radio.lead_s + _START_S - first_s)
        if self._epoch:
            zero_s = self._epoch.fix(usrp.origin_unix_s + zero_s) - usrp.origin_unix_s
        return math.ceil(zero_s * usrp.rate_hz / step) * step
