# SPDX-License-Identifier: GPL-3.0-or-later
"""Multipath, recognised with no map of the walls.

An echo that comes by way of the ground or a wall is later and weaker than its source's, and moves
with it. No test here removes a target that lacks such a source.
"""

from dataclasses import dataclass
from itertools import repeat

import numpy as np

from ..model.geometry import ANGLE, RANGE, RATE, Sites
from .measurements import Measurements
from .motion import IN_SPACE, PLACE
from .trails import Trail

# An echo that left by one way and came back by another is in the sidelobe of one array.
_SIDELOBE_DB = 10.0
# A companion who walks abreast, or a car in the next lane, moves as a mirror image does. So the
# nearer the two are, the more a wall must have taken: (up to this far apart in m, this in dB).
_LEAST_WALL_LOSS = (2.0, 7.0), (8.0, 3.0), (np.inf, 1.5)
# A station is sure to detect an echo that should be this strong, although cross-sections vary.
_SURE_SNR_DB = 22.0
_SIGMAS = 3.5
_LOSS_FRAMES = 20

# A suspect is a target for now, but starts no track until its motion has spoken.
REAL, SUSPECT, GHOST = range(3)


def ground_bounces(frame: Measurements) -> np.ndarray:
    """Which rows can be an earlier row's echo by way of the ground.

    They are in its beam, at its speed, and no later than the way to its image below the ground.
    Halfway there come the two echoes that touch the ground once, and their sum can be the stronger.
    """
    mast_m = frame.pose[:, [2, -3]].max(1, initial=0)
    if not mast_m.any() or frame.prior.highest_m <= 0:
        return np.zeros(len(frame), bool)
    snr = frame.snr
    late, source = np.nonzero((frame.station[:, None] == frame.station) & (4 * snr > snr[:, None]))
    apart, resolution = frame.value[late] - frame.value[source], frame.resolution[source]
    range_m = frame.value[source, RANGE]
    longest_m = np.sqrt(range_m**2 + 4 * mast_m[source] * frame.prior.highest_m) - range_m
    longest_m[2 * snr[late] > snr[source]] /= 2
    slack = resolution / 2 + _SIGMAS * np.sqrt(frame.noise[late] + frame.noise[source])
    bounced = (apart[:, RANGE] > 0) & (apart[:, RANGE] < longest_m + slack[:, RANGE])
    bounced &= (abs(apart) < slack)[:, [ANGLE, RATE]].all(1)
    return np.isin(np.arange(len(frame)), late[bounced])


