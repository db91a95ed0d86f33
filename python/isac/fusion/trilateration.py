# SPDX-License-Identifier: GPL-3.0-or-later
"""Targets from ranges alone, for stations with a single antenna or a very wide beam."""

from itertools import combinations

import numpy as np

from .measurements import BEARING, RANGE, Readings, fit

GATE = 25.0  # χ² of three degrees of freedom, exceeded once in 60,000
# Real errors never fall as far as the noise allows, so tests add this share of a resolution.
_GATE_FLOOR = np.array([0.1, 0.05, 0.05])
_MOST_SEEDS = 48


def gate_variance(readings: Readings) -> np.ndarray:
    """The variance to allow each reading when testing whether it belongs to a target."""
    return readings.variance + (_GATE_FLOOR * readings.resolution) ** 2


def trilaterate(readings: Readings, rows: np.ndarray) -> tuple[list[list[int]], np.ndarray]:
    """Groups of these rows whose circles meet, with their states: most stations first.

    Any two circles may cross, so a pair counts only with a bearing, or if there is no other.
    """
    readings = readings.blurred(gate_variance(readings) - readings.variance)
    seeds = rows[np.argsort(-readings.snr[rows], kind="stable")[:_MOST_SEEDS]].tolist()
    crossings = [
        point
        for pair in combinations(seeds, 2)
        if readings.station[pair[0]] != readings.station[pair[1]]
        for point in _crossings(readings, *pair)
    ]
    if not crossings:
        return [], np.empty((0, 4))
    states = np.hstack([crossings, np.zeros((len(crossings), 2))])
    groups = _nearest_of_each_station(readings, rows, states)
    states, _, misfit = fit(readings, groups, states)

    has_angle = readings.has_angle
    ranked = []
    for index, group in enumerate(groups):
        offset = states[index, :2] - readings.site_m[group]
        facing = np.cos(np.arctan2(offset[:, 1], offset[:, 0]) - readings.heading_rad[group])
        decided = len(group) > 2 or has_angle[group].any() or (len(rows) == 2 and facing.min() > 0)
        if len(group) > 1 and decided and misfit[index] < GATE + 3 * (len(group) - 2):
            # Of two mirror images, the antennas are more likely to face the real one.
            ranked.append((-len(group), misfit[index] - facing.sum(), index))
    used: set[int] = set()
    chosen = []
    for *_, index in sorted(ranked):
        if used.isdisjoint(groups[index]):
            used.update(groups[index])
            chosen.append(index)
    return [groups[index] for index in chosen], states[chosen]


def _crossings(readings: Readings, first: int, second: int) -> list[np.ndarray]:
    """Where two circles cross, or come closest."""
    baseline = readings.site_m[second] - readings.site_m[first]
    length_m = float(np.hypot(*baseline))
    if length_m < 1e-3:
        return []
    near_m, far_m = readings.value[[first, second], RANGE]
    along_m = (near_m**2 - far_m**2 + length_m**2) / (2 * length_m)
    # Exactly on the baseline, a fit could not tell which way to leave it.
    across_m = np.sqrt(max(near_m**2 - along_m**2, readings.variance[first, RANGE]))
    ahead = baseline / length_m
    foot = readings.site_m[first] + along_m * ahead
    return [foot + side * across_m * np.array([-ahead[1], ahead[0]]) for side in (1, -1)]


def _nearest_of_each_station(
    readings: Readings, rows: np.ndarray, states: np.ndarray
) -> list[list[int]]:
    residual = readings.residuals(states[:, None], rows)
    distance = (residual**2 / readings.variance[rows])[..., [RANGE, BEARING]]
    # A crossing is itself uncertain, and more so where the circles meet at a shallow angle.
    distance = distance @ (0.1, 1)
    groups: list[list[int]] = [[] for _ in states]
    for station in np.unique(readings.station[rows]):
        columns = np.flatnonzero(readings.station[rows] == station)
        nearest = columns[distance[:, columns].argmin(1)]
        for index in np.flatnonzero(distance[np.arange(len(states)), nearest] < GATE):
            groups[index].append(int(rows[nearest[index]]))
    return [group or [int(rows[0])] for group in groups]
