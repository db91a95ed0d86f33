# SPDX-License-Identifier: GPL-3.0-or-later
"""The signal-to-noise ratio of an echo in each stage, through the beams that are really sent."""

from dataclasses import dataclass

import numpy as np

from .. import _isac
from ..model.geometry import Sites, in_space, polar
from ..model.schedule import Schedule
from ..scenario import Scenario, Station
from ..stations.settings import StationSettings

_SINES = np.linspace(-1, 1, 4001)


@dataclass(frozen=True)
class Echo:
    """What one station gets from a target of 1 m² at each of some points, in one stage.

    Attributes:
        snr: of its strongest dwell.
        range_information: Fisher information, in 1/m².
        sine_information: the same for sin θ, with the echo's phase unknown in every dwell.
    """

    snr: np.ndarray
    range_information: np.ndarray
    sine_information: np.ndarray


class LinkBudget:
    """The radar equation for one station's signal, at itself or at a `listener`."""

    def __init__(
        self, scenario: Scenario, station: Station, listener: Station | None = None
    ) -> None:
        self._listener = listener or station
        self._refine, self._station = scenario.refine, station
        self._slot = Schedule(scenario).slot(station.name)
        settings = StationSettings(scenario, station.name)
        self._precoder = _isac.Precoder(**settings.precoder)
        self._scan = _isac.Framer(**settings.frame).plan(_isac.Command(scan=True))

    def scan(self, points_m: np.ndarray) -> Echo:
        """Stage 1, for points [n, 2] or [n, 3]."""
        array = self._station.array
        sent = np.array([self._precoder.steer(dwell).tx_weights for dwell in self._scan])
        aimed = np.sin(np.radians([dwell.angle_deg for dwell in self._scan]))
        heard = self._steering(array.rx_elements, aimed).conj() / np.sqrt(array.rx_elements)
        gain = abs(self._steering(array.tx_elements, _SINES).conj() @ sent.T)
        paired = self._listener is not self._station  # It then listens with every antenna.
        if paired:
            gain *= np.sqrt(self._listener.array.rx_elements)
        else:
            gain *= abs(self._steering(array.rx_elements, _SINES) @ heard.T)
        slope = np.gradient(gain, _SINES, axis=0)
        energy = np.maximum((gain**2).sum(1), 1e-300)
        steepness = np.maximum((slope**2).sum(1) - (gain * slope).sum(1) ** 2 / energy, 0)

        subcarriers = self._slot.scan_subcarriers
        per_watt, sine = self._per_watt(points_m, subcarriers * self._station.scan.symbols)
        best, total, steep = (
            per_watt * np.interp(sine, _SINES, values)
            for values in ((gain**2).max(1), energy, steepness)
        )
        steep = total * self._aperture() if paired else steep
        return Echo(best, total * self._range_information(subcarriers), 2 * steep)

    def refine(self, points_m: np.ndarray) -> Echo:
        """Stage 2, for points that are each at the centre of their region."""
        array, subcarriers = self._station.array, self._slot.refine_subcarriers
        cells = subcarriers * self._refine.symbols if self._slot.room else 0
        per_watt, sine = self._per_watt(points_m, cells)
        lit_w = np.full(
            len(sine), self._station.waveform.power_per_subcarrier_w * array.tx_elements
        )
        if not isinstance(size_m := self._refine.region_size_m, str):
            for index in np.flatnonzero(per_watt):
                *centre_m, height_m = in_space(points_m[index])
                region = _isac.Region(
                    centre_m=centre_m, height_m=height_m, points=3, step_m=size_m / 2
                )
                beam = self._precoder.steer(_isac.Dwell(stage="refine", region=region)).tx_weights
                lit_w[index] = (
                    abs(np.vdot(self._steering(array.tx_elements, sine[index]), beam)) ** 2
                )
        snr = per_watt * lit_w * self._listener.array.rx_elements
        return Echo(snr, snr * self._range_information(subcarriers), 2 * snr * self._aperture())

    def _aperture(self) -> float:
        array = self._listener.array
        return (2 * np.pi * array.spacing_wavelengths) ** 2 * (array.rx_elements**2 - 1) / 12

    def _steering(self, elements: int, sine: np.ndarray) -> np.ndarray:
        cycles = self._station.array.spacing_wavelengths * np.multiply.outer(sine, range(elements))
        return np.exp(2j * np.pi * cycles)

    def _per_watt(self, points_m: np.ndarray, cells: int) -> tuple[np.ndarray, np.ndarray]:
        """The ratio over `cells` for one watt through beams of unit gain, and sin θ of leaving."""
        waveform = self._listener.waveform
        noise_w = max(waveform.noise_power_w, 1e-40)
        ratio = np.array(waveform.wavelength_m**2 / (4 * np.pi) ** 3 / noise_w)
        for station in self._listener, self._station:
            range_m, angle_rad = polar(station, points_m)
            leg_m = np.maximum(range_m - station.range_offset_m, waveform.wavelength_m)
            ratio = ratio * 10 ** (station.array.element_gain_dbi / 10) / leg_m**2
            ratio *= Sites.of((station,)).can_light(points_m)[:, 0]
        return ratio * cells, np.sin(angle_rad)

    def _range_information(self, subcarriers: int) -> float:
        """At a signal-to-noise ratio of 1."""
        radians_per_m = 2 * np.pi * self._station.waveform.subcarrier_spacing_hz * _isac.delay_of(1)
        return 2 * radians_per_m**2 * (subcarriers**2 - 1) / 12
