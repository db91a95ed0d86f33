# SPDX-License-Identifier: GPL-3.0-or-later
"""Sightings: the detections that several stations made of one mover in one frame."""

from dataclasses import dataclass

import numpy as np

from ...model.geometry import (
    ANGLE,
    RANGE,
    RECEIVER,
    TRANSMITTER,
    linearise,
    measure,
    points_at,
    wrapped,
)
from .bearings import direct_paths
from .prior import Z
from .walk import Detections, starts_of

# A mover's state is x, y, z, and its velocity on the map.
STATE = 5
# The prior deviation of that velocity. It matters only between scans of one frame.
SPEED_MPS = 10.0
# Of χ² in range and angle: chance passes it once in a thousand.
GATE = 13.8
_MOST_A_FRAME = 8
_GRID_POINTS, _FRAMES_AT_ONCE = 32, 1024


@dataclass(frozen=True)
class Sightings:
    """Detections in the order of their sightings.

    Attributes:
        index: each detection's sighting.
        elapsed_s: each detection's time, from its sighting's.
        states: [sighting, STATE].
    """

    found: Detections
    index: np.ndarray
    elapsed_s: np.ndarray
    states: np.ndarray

    def keeping(self, rows: np.ndarray) -> "Sightings":
        """With only the rows that are true, and the sightings that still overdetermine a point."""
        count = len(self.states)
        stations = np.bincount(self.index, rows, count)
        numbers = stations + np.bincount(self.index, rows & self.found.has_angle, count)
        kept = (stations > 1) & (numbers > 2)
        rows = rows & kept[self.index]
        index = (np.cumsum(kept) - 1)[self.index[rows]]
        return Sightings(self.found[rows], index, self.elapsed_s[rows], self.states[kept])

    def linearised(self, poses: np.ndarray) -> tuple[np.ndarray, ...]:
        """Measured less predicted [row, 3], and the slopes [row, 3, 5] by state and by pose.

        Last come those by the transmitter's pose, for the rows of pairs alone.
        """
        found, paired = self.found, self.found.of_pairs
        states, elapsed_s = self.states[self.index], self.elapsed_s[:, None]
        states[:, :2] += states[:, 3:] * elapsed_s
        values, slopes = linearise(_ends(found, poses), states[:, :3], states[:, 3:])
        residual = self.found.value - values[:, :3]
        residual[:, ANGLE] = wrapped(residual[:, ANGLE])
        by_state = slopes[:, :3, :STATE].copy()
        by_state[..., 3:] += by_state[..., :2] * elapsed_s[..., None]
        by_pose, by_sender = slopes[:, :3, RECEIVER], slopes[:, :3, TRANSMITTER]
        direct_m, *by_ends = direct_paths(poses, found.station, found.transmitter)
        residual[:, RANGE] += direct_m
        by_pose[:, RANGE] -= by_ends[0]
        by_sender[:, RANGE] -= by_ends[1]
        return residual, by_state, by_pose + by_sender * ~paired[:, None, None], by_sender[paired]


def _ends(found: Detections, poses: np.ndarray) -> np.ndarray:
    own = poses[found.station]
    return np.hstack([own, poses[found.transmitter]]) if found.of_pairs.any() else own


def associate(
    found: Detections, poses: np.ndarray, excess: np.ndarray, height_m: float, height_std_m: float
) -> Sightings:
    """In each frame, the strongest detection takes each other station's best fit; then the next.

    Args:
        excess: [station, 3], the deviation that a detection has beyond its own.
    """
    found = found[np.lexsort((-found.snr_db, ~found.has_angle, found.of_pairs, found.frame))]
    owner = np.full(len(found), -1)
    states, times_s = [np.empty((0, STATE))], [np.empty(0)]
    for _ in range(_MOST_A_FRAME):
        left = np.flatnonzero(owner < 0)
        if not len(left):
            break
        seeded, spread = _seeded(found[left], poses, excess, height_m, height_std_m)
        taken = _best_fits(seeded, spread, poses, excess)
        owner[left[taken]] = seeded.index[taken] + sum(map(len, states))
        states.append(seeded.states)
        times_s.append(seeded.found.time_s[starts_of(seeded.index)])
    rows = np.flatnonzero(owner >= 0)
    rows = rows[np.argsort(owner[rows], kind="stable")]
    elapsed_s = found.time_s[rows] - np.concatenate(times_s)[owner[rows]]
    everything = Sightings(found[rows], owner[rows], elapsed_s, np.concatenate(states))
    return everything.keeping(np.ones(len(rows), bool))