@dataclass(frozen=True)
class _Pair:
    """A target, and a stronger or more widely seen one, nearer to all that see the first."""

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
        self._range_m, self._angle_rad = sites.polar(points_m)
        self._watched = sites.scans(points_m) & heard
        self._row = np.full(self._range_m.shape, -1)
        for own, group in zip(self._row, groups, strict=True):
            own[frame.station[group]] = group
        self._seen = self._row >= 0
        self._jump_m = float(frame.resolution[:, RANGE].max())
        self._strength_db = np.where(self._seen, frame.strength_db[self._row], 0)

    def verdicts(self) -> np.ndarray:
        """For each target REAL, SUSPECT or GHOST."""
        verdicts = np.full(len(self._groups), REAL)
        pairs = self._pairs()
        images = {pair: verdict for pair in pairs if (verdict := self._as_image(pair))}
        for pair in pairs:
            if verdicts[pair.ghost] < GHOST:
                found = images.get(pair, REAL), self._as_mixed(pair, images), self._as_denied(pair)
                verdicts[pair.ghost] = max(verdicts[pair.ghost], *found)
        few = (self._watched & ~self._seen).sum(1) >= self._seen.sum(1)
        for target in np.flatnonzero(few & (verdicts < GHOST)).tolist():
            verdicts[target] = max(verdicts[target], self._as_crossed(target))
        return verdicts

    def _pairs(self) -> list[_Pair]:
        seen, range_m, snr = self._seen, self._range_m, self._frame.snr[self._row] * self._seen
        shared = seen @ seen.T.astype(float)
        behind = ((range_m[:, None] > range_m) | ~seen[:, None]).all(2)
        weaker = (snr @ seen.T < seen @ snr.T) | (seen.sum(1)[:, None] < seen.sum(1))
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

    def _as_image(self, pair: _Pair) -> int:
        """Whether it moves as its source's image in a wall would, or as its second round trip.

        Once shown, that holds for as long as nothing contradicts it.
        """
        ghost, source = self._trails[pair.ghost], self._trails[pair.source]
        verdicts = [
            one for one in (self._as_second_trip(pair), self._as_mirrored(pair)) if one is not None
        ]
        if not verdicts:
            ghost.ghost_of.discard(source)
            return REAL
        if GHOST in verdicts:
            ghost.ghost_of.add(source)
        return GHOST if source in ghost.ghost_of else max(verdicts)

    def _as_mirrored(self, pair: _Pair) -> int | None:
        """The wall would be halfway between the two, with the stations on the source's side."""
        ghost, source = self._trails[pair.ghost], self._trails[pair.source]
        apart_m = (ghost.mean - source.mean)[PLACE]
        distance_m = float(np.hypot(*apart_m))
        in_front = (self._range_m[pair.ghost] > self._range_m[pair.source])[self._seen[pair.source]]
        apart = distance_m > _LEAST_WALL_LOSS[0][0]
        # A short wall of metal takes nothing, and some stations look behind it.
        refuted = apart and self._deniers(pair).sum() > self._seen[pair.ghost].sum()
        if not (refuted or (distance_m and in_front.all())):
            return None
        witnesses = self._halfway_witnesses(pair)
        least_db = next(loss_db for most_m, loss_db in _LEAST_WALL_LOSS if distance_m < most_m)
        if pair.loss_db < least_db and not (refuted or (witnesses and apart)):
            return None
        mirror = np.eye(2) - 2 * np.outer(apart_m, apart_m) / distance_m**2
        tilt = (ghost.covariance + source.covariance)[PLACE, PLACE].trace() / distance_m**2
        verdict = _follows(ghost, source, mirror, 4 * tilt, self._jump_m)
        return GHOST if verdict is not None and witnesses > 1 else verdict

    def _halfway_witnesses(self, pair: _Pair) -> int:
        """How many stations hear a weak echo between the two, which only a wall would explain."""
        frame, ends = self._frame, [pair.ghost, pair.source]
        miss_m = frame.value[:, RANGE] - self._range_m[ends].mean(0)[frame.station]
        low, high = np.sort(self._angle_rad[ends], axis=0)[:, frame.station]
        beyond_rad = np.maximum(low - frame.value[:, ANGLE], frame.value[:, ANGLE] - high)
        loss_db = self._strength_db[pair.source, frame.station] - frame.strength_db
        heard = (abs(miss_m) < frame.resolution[:, RANGE]) & (
            beyond_rad < frame.resolution[:, ANGLE]
        )
        heard &= (loss_db > _SIDELOBE_DB) & self._seen[pair.source, frame.station]
        heard &= (self._range_m[ends[0]] - self._range_m[ends[1]])[
            frame.station
        ] > 8 * frame.resolution[:, RANGE]
        return len(set(frame.station[heard].tolist()))

    def _as_second_trip(self, pair: _Pair) -> int | None:
        """An echo that the station reflects comes back at twice the range, twice as fast."""
        (station, *others), frame = np.flatnonzero(self._seen[pair.ghost]), self._frame
        rows = self._row[[pair.ghost, pair.source], station]
        (late, first), resolution = frame.value[rows], frame.resolution[rows[1]]
        offset_m = frame.pose[rows[0], 4]
        trips = round((late[RANGE] - offset_m) / max(first[RANGE] - offset_m, resolution[RANGE]))
        miss = late - first * (trips, 1, trips) + ((trips - 1) * offset_m, 0, 0)
        slack = resolution * (trips, 0.5, 0.5) + _SIGMAS * np.sqrt(frame.noise[rows].sum(0))
        if others or trips not in (2, 3) or (abs(miss) > slack).any():
            return None
        ghost, source = self._trails[pair.ghost], self._trails[pair.source]
        return _follows(ghost, source, trips * np.eye(2), 0.0, self._jump_m)

    def _as_mixed(self, pair: _Pair, images: dict[_Pair, int]) -> int:
        """Out directly and back by a wall, it is halfway in range from a source to its image."""
        if pair.loss_db < _SIDELOBE_DB / 2:
            return REAL
        seen = self._seen[pair.ghost]
        rows = self._row[pair.ghost, seen]
        range_m, resolution_m = self._frame.value[rows, RANGE], self._frame.resolution[rows, RANGE]
        explained = np.full(len(rows), REAL)
        for image, verdict in images.items():
            if image.source == pair.source:
                halfway_m = self._range_m[[image.ghost, image.source]].mean(0)[seen]
                near = abs(range_m - halfway_m) < 2 * resolution_m
                explained = np.maximum(explained, verdict * near)
        return int(explained.min())

    def _as_denied(self, pair: _Pair) -> int:
        """Whether at least as many stations find its place empty as see something there."""
        ghost, source = self._trails[pair.ghost], self._trails[pair.source]
        seen = self._seen[pair.ghost]
        empty = self._watched[pair.ghost] & ~seen
        if pair.loss_db < _SIDELOBE_DB or empty.sum() < seen.sum() or _is_unrelated(ghost, source):
            return REAL
        if self._deniers(pair).any():
            return GHOST
        # Too weak for the others to hear, it is still suspect in its source's own beam.
        rows, sources = self._row[pair.ghost, seen], self._row[pair.source, seen]
        apart_rad = abs(self._frame.value[rows, ANGLE] - self._frame.value[sources, ANGLE])
        return GHOST * bool(
            ((apart_rad < self._frame.resolution[rows, ANGLE]) & (sources >= 0)).all()
        )

    def _as_crossed(self, target: int) -> int:
        """Two stations' bounces, each of another source, can meet by chance."""
        seen, range_m = self._seen[target], self._range_m
        nearer = self._seen & (range_m < range_m[target])
        above_db = np.where(nearer, self._strength_db - self._strength_db[target], -np.inf)[:, seen]
        if seen.sum() < 2 or (least_db := above_db.max(0).min()) < _SIDELOBE_DB:
            return REAL
        pairs = map(_Pair, repeat(target), above_db.argmax(0), above_db.max(0))
        if not any(self._deniers(pair).any() for pair in pairs):
            return REAL
        return GHOST if least_db > 2 * _SIDELOBE_DB else SUSPECT

    def _deniers(self, pair: _Pair) -> np.ndarray:
        """The stations that find its place empty, though the source shows them keen enough."""
        expected_db = self._strength_db[pair.source] - pair.loss_db
        expected_db -= 40 * np.log10(np.maximum(self._range_m[pair.ghost], 1e-3))
        empty = self._watched[pair.ghost] & ~self._seen[pair.ghost]
        return empty & self._seen[pair.source] & (expected_db > _SURE_SNR_DB)


