# SPDX-License-Identifier: GPL-3.0-or-later
"""One sweep of a station's sector, as a detector gets it."""

import math
from functools import cached_property

import numpy as np

from .._isac import Detection, Dwell, Periodogram
from ..model.geometry import (
    beamwidth,
    is_range_only,
    range_resolution_m,
    velocity_resolution_mps,
)
from ..scenario import Station

# The Cramér-Rao bound of a peak's place at 0 dB, in resolutions: √6 / 2π.
_BOUND = math.sqrt(6) / (2 * math.pi)
_UNKNOWN_SPEED_MPS = 1e3


class Scan:
    """The range profiles of one frame's directions, after the background has been removed.

    Attributes:
        station: the scenario's station, with its keys.
        frame: the frame's number.
        dwells: one for each direction that was not lost.
        profiles: for each of those, complex [symbol, range cell], from cell `dwell.first_cell`.
        angles_deg, velocities_mps, ranges_m: the three axes of `power`.
    """

    def __init__(
        self,
        station: Station,
        dwells: list[Dwell],
        profiles: list[np.ndarray],
        periodogram: Periodogram,
    ) -> None:
        self.station, self.frame = station, dwells[0].frame
        self.dwells, self.profiles = dwells, profiles
        self._periodogram = periodogram
        scan = station.scan
        self.angles_deg = np.array([dwell.angle_deg for dwell in dwells])
        self._cell_m = range_resolution_m(station, scan.range_fft)
        self.ranges_m = np.arange(dwells[0].cells + 2 * dwells[0].first_cell) * self._cell_m
        self._bin_mps = velocity_resolution_mps(station) * scan.symbols / scan.doppler_fft
        # A receding target has a negative Doppler shift.
        self._bins = scan.doppler_fft // 2 - np.arange(scan.doppler_fft)
        self.velocities_mps = -self._bins * self._bin_mps

    @cached_property
    def power(self) -> np.ndarray:
        """The periodogram [direction, velocity, range]: the paper's equation (6)."""
        pairs = zip(self.dwells, self.profiles, strict=True)
        return np.array([self._periodogram.map(*pair)[self._bins] for pair in pairs])

    @cached_property
    def noise_power(self) -> float:
        """The mean of `power` where there is only noise, from its median."""
        samples = self.power[:, :: max(self.station.scan.doppler_fft // self.dwells[0].symbols, 1)]
        floor = max(float(np.median(samples)) / math.log(2), 1e-11 * float(samples.max()))
        return floor or float(np.finfo(np.float32).tiny)

    def detection(self, direction: int, velocity: int, cell: int) -> Detection:
        """The detection at these indices of `power`, with the errors of the grid and the noise."""
        station, dwell = self.station, self.dwells[direction]
        power = float(self.power[direction, velocity, cell])
        snr = max(power / self.noise_power, 1e-3)

        def deviation(step: float, resolution: float) -> float:
            return math.hypot(step / math.sqrt(12), _BOUND * resolution / math.sqrt(snr))

        beam_deg = math.degrees(beamwidth(station))
        step_deg = np.abs(np.diff(self.angles_deg)).min() if len(self.dwells) > 1 else 2 * beam_deg
        speed_std_mps = deviation(self._bin_mps, velocity_resolution_mps(station))
        gain = dwell.symbols * dwell.subcarriers
        gain *= station.array.tx_elements * station.array.rx_elements
        return Detection(
            time_s=self.middle_s(direction),
            range_m=self.ranges_m[cell],
            angle_deg=None if is_range_only(station) else dwell.angle_deg,
            radial_velocity_mps=self.velocities_mps[velocity] if dwell.symbols > 1 else 0,
            snr_db=10 * math.log10(snr),
            power=power,
            power_db=10 * math.log10(power / gain) if power else None,
            range_std_m=deviation(self._cell_m, range_resolution_m(station, dwell.subcarriers)),
            angle_std_deg=deviation(step_deg, beam_deg),
            radial_velocity_std_mps=speed_std_mps if dwell.symbols > 1 else _UNKNOWN_SPEED_MPS,
        )

    def middle_s(self, direction: int) -> float:
        """The instant at which a direction's ranges hold."""
        dwell = self.dwells[direction]
        return dwell.time_s + dwell.symbols * self.station.waveform.symbol_s / 2
