# SPDX-License-Identifier: GPL-3.0-or-later
"""Which detections of different stations are one target, judged by their covariances."""

import numpy as np

from .assignment import assign
from .measurements import BEARING, RADIAL_VELOCITY, RANGE, Readings
from .motion import SPEED_PRIOR_MPS
from .trilateration import GATE, gate_variance, trilaterate


class _Hypotheses:
    """Targets so far: their rows, and a Kalman estimate that serves only to test further rows."""

    def __init__(self, readings: Readings) -> None:
        self._readings = readings
        self._variance = gate_variance(readings)
        self._starts = self._alone()
        self.groups: list[list[int]] = []
        self.states = np.empty((0, 4))
        self._covariances = np.empty((0, 4, 4))

    def _alone(self) -> tuple[np.ndarray, np.ndarray]:
        """The state and covariance that each row gives by itself."""
        readings, variance = self._readings, self._variance
        range_m, bearing, speed_mps = readings.value.T
        along = np.stack([np.cos(bearing), np.sin(bearing)], 1)
        on_line = along[:, :, None] * along[:, None, :]
        off_line = np.eye(2) - on_line
        across_m2 = range_m**2 * variance[:, BEARING]
        # The bearing's error follows an arc, whose ends curve back towards the station.
        along_m2 = variance[:, RANGE] + 0.75 * across_m2 * variance[:, BEARING]
        speed_variance = np.minimum(variance[:, RADIAL_VELOCITY], SPEED_PRIOR_MPS**2)
        covariances = np.zeros((len(readings), 4, 4))
        covariances[:, :2, :2] = _scaled(along_m2, on_line) + _scaled(across_m2, off_line)
        covariances[:, 2:, 2:] = _scaled(speed_variance, on_line) + SPEED_PRIOR_MPS**2 * off_line
        states = np.hstack([readings.points_m, along * speed_mps[:, None]])
        back = np.eye(4) - _scaled(readings.elapsed_s, np.eye(4, k=2)[None])
        return (back @ states[..., None])[..., 0], back @ covariances @ back.swapaxes(1, 2)

    def start(self, rows: np.ndarray) -> None:
        """Makes each row a new target."""
        if len(rows):
            self.groups += [[row] for row in rows.tolist()]
            self.states = np.concatenate([self.states, self._starts[0][rows]])
            self._covariances = np.concatenate([self._covariances, self._starts[1][rows]])

    def extend(self, rows: np.ndarray) -> np.ndarray:
        """Gives each target at most one of a station's rows, and returns the rest."""
        if not self.groups:
            return rows
        targets, candidates = self._near_in_range(rows)
        if not len(targets):
            return rows
        residual, slope = self._readings.linearise(self.states[targets], candidates)
        covariance = self._covariances[targets]
        crossed = covariance @ slope.swapaxes(1, 2)
        spread = slope @ crossed + self._variance[candidates, :, None] * np.eye(3)
        curvature_m = self._readings.value[candidates, RANGE] * (slope @ crossed)[:, 1, 1]
        spread[:, RANGE, RANGE] += 0.75 * curvature_m**2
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

    def _near_in_range(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The pairs worth a full test."""
        readings, covariances = self._readings, self._covariances
        range_m = np.hypot(*(self.states[:, :2] - readings.site_m[rows[0]]).T)
        speed_mps = np.hypot(*self.states[:, 2:].T) + 5 * SPEED_PRIOR_MPS
        slack_m = np.sqrt(GATE * (covariances[:, 0, 0] + covariances[:, 1, 1]))
        slack_m += speed_mps * abs(readings.elapsed_s[rows]).max()
        apart_m = abs(range_m[:, None] - readings.value[rows, RANGE])
        own_m = np.sqrt(GATE * self._variance[rows, RANGE])
        targets, columns = np.nonzero(apart_m < slack_m[:, None] + own_m)
        return targets, rows[columns]


def associate(readings: Readings) -> tuple[list[list[int]], np.ndarray]:
    """Each target's rows, at most one a station, and a first state for it.

    Stations are taken in turn, those that measure bearings first. Ranges that are left without
    a bearing are then crossed with each other.
    """
    by_station: dict[int, list[int]] = {}
    for row, station in enumerate(readings.station.tolist()):
        by_station.setdefault(station, []).append(row)
    has_place = readings.has_place
    hypotheses = _Hypotheses(readings)
    unplaced = []
    for rows in sorted(by_station.values(), key=lambda rows: not has_place[rows].any()):
        rest = hypotheses.extend(np.array(rows))
        hypotheses.start(rest[has_place[rest]])
        unplaced += rest[~has_place[rest]].tolist()
    if unplaced:
        groups, states = trilaterate(readings, np.array(unplaced))
        crossed = {row for group in groups for row in group}
        has_angle = readings.has_angle
        alone = [row for row in unplaced if has_angle[row] and row not in crossed]
        hypotheses.start(np.array(alone, int))
        return hypotheses.groups + groups, np.concatenate([hypotheses.states, states])
    return hypotheses.groups, hypotheses.states


def _scaled(factors: np.ndarray, matrices: np.ndarray) -> np.ndarray:
    return factors[:, None, None] * matrices
