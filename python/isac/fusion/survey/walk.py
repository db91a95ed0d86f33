# SPDX-License-Identifier: GPL-3.0-or-later
"""The detections of a walk as arrays, less those that cannot be of a mover's direct echo."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np

from ...model.geometry import (
    ANGLE,
    RANGE,
    beamwidth,
    pose_of,
    range_resolution_m,
    velocity_resolution_mps,
)
from ...model.schedule import Schedule
from ...scenario import Scenario
from .bearings import direct_paths

# The variance of what was not measured. It is finite so that matrices stay invertible.
UNMEASURED = 1e8
# A static echo is in its place in this share of the frames, through most of the run.
_STATIC_SHARE, _STATIC_LEAST_FRAMES = 0.15, 3
_CELLS_A_RESOLUTION = 12
# A bounce off the ground has its direct echo's angle, to this share of a beam.
_SAME_ANGLE = 0.15
_SIDELOBE_DB = 10
_MOST_A_SCAN = 6


@dataclass(frozen=True)
class Detections:
    """One row a detection. `value` and `variance` have the columns RANGE, ANGLE and RATE.

    A pair's range is less that of its direct path.
    """

    frame: np.ndarray
    station: np.ndarray
    transmitter: np.ndarray
    time_s: np.ndarray
    snr_db: np.ndarray
    value: np.ndarray
    variance: np.ndarray

    @classmethod
    def of(cls, columns: Mapping[str, np.ndarray]) -> "Detections":
        """From the fields of detections, with NaN for what was not measured."""
        units = np.array([1, np.pi / 180, 1])
        value, deviation = (
            np.stack([columns[key] for key in keys], axis=1) * units
            for keys in (
                ("range_m", "angle_deg", "radial_velocity_mps"),
                ("range_std_m", "angle_std_deg", "radial_velocity_std_mps"),
            )
        )
        variance = np.where(np.isnan(value), UNMEASURED, np.fmin(deviation**2, UNMEASURED))
        frame, station = (columns[key].astype(int) for key in ("frame", "station"))
        time_s, snr_db = columns["time_s"], columns["snr_db"]
        transmitter = columns.get("transmitter", station).astype(int)
        return cls(frame, station, transmitter, time_s, snr_db, np.nan_to_num(value), variance)

    def __len__(self) -> int:
        return len(self.frame)

    def __getitem__(self, rows: np.ndarray) -> "Detections":
        return Detections(*(column[rows] for column in vars(self).values()))

    @property
    def has_angle(self) -> np.ndarray:
        """Which rows come from an array."""
        return self.variance[:, ANGLE] < UNMEASURED

    @property
    def of_pairs(self) -> np.ndarray:
        """Which rows are of another station's signal."""
        return self.station != self.transmitter

    @property
    def link(self) -> np.ndarray:
        """For each row, a number that those of one receiver and transmitter share."""
        return np.unique(self.station * 2**20 + self.transmitter, return_inverse=True)[1]

    def of_some_frames(self, most: int) -> "Detections":
        """Those of at most so many frames, drawn so that no period of the walk is favoured."""
        frames = np.random.default_rng(0).permutation(np.unique(self.frame))
        return self[np.isin(self.frame, frames[:most])]


def resolutions(scenario: Scenario) -> np.ndarray:
    """[station, 3]: of a scan in range, in angle at broadside, and in rate."""
    schedule = Schedule(scenario)
    return np.array(
        [
            (
                range_resolution_m(one, schedule.slot(one.name).scan_subcarriers),
                min(beamwidth(one), 1),
                velocity_resolution_mps(one),
            )
            for one in scenario.stations
        ]
    )


def starts_of(*keys: np.ndarray) -> np.ndarray:
    """The first row of each run of equal keys."""
    return np.flatnonzero(np.any([np.diff(key, prepend=-1) != 0 for key in keys], axis=0))


def movers(found: Detections, scenario: Scenario) -> Detections:
    """The strongest few of each scan that are neither static nor a ground bounce."""
    if not len(found):
        return found
    resolution = resolutions(scenario)
    found = found[~_is_static(found, resolution)]
    found = found[np.lexsort((-found.snr_db, found.link, found.frame))]
    starts = starts_of(found.frame, found.link)
    rank = np.arange(len(found)) - np.repeat(starts, np.diff(starts, append=len(found)))
    found = found[rank < _MOST_A_SCAN]
    poses = np.array([pose_of(one) for one in scenario.stations])
    masts_m = np.maximum(poses[found.station, 2], poses[found.transmitter, 2])
    range_m = found.value[:, RANGE] + direct_paths(poses, found.station, found.transmitter)[0]
    # The way by the ground is longer by 2 h h' / r.
    detour_m = 2 * masts_m * scenario.target_height_m[1] / np.maximum(range_m, 1e-3)
    return found[~_is_bounce(found, detour_m, resolution[found.station, ANGLE])]


def _is_static(found: Detections, resolution: np.ndarray) -> np.ndarray:
    """Doppler cannot tell: a walker is slower than a scan resolves, and may cross the beam."""
    place = found.value[:, :2] / resolution[found.station, :2] * _CELLS_A_RESOLUTION
    cell = np.floor(np.clip(place, -1e6, 1e6)).astype(np.int64)
    side = 2**22
    key = (found.link * side + cell[:, RANGE]) * side + cell[:, ANGLE]
    cells, which = np.unique(key, return_inverse=True)
    frames = np.unique(found.frame)
    quarter = 4 * np.searchsorted(frames, found.frame) // len(frames)
    visits = np.bincount(4 * which + quarter, minlength=4 * len(cells)).reshape(-1, 4)
    around = np.zeros_like(visits)
    for along, across in product((-1, 0, 1), repeat=2):
        wanted = cells + along * side + across
        at = np.minimum(np.searchsorted(cells, wanted), len(cells) - 1)
        around += visits[at] * (cells[at] == wanted)[:, None]
    often = around >= max(_STATIC_SHARE * len(frames) / 4, _STATIC_LEAST_FRAMES)
    return (often.sum(1) >= 3)[which]


def _is_bounce(found: Detections, detour_m: np.ndarray, beam_rad: np.ndarray) -> np.ndarray:
    """The rows must be in the order of their scans."""
    bounce, link = np.zeros(len(found), bool), found.link
    for shift in range(1, _MOST_A_SCAN):
        one = np.arange(max(len(found) - shift, 0))
        other = one + shift
        same = (found.frame[one] == found.frame[other]) & (link[one] == link[other])
        for near, far in ((one[same], other[same]), (other[same], one[same])):
            apart = found.value[far] - found.value[near]
            bounce[far] |= (
                (apart[:, RANGE] > 0)
                & (apart[:, RANGE] < detour_m[near])
                & (abs(apart[:, ANGLE]) < _SAME_ANGLE * beam_rad[near])
                & (found.snr_db[near] > found.snr_db[far] - _SIDELOBE_DB)
            )
    return bounce
