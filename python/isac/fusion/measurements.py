# SPDX-License-Identifier: GPL-3.0-or-later
"""A frame's detections as arrays, with the three parts of their errors."""

import math
from dataclasses import dataclass, replace

import numpy as np

from .._isac import Detection
from ..model import geometry
from ..model.geometry import ANGLE, RANGE, RATE
from ..model.pairs import Links, link_name
from ..model.schedule import Schedule
from ..model.uncertainty import PoseErrors
from ..scenario import Scenario
from ..stations.detectors import fits_echoes
from .motion import IN_SPACE, PLACE, SPEED, Prior

# Past this deviation an arc is too bent to start a position from.
_WIDEST_ANGLE_RAD = 0.15
_NO_ANGLE_RAD = 1e4
# In resolutions squared, at a signal-to-noise ratio of 1: four times the Cramér-Rao bound.
_MOST_RANGE_NOISE = 6 / math.pi**2
# The model's slopes in a state's order: by x, y, v_x, v_y and z.
_BY_STATE = [0, 1, 3, 4, 2]


def linearise(
    poses: np.ndarray, states: np.ndarray, elapsed_s: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """What stations measure of states so much later, [row, 3], and its slopes [row, 3, 5]."""
    values, slopes = geometry.linearise(poses, *_moved(states, elapsed_s))
    slopes = slopes[:, :3, _BY_STATE]
    slopes[..., SPEED] += slopes[..., PLACE] * elapsed_s[:, None, None]
    return values[:, :3], slopes


def _moved(states: np.ndarray, elapsed_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    velocities_mps = geometry.in_space(states[..., SPEED])
    return states[..., IN_SPACE] + velocities_mps * elapsed_s[..., None], velocities_mps


@dataclass(frozen=True)
class Measurements:
    """One row a detection. The three columns are range, angle and radial velocity."""

    station: np.ndarray  # the index of its link: a station's own, or a pair's
    pose: np.ndarray
    elapsed_s: np.ndarray  # since `time_s`
    value: np.ndarray
    noise: np.ndarray  # the variance that is new in each dwell
    glint: np.ndarray  # the variance that is new in each frame
    lasting: np.ndarray  # the variance that the pose gives
    misshape_m2: np.ndarray  # the part of a range's `noise` that stands for its echo's poor fit
    repeats: np.ndarray  # how many rows its glint is repeated in, and so multiplied by
    resolution: np.ndarray
    power: np.ndarray
    snr: np.ndarray
    time_s: float
    prior: Prior

    def __len__(self) -> int:
        return len(self.station)

    @property
    def variance(self) -> np.ndarray:
        """All three parts."""
        return self.noise + self.glint + self.lasting

    @property
    def has_angle(self) -> np.ndarray:
        """Which rows come from an array."""
        return self.noise[:, ANGLE] < _NO_ANGLE_RAD

    @property
    def has_place(self) -> np.ndarray:
        """Which rows have an angle good enough to give a position alone."""
        return self.noise[:, ANGLE] + self.lasting[:, ANGLE] <= _WIDEST_ANGLE_RAD**2

    @property
    def of_pairs(self) -> np.ndarray:
        """Which rows are of another station's signal."""
        return (self.pose[:, :3] != self.pose[:, -5:-2]).any(1)

    @property
    def site_m(self) -> np.ndarray:
        """Where each row's station is on the map."""
        return self.pose[:, :2]

    @property
    def points_m(self) -> np.ndarray:
        """Where on the map each row alone puts a target of middling height."""
        range_m, angle_rad, _ = self.value.T
        return geometry.points_at(self.pose, range_m, angle_rad, self.prior.height_m)[:, :2]

    @property
    def strength_db(self) -> np.ndarray:
        """The signal-to-noise ratio as it would be at 1 m: the cross-section plus a constant."""
        range_m = np.maximum(self.value[:, RANGE] - self.pose[:, 4], self.resolution[:, RANGE])
        return 10 * np.log10(self.snr * range_m**4)

    def states_at(self, points_m: np.ndarray) -> np.ndarray:
        """Still targets of middling height at these places on the map."""
        states = np.tile(self.prior.mean, (len(points_m), 1))
        states[:, PLACE] = points_m
        return states

    def blurred(self, variance: np.ndarray) -> "Measurements":
        """With this variance added to the noise."""
        return replace(self, noise=self.noise + variance)

    def at(self, time_s: float) -> "Measurements":
        """The same, for states that hold at another time."""
        return replace(self, elapsed_s=self.elapsed_s + (self.time_s - time_s), time_s=time_s)

    def take(self, rows: np.ndarray | slice) -> "Measurements":
        """These rows, which may repeat."""
        columns = {key: one[rows] for key, one in vars(self).items() if isinstance(one, np.ndarray)}
        return Measurements(**columns, time_s=self.time_s, prior=self.prior)

    def residuals(self, states: np.ndarray, rows: np.ndarray | slice = slice(None)) -> np.ndarray:
        """Measured less predicted [..., 3], for states [..., 5] that broadcast against `rows`."""
        predicted = geometry.measure(self.pose[rows], *_moved(states, self.elapsed_s[rows]))
        return self._less(predicted[..., :3], rows)

    def linearise(
        self, states: np.ndarray, rows: np.ndarray | slice = slice(None)
    ) -> tuple[np.ndarray, np.ndarray]:
        """For one state a row: the residuals, and the prediction's slopes [row, 3, 5]."""
        predicted, slopes = linearise(self.pose[rows], states, self.elapsed_s[rows])
        return self._less(predicted, rows), slopes

    def _less(self, predicted: np.ndarray, rows: np.ndarray | slice) -> np.ndarray:
        residual = self.value[rows] - predicted
        residual[..., ANGLE] = geometry.wrapped(residual[..., ANGLE])
        return residual


class Reader:
    """Turns the detections of a scenario's stations into Measurements."""

    def __init__(self, scenario: Scenario, schedule: Schedule, links: Links) -> None:
        self._index = links.index
        self._poses, self._errors = links.sites.poses, PoseErrors(links)
        self._repeats = links.repeats
        self._prior = Prior(*scenario.target_height_m)
        self._fits_echoes = np.array([fits_echoes(one) for one, _ in links.ends()])
        self._resolution = np.empty((len(links), 3))
        for (hears, sends), own in zip(links.ends(), self._resolution, strict=True):
            subcarriers = schedule.slot(sends.name).scan_subcarriers
            own[RANGE] = geometry.range_resolution_m(sends, subcarriers)
            own[ANGLE] = geometry.beamwidth(hears)
            own[RATE] = geometry.velocity_resolution_mps(sends)

    def read(self, detections: list[tuple[str, Detection]]) -> Measurements:
        """There must be at least one."""
        station = np.array([self._index[link_name(at, one.transmitter)] for at, one in detections])
        # NumPy picks between two sines by where a strided array lies, and they round differently.
        table = np.array([_measured(one) for _, one in detections], order="F")
        time_s, value, deviation, power, snr_db = (
            table[:, part] for part in (0, slice(1, 4), slice(4, 7), 7, 8)
        )
        resolution = self._resolution[station]
        resolution[:, ANGLE] /= np.maximum(np.cos(value[:, ANGLE]), 0.2)
        mean_s, snr = float(time_s.mean()), 10 ** (np.clip(snr_db, -200, 200) / 10)
        by_noise_m2 = _MOST_RANGE_NOISE * resolution[:, RANGE] ** 2 * (1 / snr + 1e-7)
        misshape_m2 = np.maximum(deviation[:, RANGE] ** 2 - by_noise_m2, 0)
        # The floor keeps every matrix invertible, even for a scene with no noise.
        noise, repeats = deviation**2 + (1e-5 * resolution) ** 2, self._repeats[station]
        noise[:, RANGE] += misshape_m2 * (repeats - 1)
        # A block of the user's own is known only by lacking what the built-in one always gives.
        fitted = self._fits_echoes[station] & [one.power_db is not None for _, one in detections]
        return Measurements(
            station=station,
            pose=self._poses[station],
            elapsed_s=time_s - mean_s,
            value=value,
            noise=noise,
            glint=np.zeros_like(resolution),
            lasting=self._errors.variance(station, value[:, RANGE]),
            misshape_m2=misshape_m2 * repeats * fitted,
            repeats=repeats,
            resolution=resolution,
            power=power,
            snr=snr,
            time_s=mean_s,
            prior=self._prior,
        )


def _measured(one: Detection) -> tuple[float, ...]:
    angle_deg = one.angle_deg
    return (
        one.time_s,
        one.range_m,
        math.radians(angle_deg or 0),
        one.radial_velocity_mps,
        one.range_std_m,
        _NO_ANGLE_RAD if angle_deg is None else math.radians(one.angle_std_deg),
        one.radial_velocity_std_mps,
        one.power,
        one.snr_db,
    )
