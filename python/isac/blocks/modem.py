# SPDX-License-Identifier: GPL-3.0-or-later
"""A station's signal as plain samples in time, and back."""

from typing import Any

from .. import _isac
from ..errors import InputError
from ..scenario import Scenario
from ..stations.settings import StationSettings
from .station import with_room


class ofdm_modulator(_isac.ofdm_modulator):
    """In: a station's tx. Out: samples in time with no tags, one port a transmit element.

    The stream has no pause: zeros fill the time between dwells. Full scale is 1.
    """

    def __init__(self, scenario: Scenario, name: str) -> None:
        super().__init__(**_keywords(scenario, name))


class ofdm_demodulator(_isac.ofdm_demodulator):
    """In: a station's tx, then samples in time, one port a receive element. Out: the station's rx.

    It finds each frame by its leakage, from which range counts. The dwells of a frame that lost
    samples come out as `lost`, and `counts()` tells how many there were.
    """

    def __init__(self, scenario: Scenario, name: str) -> None:
        super().__init__(**_keywords(scenario, name))
        with_room(self, scenario.station(name))


def _keywords(scenario: Scenario, name: str) -> dict[str, Any]:
    settings = StationSettings(scenario, name)
    if (radio := settings.station.radio) and radio.codebook_deg:
        raise InputError(
            f"{scenario.source}: radio.codebook_deg: plain samples cannot steer the phased array "
            f"of station {name}.\nRemove the key, or use the USRP Front End."
        )
    return settings.sample_stream
