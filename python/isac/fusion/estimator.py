# SPDX-License-Identifier: GPL-3.0-or-later
"""One frame's estimation, from scan reports to its result, with no notion of waiting."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace

import numpy as np

from .._isac import Detection, Look, Refiner, Region, ScanReport
from ..model.geometry import Sites
from ..model.schedule import Schedule
from ..results import FrameResult, Target
from ..scenario import Scenario
from ..stations.settings import StationSettings
from .coarse import Candidate, CoarseStage
from .interference import Interference
from .motion import SPEED_PRIOR_MPS, Motion
from .refinement import RefineStage, StationMap
from .regions import Order, RegionPlanner
from .tracker import Followed, Tracker

# Given a frame and a coarse position, where to centre that target's region instead.
Cue = Callable[[int, np.ndarray], np.ndarray]


@dataclass
class Plan:
    """A frame between its two stages."""

    frame: int
    heard: set[str]
    detections: list[tuple[str, Detection]]
    candidates: list[Candidate]
    orders: dict[int, Order]  # by candidate
    regions: dict[str, list[Region]]  # by station
    tracks: list[Followed] | None = None  # by candidate, in a frame with no scan
    maps: dict[int, list[StationMap]] = field(default_factory=dict)  # by region id


class Estimator:
    """`plan` a frame, `add` each look at its regions, then `conclude` it; frames in order.

    Regions are placed for `delay_frames` after the frame that asks for them.
    """

    def __init__(self, scenario: Scenario, delay_frames: int = 0, cue: Cue | None = None) -> None:
        self._scenario = scenario
        self._delay_frames = delay_frames
        self._cue = cue
        self._names = [station.name for station in scenario.stations]
        self._index = {name: index for index, name in enumerate(self._names)}
        schedule, sites = Schedule(scenario), Sites.of(scenario.stations)
        self._period_s = schedule.period_s
        self._coarse = CoarseStage(scenario, schedule, sites)
        self._planner = RegionPlanner(scenario, schedule, sites)
        self._refiner = RefineStage(scenario, sites, self._planner.resolution_m)
        self._interference = Interference(scenario, schedule, sites, self._planner.resolution_m)
        self._slack_m = float(np.median(self._planner.resolution_m)) / 2
        self._tracker = Tracker(**scenario.tracker.dict(), slack_m=self._slack_m)
        self._clusters_cells = any(one.scan.peaks == "cells" for one in scenario.stations)
        self._kernels: dict[str, Refiner] = {}

    def plan(self, frame: int, reports: Collection[ScanReport], live: Collection[str]) -> Plan:
        """Fuses the reports, and chooses regions for the `live` stations."""
        reports = sorted(reports, key=lambda report: self._index[report.station])
        heard = {report.station for report in reports}
        detections = [(report.station, one) for report in reports for one in report.detections]
        candidates = self._coarse.locate(detections, self._marked(heard))
        return Plan(frame, heard, detections, candidates, *self._order(frame, candidates, live))

    def plan_from_tracks(self, frame: int, live: Collection[str]) -> Plan:
        """For a frame with no scan: regions where the tracks will be."""
        tracks, candidates = list(self._tracker.followed), []
        time_s = (frame + 1) * self._period_s
        for track in tracks:
            motion = self._tracker.predict(track, time_s)
            # Wide, so that what goes back to the tracker is new evidence and not its own guess.
            widened = motion.covariance + np.diag([1, 1, 0, 0]) * (self._slack_m / 2) ** 2
            candidates.append(Candidate(replace(motion, covariance=widened), {}, (time_s, time_s)))
        return Plan(frame, set(), [], candidates, *self._order(frame, candidates, live), tracks)

    def add(self, plan: Plan, look: Look) -> None:
        """Takes a station's look at a region. Raises ValueError if it does not fit that region."""
        dwell, name = look.dwell, look.station
        asked = [one for one in plan.regions.get(name, ()) if one.id == dwell.region.id]
        if not asked or asked[0].fields() != dwell.region.fields():
            raise ValueError(f"{name} was not asked for this region")
        plan.heard.add(name)
        if dwell.lost:
            return
        values = look.likelihood
        if not values.size:
            look = self._from_samples(look)
            values = look.likelihood
        points, information = asked[0].points, (look.range_information, look.angle_information)
        if values.size != points**2:
            raise ValueError(f"the map has {values.size} points, not {points} by {points}")
        if not (
            values.min() >= 0 and values.max() < 1e30 and all(0 <= i < 1e30 for i in information)
        ):
            raise ValueError("the map or its information is negative or not finite")
        station = self._index[name]
        symbol_s = self._scenario.stations[station].waveform.symbol_s
        time_s = dwell.time_s + dwell.symbols * symbol_s / 2
        term = StationMap(station, time_s, values.reshape(points, points), *information)
        plan.maps.setdefault(asked[0].id, []).append(term)

    def conclude(self, plan: Plan) -> FrameResult:
        """Refines with the looks that came, and updates the tracks."""
        interference = self._interference.among(plan.candidates)
        targets, likelihoods = [], {}
        for index, candidate in enumerate(plan.candidates):
            refined = None
            order = plan.orders.get(index)
            if order and (maps := plan.maps.get(order.region.id)):
                maps.sort(key=lambda one: one.station)
                likelihoods[order.region.id] = np.sum([one.likelihood for one in maps], axis=0)
                prior = candidate.motion
                refined = self._refiner.locate(prior, order.region, maps, interference[index])
            if refined or plan.tracks is None:
                targets.append(self._target(candidate, refined))
        if self._clusters_cells:
            targets = _without_repeats(targets, self._slack_m)
        sought = None if plan.tracks is None else {plan.tracks[index] for index in plan.orders}
        return FrameResult(
            frame=plan.frame,
            stations=tuple(sorted(plan.heard, key=self._index.__getitem__)),
            detections=plan.detections,
            targets=targets,
            tracks=self._tracker.update((plan.frame + 1) * self._period_s, targets, sought),
            regions=[order.region for order in plan.orders.values()],
            likelihoods=likelihoods,
        )

    def _marked(self, names: Collection[str]) -> np.ndarray:
        marks = np.zeros(len(self._names), bool)
        marks[[self._index[name] for name in names]] = True
        return marks

    def _order(
        self, frame: int, candidates: list[Candidate], live: Collection[str]
    ) -> tuple[dict[int, Order], dict[str, list[Region]]]:
        start_s = (frame + self._delay_frames) * self._period_s
        orders = self._planner.plan(frame, start_s, candidates, self._marked(live))
        regions: dict[str, list[Region]] = {}
        for index, order in orders.items():
            if self._cue:
                centre_m = self._cue(frame, np.array(order.region.centre_m))
                orders[index] = replace(order, region=order.region.replace(centre_m=centre_m))
            for station in order.stations:
                regions.setdefault(self._names[station], []).append(orders[index].region)
        return orders, regions

    def _from_samples(self, look: Look) -> Look:
        name, dwell = look.station, look.dwell
        if name not in self._kernels:
            settings = StationSettings(self._scenario, name).refiner
            self._kernels[name] = Refiner(**settings | {"exchange": "maps"})
        tx, rx = (values.reshape(-1, max(dwell.subcarriers, 1)) for values in (look.tx, look.rx))
        return self._kernels[name].observe(dwell, tx, rx)

    def _target(self, candidate: Candidate, refined: tuple[Motion, list[int]] | None) -> Target:
        motion, stations = refined or (candidate.motion, [])
        if refined and candidate.snr and self._scenario.refine.use_scan:
            motion = motion.at_its_best(candidate.span_s[0], motion.time_s)
        velocity_mps, velocity_covariance = motion.velocity
        if not candidate.snr:  # A region measures no Doppler: this velocity is the track's own.
            velocity_covariance = np.eye(2) * SPEED_PRIOR_MPS**2
        coarse_m = candidate.fixed_m
        covariance_m2 = motion.position[1]
        return Target(
            time_s=motion.time_s,
            position_m=motion.position[0],
            covariance_m2=(covariance_m2 + covariance_m2.T) / 2,
            velocity_mps=velocity_mps,
            velocity_covariance_m2_per_s2=(velocity_covariance + velocity_covariance.T) / 2,
            coarse_m=candidate.motion.at(motion.time_s).mean[:2] if coarse_m is None else coarse_m,
            refined=refined is not None,
            stations=tuple(self._names[index] for index in sorted({*candidate.snr, *stations})),
        )


def _without_repeats(targets: list[Target], radius_m: float) -> list[Target]:
    """Two clusters of one target's cells are refined to the same place."""
    kept: list[Target] = []
    for target in targets:
        others = (one.position_m for one in kept if one.refined and target.refined)
        if all(math.dist(target.position_m, other) > radius_m for other in others):
            kept.append(target)
    return kept
