# SPDX-License-Identifier: GPL-3.0-or-later
"""Opening a user's radio, which only receives."""

import math
from typing import Any

from ..errors import InputError, RunError
from ..scenario import Radio, Scenario, User
from ..scenario.radio import gain_of
from ..scenario.values import shown
from .streaming_devices import open_stream
from .usrp import gr_uhd

# The receiver follows a crystal that is off by this much.
_TOLERANCE = 1e-5


def open_source(scenario: Scenario, user: User) -> Any:
    """A block that streams one channel without pause, at the rate and carrier of its station."""
    place = f"{scenario.source}: user {user.name}"
    if not (radio := user.radio):
        raise InputError(
            f"{place}: it has no `radio` section. Add one, give a recording, or use --emulate."
        )
    waveform = scenario.station(user.station).waveform
    asked = {
        "a sample rate": waveform.sample_rate_hz,
        "a carrier": waveform.carrier_hz if radio.tune_hz == "auto" else radio.tune_hz,
    }
    if radio.driver != "uhd":
        return open_stream(radio, "rx", 1, waveform.sample_rate_hz, waveform.carrier_hz, place)
    try:
        source, *granted = _usrp_source(radio, *asked.values())
    except RunError:
        raise
    except (RuntimeError, LookupError, ValueError) as error:
        cause = " ".join(str(error).split()).rstrip(".")[:300]
        raise RunError(
            f"{place}: its radio could not be opened: {cause}.\n"
            "Check its `radio` section. To try without a device, add --emulate."
        ) from None
    for (what, asked_hz), granted_hz in zip(asked.items(), granted, strict=True):
        if not math.isclose(asked_hz, granted_hz, rel_tol=_TOLERANCE):
            raise InputError(
                f"{place}: asked for {what} of {shown(asked_hz)} Hz, but the device granted "
                f"{shown(granted_hz)} Hz.\nSee radio.master_clock_hz and radio.tune_hz."
            )
    return source


def _usrp_source(radio: Radio, rate_hz: float, carrier_hz: float) -> tuple[Any, float, float]:
    uhd, address = gr_uhd(), radio.device_args
    if radio.master_clock_hz != "auto":
        address = f"{address},master_clock_rate={radio.master_clock_hz!r}".lstrip(",")
    channels = list(radio.rx_channels[:1] or [0])
    source = uhd.usrp_source(address, uhd.stream_args("fc32", "sc16", channels=channels))
    if radio.rx_subdevice:
        source.set_subdev_spec(radio.rx_subdevice, 0)
    source.set_clock_source(radio.clock_source, 0)
    source.set_samp_rate(rate_hz)
    source.set_center_freq(uhd.tune_request(carrier_hz), 0)
    source.set_gain(gain_of(radio, "rx"), 0)
    if radio.rx_antenna:
        source.set_antenna(radio.rx_antenna, 0)
    return source, source.get_samp_rate(), source.get_center_freq(0)
