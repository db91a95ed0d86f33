# SPDX-License-Identifier: GPL-3.0-or-later
"""The direct paths between stations, as a survey sees them."""

import math

import numpy as np

from ...model.geometry import ANGLE, POINT, RANGE, RECEIVER, TRANSMITTER, linearise, wrapped
from .prior import OFFSET, Evidence, Posterior, by_station

# What bounces and an array's elements leave in a bearing, however many frames show it.
_FINEST_RAD = math.radians(0.05)
_DEVIATIONS = 4


def direct_paths(
    poses: np.ndarray, receiver: np.ndarray, transmitter: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Their ranges, and the slopes [row, 5] of those by each end's pose; 0 for one station."""
    range_m, by_ends = np.zeros(len(receiver)), np.zeros((2, len(receiver), 5))
    if (rows := receiver != transmitter).any():
        hears, sends = poses[receiver[rows]], poses[transmitter[rows]]
        values, slopes = linearise(sends, hears[:, :3])
        range_m[rows] = (values[:, RANGE] + hears[:, OFFSET]) / 2
        by_ends[:, rows, :3] = np.multiply.outer([0.5, -0.5], slopes[:, RANGE, POINT])
        by_ends[:, rows, OFFSET] = 0.5
    return range_m, by_ends[0], by_ends[1]


class Bearings:
    """The angle at which each station sees each other, from all the frames that show it.

    Args:
        rows: as a results file has them.
        among: marks the stations whose bearings count.
    """

    def __init__(self, rows: np.ndarray, among: np.ndarray) -> None:
        rows = rows[np.isfinite(rows).all(1) & among[rows[:, :2].astype(int)].all(1)]
        ends, which = np.unique(rows[:, :2].astype(int), axis=0, return_inverse=True)
        medians = [np.median(rows[which.ravel() == one, 2:], 0) for one in range(len(ends))]
        self._station, self._other = ends.T
        self._angle_rad, std_rad = np.radians(np.reshape(medians, (-1, 2))).T
        self._std_rad = np.hypot(std_rad, _FINEST_RAD)

    def added_to(self, walk: Evidence, poses: np.ndarray, alone: Posterior) -> Evidence:
        """With those that the walk `alone` does not contradict, as it would a bounce's."""
        if not len(self._station):
            return walk
        poses = poses + by_station(alone.mean)
        values, slopes = linearise(poses[self._station], poses[self._other, :3])
        by_unknown = np.zeros((len(values), len(alone.mean)))
        for row, own, station, other in zip(
            by_unknown, slopes[:, ANGLE], self._station, self._other, strict=True
        ):
            by_station(row)[station] = own[RECEIVER] + own[TRANSMITTER]
            by_station(row)[other, :3] = own[POINT]
        miss_rad = wrapped(self._angle_rad - values[:, ANGLE])
        allowed = self._std_rad**2 + (by_unknown @ alone.covariance * by_unknown).sum(1)
        kept = miss_rad**2 < _DEVIATIONS**2 * allowed
        seen = (miss_rad + by_unknown @ alone.mean) / self._std_rad
        return Evidence(
            np.vstack([walk.slopes, (by_unknown / self._std_rad[:, None])[kept]]),
            np.append(walk.seen, seen[kept]),
        )
