# SPDX-License-Identifier: GPL-3.0-or-later
"""The heat maps of a scan and of a region, as widgets."""

import math
from typing import Any

import numpy as np

from .._isac import Dwell, Periodogram, RangeAngleMap, Region, range_of, rate_of
from ..scenario import Scan, Waveform
from .canvas import HeatMap

_PAPER = Waveform()


def noise_in(power: np.ndarray) -> float:
    """The median of exponential noise is ln 2 of its mean, and a few targets do not move it."""
    return float(np.median(power)) / math.log(2)


class RangeDopplerMap(HeatMap):
    """Its picture is a dwell with its range profiles. The keywords are the periodogram's."""

    def __init__(self, span_db: float = 50, **keywords: Any) -> None:
        super().__init__("Range-Doppler", "Range (m)", "Radial velocity (m/s)", span_db)
        self._periodogram = Periodogram(**keywords)
        # For its derived figures only: the kernel has checked the values.
        waveform = _PAPER.copy(update=keywords)
        range_fft = keywords.get("range_fft", Scan().range_fft)
        symbol_s = keywords.get("symbol_period_s") or waveform.symbol_s
        self._range_cell_m = range_of(1 / (waveform.subcarrier_spacing_hz * range_fft))
        self._velocity_span_mps = -rate_of(1 / symbol_s, waveform.wavelength_m)

    def draw(self, picture: tuple[Dwell, np.ndarray]) -> None:
        dwell, profiles = picture
        # A receding target has a negative Doppler shift, so the bins are turned over.
        power = np.fft.fftshift(self._periodogram.map(dwell, profiles), axes=0)[::-1]
        bins, cells = power.shape
        velocities_mps = -self._velocity_span_mps * np.fft.fftshift(np.fft.fftfreq(bins, 1))[::-1]
        noise = noise_in(power[:: max(bins // 32, 1)])
        self.show_power(power, noise, np.arange(cells) * self._range_cell_m, velocities_mps)
        self.set_title(f"Range-Doppler at {dwell.angle_deg:.1f}°, frame {dwell.frame}")


class RangeAngleHeatMap(HeatMap):
    """Its picture is a detector's map."""

    def __init__(self, span_db: float = 50) -> None:
        super().__init__("Range-angle", "Range (m)", "Angle (°)", span_db)

    def draw(self, picture: RangeAngleMap) -> None:
        power = picture.power.reshape(len(picture.angles_deg), picture.cells)
        ranges_m = np.arange(picture.cells) * picture.range_cell_m
        self.show_power(power, picture.noise_power, ranges_m, np.array(picture.angles_deg))
        self.set_title(f"Range-angle of {picture.station}, frame {picture.frame}")


class LikelihoodMap(HeatMap):
    """Its picture is a frame's number, a region, and the likelihood on the region's grid."""

    def __init__(self, span_db: float = 20) -> None:
        super().__init__("Likelihood", "x (m)", "y (m)", span_db)
        self.plot.setAspectLocked()
        self._strongest = (-math.inf, 0.0)

    def offer(self, picture: tuple[int, Region, np.ndarray]) -> None:
        """Of the regions of one frame, keep the strongest."""
        frame, peak = picture[0], float(picture[2].max())
        if frame != self._strongest[0] or peak > self._strongest[1]:
            self._strongest = (frame, peak)
            super().offer(picture)

    def levels_db(self, floor_db: float, peak_db: float) -> tuple[float, float]:
        """The peak fills the picture, and its shape is what matters."""
        return peak_db - min(self.span_db, max(peak_db - floor_db, 1)), peak_db

    def draw(self, picture: tuple[int, Region, np.ndarray]) -> None:
        frame, region, likelihood = picture
        offsets_m = np.linspace(-region.size_m / 2, region.size_m / 2, region.points)
        x_m, y_m = (centre + offsets_m for centre in region.centre_m)
        self.show_power(likelihood.reshape(region.points, region.points), 1, x_m, y_m)
        height = f" at z = {region.height_m:.1f} m" if region.height_m else ""
        self.set_title(f"Likelihood{height}, frame {frame}")
