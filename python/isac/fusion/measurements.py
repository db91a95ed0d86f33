# SPDX-License-Identifier: GPL-3.0-or-later
"""A frame's detections as arrays in the shared plane, and how a moving point explains them."""

import math
from dataclasses import dataclass, replace

import numpy as np

from .._isac import Detection
from ..model.geometry import beamwidth, range_resolution_m, velocity_resolution_mps, wrapped
from ..model.schedule import Schedule
from ..scenario import Scenario
from .motion import SPEED_PRIOR_MPS

RANGE, BEARING, RADIAL_VELOCITY = range(3)
# Past this deviation an arc is too bent to start a position from.
_WIDEST_BEARING_RAD = 0.15
_NO_BEARING_RAD = 1e4


@dataclass(frozen=True)
class Readings:
    """One row a detection. The three columns are range, bearing from +x, and radial velocity."""

    station: np.ndarray  # its index in the scenario
    site_m: np.ndarray
    heading_rad: np.ndarray
    elapsed_s: np.ndarray  # since `time_s`
    value: np.ndarray
    variance: np.ndarray
    resolution: np.ndarray
    power: np.ndarray
    snr: np.ndarray
    time_s: float

    def __len__(self) -> int:
        return len(self.station)

    @property
    def has_angle(self) -> np.ndarray:
        """Which rows come from an array."""
        return self.variance[:, BEARING] < _NO_BEARING_RAD

    @property
    def has_place(self) -> np.ndarray:
        """Which rows have a bearing good enough to give a position alone."""
        return self.variance[:, BEARING] <= _WIDEST_BEARING_RAD**2

    @property
    def points_m(self) -> np.ndarray:
        """Where each row alone puts its target."""
        bearing = self.value[:, BEARING]
        return self.site_m + self.value[:, [RANGE]] * np.stack(
            [np.cos(bearing), np.sin(bearing)], 1
        )

    def blurred(self, variance: np.ndarray) -> "Readings":
        """With this variance added."""
        return replace(self, variance=self.variance + variance)

    def residuals(self, states: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Measured less predicted [..., 3], for states [..., 4] that broadcast against `rows`."""
        return self._compare(states, rows)[0]

    def linearise(self, states: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For one state a row: the residuals, and the prediction's derivative [row, 3, 4]."""
        residual, along, range_m = self._compare(states, rows)
        across = along[:, ::-1] * (-1, 1) / range_m[:, None]
        slope = np.empty((len(rows), 3, 4))
        slope[:, RANGE, :2] = along
        slope[:, BEARING, :2] = across
        turn_rate = (across * states[:, 2:]).sum(1)
        slope[:, RADIAL_VELOCITY, :2] = across * (turn_rate * range_m)[:, None]
        slope[:, :, 2:] = slope[:, :, :2] * self.elapsed_s[rows, None, None]
        slope[:, RADIAL_VELOCITY, 2:] += along
        return residual, slope

    def _compare(
        self, states: np.ndarray, rows: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        velocity = states[..., 2:]
        offset = states[..., :2] + velocity * self.elapsed_s[rows, None] - self.site_m[rows]
        range_m = np.maximum(np.hypot(offset[..., 0], offset[..., 1]), 1e-6)
        along = offset / range_m[..., None]
        predicted = np.empty((*range_m.shape, 3))
        predicted[..., RANGE] = range_m
        predicted[..., BEARING] = np.arctan2(offset[..., 1], offset[..., 0])
        predicted[..., RADIAL_VELOCITY] = (along * velocity).sum(-1)
        residual = self.value[rows] - predicted
        residual[..., BEARING] = wrapped(residual[..., BEARING])
        return residual, along, range_m


class Reader:
    """Turns the detections of a scenario's stations into Readings."""

    def __init__(self, scenario: Scenario, schedule: Schedule) -> None:
        self._constants = {
            station.name: (
                index,
                *station.position_m,
                math.radians(station.heading_deg),
                range_resolution_m(station, schedule.slot(station.name).scan_subcarriers),
                beamwidth(station),
                velocity_resolution_mps(station),
            )
            for index, station in enumerate(scenario.stations)
        }

    def read(self, detections: list[tuple[str, Detection]]) -> Readings:
        """There must be at least one."""
        rows = [(*self._constants[name], *_measured(one)) for name, one in detections]
        # NumPy picks between two sines by where a strided array lies, and they round differently.
        table = np.array(rows, order="F")
        station, site_m, heading, resolution, time_s, value, deviation, power, snr_db = (
            table[:, part]
            for part in (0, slice(1, 3), 3, slice(4, 7), 7, slice(8, 11), slice(11, 14), 14, 15)
        )
        resolution[:, BEARING] /= np.maximum(np.cos(value[:, BEARING]), 0.2)
        value[:, BEARING] += heading
        # The floor keeps every matrix invertible, even for a scene with no noise.
        variance = deviation**2 + (1e-5 * resolution) ** 2
        mean_s = float(time_s.mean())
        return Readings(
            station=station.astype(int),
            site_m=site_m,
            heading_rad=heading,
            elapsed_s=time_s - mean_s,
            value=value,
            variance=variance,
            resolution=resolution,
            power=power,
            snr=10 ** (np.minimum(snr_db, 200) / 10),
            time_s=mean_s,
        )


def _measured(one: Detection) -> tuple[float, ...]:
    angle_deg = one.angle_deg
    return (
        one.time_s,
        one.range_m,
        math.radians(angle_deg or 0),
        one.radial_velocity_mps,
        one.range_std_m,
        _NO_BEARING_RAD if angle_deg is None else math.radians(one.angle_std_deg),
        one.radial_velocity_std_mps,
        one.power,
        one.snr_db,
    )


def fit(
    readings: Readings, groups: list[list[int]], states: np.ndarray, rounds: int = 8
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Gauss-Newton from `states`: each group's likeliest state, its covariance, and its χ².

    A χ² beyond chance means that a reading is worse than it claims, and widens the covariance.
    """
    sizes = np.array([len(group) for group in groups])
    rows, starts = np.concatenate(groups), np.cumsum(sizes) - sizes
    weight = 1 / readings.variance[rows]
    prior = np.diag([1e-8, 1e-8, SPEED_PRIOR_MPS**-2, SPEED_PRIOR_MPS**-2])
    longest_step_m = 0.5 * np.maximum.reduceat(readings.value[rows, RANGE], starts) + 1e-3
    for _ in range(rounds):
        residual, slope = readings.linearise(np.repeat(states, sizes, axis=0), rows)
        weighted = (slope * weight[..., None]).swapaxes(1, 2)
        information = np.add.reduceat(weighted @ slope, starts) + prior
        pull = np.add.reduceat(weighted @ residual[..., None], starts)
        pull[:, 2:, 0] -= states[:, 2:] / SPEED_PRIOR_MPS**2
        covariance = np.linalg.inv(information)
        step = (covariance @ pull)[..., 0]
        gain = (step * pull[..., 0]).sum(1)
        length_m = np.hypot(step[:, 0], step[:, 1])
        states = states + step / np.maximum(length_m / longest_step_m, 1)[:, None]
        if gain.max() < 0.01:
            break
    misfit = np.maximum(np.add.reduceat((residual**2 * weight).sum(1), starts) - gain, 0)
    freedom = np.maximum(3 * sizes - 4, 1)
    excess = misfit > freedom + 5 * np.sqrt(2 * freedom) + 5
    return states, covariance * np.where(excess, misfit / 2, 1)[:, None, None], misfit
