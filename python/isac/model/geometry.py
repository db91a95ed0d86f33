# SPDX-License-Identifier: GPL-3.0-or-later
"""The shared plane, and what a station can see and tell apart in it."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..scenario import Station
from ..scenario.sections import SPEED_OF_LIGHT_MPS


def wrapped(angle_rad: np.ndarray) -> np.ndarray:
    """The same angle, from -π to π."""
    return (angle_rad + np.pi) % (2 * np.pi) - np.pi


def polar(station: Station, points_m: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Range in metres and angle from the heading in radians, of points [..., 2]: equation (8)."""
    offset = np.asarray(points_m, float) - station.position_m
    east, north = offset[..., 0], offset[..., 1]
    return np.hypot(east, north), wrapped(
        np.arctan2(north, east) - math.radians(station.heading_deg)
    )


def point_at(station: Station, range_m: ArrayLike, angle_deg: ArrayLike) -> np.ndarray:
    """The points [..., 2] of the shared plane at a station's ranges and angles."""
    bearing = np.radians(np.add(angle_deg, station.heading_deg))
    offset = np.multiply(range_m, np.cos(bearing)), np.multiply(range_m, np.sin(bearing))
    return np.stack(offset, axis=-1) + station.position_m


def is_range_only(station: Station) -> bool:
    """Whether it has a single antenna, which has no front and measures no angle."""
    return station.array.tx_elements == station.array.rx_elements == 1


def beamwidth(station: Station) -> float:
    """From the peak of its narrowest beam to the first null, in sin θ."""
    array = station.array
    return 1 / (max(array.tx_elements, array.rx_elements) * array.spacing_wavelengths)


def range_resolution_m(station: Station, subcarriers: int) -> float:
    """c / (2 K Δf)."""
    return SPEED_OF_LIGHT_MPS / (2 * subcarriers * station.waveform.subcarrier_spacing_hz)


def velocity_resolution_mps(station: Station) -> float:
    """λ / (2 M T_s), in one dwell of the scan."""
    return station.waveform.wavelength_m / (2 * station.scan.symbols * station.waveform.symbol_s)


@dataclass(frozen=True)
class Sites:
    """Stations as arrays, so that a question about all of them is one operation."""

    position_m: np.ndarray
    heading_rad: np.ndarray
    reach_m: np.ndarray
    field_rad: np.ndarray
    sector_rad: np.ndarray

    @classmethod
    def of(cls, stations: tuple[Station, ...]) -> "Sites":
        """The sites of these stations, in their order."""
        field = np.array([np.pi if is_range_only(one) else np.pi / 2 for one in stations])
        swept = [one.scan.half_angle_deg * (one.scan.directions > 1) for one in stations]
        margin = np.array([beamwidth(one) / 2 for one in stations])
        sector = np.arcsin(np.minimum(np.sin(np.radians(swept)) + margin, 1))
        return cls(
            np.array([one.position_m for one in stations]),
            np.radians([one.heading_deg for one in stations]),
            np.array([one.waveform.reach_m for one in stations]),
            field,
            np.where(field > np.pi / 2, field, sector),
        )

    def polar(self, points_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Ranges and angles from the headings, each [point, station]."""
        offset = points_m[:, None] - self.position_m
        east, north = offset[..., 0], offset[..., 1]
        return np.hypot(east, north), wrapped(np.arctan2(north, east) - self.heading_rad)

    def can_light(self, points_m: np.ndarray) -> np.ndarray:
        """[point, station]: whether the point is in front and within reach."""
        range_m, angle_rad = self.polar(points_m)
        return (range_m <= self.reach_m) & (abs(angle_rad) <= self.field_rad)

    def scans(self, points_m: np.ndarray) -> np.ndarray:
        """[point, station]: whether the point is in the swept sector and within reach."""
        range_m, angle_rad = self.polar(points_m)
        return (range_m <= self.reach_m) & (abs(angle_rad) <= self.sector_rad)
