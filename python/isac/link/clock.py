# SPDX-License-Identifier: GPL-3.0-or-later
"""How far a station's clock is from the center's."""

from collections import deque
from typing import NamedTuple

TOLERANCE_S = 1e-3
_REMEMBERED = 16


class Offset(NamedTuple):
    """A station's clock less the center's. The truth is within half the round trip of it."""

    offset_s: float
    round_trip_s: float

    @property
    def too_large(self) -> bool:
        """Whether it is over the tolerance, however the trip's time was split."""
        return abs(self.offset_s) - self.round_trip_s / 2 > TOLERANCE_S

    def __str__(self) -> str:
        return f"{self.offset_s * 1e3:+.2f} ms (±{self.round_trip_s / 2 * 1e3:.2f})"

    def warning(self, station: str) -> str:
        """What to tell the user when it is too large."""
        return (
            f"{station}: its clock is {self} from the center's, and should be within "
            f"{TOLERANCE_S * 1e3:g} ms. Run NTP or PTP on both hosts."
        )


class OffsetMeter:
    """NTP's estimate: of the last exchanges, the quickest was delayed least by queues."""

    def __init__(self) -> None:
        self._recent: deque[Offset] = deque(maxlen=_REMEMBERED)

    def add(self, sent_s: float, center_s: float, received_s: float) -> None:
        """Take the times of one ping and its answer."""
        if received_s >= sent_s:  # Otherwise the clock was stepped meanwhile.
            self._recent.append(Offset((sent_s + received_s) / 2 - center_s, received_s - sent_s))

    @property
    def best(self) -> Offset | None:
        """The estimate, if there has been an exchange."""
        return min(self._recent, key=lambda offset: offset.round_trip_s, default=None)
