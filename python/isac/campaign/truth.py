# SPDX-License-Identifier: GPL-3.0-or-later
"""A scenario's true targets, and which of them a station's detections are."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._isac import ScanReport
from ..channel.scene import bodies_at
from ..model.geometry import ANGLE, RANGE, Sites, beamwidth, measure, point_at, range_resolution_m
from ..model.schedule import Schedule
from ..scenario import Scenario, Station
from .metrics import most_pairs

_GATE_RESOLUTIONS = 2.0


@dataclass(frozen=True)
class Sighting:
    """One scan, judged.

    Attributes:
        covered: the targets in the station's sector and reach.
        errors_m: by detected target, how far off it was put; None if no angle was measured.
        false_alarms: detections that are near no target.
    """

    covered: list[int]
    errors_m: dict[int, float | None]
    false_alarms: int


class Truth:
    """Where the targets are. Clutter is no target.

    Attributes:
        size_m: [target, 3], each body's length, width and height; zeros for a point.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._schedule = Schedule(scenario)
        self.size_m = bodies_at(scenario, ()).size_m

    def __len__(self) -> int:
        return len(self.size_m)

    def at(self, times_s: ArrayLike) -> np.ndarray:
        """Their centres: [target, time, 3]."""
        return bodies_at(self._scenario, times_s).position_m

    def velocity_mps(self, times_s: ArrayLike) -> np.ndarray:
        """On the map: [target, time, 2]."""
        return bodies_at(self._scenario, times_s).velocity_mps[..., :2]

    def in_frame(self, frame: float) -> np.ndarray:
        """[target, 3], so many frames from the start."""
        return self.at(frame * self._schedule.period_s)[:, 0]

    def judge(self, report: ScanReport, pose: np.ndarray) -> Sighting:
        """A detection is a target's if it is within two resolutions of its body.

        `pose` is where the station really is. Detections are placed from its stated pose.
        """
        station, found = self._scenario.station(report.station), report.detections
        true_m = self.at([one.time_s for one in found])
        values = measure(pose, true_m)
        range_m, angle_rad = values[..., RANGE], values[..., ANGLE]
        radius_m = np.linalg.norm(self.size_m, axis=1, keepdims=True) / 2
        subcarriers = self._schedule.slot(station.name).scan_subcarriers
        along = np.maximum(abs(range_m - [one.range_m for one in found]) - radius_m, 0)
        along /= range_resolution_m(station, subcarriers)
        sines = np.sin(np.radians([one.angle_deg or 0 for one in found]))
        has_angle = np.array([one.angle_deg is not None for one in found], bool)
        across = np.maximum(
            abs(np.sin(angle_rad) - sines) - radius_m / np.maximum(range_m, 1e-3), 0
        )
        across *= has_angle / _sine_resolution(station)
        near = np.maximum(along, across) <= _GATE_RESOLUTIONS
        near &= ~has_angle | (np.cos(angle_rad) >= 0)
        cost = along**2 + across**2
        if station.scan.peaks == "cells":  # To take the nearest of a peak's cells would flatter.
            ranks = np.argsort(np.argsort([-one.power for one in found]))
            cost = np.broadcast_to(ranks.astype(float), near.shape)
        errors_m: dict[int, float | None] = {}
        height_m = sum(self._scenario.target_height_m) / 2
        for target, index in most_pairs(near, cost):
            errors_m[target] = None
            if has_angle[index]:
                place_m = point_at(station, found[index].range_m, found[index].angle_deg, height_m)
                errors_m[target] = float(np.linalg.norm(place_m - true_m[target, index, :2]))
        covered = Sites.of((station,)).scans(self.in_frame(report.frame + 0.5))[:, 0]
        return Sighting(np.flatnonzero(covered).tolist(), errors_m, int((~near.any(0)).sum()))


def _sine_resolution(station: Station) -> float:
    """The beam's width, or the scan's step if that is coarser."""
    scan = station.scan
    step = 2 * np.radians(scan.half_angle_deg) / (scan.directions - 1) if scan.directions > 1 else 0
    return max(beamwidth(station), step)
