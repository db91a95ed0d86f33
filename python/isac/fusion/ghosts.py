# SPDX-License-Identifier: GPL-3.0-or-later
"""Multipath, recognised with no map of the walls.

An echo that comes by way of the ground or a wall is later and weaker than its source's, and moves
with it. No test here removes a target that lacks such a source.
"""

from dataclasses import dataclass

import numpy as np

from ..model.geometry import ANGLE, RANGE, RATE, Sites
from .measurements import Measurements
from .motion import IN_SPACE, PLACE, SPEED
from .trails import Trail

# What a bounce loses at the least, beyond what its longer way does. A mirror image has two.
_BOUNCE_DB = 1.5
# An echo that left by one way and came back by another is in the sidelobe of one array.
_SIDELOBE_DB = 10.0
# A wall this near to a body cannot be told by geometry from a companion who walks abreast.
_ABREAST_M, _ABREAST_DB = 2.0, 7.0
# A station is sure to detect an echo that should be this strong, although cross-sections vary.
_SURE_SNR_DB = 22.0
_SIGMAS = 3.5
_LOSS_FRAMES = 20


def ground_bounces(frame: Measurements) -> np.ndarray:
    """Which rows can be a stronger row's echo by way of the ground.

    They are in its beam, at its speed, and no later than the way to its image below the ground.
    """
    mast_m = np.maximum(frame.pose[:, 2], 0)
    if not mast_m.any() or frame.prior.highest_m <= 0:
        return np.zeros(len(frame), bool)
    snr = frame.snr
    late, source = np.nonzero((frame.station[:, None] == frame.station) & (snr > 2 * snr[:, None]))
    apart, resolution = frame.value[late] - frame.value[source], frame.resolution[source]
    range_m = frame.value[source, RANGE]
    longest_m = np.sqrt(range_m**2 + 4 * mast_m[source] * frame.prior.highest_m) - range_m
    slack = resolution / 2 + _SIGMAS * np.sqrt(frame.noise[late] + frame.noise[source])
    bounced = (apart[:, RANGE] > 0) & (apart[:, RANGE] < longest_m + slack[:, RANGE])
    bounced &= (abs(apart) < slack)[:, [ANGLE, RATE]].all(1)
    return np.isin(np.arange(len(frame)), late[bounced])


@dataclass(frozen=True)
class _Pair:
    """A target, and a stronger one that is nearer to every station that sees the first."""

    ghost: int
    source: int
    loss_db: float


