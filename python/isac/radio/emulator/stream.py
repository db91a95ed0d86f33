# SPDX-License-Identifier: GPL-3.0-or-later
"""An emulated radio with no time tags."""

from typing import Any

from ... import _isac
from ...channel.paths import Paths
from ...scenario import Scenario, Station
from ...stations.settings import StationSettings
from .hardware import draw_hardware
from .levels import levels_of
from .models import MODELS, named_model


def emulated_stream(scenario: Scenario, station: Station, seed: int, paths: Paths | None) -> Any:
    """A block from the transmit channels to the receive channels, through the scene or `paths`."""
    assert station.radio
    settings = StationSettings(scenario, station.name, seed, paths)
    # A Pluto and a bladeRF 2.0 are built on the B210's family of chips.
    model = named_model(station.radio) or MODELS["b210"]
    hardware = draw_hardware(station, model, levels_of(scenario, station, paths), [seed % 2**64, 0])
    hardware["sample_rate_hz"] = station.waveform.sample_rate_hz
    frame = settings.frame
    return _isac.radio.emulated_stream(
        settings.channel, hardware, frame["frame_period_s"], -frame["learning_frames"]
    )
