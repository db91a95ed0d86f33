# SPDX-License-Identifier: GPL-3.0-or-later
"""The measurement model: what stations measure of points in space, and what they can tell apart.

The equations are in lib/model/measurement.h. Here, the leading axes of all arguments broadcast.
A pose is [x, y, z, heading in radians, range offset], and a point is [x, y, z] or [x, y, 0].
A station hears itself, unless its pose is followed by its transmitter's, in a row of ten.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import _isac
from ..scenario import Scenario, Station

# The values of a measurement. The range is half the path's length, and the rate is its rate.
# An angle's sine is the direction cosine along the array: at the receiver, and at the transmitter.
RANGE, ANGLE, RATE, DEPARTURE = range(4)
# The columns of their slopes.
POINT, VELOCITY, RECEIVER, TRANSMITTER = slice(0, 3), slice(3, 6), slice(6, 11), slice(11, 16)

_STILL = np.zeros(3)


def wrapped(angle_rad: np.ndarray) -> np.ndarray:
    """The same angle, from -π to π."""
    return (angle_rad + np.pi) % (2 * np.pi) - np.pi


def pose_of(station: Station) -> np.ndarray:
    """A station's pose, as the scenario states it."""
    return np.array([*station.point_m, math.radians(station.heading_deg), station.range_offset_m])


def in_space(vectors: ArrayLike, z: ArrayLike = 0.0) -> np.ndarray:
    """Vectors [..., 3]; those of the plane, [..., 2], get this z."""
    given = np.asarray(vectors, float)
    if given.shape[-1] != 2:
        return given
    lifted = np.empty((*given.shape[:-1], 3))
    lifted[..., :2], lifted[..., 2] = given, z
    return lifted


def measure(
    poses: np.ndarray, points_m: ArrayLike, velocities_mps: ArrayLike = _STILL
) -> np.ndarray:
    """The values [..., 4] of the points' echoes."""
    return _isac.measure(poses, in_space(points_m), in_space(velocities_mps), False)[0]


def linearise(
    poses: np.ndarray, points_m: ArrayLike, velocities_mps: ArrayLike = _STILL
) -> tuple[np.ndarray, np.ndarray]:
    """As `measure`, and the values' slopes [..., 4, 16].

    The slope by the pose of a station that hears itself is that of RECEIVER plus TRANSMITTER.
    """
    return _isac.measure(poses, in_space(points_m), in_space(velocities_mps), True)


def points_at(
    poses: np.ndarray, range_m: ArrayLike, angle_rad: ArrayLike, height_m: ArrayLike = 0.0
) -> np.ndarray:
    """The inverse: the points [..., 3] at a given height."""
    columns = (np.asarray(one, float)[..., None] for one in (range_m, angle_rad, height_m))
    return _isac.points_at(poses, *columns)


def polar(station: Station, points_m: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """The range in metres and the angle in radians that a station measures: equation (8)."""
    values = measure(pose_of(station), points_m)
    return values[..., RANGE], values[..., ANGLE]


def user_angles_deg(scenario: Scenario, station: Station) -> tuple[float, ...]:
    """Where a station's beams for users point: its stated angles, and then at its `users`."""
    angles_rad = (polar(station, user.point_m)[1] for user in scenario.users_of(station))
    return (*station.user_angles_deg, *(math.degrees(math.asin(math.sin(a))) for a in angles_rad))


def point_at(
    station: Station, range_m: ArrayLike, angle_deg: ArrayLike, height_m: ArrayLike | None = None
) -> np.ndarray:
    """Where on the map, [..., 2], a station's ranges and angles are; by default level with it."""
    height_m = station.height_m if height_m is None else height_m
    return points_at(pose_of(station), range_m, np.radians(angle_deg), height_m)[..., :2]


def is_range_only(station: Station) -> bool:
    """Whether it has a single antenna, which has no front and measures no angle."""
    return station.array.tx_elements == station.array.rx_elements == 1


def beamwidth(station: Station) -> float:
    """From the peak of its narrowest beam to the first null, in sin θ."""
    array = station.array
    return 1 / (max(array.tx_elements, array.rx_elements) * array.spacing_wavelengths)


def range_resolution_m(station: Station, subcarriers: int) -> float:
    """c / (2 K Δf)."""
    return _isac.range_of(1 / (subcarriers * station.waveform.subcarrier_spacing_hz))


def velocity_resolution_mps(station: Station) -> float:
    """λ / (2 M T_s), in one dwell of the scan."""
    waveform = station.waveform
    return -_isac.rate_of(1 / (station.scan.symbols * waveform.symbol_s), waveform.wavelength_m)


@dataclass(frozen=True)
class Sites:
    """Stations, and perhaps pairs, as arrays, so that a question about all is one operation.

    Attributes:
        field_rad: how far from its heading the receiver hears.
        sector_rad: how far from its heading the transmitter sweeps.
        blind_m: a pair reports no shorter range.
        couple: a number that both directions between two stations share; -1 if it is no pair.
    """

    poses: np.ndarray
    reach_m: np.ndarray
    field_rad: np.ndarray
    sector_rad: np.ndarray
    blind_m: np.ndarray
    couple: np.ndarray

    @classmethod
    def of(cls, stations: tuple[Station, ...]) -> "Sites":
        """The sites of these stations, in their order."""
        field = np.array([np.pi if is_range_only(one) else np.pi / 2 for one in stations])
        swept = [one.scan.half_angle_deg * (one.scan.directions > 1) for one in stations]
        margin = np.array([beamwidth(one) / 2 for one in stations])
        sector = np.arcsin(np.minimum(np.sin(np.radians(swept)) + margin, 1))
        return cls(
            np.array([pose_of(one) for one in stations]),
            np.array([one.waveform.reach_m for one in stations]),
            field,
            np.where(field > np.pi / 2, field, sector),
            np.full(len(stations), -np.inf),
            np.full(len(stations), -1),
        )

    @property
    def position_m(self) -> np.ndarray:
        """[station, 2], on the map."""
        return self.poses[:, :2]

    @property
    def heading_rad(self) -> np.ndarray:
        """Counter-clockwise from +x."""
        return self.poses[:, 3]

    def polar(self, points_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Ranges and angles from the headings, each [point, station]."""
        values = measure(self.poses, points_m[:, None])
        return values[..., RANGE], values[..., ANGLE]

    def can_light(self, points_m: np.ndarray) -> np.ndarray:
        """[point, station]: whether the point is in front and within reach."""
        return self._covers(points_m, np.maximum(self.sector_rad, np.pi / 2))

    def scans(self, points_m: np.ndarray) -> np.ndarray:
        """[point, station]: whether the point is in the swept sector and within reach."""
        return self._covers(points_m, self.sector_rad)

    def _covers(self, points_m: np.ndarray, lit_rad: np.ndarray) -> np.ndarray:
        range_m, angle_rad, _, departure_rad = measure(self.poses, points_m[:, None]).T.swapaxes(
            1, 2
        )
        in_range = (range_m <= self.reach_m) & (range_m >= self.blind_m)
        return in_range & (abs(angle_rad) <= self.field_rad) & (abs(departure_rad) <= lit_rad)