class Multipath:
    """Judges one frame's targets, each of which is some rows, a state and a trail."""

    def __init__(
        self,
        frame: Measurements,
        groups: list[list[int]],
        states: np.ndarray,
        trails: list[Trail],
        sites: Sites,
        heard: np.ndarray,
    ) -> None:
        self._frame, self._groups, self._trails = frame, groups, trails
        points_m = states[:, IN_SPACE]
        self._range_m = sites.polar(points_m)[0]
        self._watched = sites.scans(points_m) & heard
        self._row = np.full(self._range_m.shape, -1)
        for own, group in zip(self._row, groups, strict=True):
            own[frame.station[group]] = group
        self._seen = self._row >= 0
        self._strength_db = np.where(self._seen, frame.strength_db[self._row], 0)

    def ghosts(self) -> np.ndarray:
        """Marks the targets that are multipath."""
        ghost = np.zeros(len(self._groups), bool)
        pairs = self._pairs()
        mirrored = [pair for pair in pairs if self._is_image(pair)]
        ghost[[pair.ghost for pair in mirrored]] = True
        for pair in pairs:
            if not ghost[pair.ghost]:
                ghost[pair.ghost] = self._is_mixed(pair, mirrored) or self._is_denied(pair)
        return ghost

    def _pairs(self) -> list[_Pair]:
        seen, range_m, snr = self._seen, self._range_m, self._frame.snr[self._row] * self._seen
        shared = seen @ seen.T.astype(float)
        behind = ((range_m[:, None] > range_m) | ~seen[:, None]).all(2)
        weaker = snr @ seen.T < seen @ snr.T
        pairs = []
        for ghost, source in np.argwhere(behind & weaker & (shared > 0)).tolist():
            both = seen[ghost] & seen[source]
            loss_db = (self._strength_db[source] - self._strength_db[ghost])[both].mean()
            # Cross-sections vary from frame to frame, so one frame says little.
            history = self._trails[ghost].loss_db
            mean_db, frames = history.get(self._trails[source], (0.0, 0))
            frames = min(frames + 1, _LOSS_FRAMES)
            mean_db += (loss_db - mean_db) / frames
            history[self._trails[source]] = mean_db, frames
            pairs.append(_Pair(ghost, source, mean_db))
        return pairs

    def _is_image(self, pair: _Pair) -> bool:
        """Whether it moves as its source's image in a wall would, or as its second round trip.

        Only motion can show that. Once shown, it holds for as long as nothing contradicts it.
        """
        ghost, source = self._trails[pair.ghost], self._trails[pair.source]
        verdict = self._as_second_trip(pair)
        if verdict is False:
            verdict = self._as_mirrored(pair)
        if verdict:
            ghost.ghost_of.add(source)
        elif verdict is False:
            ghost.ghost_of.discard(source)
        return source in ghost.ghost_of

    def _as_mirrored(self, pair: _Pair) -> bool | None:
        """The wall would be halfway between the two, with the stations on the source's side."""
        ghost, source = self._trails[pair.ghost], self._trails[pair.source]
        apart_m = (ghost.mean - source.mean)[PLACE]
        distance_m = float(np.hypot(*apart_m))
        in_front = (self._range_m[pair.ghost] > self._range_m[pair.source])[self._seen[pair.source]]
        least_db = 2 * _BOUNCE_DB if distance_m > _ABREAST_M else _ABREAST_DB
        if pair.loss_db < least_db or not in_front.all() or not distance_m:
            return False
        mirror = np.eye(2) - 2 * np.outer(apart_m, apart_m) / distance_m**2
        speed_m2 = source.mean[SPEED] @ source.mean[SPEED]
        tilt = (ghost.covariance + source.covariance)[PLACE, PLACE].trace() / distance_m**2
        spread = ghost.covariance[SPEED, SPEED] + mirror @ source.covariance[SPEED, SPEED] @ mirror
        spread += np.eye(2) * speed_m2 * (4 * tilt + 0.05**2)
        miss_mps = ghost.mean[SPEED] - mirror @ source.mean[SPEED]
        if miss_mps @ np.linalg.solve(spread, miss_mps) > _SIGMAS**2:
            return False
        return True if _is_moving(source) and spread.trace() < speed_m2 else None

    def _as_second_trip(self, pair: _Pair) -> bool | None:
        """An echo that the station reflects comes back at twice the range, twice as fast."""
        (station, *others), frame = np.flatnonzero(self._seen[pair.ghost]), self._frame
        rows = self._row[[pair.ghost, pair.source], station]
        (late, first), resolution = frame.value[rows], frame.resolution[rows[1]]
        offset_m = frame.pose[rows[0], 4]
        trips = round((late[RANGE] - offset_m) / max(first[RANGE] - offset_m, resolution[RANGE]))
        miss = late - first * (trips, 1, trips) + ((trips - 1) * offset_m, 0, 0)
        slack = resolution * (trips, 0.5, 0.5) + _SIGMAS * np.sqrt(frame.noise[rows].sum(0))
        if others or trips not in (2, 3) or (abs(miss) > slack).any():
            return False
        ghost, source = self._trails[pair.ghost], self._trails[pair.source]
        along = (source.mean[PLACE] - frame.site_m[rows[0]]) / max(first[RANGE], 1e-3)
        rate_mps, variance = (
            np.array([along @ one.mean[SPEED] for one in (ghost, source)]),
            np.array([along @ one.covariance[SPEED, SPEED] @ along for one in (ghost, source)]),
        )
        slack_mps = _SIGMAS * np.sqrt(variance @ (1, trips**2))
        if abs(rate_mps[0] - trips * rate_mps[1]) > slack_mps + 0.1 * abs(rate_mps[0]):
            return False
        return True if abs(trips * rate_mps[1]) > slack_mps / 2 else None

    def _is_mixed(self, pair: _Pair, mirrored: list[_Pair]) -> bool:
        """Out directly and back by a wall, it is halfway in range from a source to its image."""
        images = [one.ghost for one in mirrored if one.source == pair.source]
        if not images or pair.loss_db < _SIDELOBE_DB / 2:
            return False
        seen = self._seen[pair.ghost]
        rows = self._row[pair.ghost, seen]
        halfway_m = (self._range_m[images] + self._range_m[pair.source])[:, seen] / 2
        miss_m = abs(self._frame.value[rows, RANGE] - halfway_m)
        return bool((miss_m < 1.5 * self._frame.resolution[rows, RANGE]).any(0).all())

    def _is_denied(self, pair: _Pair) -> bool:
        """Whether at least as many stations find its place empty as see something there."""
        seen, ghost, source = (
            self._seen[pair.ghost],
            *map(self._trails.__getitem__, (pair.ghost, pair.source)),
        )
        empty = self._watched[pair.ghost] & ~seen
        if pair.loss_db < _SIDELOBE_DB or empty.sum() < seen.sum() or _is_unrelated(ghost, source):
            return False
        # Each station's gain is known from how it hears the source.
        expected_db = self._strength_db[pair.source] - pair.loss_db
        expected_db -= 40 * np.log10(np.maximum(self._range_m[pair.ghost], 1e-3))
        if (empty & self._seen[pair.source] & (expected_db > _SURE_SNR_DB)).any():
            return True
        # Too weak for the others to hear, it is still suspect in its source's own beam.
        rows, sources = self._row[pair.ghost, seen], self._row[pair.source, seen]
        apart_rad = abs(self._frame.value[rows, ANGLE] - self._frame.value[sources, ANGLE])
        return bool(((apart_rad < self._frame.resolution[rows, ANGLE]) & (sources >= 0)).all())


def _speed_bounds_mps(trail: Trail) -> tuple[float, float]:
    """The least and the most that its speed can be."""
    velocity_mps, covariance = trail.mean[SPEED], trail.covariance[SPEED, SPEED]
    speed_mps = float(np.hypot(*velocity_mps))
    sigmas = np.sqrt(velocity_mps @ np.linalg.solve(covariance, velocity_mps))
    least_mps = speed_mps * (1 - _SIGMAS / max(sigmas, _SIGMAS))
    return least_mps, speed_mps + _SIGMAS * float(np.sqrt(covariance.trace()))


def _is_moving(trail: Trail) -> bool:
    return _speed_bounds_mps(trail)[0] > 0


def _is_unrelated(ghost: Trail, source: Trail) -> bool:
    """Whether one of them clearly moves, and the other is clearly much slower."""
    (ghost_least, ghost_most), (least, most) = map(_speed_bounds_mps, (ghost, source))
    return ghost_least > 3 * most or least > 3 * ghost_most