def _seeded(
    found: Detections, poses: np.ndarray, excess: np.ndarray, height_m: float, height_std_m: float
) -> tuple[Sightings, np.ndarray]:
    """Each frame as one sighting, placed by its first detection; and the states' covariances."""
    first = starts_of(found.frame)
    index = np.searchsorted(found.frame[first], found.frame)
    seeds = found[first]
    states = np.zeros((len(first), STATE))
    range_m = seeds.value[:, RANGE] + direct_paths(poses, seeds.station, seeds.transmitter)[0]
    states[:, :3] = points_at(_ends(seeds, poses), range_m, seeds.value[:, ANGLE], height_m)
    std = np.tile([1e3, 1e3, max(height_std_m, 1e-4), SPEED_MPS, SPEED_MPS], (len(first), 1))
    if (blind := ~seeds.has_angle).any():
        states[blind, :2], std[blind, :2] = _trilaterated(found[blind[index]], poses, height_m)
    states[:, Z] = height_m
    alone = Sightings(seeds, np.arange(len(first)), np.zeros(len(first)), states)
    slopes = alone.linearised(poses)[1][:, :2]
    weight = 1 / (seeds.variance + excess[seeds.station] ** 2)[:, :2, None]
    information = (slopes * weight).swapaxes(1, 2) @ slopes + np.eye(STATE) / std[:, None] ** 2
    elapsed_s = found.time_s - seeds.time_s[index]
    return Sightings(found, index, elapsed_s, states), np.linalg.inv(information)


def _trilaterated(
    found: Detections, poses: np.ndarray, height_m: float
) -> tuple[np.ndarray, float]:
    """For each frame, the grid point that fits the stations' strongest ranges; and its step."""
    frames, index = np.unique(found.frame, return_inverse=True)
    _, first = np.unique(index * len(poses) + found.station, return_index=True)
    first = first[~found.of_pairs[first]]
    heard, range_m = np.zeros((2, len(frames), len(poses)))
    heard[index[first], found.station[first]] = 1
    range_m[index[first], found.station[first]] = found.value[first, RANGE]
    margin_m = np.median(found.value[:, RANGE])
    axes = np.linspace(poses.min(0)[:2] - margin_m, poses.max(0)[:2] + margin_m, _GRID_POINTS)
    grid_m = np.stack([*np.meshgrid(*axes.T), np.full((_GRID_POINTS,) * 2, height_m)], axis=-1)
    grid_m = grid_m.reshape(-1, 3)
    expected_m = measure(poses[:, None], grid_m)[..., RANGE]
    parts = (slice(at, at + _FRAMES_AT_ONCE) for at in range(0, len(frames), _FRAMES_AT_ONCE))
    best = [(heard[one] @ expected_m**2 - 2 * range_m[one] @ expected_m).argmin(1) for one in parts]
    return grid_m[np.concatenate(best), :2], max((axes[1] - axes[0]).max(), 1e-3)


def _best_fits(
    seeded: Sightings, spread: np.ndarray, poses: np.ndarray, excess: np.ndarray
) -> np.ndarray:
    """The rows of each seed, and of each other station's nearest detection within the gate."""
    found = seeded.found
    residual, slopes, *_ = seeded.linearised(poses)
    slopes, residual = slopes[:, :2], residual[:, :2, None]
    own = (found.variance + excess[found.station] ** 2)[:, :2, None] * np.eye(2)
    covariance = slopes @ spread[seeded.index] @ slopes.swapaxes(1, 2) + own
    misfit = (residual * np.linalg.solve(covariance, residual)).sum((1, 2))
    misfit[starts_of(seeded.index)] = -1
    rows = np.flatnonzero(misfit < GATE)
    link = found.link
    rows = rows[np.lexsort((misfit[rows], link[rows], seeded.index[rows]))]
    return rows[starts_of(seeded.index[rows], link[rows])]
