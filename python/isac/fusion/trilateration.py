# SPDX-License-Identifier: GPL-3.0-or-later
"""Targets from ranges alone, for stations with a single antenna or a very wide beam."""

from itertools import combinations

import numpy as np

from ..model.geometry import ANGLE, RANGE, measure
from .fitting import Groups, fit
from .measurements import Measurements
from .motion import HEIGHT, IN_SPACE

GATE = 25.0  # χ² of three degrees of freedom, exceeded once in 60,000
# Echoes that are not resolved from each other disturb each other's fit by this share of a
# resolution, however strong they are.
_GATE_FLOOR = np.array([0.1, 0.05, 0.05])
# A body that reflects at several points can be off by this many times that, at a price.
_BODY_FACTOR = 3.0
_BODY_PRICE = 2 * np.log(_BODY_FACTOR) + 2
_MOST_SEEDS = 48


def gate_variance(frame: Measurements) -> np.ndarray:
    """The variance to allow each row when testing whether it belongs to a target."""
    return frame.variance + (_GATE_FLOOR * frame.resolution) ** 2


def trilaterate(frame: Measurements, rows: np.ndarray) -> tuple[list[list[int]], np.ndarray]:
    """Groups of these rows whose circles meet, with their states: most stations first.

    Any two circles may cross, so a pair counts only with an angle, or if there is no other.
    Weak echoes are many, and meet by chance. So strong ones come first, and may fit less well.
    """
    frame = frame.blurred(gate_variance(frame) - frame.variance)
    circles = rows[~frame.of_pairs[rows]]
    seeds = circles[np.argsort(-frame.snr[circles], kind="stable")[:_MOST_SEEDS]].tolist()
    radius_m = np.hypot(*(frame.points_m - frame.site_m).T)
    crossings = [
        point
        for pair in combinations(seeds, 2)
        if frame.station[pair[0]] != frame.station[pair[1]]
        for point in _crossings(frame, radius_m, *pair)
    ]
    if not crossings:
        return [], np.empty((0, 5))
    states = frame.states_at(np.array(crossings))
    groups = _nearest_of_each_station(frame, rows, states)
    fitted = fit(Groups(frame, groups), states)
    states = fitted.states

    has_angle = frame.has_angle
    # For each row, how many of its station's are clearly stronger.
    rivals = (frame.station[:, None] == frame.station[rows]) & (
        frame.snr[rows] > 2 * frame.snr[:, None]
    )
    ranked = []
    for index, group in enumerate(groups):
        facing = np.cos(measure(frame.pose[group], states[index, IN_SPACE])[:, ANGLE])
        decided = len(group) > 2 or has_angle[group].any() or (len(rows) == 2 and facing.min() > 0)
        misfit, stronger = fitted.misfit[index], rivals[group].sum(1)
        if not stronger.any():
            misfit = min(misfit, misfit / _BODY_FACTOR**2 + _BODY_PRICE * (len(group) - 2))
        if len(group) > 1 and decided and misfit < GATE + 3 * (len(group) - 2):
            # Of two mirror images, the antennas are more likely to face the real one.
            cost = misfit - facing.sum() + 4 * np.log1p(stronger).sum()
            ranked.append((-len(group), cost, index))
    used: set[int] = set()
    chosen = []
    for *_, index in sorted(ranked):
        if used.isdisjoint(groups[index]):
            used.update(groups[index])
            chosen.append(index)
    return [groups[index] for index in chosen], states[chosen]


def _crossings(
    frame: Measurements, radius_m: np.ndarray, first: int, second: int
) -> list[np.ndarray]:
    """Where two circles on the map cross, or come closest."""
    baseline = frame.site_m[second] - frame.site_m[first]
    length_m = float(np.hypot(*baseline))
    if length_m < 1e-3:
        return []
    near_m, far_m = radius_m[[first, second]]
    along_m = (near_m**2 - far_m**2 + length_m**2) / (2 * length_m)
    # Exactly on the baseline, a fit could not tell which way to leave it.
    across_m = np.sqrt(max(near_m**2 - along_m**2, frame.noise[first, RANGE]))
    ahead = baseline / length_m
    foot = frame.site_m[first] + along_m * ahead
    return [foot + side * across_m * np.array([-ahead[1], ahead[0]]) for side in (1, -1)]


def _nearest_of_each_station(
    frame: Measurements, rows: np.ndarray, states: np.ndarray
) -> list[list[int]]:
    variance = frame.variance[rows]
    by_height = frame.linearise(frame.states_at(frame.points_m[rows]), rows)[1][..., HEIGHT]
    variance += by_height**2 * frame.prior.height_m2
    distance = (frame.residuals(states[:, None], rows) ** 2 / variance)[..., [RANGE, ANGLE]]
    # A crossing is itself uncertain, and more so where the circles meet at a shallow angle.
    distance = distance @ (0.1, 1)
    groups: list[list[int]] = [[] for _ in states]
    for station in np.unique(frame.station[rows]):
        columns = np.flatnonzero(frame.station[rows] == station)
        nearest = columns[distance[:, columns].argmin(1)]
        for index in np.flatnonzero(distance[np.arange(len(states)), nearest] < GATE):
            groups[index].append(int(rows[nearest[index]]))
    return [group or [int(rows[0])] for group in groups]
