# SPDX-License-Identifier: GPL-3.0-or-later
"""How much of each target leaks into the regions of the others."""

import numpy as np

from ..model.geometry import Sites
from ..model.schedule import Schedule
from ..scenario import Scenario
from .coarse import Candidate


class Interference:
    """Predicts stage 2's echoes from the scan's, through the sidelobes of range and both arrays."""

    def __init__(
        self, scenario: Scenario, schedule: Schedule, sites: Sites, resolution_m: np.ndarray
    ) -> None:
        self._sites = sites
        self._resolution_m = resolution_m
        apertures, gains = [], []
        for station in scenario.stations:
            array, scan, slot = station.array, station.scan, schedule.slot(station.name)
            gaps = np.array([array.tx_elements, array.rx_elements]) - 1
            apertures.append(gaps * array.spacing_wavelengths)
            share = scan.power_fraction if station.user_angles_deg else 1
            refine_cells = slot.refine_subcarriers * scenario.refine.symbols
            gains.append(refine_cells / (slot.scan_subcarriers * scan.symbols * share))
        self._apertures, self._gain_over_scan = np.array(apertures), np.array(gains)

    def among(self, candidates: list[Candidate]) -> np.ndarray:
        """[target, station]: the power that the other targets put at its peak, in noise powers."""
        power = np.zeros((len(candidates), len(self._resolution_m)))
        if len(candidates) < 2:
            return power
        range_m, angle_rad = self._sites.polar(np.array([c.motion.mean[:2] for c in candidates]))
        sine = np.sin(angle_rad)
        for index, other in enumerate(candidates):
            seen = list(other.snr)
            leak = _envelope((range_m[:, seen] - range_m[index, seen]) / self._resolution_m[seen])
            apart = (sine[:, seen] - sine[index, seen])[..., None]
            leak *= _envelope(apart * self._apertures[seen]).prod(-1)
            leak[index] = 0
            power[:, seen] += leak * self._gain_over_scan[seen] * list(other.snr.values())
        return power


def _envelope(resolutions: np.ndarray) -> np.ndarray:
    """The power of a uniform aperture's response this far from its peak, with the nulls filled."""
    return 1 / np.maximum(np.pi * abs(resolutions), 1) ** 2
