# SPDX-License-Identifier: GPL-3.0-or-later
"""Beams that are formed afterwards, from what each antenna measured."""

import math

import numpy as np

from .._isac import Dwell, Precoder
from ..scenario import Station

# An echo's angle comes from its strength in neighbouring beams, so those must overlap well.
_STEP_BEAMWIDTHS = 0.6
# A scan this dense is left as it is: more beams would hardly place an echo better.
_DENSE_BEAMWIDTHS = 0.9
UNIT_POWER = {"power_per_subcarrier_dbm": 30}


def directions_for(station: Station, elements: int) -> int:
    """How many beams of so many elements cover the station's sector, its own among them."""
    scan = station.scan
    widths = math.radians(2 * scan.half_angle_deg) * elements * station.array.spacing_wavelengths
    gaps = scan.directions - 1
    if elements == 1 or widths <= gaps * _DENSE_BEAMWIDTHS:
        return scan.directions
    if gaps and scan.peaks != "resolved":  # The paper's detectors report the scan's own beams.
        return scan.directions
    gaps = gaps or 2
    return gaps * math.ceil(widths / gaps / _STEP_BEAMWIDTHS) + 1


def receive_beams(station: Station, angles_deg: list[float]) -> np.ndarray:
    """The uniform beams w_R [direction, element], of unit norm. Each hears w_R^H y."""
    array = station.array
    steerer = Precoder(
        tx_elements=array.rx_elements, spacing_wavelengths=array.spacing_wavelengths, **UNIT_POWER
    )
    return np.array([steerer.steer(Dwell(angle_deg=one)).tx_weights for one in angles_deg])
