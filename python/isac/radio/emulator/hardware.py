# SPDX-License-Identifier: GPL-3.0-or-later
"""The imperfections of one emulated unit: some for its life, and some new at each start."""

import zlib
from typing import Any

import numpy as np

from ...scenario import Station
from ...scenario.tree import channels_of
from .impairments import draw_impairments
from .levels import Levels
from .models import Model

_LEAKAGE_DELAYS_S = (1.5e-9, 6e-9)
_LEAKAGE_LEVELS = (0.97, 0.24)


def draw_hardware(
    station: Station, model: Model, levels: Levels, start: list[int]
) -> dict[str, Any]:
    """The settings of `EmulatedDevice.configure`. The name is the unit; `start` seeds one start.

    The transmit gain is taken to be the one that gives the scenario's power.
    """
    radio = station.radio
    assert radio
    unit_key = zlib.crc32(station.name.encode())
    unit, now = np.random.default_rng(unit_key), np.random.default_rng([unit_key, *start])
    tx_count, rx_count = len(channels_of(station, "tx")), len(channels_of(station, "rx"))
    tx_gain = levels.sent * 10 ** (radio.backoff_db / 20)

    shape = (len(_LEAKAGE_LEVELS), station.array.rx_elements, station.array.tx_elements)
    coupling = _gains(unit, shape, 2) * np.reshape(_LEAKAGE_LEVELS, (-1, 1, 1))
    settings: dict[str, Any] = {
        "leakage": coupling * levels.leakage,
        "leakage_delays_s": _LEAKAGE_DELAYS_S,
        "noise_deviation": levels.rx_gain * levels.noise,
        "converter_bits": model.converter_bits,
        "samples_per_clock": model.samples_per_clock,
        "overflow_clears_queue": model.rfnoc,
        "timed_commands": model.timed_commands,
        "stamp_delay_samples": model.stamp_delay_samples,
        "codebook_deg": radio.codebook_deg,
        "tx_pins": radio.tx_beam_pins,
        "rx_pins": radio.rx_beam_pins,
    }
    for side, count, gain in (("tx", tx_count, tx_gain), ("rx", rx_count, levels.rx_gain)):
        filters = _gains(unit, (count, 3), 1) * [0.06, 1, 0.09]
        settings[f"{side}_taps"] = gain * filters * _gains(now, (count, 1), 0.1)
        cables = model.delay_samples / 2 + unit.uniform(-0.5, 0.5, count)
        jumps = now.uniform(-6, 6) + now.uniform(-1, 1, count)
        settings[f"{side}_delays_samples"] = (cables + jumps).tolist()
    settings |= draw_impairments(station, model.iq_image_dbc, unit)
    return settings | radio.emulator.dict(include={"overflow_rate", "late_rate", "underflow_rate"})


def _gains(random: np.random.Generator, shape: tuple[int, ...], spread_db: float) -> np.ndarray:
    """Complex gains of any phase, within so many decibels of 1."""
    level_db = random.uniform(-spread_db, spread_db, shape)
    return 10 ** (level_db / 20) * np.exp(2j * np.pi * random.random(shape))
