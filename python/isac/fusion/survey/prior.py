# SPDX-License-Identifier: GPL-3.0-or-later
"""The stated poses as the prior of a survey, and what becomes of it if the walk contradicts them.

The unknowns are one vector: each station's change of pose, then the plane of the walk.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from ...model.geometry import is_range_only, pose_of
from ...scenario import Scenario

# The columns of a pose.
X, Y, Z, HEADING, OFFSET = range(5)
# The plane's height among the stations, from the middle of the targets', and its two slopes.
PLANE = slice(-3, None)
_GROUND_SLOPE = 0.03
# What a pose may be off by whatever is stated: plain GNSS, a compass, and unmeasured cables.
_LOOSE = np.array([2, 2, 0.5, math.radians(5), 0.5])
_KINDS = np.array([0, 0, 0, 1, 2])
_FALSE_CONFLICTS = 1e-3
_SUSPECTS = 8
# A deviation that is learnt from a few stations may be this much too small.
_MARGIN = 1.5


@dataclass(frozen=True)
class Evidence:
    """All that the walk says of the unknowns x: its χ² is |seen - slopes x|², plus a constant."""

    slopes: np.ndarray
    seen: np.ndarray


@dataclass(frozen=True)
class Posterior:
    """`misfit` is the χ² between the walk and the prior that gave this."""

    prior_std: np.ndarray
    mean: np.ndarray
    covariance: np.ndarray
    misfit: float

    @classmethod
    def of(cls, evidence: Evidence, prior_std: np.ndarray) -> "Posterior":
        """An unknown whose deviation is 0 is held."""
        scaled = evidence.slopes * prior_std
        inverse = np.linalg.inv(np.eye(len(prior_std)) + scaled.T @ scaled)
        moved = inverse @ (scaled.T @ evidence.seen)
        misfit = np.sum((evidence.seen - scaled @ moved) ** 2) + moved @ moved
        return cls(prior_std, prior_std * moved, inverse * np.outer(prior_std, prior_std), misfit)


class Prior:
    """What is known before the walk.

    Attributes:
        poses: [station, 5], as stated.
        shared: [station, 5], the part of the stated deviations that all stations have in common.
        height_m, height_std_m: of a mover.
        stated, loose: deviations of the unknowns. `loose` trusts no stated one.
    """

    def __init__(self, scenario: Scenario) -> None:
        stations = scenario.stations
        self.poses = np.array([pose_of(one) for one in stations])
        lowest_m, highest_m = scenario.target_height_m
        self.height_m = (lowest_m + highest_m) / 2
        self.height_std_m = (highest_m - lowest_m) / math.sqrt(12)
        free = np.ones_like(self.poses)
        free[:, Z] = [len(one.position_m) == 3 and not scenario.is_flat for one in stations]
        free[:, HEADING] = [not is_range_only(one) for one in stations]
        stated = np.array(
            [
                [
                    *[one.position_std_m] * 3,
                    math.radians(one.heading_std_deg),
                    one.range_offset_std_m,
                ]
                for one in stations
            ]
        )
        own = [
            [
                *[one.own_position_std_m] * 3,
                math.radians(one.own_heading_std_deg),
                one.range_offset_std_m,
            ]
            for one in stations
        ]
        self.shared = free * np.sqrt(stated**2 - np.square(own))
        plane = [self.height_std_m, *[_GROUND_SLOPE * (highest_m > lowest_m)] * 2]
        self.stated = np.append(free * stated, plane)
        self.loose = np.append(free * np.maximum(2 * stated, _LOOSE), plane)

    def plane_at(self, points_m: np.ndarray) -> np.ndarray:
        """[point, 3]: the slopes of the plane's height at these points, by its unknowns."""
        return np.column_stack([np.ones(len(points_m)), points_m - self.poses[:, :2].mean(0)])

    def distrusting(self, evidence: Evidence) -> Posterior:
        """Under the loose deviations."""
        return Posterior.of(evidence, self.loose)

    def reconciled(self, evidence: Evidence) -> Posterior:
        """Under the stated deviations if the walk agrees with them.

        Otherwise one station is let go, as after a knock, or failing that all are widened.
        """
        limit = chdtri(max(len(evidence.seen), 1), _FALSE_CONFLICTS)
        as_stated = Posterior.of(evidence, self.stated)
        if as_stated.misfit <= limit:
            return as_stated
        strain = by_station(evidence.slopes.T @ (evidence.seen - evidence.slopes @ as_stated.mean))
        strain = np.linalg.norm(strain * by_station(self.loose), axis=1)
        if np.count_nonzero(by_station(evidence.slopes.any(0)).any(1)) > 2:
            owner = np.arange(len(self.stated)) // 5
            let_go = (
                Posterior.of(evidence, np.where(owner == one, self.loose, self.stated))
                for one in np.argsort(-strain)[:_SUSPECTS]
            )
            if (best := min(let_go, key=lambda one: one.misfit)).misfit <= limit:
                return best
        return Posterior.of(evidence, self._widened(evidence))

    def _widened(self, evidence: Evidence) -> np.ndarray:
        """With the likeliest further variance of positions, of headings and of offsets."""
        free = np.flatnonzero(by_station(self.loose))
        kind, unit = _KINDS[free % 5], _LOOSE[free % 5] ** 2
        share, std = np.ones(3), self.stated.copy()
        for _ in range(20):
            std[free] = np.sqrt(self.stated[free] ** 2 + share[kind] * unit)
            fit, variance = Posterior.of(evidence, std), std[free] ** 2
            # The fixed point at which the marginal likelihood's slope is zero.
            pull = np.bincount(kind, (fit.mean[free] / variance) ** 2, 3)
            told = (1 - fit.covariance.diagonal()[free] / variance) / variance
            expected = np.bincount(kind, np.maximum(told, 0), 3)
            share = np.clip(share * (pull + 1e-3) / (expected + 1e-3), 1e-8, 100)
        std[free] = np.sqrt(self.stated[free] ** 2 + _MARGIN**2 * share[kind] * unit)
        return std


def by_station(unknowns: np.ndarray) -> np.ndarray:
    """[station, 5], without the plane."""
    return unknowns[: PLANE.start].reshape(-1, 5)
