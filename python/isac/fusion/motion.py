# SPDX-License-Identifier: GPL-3.0-or-later
"""A point in steady, level motion, known to within a Gaussian error."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..model.uncertainty import height_variance

# What is assumed of a target before any Doppler is measured.
SPEED_PRIOR_MPS = 30.0
# The parts of a state. The first four are those of the map.
PLACE, SPEED, HEIGHT, ON_MAP = slice(0, 2), slice(2, 4), 4, slice(0, 4)
IN_SPACE = [0, 1, HEIGHT]
_STAY = np.eye(5)


@dataclass(frozen=True)
class Motion:
    """The mean [x, y, v_x, v_y, z] at `time_s`, and its covariance.

    `lasting` is the part of the covariance that is the same in every frame.
    """

    time_s: float
    mean: np.ndarray
    covariance: np.ndarray
    lasting: np.ndarray = field(default_factory=lambda: np.zeros((5, 5)))

    @property
    def position(self) -> tuple[np.ndarray, np.ndarray]:
        """Mean and covariance, on the map."""
        return self.mean[PLACE], self.covariance[PLACE, PLACE]

    @property
    def velocity(self) -> tuple[np.ndarray, np.ndarray]:
        """Mean and covariance."""
        return self.mean[SPEED], self.covariance[SPEED, SPEED]

    @property
    def point_m(self) -> np.ndarray:
        """x, y and z."""
        return self.mean[IN_SPACE]

    def placed(self, position_m: np.ndarray, covariance_m2: np.ndarray) -> "Motion":
        """With another position, which is independent of the rest."""
        mean, both = self.mean.copy(), np.array([self.covariance, self.lasting])
        both[:, PLACE, 2:], both[:, 2:, PLACE] = 0, 0
        covariance, lasting = both
        mean[PLACE], covariance[PLACE, PLACE] = position_m, covariance_m2
        return Motion(self.time_s, mean, covariance, lasting)

    def widened(self, covariance_m2: np.ndarray) -> "Motion":
        """With this added to the position's covariance."""
        covariance = self.covariance.copy()
        covariance[PLACE, PLACE] += covariance_m2
        return replace(self, covariance=covariance)

    def biased(self, shift: np.ndarray) -> "Motion":
        """Allowing for a lasting error along this shift of the state, and about as large."""
        if not shift.any():
            return self
        more = np.outer(shift, shift)
        return Motion(self.time_s, self.mean, self.covariance + more, self.lasting + more)

    def at(self, time_s: float) -> "Motion":
        """The same motion at another time."""
        if time_s == self.time_s:
            return self
        step = _STAY.copy()
        step[0, 2] = step[1, 3] = time_s - self.time_s
        lasting = step @ self.lasting @ step.T
        return Motion(time_s, step @ self.mean, step @ self.covariance @ step.T, lasting)

    def at_its_best(self, earliest_s: float, latest_s: float) -> "Motion":
        """At the instant between these for which the position is known best."""
        c = self.covariance
        best_s = self.time_s - (c[0, 2] + c[1, 3]) / (c[2, 2] + c[3, 3])
        return self.at(float(min(max(best_s, earliest_s), latest_s)))

    def on_arc(self, site_m: np.ndarray) -> "Motion":
        """Widened to hold the arc about a lone station along which its angle's error lies."""
        offset_m, covariance_m2 = self.mean[PLACE] - site_m, self.covariance[PLACE, PLACE]
        range_m2 = max(offset_m @ offset_m, 1e-12)
        along = np.outer(offset_m, offset_m) / range_m2
        across_m2 = covariance_m2.trace() - (along * covariance_m2).sum()
        return self.widened(along * bend_m2(min(across_m2, range_m2), range_m2))


def bend_m2(across_m2: np.ndarray | float, range_m2: np.ndarray | float) -> np.ndarray | float:
    """The mean square of what an error across a line of sight adds to its range: E[(e²/2r)²]."""
    return 0.75 * across_m2**2 / range_m2


class Prior:
    """What is assumed of a target's state: any place, a moderate speed, and a height in a band."""

    def __init__(self, lowest_m: float, highest_m: float) -> None:
        self.lowest_m, self.highest_m = lowest_m, highest_m
        self.is_free = highest_m > lowest_m
        self.height_m = (lowest_m + highest_m) / 2
        # A band of no width pins the height, and the floor keeps the matrices invertible.
        self.height_m2 = max(height_variance(lowest_m, highest_m), 1e-14)
        self.mean = np.array([0, 0, 0, 0, self.height_m])
        self.precision = np.diag([1e-8, 1e-8, *[SPEED_PRIOR_MPS**-2] * 2, 1 / self.height_m2])

    def pull(self, states: np.ndarray) -> np.ndarray:
        """The slope of its logarithm."""
        pull = (self.mean - states) @ self.precision
        pull[..., PLACE] = 0
        return pull

    def within(self, states: np.ndarray, covariances: np.ndarray) -> np.ndarray:
        """The likeliest states whose heights are in the band."""
        height_m = states[..., HEIGHT]
        beyond = height_m - np.clip(height_m, self.lowest_m, self.highest_m)
        share = beyond / covariances[..., HEIGHT, HEIGHT]
        return states - covariances[..., HEIGHT] * share[..., None]
