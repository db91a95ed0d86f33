# SPDX-License-Identifier: GPL-3.0-or-later
"""Stage 2 at the fusion center: the stations' likelihood maps summed into a position."""

import math
from dataclasses import dataclass

import numpy as np

from .._isac import Region
from ..geometry import Sites
from ..scenario import Scenario
from .interpolation import FEWEST_POINTS, values_and_slopes
from .motion import Motion

_FALSE_REFINEMENTS = 1e-4
_SEARCH_GATE = 50.0  # χ² from the coarse position
# A map is interpolated, so its slope is off by this share of its peak over a range resolution.
# That passes the noise near 60 dB, and sooner across a wide beam.
_SLOPE_ERROR = 7e-4
_WITNESS_SNR = 5.0


@dataclass(frozen=True)
class StationMap:
    """One station's term of equation (10), with its information at a signal-to-noise ratio of 1."""

    station: int
    time_s: float
    likelihood: np.ndarray
    range_information: float
    angle_information: float


class _Evidence:
    """The weighted maps of one region, as functions of the position at one instant."""

    def __init__(
        self,
        maps: list[StationMap],
        weights: np.ndarray,
        corner_m: np.ndarray,
        step_m: float,
        sites_m: np.ndarray,
        resolution_m: np.ndarray,
    ) -> None:
        self.stack = np.array([one.likelihood for one in maps]) * weights[:, None, None]
        self.corner_m, self.step_m = corner_m, step_m
        self._weights, self._sites_m, self._resolution_m = weights, sites_m, resolution_m
        self._unit = np.array([(one.range_information, one.angle_information) for one in maps])

    def holds(self, position_m: np.ndarray) -> bool:
        point = (position_m - self.corner_m) / self.step_m
        return bool(point.min() >= 0 and point.max() <= self.stack.shape[1] - 1)

    def at(self, position_m: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each station's signal-to-noise ratio; then the sum's slope and Fisher information."""
        point = (position_m - self.corner_m) / self.step_m
        if self.stack.shape[1] >= FEWEST_POINTS:
            snr, slopes = values_and_slopes(self.stack, point)
        else:
            snr, slopes = self.stack[:, round(point[1]), round(point[0])], 0 * self._sites_m
        offset = position_m - self._sites_m
        range_m = np.maximum(np.hypot(*offset.T), 1e-6)
        along = offset / range_m[:, None]
        axes = np.stack([along, along[:, ::-1] * (-1, 1)], 1)  # [station, range or angle, 2]
        information = self._unit * np.maximum(snr - self._weights, self._weights)[:, None]
        information[:, 1] /= range_m**2
        spurious = (_SLOPE_ERROR * snr / self._resolution_m)[:, None] ** 2
        trust = information / (information + spurious + 1e-300)
        pulls = trust * (axes @ slopes[..., None])[..., 0] / self.step_m
        axes = axes.reshape(-1, 2)
        return snr, pulls.ravel() @ axes, (axes.T * (trust * information).ravel()) @ axes


class RefineStage:
    """Finds the maximum of the summed maps, with the coarse estimate as prior if so set."""

    def __init__(self, scenario: Scenario, sites: Sites, resolution_m: np.ndarray) -> None:
        self._refine = scenario.refine
        self._as_published = scenario.fusion.method != "covariance" and not self._refine.use_scan
        self._sites = sites
        self._resolution_m = resolution_m

    def locate(
        self, prior: Motion, region: Region, maps: list[StationMap], interference: np.ndarray
    ) -> tuple[Motion, list[int]] | None:
        """The refined motion and the stations that saw it; None if the maps show no target."""
        stations = [one.station for one in maps]
        prior = prior.at(sum(one.time_s for one in maps) / len(maps))
        evidence = _Evidence(
            maps,
            self._weights(prior, maps, interference[stations]),
            np.array(region.centre_at(prior.time_s)) - region.size_m / 2,
            region.step_m,
            self._sites.position_m[stations],
            self._resolution_m[stations],
        )
        found = self._maximum(evidence, prior, region)
        if found is None:
            return None
        position_m, covariance_m2, snr = found
        cells = 1 + (2 * region.size_m / self._resolution_m[stations].min()) ** 2
        if snr.sum() < _noise_ceiling(len(maps), _FALSE_REFINEMENTS / cells):
            return None
        if self._refine.use_scan:
            motion = prior.given_position(position_m, covariance_m2)
        else:
            motion = Motion.of_parts(prior.time_s, (position_m, covariance_m2), prior.velocity)
        return motion, [one for one, own in zip(stations, snr, strict=True) if own > _WITNESS_SNR]

    def _weights(
        self, prior: Motion, maps: list[StationMap], interference: np.ndarray
    ) -> np.ndarray:
        """Other targets count as noise, and so does the motion that a look's time leaves open."""
        if self._as_published:
            return np.ones(len(maps))
        speed_variance = prior.velocity[1].trace() / 2
        blur = [
            one.likelihood.max() * one.range_information * (one.time_s - prior.time_s) ** 2
            for one in maps
        ]
        return 1 / (1 + interference + speed_variance * np.array(blur))

    def _maximum(
        self, evidence: _Evidence, prior: Motion, region: Region
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
        """Position, covariance and each station's ratio; None if there is no peak within reach.

        Off the grid it is found by Fisher scoring, from the best grid point.
        """
        coarse_m, coarse_m2 = prior.position
        gate = np.linalg.inv(coarse_m2 + np.eye(2) * region.step_m**2)
        position_m = self._best_grid_point(evidence, coarse_m, gate)
        if position_m is None:
            return None
        precision = np.linalg.inv(coarse_m2) * self._refine.use_scan
        # Along an axis that nothing measures, all that is known is the region.
        known = precision + np.eye(2) * 12 / region.size_m**2 * (not self._refine.use_scan)
        for _ in range(20):
            snr, slope, information = evidence.at(position_m)
            covariance_m2 = np.linalg.inv(information + known)
            if not self._refine.off_grid:
                return position_m, covariance_m2 + np.eye(2) * region.step_m**2 / 12, snr
            slope -= precision @ (position_m - coarse_m)
            step_m = covariance_m2 @ slope
            position_m = position_m + step_m / max(np.hypot(*step_m) / (4 * region.step_m), 1)
            if not evidence.holds(position_m):
                return None
            if step_m @ slope < 1e-3:
                break
        strayed = (position_m - coarse_m) @ gate @ (position_m - coarse_m) > 2 * _SEARCH_GATE
        return None if strayed and not self._as_published else (position_m, covariance_m2, snr)

    def _best_grid_point(
        self, evidence: _Evidence, coarse_m: np.ndarray, gate: np.ndarray
    ) -> np.ndarray | None:
        score = evidence.stack.sum(0)
        last = len(score) - 1
        if not self._as_published:
            # Even without the scan's evidence, a stronger neighbour must not take the region.
            x, y = np.arange(last + 1) * evidence.step_m + (evidence.corner_m - coarse_m)[:, None]
            y = y[:, None]
            distance = gate[0, 0] * x**2 + 2 * gate[0, 1] * x * y + gate[1, 1] * y**2
            score -= distance / 2 * self._refine.use_scan
            score[distance > _SEARCH_GATE] = -np.inf
        row, column = divmod(int(score.argmax()), last + 1)
        if {row, column} & {0, last}:
            return None
        return evidence.corner_m + np.array([column, row]) * evidence.step_m


def _noise_ceiling(maps: int, chance: float) -> float:
    """What a sum of unit exponentials exceeds with about this chance, or less."""
    surprise = -math.log(chance)
    return maps + math.sqrt(2 * (maps - 1) * surprise) + surprise
