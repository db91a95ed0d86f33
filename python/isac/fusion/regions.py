# SPDX-License-Identifier: GPL-3.0-or-later
"""Where stage 2 looks: a region for each target, and the stations that are to light it."""

import math
from dataclasses import dataclass

import numpy as np

from .._isac import Region
from ..model.geometry import ANGLE, RANGE, beamwidth, measure, range_resolution_m
from ..model.pairs import Links
from ..model.schedule import Schedule
from ..model.uncertainty import PoseErrors
from ..scenario import Scenario
from ..scenario.checks import MAX_GRID_POINTS
from .coarse import Candidate
from .motion import HEIGHT, Motion

_SIGMAS_A_SIDE = 10
_OFFSET_SIGMAS = 3
_RESOLUTIONS_A_SIDE = 1.5
_STEPS_A_RESOLUTION = 12
_FEWEST_POINTS, _MOST_POINTS = 21, 201


@dataclass(frozen=True)
class Order:
    """A region, and the indices of the stations that light it."""

    region: Region
    stations: list[int]


class RegionPlanner:
    """Sizes regions, and shares out the stations' free symbols."""

    def __init__(self, scenario: Scenario, schedule: Schedule, links: Links) -> None:
        self._refine = scenario.refine
        self._sites = links.own_sites
        stations = scenario.stations
        slots = [schedule.slot(station.name) for station in stations]
        self._room = np.array([slot.room for slot in slots])
        self._offset_s = np.array([slot.refine_offset_s for slot in slots])
        self._dwell_s = np.array([slot.region_s for slot in slots])
        self._beamwidth = np.array([beamwidth(station) for station in stations])
        self.resolution_m = resolutions_m(scenario, schedule)
        self._pose_errors = PoseErrors(links)
        self._turn = 0

    def plan(
        self, frame: int, start_s: float, candidates: list[Candidate], live: np.ndarray
    ) -> dict[int, Order]:
        """By candidate, for those that get a region in the frame of air that begins at `start_s`.

        When there are too many, the next frame begins with the first that was left out.
        """
        if not candidates:
            return {}
        points_m = np.array([candidate.motion.point_m for candidate in candidates])
        able = self._sites.can_light(points_m) & live & (self._room > 0)
        narrowest_m = np.minimum(
            self._sites.polar(points_m)[0] * self._beamwidth, self.resolution_m
        )
        used = np.zeros_like(self._room)
        orders: dict[int, Order] = {}
        left_out = []
        for index in np.roll(np.arange(len(candidates)), -self._turn).tolist():
            stations = np.flatnonzero(able[index] & (used < self._room))
            if not len(stations):
                left_out += [index] if able[index].any() else []
                continue
            middles_s = self._offset_s[stations] + (used[stations] + 0.5) * self._dwell_s[stations]
            used[stations] += 1
            motion = candidates[index].motion.at(start_s + float(middles_s.mean()))
            points, step_m = self._grid(
                self._spread_m(candidates[index], motion, stations),
                narrowest_m[index, stations].min(),
            )
            region = Region(
                frame=frame,
                id=len(orders),
                time_s=motion.time_s,
                centre_m=motion.mean[:2].tolist(),
                velocity_mps=motion.velocity[0].tolist(),
                points=points,
                step_m=step_m,
                height_m=motion.mean[HEIGHT],
            )
            orders[index] = Order(region, stations.tolist())
        self._turn = left_out[0] if left_out else 0
        return orders

    def _spread_m(
        self, candidate: Candidate, motion: Motion, stations: np.ndarray
    ) -> tuple[float, float]:
        """The position's deviation, and how far from it a station's own peak can be."""
        covariance = motion.covariance
        deviation_m = math.sqrt(max(covariance[0, 0], covariance[1, 1]))
        if not (self._pose_errors.any or candidate.glint_m):
            return deviation_m, 0.0
        range_m = measure(self._sites.poses[stations], motion.point_m)[:, RANGE]
        variance = self._pose_errors.variance(stations, range_m)
        farthest_m2 = max(variance[:, RANGE].max(), (variance[:, ANGLE] * range_m**2).max())
        return deviation_m, _OFFSET_SIGMAS * math.sqrt(farthest_m2 + candidate.glint_m**2)

    def _grid(self, spread_m: tuple[float, float], resolution_m: float) -> tuple[int, float]:
        """Points a side, and their step."""
        size_m, step_m = self._refine.region_size_m, self._refine.grid_step_m
        resolution_m = max(resolution_m, 1e-3)
        if isinstance(size_m, str):
            deviation_m, offset_m = spread_m
            size_m = max(
                _SIGMAS_A_SIDE * deviation_m, _RESOLUTIONS_A_SIDE * resolution_m + 2 * offset_m
            )
            size_m = min(size_m, _MOST_POINTS * resolution_m / 4)
        if not isinstance(step_m, str):
            return min(max(round(size_m / step_m) + 1, 3), MAX_GRID_POINTS), step_m
        # On the grid, the step is the error; off it, the step has only to show the peak's shape.
        wanted = size_m / resolution_m * _STEPS_A_RESOLUTION if self._refine.off_grid else math.inf
        most = min(max(_MOST_POINTS, 4 * size_m / resolution_m), MAX_GRID_POINTS)
        points = int(min(max(wanted, _FEWEST_POINTS), most)) | 1
        return points, size_m / (points - 1)


def resolutions_m(scenario: Scenario, schedule: Schedule) -> np.ndarray:
    """Each station's range resolution in stage 2."""
    bands = ((one, schedule.slot(one.name).refine_subcarriers) for one in scenario.stations)
    return np.array([range_resolution_m(*band) for band in bands])


def slack_m(scenario: Scenario, schedule: Schedule) -> float:
    """How far a neighbour that is not resolved from a target can move it."""
    return float(np.median(resolutions_m(scenario, schedule))) / 2