def _follows(
    ghost: Trail, source: Trail, turn: np.ndarray, turn_variance: float, jump_m: float
) -> int | None:
    """Whether the ghost's motion is the source's under a linear map; None if it clearly is not.

    Velocities speak at once where there is Doppler, and the ways travelled speak sooner or later.
    A ghost's place can jump by `jump_m` as its bounces fade in and out, which upsets both.
    """
    verdict = REAL
    for kind, (ours, theirs) in enumerate(ghost.motions_beside(source)):
        expected, expected_spread = turn @ theirs[0], turn @ theirs[1] @ turn.T
        size, miss = expected @ expected, ours[0] - expected
        tight = ours[1] + expected_spread + np.eye(2) * size * (turn_variance + 0.05**2)
        loose = tight + np.eye(2) * jump_m**2 if kind else 4 * tight
        if _sigmas(miss, loose) > _SIGMAS and (kind or source not in ghost.ghost_of):
            return None
        # A match counts once the test could tell the image from something that stands still.
        if any(
            _sigmas(miss, one) < _SIGMAS < _sigmas(expected, one) and one.trace() < size
            for one in (tight, loose)
        ):
            verdict = GHOST
        elif _sigmas(expected, expected_spread) > _SIGMAS - 1:
            verdict = max(verdict, SUSPECT)
    return verdict


def _is_unrelated(ghost: Trail, source: Trail) -> bool:
    """Whether one of them clearly moves, and the other is clearly much slower."""
    for motions in ghost.motions_beside(source):
        least, most = np.transpose([_bounds(*one) for one in motions])
        if (least > 3 * most[::-1]).any():
            return True
    return False


def _bounds(vector: np.ndarray, covariance: np.ndarray) -> tuple[float, float]:
    """The least and the most that its length can be."""
    length = float(np.hypot(*vector))
    least = length * (1 - _SIGMAS / max(_sigmas(vector, covariance), _SIGMAS))
    return least, length + _SIGMAS * float(np.sqrt(covariance.trace()))


def _sigmas(vector: np.ndarray, covariance: np.ndarray) -> float:
    return float(np.sqrt(max(vector @ np.linalg.solve(covariance, vector), 0)))
