# SPDX-License-Identifier: GPL-3.0-or-later
"""How much of each target leaks into the regions of the others."""

import numpy as np

from ..model.pairs import Links
from ..model.schedule import Schedule
from ..scenario import Scenario
from .coarse import Candidate
from .measurements import Measurements


class Interference:
    """Predicts stage 2's echoes from the scan's, through the sidelobes of range and both arrays."""

    def __init__(
        self, scenario: Scenario, schedule: Schedule, links: Links, resolution_m: np.ndarray
    ) -> None:
        self._sites = links.sites
        self._resolution_m = resolution_m
        apertures, gains = [], []
        for hears, station in links.ends():
            array, scan, slot = hears.array, station.scan, schedule.slot(station.name)
            # A pair's angle says nothing of its transmitter's beam, which may light both.
            gaps = np.array([array.tx_elements if hears is station else 1, array.rx_elements]) - 1
            apertures.append(gaps * array.spacing_wavelengths)
            share = (
                scan.power_fraction if station.user_angles_deg or scenario.users_of(station) else 1
            )
            refine_cells = slot.refine_subcarriers * scenario.refine.symbols
            gains.append(refine_cells / (slot.scan_subcarriers * scan.symbols * share))
        self._apertures, self._gain_over_scan = np.array(apertures), np.array(gains)

    def among(self, candidates: list[Candidate], spare: Measurements | None) -> np.ndarray:
        """[target, station]: the power that other echoes put at its peak, in noise powers.

        They are those of the other targets, and the `spare` ones, which are of no target.
        """
        power = np.zeros((len(candidates), len(self._resolution_m)))
        if not candidates or (len(candidates) < 2 and not spare):
            return power
        range_m, angle_rad = self._sites.polar(np.array([c.motion.point_m for c in candidates]))
        echoes = [(index, one.rows) for index, one in enumerate(candidates) if one.rows]
        for index, rows in echoes:
            seen = rows.station
            leak = self._leak(
                range_m, angle_rad, rows, range_m[index, seen], angle_rad[index, seen]
            )
            leak[index] = 0
            power[:, seen] += leak
        if spare:
            leak = self._leak(range_m, angle_rad, spare, *spare.value[:, :2].T)
            np.add.at(power.T, spare.station, leak.T)
        return power

    def _leak(
        self,
        range_m: np.ndarray,
        angle_rad: np.ndarray,
        rows: Measurements,
        from_m: np.ndarray,
        from_rad: np.ndarray,
    ) -> np.ndarray:
        """[target, row]."""
        seen = rows.station
        leak = _envelope((range_m[:, seen] - from_m) / self._resolution_m[seen])
        apart = (np.sin(angle_rad[:, seen]) - np.sin(from_rad))[..., None]
        leak *= _envelope(apart * self._apertures[seen]).prod(-1)
        return leak * self._gain_over_scan[seen] * rows.snr


def _envelope(resolutions: np.ndarray) -> np.ndarray:
    """The power of a uniform aperture's response this far from its peak, with the nulls filled."""
    return 1 / np.maximum(np.pi * abs(resolutions), 1) ** 2
