# SPDX-License-Identifier: GPL-3.0-or-later
"""From a scenario to the arguments of a user's channel and receiver."""

import hashlib
from typing import Any

from ..scenario import Scenario
from ..stations.settings import StationSettings

_Keywords = dict[str, Any]


def receiver_arguments(scenario: Scenario, name: str) -> tuple[_Keywords, str]:
    """What a user must know: how its station lays out a frame, and its own name."""
    user = scenario.user(name)
    return StationSettings(scenario, user.station).frame, user.name


def channel_arguments(
    scenario: Scenario, name: str, seed: int
) -> tuple[_Keywords, _Keywords, float]:
    """The scene with the user as its receiver, the same from its station, and its clock's error."""
    user = scenario.user(name)
    settings = StationSettings(scenario, user.station, seed)
    station = settings.channel
    digest = hashlib.blake2b(f"{seed} user {user.name}".encode(), digest_size=8).digest()
    own = {
        "position_m": user.map_m,
        "height_m": user.height_m,
        "range_offset_m": 0,
        "rx_elements": 1,
        "rx_errors": [],
        # The channel counts this gain at both ends.
        "element_gain_dbi": (station["element_gain_dbi"] + user.gain_dbi) / 2,
        "carrier_subcarrier": settings.station.waveform.subcarriers // 2,
        "seed": int.from_bytes(digest, "little"),
    }
    return station | own, station, user.clock_error_ppm
