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


class Epoch:
    """When frame 0 starts: `periods` frame periods into Unix time, so that all hosts' slots agree.

    The first burst of any station that shares it fixes it, at a multiple of `scan_every`.
    """

    _latest: ClassVar[WeakValueDictionary[tuple[float, int], "Epoch"]] = WeakValueDictionary()

    def __init__(self, period_s: float, scan_every: int) -> None:
        self.periods: int | None = None
        self._period_s, self._scan_every = period_s, scan_every
        self._lock = threading.Lock()

    @classmethod
    def shared(cls, period_s: float, scan_every: int = 1) -> "Epoch":
        """The epoch of the stations with this period that were made but have not yet started."""
        epoch = cls._latest.get((period_s, scan_every))
        if epoch is None or epoch.periods is not None:
            epoch = cls._latest[period_s, scan_every] = cls(period_s, scan_every)
        return epoch

    def fix(self, earliest_unix_s: float) -> float:
        """The Unix time of frame 0; if there was none yet, the first that is not too early."""
        with self._lock:
            if self.periods is None:
                scans = math.ceil(earliest_unix_s / self._period_s / self._scan_every)
                self.periods = scans * self._scan_every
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

    def zero_tick(self, first_s: float) -> int:
        """The device tick of time zero, for a run whose first burst is at this time."""
        usrp, step = self.usrp, _isac.radio.BURST_ALIGNMENT
        zero_s = self._ordered_until / usrp.rate_hz + _START_S - first_s
        if self.paced:
            zero_s = max(zero_s, usrp.now_s() + usrp.radio.lead_s + _START_S - first_s)
        if self._epoch:
            zero_s = self._epoch.fix(usrp.origin_unix_s + zero_s) - usrp.origin_unix_s
        tick = math.ceil(zero_s * usrp.rate_hz / step) * step
        if self._fixed:
            self._fixed(tick)
        return tick

    def order_capture(self, tick: int, samples: int) -> None:
        """Ask for so many samples from a device tick on."""
        self.usrp.order_capture(tick, samples)
        self._ordered_until = max(self._ordered_until, tick + samples)
