# SPDX-License-Identifier: GPL-3.0-or-later
"""The emulator's link budget: its gains, its leakage, and the size of its reflector."""

import math
from dataclasses import dataclass

import numpy as np

from ... import _isac
from ...channel.paths import Paths
from ...scenario import Scenario, Station
from ...scenario.radio import gain_of
from ...scenario.tree import channels_of
from ...stations.settings import StationSettings
from .models import Model

# The receive converter's full scale at the antenna port, at a gain of 0 dB.
_FULL_SCALE_W = 10**-1.5
_USUAL_LEAKAGE = 10 ** (-50 / 20)
_USUAL_REFLECTOR_M2 = 10

# The rest are ratios of amplitudes. The first two are of the converter's full scale: they leave
# room for OFDM's peaks, and keep the noise well over a 12-bit converter's steps.
_LOUDEST_SIGNAL = 0.1
_LOUDEST_NOISE = 2e-3
_LEAKAGE_OVER_NOISE = (3, 100)
_LEAKAGE_BOUNDS = (1e-5, 1)
_LEAST_REFLECTOR_OVER_NOISE = 3
# A Swerling echo exceeds three times its mean amplitude once in 8000 frames.
_FLUCTUATION = 3


@dataclass(frozen=True)
class Levels:
    """Amplitudes: a channel's `sent` signal and `noise` in √W, and `rx_gain` in full scales a √W.

    `leakage` is the coupling between two elements.
    """

    sent: float
    noise: float
    leakage: float
    rx_gain: float


def levels_of(scenario: Scenario, station: Station, paths: Paths | None = None) -> Levels:
    """The levels that the radio section gives. If it gives none, those that suit the scene."""
    radio, waveform, array = station.radio, station.waveform, station.array
    assert radio
    power_w = waveform.subcarriers * waveform.power_per_subcarrier_w
    sent = math.sqrt(power_w / len(channels_of(station, "tx")))
    noise = math.sqrt(waveform.noise_psd_w_per_hz * waveform.sample_rate_hz)
    leakage_db = radio.emulator.leakage_db
    if leakage_db != "auto" or radio.rx_gain_db != "auto":
        leakage = _USUAL_LEAKAGE if leakage_db == "auto" else 10 ** (leakage_db / 20)
        rx_gain = 10 ** (gain_of(radio, "rx") / 20) / math.sqrt(_FULL_SCALE_W)
        return Levels(sent, noise, leakage, rx_gain)

    leakage = _within(_USUAL_LEAKAGE, *(ratio * noise / sent for ratio in _LEAKAGE_OVER_NOISE))
    leakage = _within(leakage, *_LEAKAGE_BOUNDS)
    echoes = _all_echoes(scenario, station, paths)
    # At worst, the paths of all the elements behind one receive channel add in phase.
    elements = array.tx_elements * (array.rx_elements if radio.codebook_deg else 1)
    loudest = math.sqrt(power_w * elements) * (leakage + echoes)
    return Levels(sent, noise, leakage, 1 / max(loudest / _LOUDEST_SIGNAL, noise / _LOUDEST_NOISE))


def listening_gain(hears: Station, sends: Station, levels: Levels) -> float:
    """Its `rx_gain` for another's signal. One that suits the scene allows for the direct path."""
    assert hears.radio
    if hears.radio.rx_gain_db != "auto" or hears.radio.emulator.leakage_db != "auto":
        return levels.rx_gain
    waveform = sends.waveform
    power_w = waveform.subcarriers * waveform.power_per_subcarrier_w * sends.array.tx_elements
    gain = 10 ** ((hears.array.element_gain_dbi + sends.array.element_gain_dbi) / 20)
    direct = gain * waveform.wavelength_m / (4 * math.pi * math.dist(hears.point_m, sends.point_m))
    return min(levels.rx_gain, _LOUDEST_SIGNAL / (math.sqrt(power_w) * direct))


def reflector_rcs_m2(
    station: Station, model: Model, levels: Levels, position_m: tuple[float, float]
) -> float:
    """The usual corner reflector, or another where that would drown or overload the receiver."""
    assert station.radio
    heard = levels.sent * levels.rx_gain * _echo(station, position_m, _USUAL_REFLECTOR_M2)
    if station.radio.codebook_deg:
        heard *= math.sqrt(station.array.tx_elements * station.array.rx_elements)
    noise = math.hypot(levels.noise * levels.rx_gain, 2.0**-model.converter_bits)
    wanted = _within(heard, _LEAST_REFLECTOR_OVER_NOISE * noise, _LOUDEST_SIGNAL)
    return _USUAL_REFLECTOR_M2 * (wanted / heard) ** 2


def _all_echoes(scenario: Scenario, station: Station, paths: Paths | None) -> float:
    """The amplitude of all paths together, between two elements, with room for them to swell."""
    points = (
        0.0
        if paths
        else math.hypot(
            *(_FLUCTUATION * _echo(station, one.point_m, one.rcs_m2) for one in scenario.targets),
            *(_echo(station, one.point_m, one.rcs_m2) for one in scenario.clutter),
        )
    )
    if not (paths or scenario.walls or scenario.ground):
        return points
    keywords = StationSettings(scenario, station.name, paths=paths).channel
    gains, _ = _isac.scene_paths(keywords, keywords, 0.0)
    return max(points, _FLUCTUATION * float(np.linalg.norm(gains)))


def _echo(station: Station, position_m: tuple[float, ...], rcs_m2: float) -> float:
    """The radar equation between two elements, in amplitude."""
    wavelength_m = station.waveform.wavelength_m
    range_m = max(math.dist((*position_m, station.height_m)[:3], station.point_m), wavelength_m)
    gain = 10 ** (station.array.element_gain_dbi / 10)
    return gain * wavelength_m * math.sqrt(rcs_m2 / (4 * math.pi) ** 3) / range_m**2


def _within(value: float, least: float, most: float) -> float:
    return min(max(value, least), most)
