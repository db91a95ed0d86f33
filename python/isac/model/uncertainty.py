# SPDX-License-Identifier: GPL-3.0-or-later
"""What is not known of a site, as variances of range, angle and radial velocity."""

import math

import numpy as np

from .geometry import ANGLE, RANGE
from .pairs import Links


def height_variance(lowest_m: float, highest_m: float) -> float:
    """Of a height that is anywhere in a band."""
    return (highest_m - lowest_m) ** 2 / 12


def displacement_variance(range_m: np.ndarray) -> np.ndarray:
    """The variances [..., 3] that a point's displacement of 1 m on every axis adds."""
    variance = np.zeros((*range_m.shape, 3))
    variance[..., RANGE], variance[..., ANGLE] = 1, np.maximum(range_m, 1e-2) ** -2
    return variance


class PoseErrors:
    """What the errors of the stations' stated poses do to their measurements, in every frame."""

    def __init__(self, links: Links) -> None:
        stations, receiver, transmitter = links.stations, links.receiver, links.transmitter
        position_m2 = np.square([one.own_position_std_m for one in stations])
        self._position_m2 = (position_m2[receiver] + position_m2[transmitter]) / 2
        self._own = np.square(
            [(one.range_offset_std_m, math.radians(one.own_heading_std_deg), 0) for one in stations]
        )[receiver]
        self._position_m2 *= links.repeats
        self._own *= links.repeats[:, None]
        self._own[receiver != transmitter, RANGE] = 0  # The direct path has the same cables.
        self.any = self._position_m2.any() or self._own.any()

    def variance(self, station: np.ndarray, range_m: np.ndarray) -> np.ndarray:
        """[..., 3], for these links' indices."""
        if not self.any:
            return self._own[station]
        return self._own[station] + self._position_m2[station, None] * displacement_variance(
            range_m
        )
