# SPDX-License-Identifier: GPL-3.0-or-later
"""A point in steady motion, known to within a Gaussian error."""

from dataclasses import dataclass

import numpy as np

# What is assumed of a target before any Doppler is measured.
SPEED_PRIOR_MPS = 30.0


@dataclass(frozen=True)
class Motion:
    """The mean [x, y, v_x, v_y] at `time_s`, and its covariance."""

    time_s: float
    mean: np.ndarray
    covariance: np.ndarray

    @classmethod
    def of_parts(
        cls,
        time_s: float,
        position: tuple[np.ndarray, np.ndarray],
        velocity: tuple[np.ndarray, np.ndarray],
    ) -> "Motion":
        """From a position and an independent velocity, each a mean and its covariance."""
        covariance = np.zeros((4, 4))
        covariance[:2, :2], covariance[2:, 2:] = position[1], velocity[1]
        return cls(time_s, np.concatenate([position[0], velocity[0]]), covariance)

    @property
    def position(self) -> tuple[np.ndarray, np.ndarray]:
        """Mean and covariance."""
        return self.mean[:2], self.covariance[:2, :2]

    @property
    def velocity(self) -> tuple[np.ndarray, np.ndarray]:
        """Mean and covariance."""
        return self.mean[2:], self.covariance[2:, 2:]

    def at(self, time_s: float, acceleration_mps2: float = 0.0) -> "Motion":
        """The same motion at another time, after a constant acceleration of this deviation."""
        elapsed_s = time_s - self.time_s
        step = np.eye(4)
        step[0, 2] = step[1, 3] = elapsed_s
        covariance = step @ self.covariance @ step.T
        if acceleration_mps2:
            half = elapsed_s / 2
            push = acceleration_mps2 * elapsed_s * np.array([[half, 0, 1, 0], [0, half, 0, 1]])
            covariance += push.T @ push
        return Motion(time_s, step @ self.mean, covariance)

    def at_its_best(self, earliest_s: float, latest_s: float) -> "Motion":
        """At the instant between these for which the position is known best."""
        c = self.covariance
        best_s = self.time_s - (c[0, 2] + c[1, 3]) / (c[2, 2] + c[3, 3])
        return self.at(float(min(max(best_s, earliest_s), latest_s)))

    def on_arc(self, site_m: np.ndarray) -> "Motion":
        """Widened to hold the arc about a lone station along which its angle's error lies."""
        offset_m = self.mean[:2] - site_m
        range_m2 = max(offset_m @ offset_m, 1e-12)
        along = np.outer(offset_m, offset_m) / range_m2
        across_m2 = self.covariance[:2, :2].trace() - (along * self.covariance[:2, :2]).sum()
        covariance = self.covariance.copy()
        covariance[:2, :2] += along * 0.75 * across_m2 * min(across_m2 / range_m2, 1)
        return Motion(self.time_s, self.mean, covariance)
