# SPDX-License-Identifier: GPL-3.0-or-later
"""The keys of a user, who receives data from a station's scans."""

from typing import Literal

from .parameter import REQUIRED, Section, parameter
from .radio import Radio
from .sections import Placed, position


class User(Section, Placed):
    """A receiver with one antenna. Its station serves it with a beam, and sends it packets."""

    name: str = parameter(REQUIRED, "Unique name, in any script", most=64)
    station: str = parameter(REQUIRED, "The name of the station that serves it", most=64)
    position_m: tuple[float, ...] = position("Position of its antenna: `[x, y]`, or `[x, y, z]`")
    modulation: Literal["auto", "bpsk", "qpsk", "16qam", "64qam", "256qam"] = parameter(
        "auto", "Constellation of its packets; `auto` is its station's `waveform.modulation`"
    )
    code_rate: Literal["1/2", "2/3", "3/4", "5/6", "none"] = parameter(
        "1/2", "Rate of its packets' convolutional code"
    )
    test_traffic: bool = parameter(
        False, "When it has no data, send it packets that are counted but not delivered"
    )
    gain_dbi: float = parameter(0.0, "Simulated gain of its antenna", ge=-60, le=60)
    clock_error_ppm: float = parameter(
        2.0, "How fast its simulated crystal runs, against the station's", ge=-100, le=100
    )
    radio: Radio | None = None
