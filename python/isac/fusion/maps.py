# SPDX-License-Identifier: GPL-3.0-or-later
"""The stations' likelihood maps of one region, as evidence on a target's state."""

from dataclasses import dataclass

import numpy as np

from .._isac import Region
from ..model.geometry import ANGLE, RANGE, points_at
from .interpolation import values_and_slopes
from .measurements import linearise
from .motion import PLACE

# A map is interpolated, so its slope is off by this share of its peak over a range resolution.
# That passes the noise near 60 dB, and sooner across a wide beam.
_SLOPE_ERROR = 7e-4


@dataclass(frozen=True)
class StationMap:
    """One station's term of equation (10), with its information at a signal-to-noise ratio of 1."""

    station: int
    time_s: float
    likelihood: np.ndarray
    range_information: float
    angle_information: float
    redundant: bool  # formed from the scan's own samples


@dataclass(frozen=True)
class Looks:
    """What each map says at one place. The columns are range and angle."""

    snr: np.ndarray
    pull: np.ndarray  # the slope of the log-likelihood
    information: np.ndarray
    slope: np.ndarray  # of range and angle, by the state


class Evidence:
    """The weighted maps of one region, as functions of a target's state at `time_s`.

    A map is a function of its station's range and angle alone. So a target above or below the
    region's plane is looked up at the point of that plane which has the same two.

    Attributes:
        blur: [look, range or angle], the variance of each peak's place beyond its noise.
    """

    def __init__(
        self,
        region: Region,
        maps: list[StationMap],
        weights: np.ndarray,
        poses: np.ndarray,
        resolution_m: np.ndarray,
    ) -> None:
        times_s = np.array([one.time_s for one in maps])
        self.time_s = float(times_s.mean())
        self.stack = np.array([one.likelihood for one in maps]) * weights[:, None, None]
        self.corner_m = np.array(region.centre_at(self.time_s)) - region.size_m / 2
        self.step_m, self.size_m, self._height_m = region.step_m, region.size_m, region.height_m
        self._elapsed_s = times_s - self.time_s
        self._corners_m = self.corner_m + np.outer(self._elapsed_s, region.velocity_mps)
        self._weights, self._poses = weights, poses
        between_points = 3 * (region.step_m / resolution_m) ** 4  # the quartic's own error
        self._slope_error = np.hypot(_SLOPE_ERROR, between_points) / resolution_m
        self.blur = np.zeros((len(maps), 2))
        self._unit = np.array([(one.range_information, one.angle_information) for one in maps])

    def holds(self, position_m: np.ndarray) -> bool:
        """Whether it is in the region."""
        inside_m = position_m - self.corner_m
        return bool(inside_m.min() >= 0 and inside_m.max() <= self.size_m)

    def at(self, state: np.ndarray, offset: np.ndarray) -> Looks:
        """Where each station would see this state, if its range and angle were so far off."""
        values, slope = linearise(self._poses, state, self._elapsed_s)
        range_m, angle_rad = (values[:, :2] + offset).T
        inside_m = (
            points_at(self._poses, range_m, angle_rad, self._height_m)[:, :2] - self._corners_m
        )
        snr, along_map = values_and_slopes(self.stack, inside_m / self.step_m)
        (a, b), (c, d) = slope[:, RANGE, PLACE].T, slope[:, ANGLE, PLACE].T
        x, y = along_map.T / (self.step_m * np.maximum(a * d - b * c, 1e-12))
        pull = np.array([d * x - c * y, a * y - b * x]).T
        information = self._unit * np.maximum(snr - self._weights, self._weights)[:, None]
        spurious = np.empty_like(information)
        spurious[:, RANGE] = (snr * self._slope_error) ** 2
        spurious[:, ANGLE] = spurious[:, RANGE] * range_m**2
        spurious += information**2 * self.blur
        trust = information / (information + spurious + 1e-300)
        return Looks(snr, trust * pull, trust * information, slope[:, :2])
