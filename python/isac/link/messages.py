# SPDX-License-Identifier: GPL-3.0-or-later
"""The messages that only the link uses. Commands, scan reports and looks cross it too."""

from dataclasses import dataclass
from typing import Any

from .clock import Offset


@dataclass(frozen=True)
class Hello:
    """A station asks to join, and states the scenario keys that it acts on."""

    station: str
    lock_step: bool
    settings: dict[str, Any]


@dataclass(frozen=True)
class Welcome:
    """The center admits a station."""


@dataclass(frozen=True)
class Refusal:
    """The center turns a station away. With `retry`, a later hello may succeed."""

    reason: str
    retry: bool


@dataclass(frozen=True)
class Ping:
    """A station's heartbeat, with what it has measured of its clock and lost from its queues.

    If it runs free, its frame 0 began `first_frame` periods after the Unix epoch.
    """

    sent_s: float
    ready: bool
    offset_s: float | None = None
    round_trip_s: float | None = None
    dropped: int = 0
    first_frame: int = 0

    @property
    def offset(self) -> Offset | None:
        """The station's estimate of its clock's error, if it has one."""
        if self.offset_s is None or self.round_trip_s is None:
            return None
        return Offset(self.offset_s, self.round_trip_s)


@dataclass(frozen=True)
class Pong:
    """The answer to a ping, with the center's Unix time."""

    sent_s: float
    center_s: float


@dataclass(frozen=True)
class Done:
    """The center has all its frames."""


@dataclass(frozen=True)
class Bye:
    """A station leaves."""
