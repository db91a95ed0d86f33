# SPDX-License-Identifier: GPL-3.0-or-later
"""Stage 2 at the fusion center: the stations' likelihood maps summed into a position."""

import math
from dataclasses import dataclass

import numpy as np

from .._isac import Region
from ..air import Schedule
from ..geometry import Sites
from ..scenario import Scenario
from .coarse import Candidate
from .motion import Motion
from .peak import climb

_FALSE_REFINEMENTS = 1e-4
_SEARCH_GATE = 50.0  # χ² from the coarse position


@dataclass(frozen=True)
class StationMap:
    """One station's term of equation (10), with its information at a signal-to-noise ratio of 1."""

    station: int
    time_s: float
    likelihood: np.ndarray
    range_information: float
    angle_information: float


class RefineStage:
    """Finds the maximum of the summed maps, with the coarse estimate as prior if so set."""

    def __init__(
        self, scenario: Scenario, schedule: Schedule, sites: Sites, resolution_m: np.ndarray
    ) -> None:
        self._refine = scenario.refine
        self._as_published = scenario.fusion.method != "covariance" and not self._refine.use_scan
        self._sites = sites
        self._resolution_m = resolution_m
        stations = scenario.stations
        self._apertures = np.array(
            [[one.array.tx_elements - 1, one.array.rx_elements - 1] for one in stations]
        ) * np.array([[one.array.spacing_wavelengths] for one in stations])
        self._gain_over_scan = np.array(
            [
                schedule.slot(one.name).refine_subcarriers
                * self._refine.symbols
                / (schedule.slot(one.name).scan_subcarriers * one.scan.symbols)
                / (one.scan.power_fraction if one.user_angles_deg else 1)
                for one in stations
            ]
        )

    def interference(self, candidates: list[Candidate]) -> np.ndarray:
        """[target, station]: the power that the other targets put at its peak, in noise powers."""
        count, stations = len(candidates), len(self._resolution_m)
        power = np.zeros((count, stations))
        if count < 2 or self._as_published:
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

    def locate(
        self, prior: Motion, region: Region, maps: list[StationMap], interference: np.ndarray
    ) -> tuple[Motion, list[int]] | None:
        """The refined motion and the stations that saw it; None if the maps show no target."""
        stations = [one.station for one in maps]
        times_s = np.array([one.time_s for one in maps])
        prior = prior.at(float(times_s.mean()))
        weights = 1 / (1 + interference[stations])
        stack = np.array([one.likelihood for one in maps])
        if not self._as_published:
            # A look at another instant is off by the error of the region's velocity.
            blur_m2 = (times_s - prior.time_s) ** 2 * np.trace(prior.velocity[1]) / 2
            sharpness = stack.max((1, 2)) * [one.range_information for one in maps]
            weights /= 1 + weights * sharpness * blur_m2
        corner_m = np.array(region.centre_at(prior.time_s)) - region.size_m / 2
        point = self._search(np.tensordot(weights, stack, 1), corner_m, region.step_m, prior)
        if point is None:
            return None
        column, row = np.rint(point).astype(int)
        snr = weights * stack[:, row, column]
        cells = 1 + (2 * region.size_m / self._resolution_m[stations].min()) ** 2
        if snr.sum() < _noise_ceiling(len(maps), _FALSE_REFINEMENTS / cells):
            return None

        position_m = corner_m + point * region.step_m
        information = self._information(maps, np.maximum(snr - weights, 0), position_m)
        grid_m2 = np.eye(2) * region.step_m**2 * (1e-6 if self._refine.off_grid else 1 / 12)
        if self._refine.use_scan:
            covariance_m2 = np.linalg.inv(information + np.linalg.inv(prior.position[1]))
            motion = prior.given_position(position_m, covariance_m2 + grid_m2)
        else:
            covariance_m2 = np.linalg.inv(information + np.eye(2) * 12 / region.size_m**2)
            position = position_m, covariance_m2 + grid_m2
            motion = Motion.of_parts(prior.time_s, position, prior.velocity)
        return motion, [station for station, own in zip(stations, snr, strict=True) if own > 5]

    def _search(
        self, total: np.ndarray, corner_m: np.ndarray, step_m: float, prior: Motion
    ) -> np.ndarray | None:
        """The best (column, row); None if it is not a peak within the region."""
        centre = (prior.position[0] - corner_m) / step_m
        covariance = prior.position[1] / step_m**2
        score = total
        if not self._as_published:
            # Even without the scan's evidence, a stronger neighbour must not take the region.
            precision = np.linalg.inv(covariance + np.eye(2))
            x, y = np.arange(len(total)) - centre[:, None]
            y = y[:, None]
            distance = precision[0, 0] * x**2 + 2 * precision[0, 1] * x * y + precision[1, 1] * y**2
            score = total - distance / 2 if self._refine.use_scan else total
            score = np.where(distance < _SEARCH_GATE, score, -np.inf)
        row, column = np.unravel_index(score.argmax(), score.shape)
        point = np.array([column, row], float)
        if point.min() == 0 or point.max() == len(total) - 1:
            return None
        if not self._refine.off_grid:
            return point
        peak = climb(total, point, centre, np.linalg.inv(covariance) * self._refine.use_scan)
        if peak is None or self._as_published:
            return peak
        return peak if (peak - centre) @ precision @ (peak - centre) < 2 * _SEARCH_GATE else None

    def _information(
        self, maps: list[StationMap], snr: np.ndarray, position_m: np.ndarray
    ) -> np.ndarray:
        """The Fisher information of the position."""
        offset = position_m - self._sites.position_m[[one.station for one in maps]]
        range_m2 = np.maximum((offset**2).sum(1), 1e-12)
        along = snr * [one.range_information for one in maps] / range_m2
        across = snr * [one.angle_information for one in maps] / range_m2**2
        turned = offset[:, ::-1] * (-1, 1)
        return (offset.T * along) @ offset + (turned.T * across) @ turned


def _envelope(resolutions: np.ndarray) -> np.ndarray:
    """The power of a uniform aperture's response this far from its peak, with the nulls filled."""
    return 1 / np.maximum(np.pi * abs(resolutions), 1) ** 2


def _noise_ceiling(maps: int, chance: float) -> float:
    """What a sum of unit exponentials exceeds with at most this chance (Laurent and Massart)."""
    surprise = -math.log(chance)
    return maps + math.sqrt(2 * (maps - 1) * surprise) + surprise
