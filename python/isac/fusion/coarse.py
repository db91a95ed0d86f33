# SPDX-License-Identifier: GPL-3.0-or-later
"""Stage 1 at the fusion center: from the stations' detections to coarse targets."""

from dataclasses import dataclass

import numpy as np

from .._isac import Detection
from ..model.geometry import Sites
from ..model.schedule import Schedule
from ..scenario import Scenario
from .association import associate
from .ghosts import weed
from .measurements import Reader, Readings, fit
from .motion import Motion
from .published import methods


@dataclass(frozen=True)
class Candidate:
    """A target before its refinement.

    Attributes:
        snr: by station index, of the detections that made it.
        span_s: the times of the first and the last of them.
        fixed_m: a paper method's position, which is not referred to any time.
    """

    motion: Motion
    snr: dict[int, float]
    span_s: tuple[float, float]
    fixed_m: np.ndarray | None = None


class CoarseStage:
    """Groups and combines detections as a scenario says."""

    def __init__(self, scenario: Scenario, schedule: Schedule, sites: Sites) -> None:
        self._fusion = scenario.fusion
        self._peaks = {station.scan.peaks for station in scenario.stations}
        self._reader = Reader(scenario, schedule)
        self._sites = sites

    def locate(self, detections: list[tuple[str, Detection]], heard: np.ndarray) -> list[Candidate]:
        """The targets, strongest first. `heard` marks the stations that reported."""
        if not detections:
            return []
        readings = self._reader.read(detections)
        groups = self._group_as_published(readings)
        if groups:
            points_m = [methods.weighted(readings, group) for group in groups]
            states = np.hstack([points_m, np.zeros((len(groups), 2))])
        else:
            readings, groups, states = self._group_by_covariance(readings, heard)
        if not groups:
            return []
        states, covariances, _ = fit(readings, groups, states)
        candidates = [
            self._candidate(readings, group, Motion(readings.time_s, state, covariance))
            for group, state, covariance in zip(groups, states, covariances, strict=True)
        ]
        return sorted(candidates, key=lambda one: -sum(one.snr.values()))

    def _group_as_published(self, readings: Readings) -> list[list[int]]:
        if not readings.has_angle.all():
            return []
        if "cells" in self._peaks:
            return methods.cluster(readings, self._fusion.cluster_radius_m)
        if self._peaks == {"strongest"} and self._fusion.method != "covariance":
            return [methods.strongest_cluster(readings, self._fusion.cluster_radius_m)]
        return []

    def _group_by_covariance(
        self, readings: Readings, heard: np.ndarray
    ) -> tuple[Readings, list[list[int]], np.ndarray]:
        groups, states = associate(readings)
        if len(groups) < 2:
            return readings, groups, states
        kept, blur = weed(readings, groups, states, self._sites, heard)
        return readings.blurred(blur), [groups[target] for target in kept], states[kept]

    def _candidate(self, readings: Readings, group: list[int], motion: Motion) -> Candidate:
        stations, snrs = readings.station[group].tolist(), readings.snr[group].tolist()
        snr = dict(zip(stations, snrs, strict=True))
        times_s = (readings.time_s + readings.elapsed_s[group]).tolist()
        span_s = min(times_s), max(times_s)
        motion = motion.at_its_best(*span_s)
        if len(group) == 1:
            motion = motion.on_arc(readings.site_m[group[0]])
        method = methods.METHODS.get(self._fusion.method)
        if method is None or not readings.has_angle[group].all():
            return Candidate(motion, snr, span_s)
        position_m = method(readings, group)
        best_m, covariance_m2 = motion.position
        # Its error is that of the best estimate, plus its own distance from that.
        covariance_m2 = covariance_m2 + np.outer(position_m - best_m, position_m - best_m)
        motion = Motion.of_parts(motion.time_s, (position_m, covariance_m2), motion.velocity)
        return Candidate(motion, snr, span_s, position_m)
