# SPDX-License-Identifier: GPL-3.0-or-later
"""What an emulated radio's mixers, amplifiers and oscillator do to its signal."""

import math
from typing import Any

import numpy as np

from ...scenario import Station
from ...scenario.tree import channels_of

# Offsets in Hz, with the density at each in dBc/Hz: an X410's, and TR 38.803's for 29.55 GHz.
_RADIO_PHASE_NOISE = {1e3: -93, 1e4: -101, 1e5: -103}
_CONVERTER_PHASE_NOISE = {1e3: -67, 1e4: -87, 1e5: -97, 1e6: -99, 1e7: -109}
_CONVERTER_CARRIER_HZ = 29.55e9
_TCXO_ERROR_PPM = 2


def draw_impairments(
    station: Station, image_dbc: float, unit: np.random.Generator
) -> dict[str, Any]:
    """Their part of the hardware's settings. `image_dbc` is the model's, and `unit` is seeded."""
    assert station.radio
    keys = station.radio.emulator
    image = 10 ** ((image_dbc if keys.iq_image_dbc == "auto" else keys.iq_image_dbc) / 20)
    settings: dict[str, Any] = {
        f"{side}_images": keys.impairments
        * image
        * np.exp(2j * np.pi * unit.random(len(channels_of(station, side))))
        for side in ("tx", "rx")
    }
    if not keys.impairments:
        return settings
    error_ppm = keys.clock_error_ppm
    if error_ppm == "auto":
        is_free = station.radio.clock_source == "internal"
        error_ppm = is_free * _TCXO_ERROR_PPM * float(unit.choice([-1, 1]))
    curve = _phase_noise(station)
    return settings | {
        "phase_noise_hz": list(curve),
        "phase_noise_dbc": [level + keys.phase_noise_db for level in curve.values()],
        "dc_offset": 10 ** (keys.dc_offset_dbfs / 20) / math.sqrt(2),
        "compression": (10**0.1 - 1) / 10 ** (keys.compression_dbfs / 10),
        "clock_error": error_ppm * 1e-6,
    }


def _phase_noise(station: Station) -> dict[float, float]:
    assert station.radio
    if station.radio.tune_hz == "auto":
        return dict(_RADIO_PHASE_NOISE)
    multiplied_db = 20 * math.log10(station.waveform.carrier_hz / _CONVERTER_CARRIER_HZ)
    return {offset: level + multiplied_db for offset, level in _CONVERTER_PHASE_NOISE.items()}
