# SPDX-License-Identifier: GPL-3.0-or-later
"""Scores of a set of estimates against a set of true targets."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..fusion.assignment import assign

_ELLIPSE_95 = -2 * math.log(0.05)


@dataclass(frozen=True)
class Gospa:
    """The metric, and what it is made of. `pairs` are (target, estimate)."""

    distance_m: float
    pairs: list[tuple[int, int]]
    missed: int
    false: int


def gospa(distance_m: np.ndarray, cutoff_m: float) -> Gospa:
    """The GOSPA metric with p = 2 and α = 2, from the distances [target, estimate].

    It is the least, over one-to-one pairings, of √(Σ d² + c²/2 · (missed + false)).
    """
    rows, columns = np.nonzero(distance_m < cutoff_m)
    if len(set(rows.tolist())) < len(rows) or len(set(columns.tolist())) < len(rows):
        from scipy.optimize import linear_sum_assignment  # Slow to import, and seldom needed.

        rows, columns = linear_sum_assignment(np.minimum(distance_m, cutoff_m) ** 2)
        near = distance_m[rows, columns] < cutoff_m
        rows, columns = rows[near], columns[near]
    missed, false = (count - len(rows) for count in distance_m.shape)
    squared_m2 = (distance_m[rows, columns] ** 2).sum() + cutoff_m**2 / 2 * (missed + false)
    pairs = list(zip(rows.tolist(), columns.tolist(), strict=True))
    return Gospa(float(np.sqrt(squared_m2)), pairs, missed, false)


def is_in_ellipse(error_m: np.ndarray, covariance_m2: np.ndarray) -> bool:
    """Whether an error on the map is within the ellipse that should hold 95 % of them."""
    # A user's tracker may claim no error at all.
    return bool(
        error_m @ np.linalg.solve(covariance_m2 + 1e-18 * np.eye(2), error_m) <= _ELLIPSE_95
    )


def most_pairs(allowed: np.ndarray, cost: np.ndarray) -> list[tuple[int, int]]:
    """As many one-to-one pairs (row, column) as are allowed, at the least cost."""
    rows, columns = np.nonzero(allowed)
    kept = assign(rows, columns, cost[rows, columns])
    return list(zip(rows[kept].tolist(), columns[kept].tolist(), strict=True))


class Switches:
    """Counts the times that a target is held by another track than the one that last held it."""

    def __init__(self) -> None:
        self._holders: dict[int, int] = {}
        self.count = 0

    def update(self, held: Iterable[tuple[int, int]]) -> None:
        """Takes one frame's pairs (target, track id)."""
        for target, track in held:
            self.count += self._holders.get(target, track) != track
            self._holders[target] = track
