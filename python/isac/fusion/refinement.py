# SPDX-License-Identifier: GPL-3.0-or-later
"""Stage 2 at the fusion center: the stations' likelihood maps summed into a position."""

import math
from dataclasses import dataclass

import numpy as np

from .._isac import Region
from ..model.geometry import Sites
from ..scenario import Scenario
from .interpolation import values_and_slopes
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
    """The weighted maps of one region, as functions of a target's state at `time_s`."""

    def __init__(
        self,
        region: Region,
        maps: list[StationMap],
        weights: np.ndarray,
        sites_m: np.ndarray,
        resolution_m: np.ndarray,
    ) -> None:
        times_s = np.array([one.time_s for one in maps])
        self.time_s = float(times_s.mean())
        self.stack = np.array([one.likelihood for one in maps]) * weights[:, None, None]
        self.corner_m = np.array(region.centre_at(self.time_s)) - region.size_m / 2
        self.step_m, self.size_m = region.step_m, region.size_m
        self._drift_mps = np.array(region.velocity_mps)
        self._elapsed_s = (times_s - self.time_s)[:, None]
        self._weights, self._sites_m = weights, sites_m
        between_points = 3 * (region.step_m / resolution_m) ** 4  # the quartic's own error
        self._slope_error = np.hypot(_SLOPE_ERROR, between_points) / resolution_m
        self._unit = np.array([(one.range_information, one.angle_information) for one in maps])

    def holds(self, position_m: np.ndarray) -> bool:
        inside_m = position_m - self.corner_m
        return bool(inside_m.min() >= 0 and inside_m.max() <= self.size_m)

    def at(self, state: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each station's signal-to-noise ratio; then the sum's slope and Fisher information."""
        places_m = state[:2] + state[2:] * self._elapsed_s
        corners_m = self.corner_m + self._drift_mps * self._elapsed_s
        snr, slopes = values_and_slopes(self.stack, (places_m - corners_m) / self.step_m)
        offset = places_m - self._sites_m
        range_m = np.maximum(np.hypot(*offset.T), 1e-6)
        along = offset / range_m[:, None]
        axes = np.stack([along, along[:, ::-1] * (-1, 1)], 1)  # [station, range or angle, 2]
        information = self._unit * np.maximum(snr - self._weights, self._weights)[:, None]
        information[:, 1] /= range_m**2
        spurious = (snr * self._slope_error)[:, None] ** 2
        trust = information / (information + spurious + 1e-300)
        pulls = trust * (axes @ slopes[..., None])[..., 0] / self.step_m
        axes = np.concatenate([axes, axes * self._elapsed_s[..., None]], 2).reshape(-1, 4)
        return snr, pulls.ravel() @ axes, (axes.T * (trust * information).ravel()) @ axes


class RefineStage:
    """Finds the maximum of the summed maps, with the coarse estimate as prior if so set."""

    def __init__(self, scenario: Scenario, sites: Sites, resolution_m: np.ndarray) -> None:
        self._refine = scenario.refine
        self._as_published = scenario.fusion.method != "covariance" and not self._refine.use_scan
        self._sites = sites
        self._resolution_m = resolution_m

    def locate(
        self, coarse: Motion, region: Region, maps: list[StationMap], interference: np.ndarray
    ) -> tuple[Motion, list[int]] | None:
        """The refined motion and the stations that saw it; None if the maps show no target.

        The `interference` from other targets, by station, counts as noise.
        """
        stations = [one.station for one in maps]
        weights = 1 / (1 + interference[stations] * (not self._as_published))
        resolution_m = self._resolution_m[stations]
        evidence = _Evidence(region, maps, weights, self._sites.position_m[stations], resolution_m)
        coarse = coarse.at(evidence.time_s)
        # Even without the scan's evidence, a stronger neighbour must not take the region.
        gate = np.linalg.inv(coarse.position[1] + np.eye(2) * region.step_m**2)
        gate *= not self._as_published
        start_m = self._best_grid_point(evidence, coarse.position[0], gate)
        if start_m is None:
            return None
        motion, snr = self._climb(evidence, coarse, start_m)
        moved_m = motion.position[0] - coarse.position[0]
        cells = 1 + (2 * region.size_m / resolution_m.min()) ** 2
        if (
            not evidence.holds(motion.position[0])
            or moved_m @ gate @ moved_m > 2 * _SEARCH_GATE
            or snr.sum() < _noise_ceiling(len(maps), _FALSE_REFINEMENTS / cells)
        ):
            return None
        if len(maps) == 1:
            motion = motion.on_arc(self._sites.position_m[stations[0]])
        return motion, [one for one, own in zip(stations, snr, strict=True) if own > _WITNESS_SNR]

    def _best_grid_point(
        self, evidence: _Evidence, coarse_m: np.ndarray, gate: np.ndarray
    ) -> np.ndarray | None:
        """None if it is on the edge, where it is the slope of something outside."""
        score = evidence.stack.sum(0)
        last = len(score) - 1
        x, y = np.arange(last + 1) * evidence.step_m + (evidence.corner_m - coarse_m)[:, None]
        y = y[:, None]
        distance = gate[0, 0] * x**2 + 2 * gate[0, 1] * x * y + gate[1, 1] * y**2
        score -= distance * (self._refine.use_scan / 2)
        score[distance > _SEARCH_GATE] = -np.inf
        row, column = divmod(int(score.argmax()), last + 1)
        if {row, column} & {0, last}:
            return None
        return evidence.corner_m + np.array([column, row]) * evidence.step_m

    def _climb(
        self, evidence: _Evidence, coarse: Motion, start_m: np.ndarray
    ) -> tuple[Motion, np.ndarray]:
        """Fisher scoring from a grid point: the maximum, and each station's ratio there."""
        state = np.concatenate([start_m, coarse.velocity[0]])
        prior = coarse
        if not self._refine.use_scan:  # Of the position, all that is known is then the region.
            region = start_m, np.eye(2) * evidence.size_m**2 / 12
            prior = Motion.of_parts(coarse.time_s, region, coarse.velocity)
        precision = np.linalg.inv(prior.covariance)
        for _ in range(20):
            snr, slope, information = evidence.at(state)
            covariance = np.linalg.inv(information + precision)
            if not self._refine.off_grid:
                covariance[:2, :2] += np.eye(2) * evidence.step_m**2 / 12
                break
            slope -= precision @ (state - prior.mean)
            step = covariance @ slope
            state = state + step / max(np.hypot(step[0], step[1]) / (4 * evidence.step_m), 1)
            if step @ slope < 0.01:
                break
        return Motion(coarse.time_s, state, covariance), snr


def _noise_ceiling(maps: int, chance: float) -> float:
    """What a sum of unit exponentials exceeds with about this chance, or less."""
    surprise = -math.log(chance)
    return maps + math.sqrt(2 * (maps - 1) * surprise) + surprise
