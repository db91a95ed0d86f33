# SPDX-License-Identifier: GPL-3.0-or-later
"""Which frames of free-running radios have a scan."""

import time
from collections.abc import Collection


class ScanTurns:
    """Learns each station's turn from its reports, since each counts frames from its own start.

    Nothing is reported of a frame with no scan, so those are counted by the host's clock.
    """

    def __init__(self, scan_every: int, period_s: float) -> None:
        self._every, self._period_s = scan_every, period_s
        self._turns: dict[str, int] = {}
        self._latest: tuple[int, float] | None = None

    def note(self, name: str, frame: int) -> None:
        """Takes the news that a station has scanned this frame."""
        self._turns[name] = frame % self._every
        if self._latest is None or frame > self._latest[0]:
            self._latest = frame, time.monotonic()

    def has_scan(self, frame: int) -> bool:
        """Whether any station is known to scan this frame, or none is known."""
        return not self._turns or frame % self._every in self._turns.values()

    def scanners(self, names: Collection[str], frame: int) -> list[str]:
        """Those of the stations that may scan this frame."""
        turn = frame % self._every
        return [one for one in names if self._turns.get(one, turn) == turn and self.has_scan(frame)]

    def has_passed_unscanned(self, frame: int) -> bool:
        """Whether this frame has no scan, and its report would have come by now."""
        if self._latest is None or self.has_scan(frame):
            return False
        scanned, then_s = self._latest
        return time.monotonic() >= then_s + (frame - scanned) * self._period_s
