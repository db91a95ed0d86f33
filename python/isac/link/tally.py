# SPDX-License-Identifier: GPL-3.0-or-later
"""Counts of what was dropped or refused, shown without flooding the log."""

import logging
import time
from collections import Counter

log = logging.getLogger(__package__)

_QUIET_S = 5.0


class Tally:
    """Counts by reason. Reasons are fixed words, never a peer's text, so they stay few."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self._quiet_until: dict[str, float] = {}

    def add(self, reason: str, detail: str) -> None:
        """Count one, and mention it."""
        self.counts[reason] += 1
        self.mention(reason, f"{detail} ({reason}: {self.counts[reason]} so far)")

    def mention(self, reason: str, text: str) -> None:
        """Log a warning, unless one with this reason was logged a moment ago."""
        now_s = time.monotonic()
        if now_s >= self._quiet_until.get(reason, 0):
            self._quiet_until[reason] = now_s + _QUIET_S
            log.warning("%s", text)


def summary(counts: Counter[str]) -> str:
    """One line with every count."""
    listed = ", ".join(f"{count} {reason}" for reason, count in sorted(counts.items()) if count)
    return f"dropped or refused: {listed or 'nothing'}"
