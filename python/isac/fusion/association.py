# SPDX-License-Identifier: GPL-3.0-or-later
"""Which detections of different stations are one target, judged by their covariances."""

import numpy as np

from ..model.geometry import ANGLE, RANGE, RATE, measure
from .assignment import assign
from .measurements import Measurements
from .motion import HEIGHT, IN_SPACE, PLACE, SPEED, SPEED_PRIOR_MPS, bend_m2
from .trilateration import GATE, gate_variance, trilaterate

# Stations that see different points of a person, or whose survey is worse than stated, put them
# about this far apart, with the speeds of limbs.
_BODY_STD = np.array([0.12, 0.12, 0.5, 0.5, 0.3])
_SAME_BODY_DB = 15.0


class _Hypotheses:
    """Targets so far: their rows, and a Kalman estimate that serves only to test further rows."""

    def __init__(self, frame: Measurements) -> None:
        self._frame = frame
        self._variance = gate_variance(frame)
        self._starts = self._alone()
        self.groups: list[list[int]] = []
        self.states = np.empty((0, 5))
        self._covariances = np.empty((0, 5, 5))

    def _alone(self) -> tuple[np.ndarray, np.ndarray]:
        """The state and covariance that each row gives by itself."""
        frame, prior, variance = self._frame, self._frame.prior, self._variance.copy()
        range_m2 = np.maximum(frame.value[:, RANGE], 1e-2) ** 2
        # The errors of angle and height follow arcs, whose ends curve back towards the station.
        across_m2 = range_m2 * np.minimum(variance[:, ANGLE], 1)
        variance[:, RANGE] += bend_m2(across_m2 + prior.height_m2, range_m2)
        states = frame.states_at(frame.points_m)
        residual, slope = frame.linearise(states)
        weighted = (slope / variance[..., None]).swapaxes(1, 2)
        covariances = np.linalg.inv(weighted @ slope + prior.precision)
        residual[:, :RATE] = 0  # They are met, or else the echo is from too near for that height.
        return states + (covariances @ weighted @ residual[..., None])[..., 0], covariances

    def start(self, rows: np.ndarray) -> None:
        """Makes each row a new target."""
        if len(rows):
            self.groups += [[row] for row in rows.tolist()]
            self.states = np.concatenate([self.states, self._starts[0][rows]])
            self._covariances = np.concatenate([self._covariances, self._starts[1][rows]])

    def extend(self, rows: np.ndarray, among: np.ndarray | None = None) -> np.ndarray:
        """Gives each target, or each `among`, at most one of a station's rows. Returns the rest."""
        if not self.groups:
            return rows
        targets, candidates = self._near_in_range(rows, among)
        if not len(targets):
            return rows
        residual, slope = self._frame.linearise(self.states[targets], candidates)
        covariance = self._covariances[targets]
        crossed = covariance @ slope.swapaxes(1, 2)
        spread = slope @ crossed
        range_m2 = np.maximum(self._frame.value[candidates, RANGE], 1e-2) ** 2
        across_m2 = range_m2 * spread[:, ANGLE, ANGLE] + covariance[:, HEIGHT, HEIGHT]
        spread += self._variance[candidates, :, None] * np.eye(3)
        spread[:, RANGE, RANGE] += bend_m2(across_m2, range_m2)
        inverse = np.linalg.inv(spread)
        distance = (residual[:, None] @ inverse @ residual[..., None])[:, 0, 0]
        gated = np.flatnonzero(distance < GATE)
        cost = distance[gated] + np.linalg.slogdet(spread[gated])[1]
        kept = gated[assign(targets[gated], candidates[gated], cost)]

        gain = crossed[kept] @ inverse[kept]
        self.states[targets[kept]] += (gain @ residual[kept, :, None])[..., 0]
        self._covariances[targets[kept]] -= gain @ crossed[kept].swapaxes(1, 2)
        taken = candidates[kept].tolist()
        for target, row in zip(targets[kept].tolist(), taken, strict=True):
            self.groups[target].append(row)
        return np.array(sorted(set(rows.tolist()) - set(taken)), int)

    def _near_in_range(
        self, rows: np.ndarray, among: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The pairs worth a full test."""
        frame, covariances = self._frame, self._covariances
        range_m = measure(frame.pose[rows[0]], self.states[:, IN_SPACE])[:, RANGE]
        speed_mps = np.hypot(*self.states[:, SPEED].T) + 5 * SPEED_PRIOR_MPS
        slack_m = np.sqrt(GATE * covariances[:, IN_SPACE, IN_SPACE].sum(1))
        slack_m += speed_mps * abs(frame.elapsed_s[rows]).max()
        apart_m = abs(range_m[:, None] - frame.value[rows, RANGE])
        near = apart_m < slack_m[:, None] + np.sqrt(GATE * self._variance[rows, RANGE])
        targets, columns = np.nonzero(near if among is None else near & among[:, None])
        return targets, rows[columns]

    def seen_by(self, stations: int) -> np.ndarray:
        """[target, station]."""
        return witnesses_of(self._frame, self.groups, stations)

    def join_bodies(self, couple: np.ndarray) -> None:
        """Makes one of two targets that different stations see alike and within a body's size."""
        frame, seen = self._frame, self.seen_by(self._frame.station.max() + 1)
        sound = ~of_one_couple(seen, couple)
        first, second = np.nonzero(np.triu(~(seen @ seen.T) & sound & sound[:, None]))
        if not len(first):
            return
        strength_db = frame.strength_db
        strength_db = np.array([strength_db[group].max() for group in self.groups])
        apart = self.states[first] - self.states[second]
        spread = self._covariances[first] + self._covariances[second] + 2 * np.diag(_BODY_STD**2)
        distance = (apart * np.linalg.solve(spread, apart[..., None])[..., 0]).sum(1)
        alike = abs(strength_db[first] - strength_db[second]) < _SAME_BODY_DB
        alike &= np.hypot(*apart[:, PLACE].T) < 12 * _BODY_STD[0]
        owner = np.arange(len(self.groups))
        for pair in sorted(np.flatnonzero(alike & (distance < GATE / 2)), key=distance.__getitem__):
            one, other = owner[first[pair]], owner[second[pair]]
            if not (seen[one] & seen[other]).any():
                one, other = sorted((one, other), key=lambda target: -len(self.groups[target]))
                self.groups[one] += self.groups[other]
                seen[one] |= seen[other]
                owner[owner == other] = one
        kept = np.unique(owner)
        self.groups = [self.groups[target] for target in kept]
        self.states, self._covariances = self.states[kept], self._covariances[kept]


def witnesses_of(frame: Measurements, groups: list[list[int]], stations: int) -> np.ndarray:
    """[target, station]: whether the target has a row of that station."""
    seen = np.zeros((len(groups), stations), bool)
    for target, group in enumerate(groups):
        seen[target, frame.station[group]] = True
    return seen


def of_one_couple(seen: np.ndarray, couple: np.ndarray) -> np.ndarray:
    """Which targets only two stations hear, and only of each other's signal.

    Both directions share their paths, so a bounce or a mistaken direct path misleads both alike.
    """
    couple = couple[: seen.shape[1]]
    lowest = np.where(seen, couple, couple.max()).min(1)
    return (lowest >= 0) & (lowest == np.where(seen, couple, -1).max(1))


def associate(
    frame: Measurements, doubtful: np.ndarray, couple: np.ndarray
) -> tuple[list[list[int]], np.ndarray]:
    """Each target's rows, at most one a station, and a first state for it.

    Stations are taken in turn, those that measure angles first. Ranges that are left without
    an angle are then crossed with each other. A `doubtful` row can only confirm a target.
    `couple` is that of the sites.
    """
    has_place = frame.has_place
    hypotheses = _Hypotheses(frame)
    unplaced = []
    for rows in sorted(_by_station(frame, ~doubtful), key=lambda rows: not has_place[rows].any()):
        rest = hypotheses.extend(rows)
        hypotheses.start(rest[has_place[rest]])
        unplaced += rest[~has_place[rest]].tolist()
    for rows in _by_station(frame, doubtful):
        station = frame.station[rows[0]]
        hypotheses.extend(rows, ~hypotheses.seen_by(frame.station.max() + 1)[:, station])
    groups: list[list[int]] = []
    states = np.empty((0, 5))
    if unplaced:
        groups, states = trilaterate(frame, np.array(unplaced))
        crossed = {row for group in groups for row in group}
        has_angle = frame.has_angle
        alone = [row for row in unplaced if has_angle[row] and row not in crossed]
        hypotheses.start(np.array(alone, int))
    if len(hypotheses.groups) > 1:
        hypotheses.join_bodies(couple)
    return hypotheses.groups + groups, np.concatenate([hypotheses.states, states])


def _by_station(frame: Measurements, chosen: np.ndarray) -> list[np.ndarray]:
    by_station: dict[int, list[int]] = {}
    rows = np.flatnonzero(chosen)
    for row, station in zip(rows.tolist(), frame.station[rows].tolist(), strict=True):
        by_station.setdefault(station, []).append(row)
    return [np.array(own) for own in by_station.values()]
