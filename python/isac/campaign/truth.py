# SPDX-License-Identifier: GPL-3.0-or-later
"""A scenario's true targets, and which of them a station's detections are."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._isac import ScanReport
from ..model.geometry import Sites, beamwidth, point_at, polar, range_resolution_m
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
    """Where the targets are. Clutter is no target."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._schedule = Schedule(scenario)
        self._start_m = np.array([one.position_m for one in scenario.targets]).reshape(-1, 2)
        self.velocity_mps = np.array([one.velocity_mps for one in scenario.targets]).reshape(-1, 2)

    def __len__(self) -> int:
        return len(self._start_m)

    def at(self, times_s: ArrayLike) -> np.ndarray:
        """[target, time, 2]."""
        return self._start_m[:, None] + self.velocity_mps[:, None] * np.reshape(times_s, (-1, 1))

    def in_frame(self, frame: float) -> np.ndarray:
        """[target, 2], so many frames from the start."""
        return self.at(frame * self._schedule.period_s)[:, 0]

    def judge(self, report: ScanReport) -> Sighting:
        """A detection is a target's if it is within two resolutions in range and in sin θ."""
        station, found = self._scenario.station(report.station), report.detections
        true_m = self.at([one.time_s for one in found])
        range_m, angle_rad = polar(station, true_m)
        subcarriers = self._schedule.slot(station.name).scan_subcarriers
        along = (range_m - [one.range_m for one in found]) / range_resolution_m(
            station, subcarriers
        )
        sines = np.sin(np.radians([one.angle_deg or 0 for one in found]))
        has_angle = np.array([one.angle_deg is not None for one in found], bool)
        across = has_angle * (np.sin(angle_rad) - sines) / _sine_resolution(station)
        near = np.maximum(abs(along), abs(across)) <= _GATE_RESOLUTIONS
        near &= ~has_angle | (np.cos(angle_rad) >= 0)
        cost = along**2 + across**2
        if station.scan.peaks == "cells":  # To take the nearest of a peak's cells would flatter.
            ranks = np.argsort(np.argsort([-one.power for one in found]))
            cost = np.broadcast_to(ranks.astype(float), near.shape)
        errors_m: dict[int, float | None] = {}
        for target, index in most_pairs(near, cost):
            errors_m[target] = None
            if has_angle[index]:
                place_m = point_at(station, found[index].range_m, found[index].angle_deg)
                errors_m[target] = float(np.linalg.norm(place_m - true_m[target, index]))
        covered = Sites.of((station,)).scans(self.in_frame(report.frame + 0.5))[:, 0]
        return Sighting(np.flatnonzero(covered).tolist(), errors_m, int((~near.any(0)).sum()))


def _sine_resolution(station: Station) -> float:
    """The beam's width, or the scan's step if that is coarser."""
    scan = station.scan
    step = 2 * np.radians(scan.half_angle_deg) / (scan.directions - 1) if scan.directions > 1 else 0
    return max(beamwidth(station), step)
