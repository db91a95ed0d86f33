# SPDX-License-Identifier: GPL-3.0-or-later
"""One emulated radio's transmitter, heard by another's receiver."""

from typing import Any

import numpy as np

from ...channel.paths import Paths
from ...scenario import Scenario, Station
from ..transceiver import tx_scale
from .hardware import draw_hardware
from .levels import Levels, levels_of, listening_gain
from .models import MODELS, model_of, named_model

_OF_THE_TRANSMITTER = "tx_images", "compression"
_OF_THE_RECEIVER = "rx_images", "dc_offset", "converter_bits", "phase_noise_hz", "phase_noise_dbc"


def emulated_pair(
    scenario: Scenario, hears: Station, sends: Station, paths: Paths | None
) -> dict[str, Any]:
    """What two radios add to a pair's `air`. Their channels are as a calibration leaves them."""
    levels = levels_of(scenario, hears, paths)
    ours, theirs = _unit(hears, levels), _unit(sends, levels)
    waveform, scale = sends.waveform, tx_scale(sends, sends.waveform.subcarriers)
    gain, elements = listening_gain(hears, sends, levels), hears.array.rx_elements
    hardware = {key: theirs[key] for key in _OF_THE_TRANSMITTER if key in theirs}
    hardware |= {key: ours[key] for key in _OF_THE_RECEIVER if key in ours}
    hardware |= {
        "sample_rate_hz": waveform.sample_rate_hz,
        "noise_deviation": gain * levels.noise,
        "tx_taps": np.full(sends.array.tx_elements, 1 / scale),
        "rx_taps": np.full(elements, gain),
        "tx_delays_samples": [0] * sends.array.tx_elements,
        "rx_delays_samples": [0] * elements,
    }
    numerology = {"carrier_hz", "subcarrier_spacing_hz", "fft_size", "cyclic_prefix_samples"}
    modem = waveform.dict(include={*numerology, "subcarriers"}) | {
        "symbol_period_s": waveform.stretched_symbol_s,
        "nr_prefix": waveform.is_nr,
        "tx_elements": sends.array.tx_elements,
        "rx_elements": elements,
        "spacing_wavelengths": sends.array.spacing_wavelengths,
        "tx_correction": np.full(sends.array.tx_elements * waveform.subcarriers, scale),
        "rx_correction": np.full(elements * waveform.subcarriers, 1 / (gain * waveform.fft_size)),
    }
    radios = {"modem": modem, "hardware": hardware}
    error = ours.get("clock_error", 0.0) - theirs.get("clock_error", 0.0)
    return radios if paths else radios | {"clock_error": error}


def _unit(station: Station, levels: Levels) -> dict[str, Any]:
    radio = station.radio
    assert radio
    model = model_of(radio) if radio.driver == "uhd" else named_model(radio) or MODELS["b210"]
    return draw_hardware(station, model, levels, [0, 0])
