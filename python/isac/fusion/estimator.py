# SPDX-License-Identifier: GPL-3.0-or-later
"""One frame's estimation, from scan reports to its result, with no notion of waiting."""

import math
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from .._isac import Detection, DirectPath, Look, Refiner, Region, ScanReport
from ..model.pairs import Links, link_name
from ..model.schedule import Schedule
from ..results import FrameResult, Target
from ..scenario import Scenario
from ..stations.settings import StationSettings
from .coarse import Candidate, Coarse, CoarseStage
from .following import Following
from .interference import Interference
from .maps import StationMap
from .motion import HEIGHT, PLACE, SPEED_PRIOR_MPS, Motion
from .refinement import RefineStage
from .regions import Order, RegionPlanner, slack_m
from .tracker import Followed

# Given a frame and a coarse position, where to centre that target's region instead.
Cue = Callable[[int, np.ndarray], np.ndarray]


@dataclass
class Plan:
    """A frame between its two stages."""

    frame: int
    start_s: float
    coarse: Coarse
    heard: set[str] = field(default_factory=set)
    detections: list[tuple[str, Detection]] = field(default_factory=list)
    direct_paths: list[tuple[str, str, DirectPath]] = field(default_factory=list)
    tracks: list[Followed] | None = None  # by candidate, in a frame with no scan
    orders: dict[int, Order] = field(default_factory=dict)  # by candidate
    regions: dict[str, list[Region]] = field(default_factory=dict)  # by link
    wanted: set[tuple[str, int]] = field(default_factory=set)  # of pairs: a link and a region id
    maps: dict[int, list[StationMap]] = field(default_factory=dict)  # by region id


class Estimator:
    """`plan` a frame, `add` each look at its regions, then `conclude` it; frames in order.

    Regions are placed for `delay_frames` after the frame that asks for them. A frame starts at
    `start_s`, or by default as the schedule says. `measured` is the fusion center's.
    """

    def __init__(
        self,
        scenario: Scenario,
        delay_frames: int = 0,
        cue: Cue | None = None,
        schedule: Schedule | None = None,
        measured: bool = False,
    ) -> None:
        self._scenario = scenario
        self._delay_frames = delay_frames
        self._cue = cue
        schedule = schedule or Schedule(scenario)
        self._links = links = Links(scenario, schedule)
        self._names, self._index = links.names, links.index
        self._period_s, self._slack_m = schedule.period_s, slack_m(scenario, schedule)
        self._coarse = CoarseStage(scenario, schedule, links, self._slack_m)
        self._planner = RegionPlanner(scenario, schedule, links)
        resolution_m = self._planner.resolution_m[links.transmitter]
        self._refiner = RefineStage(scenario, links, resolution_m)
        self._interference = Interference(scenario, schedule, links, resolution_m)
        self._following = Following(scenario, measured)
        self._clusters_cells = any(one.scan.peaks == "cells" for one in scenario.stations)
        self._is_flat = scenario.is_flat
        self._kernels: dict[str, Refiner] = {}

    def plan(
        self,
        frame: int,
        reports: Collection[ScanReport],
        live: Collection[str],
        start_s: float | None = None,
    ) -> Plan:
        """Fuses the reports, and chooses regions for the `live` stations and pairs."""
        reports = sorted(reports, key=lambda report: self._index[link_of(report)])
        heard = set(map(link_of, reports))
        detections = [(report.station, one) for report in reports for one in report.detections]
        coarse = self._coarse.locate(detections, self._marked(heard))
        start_s = frame * self._period_s if start_s is None else start_s
        direct = [(one.station, one.transmitter, one.direct) for one in reports if one.direct]
        return self._ordered(Plan(frame, start_s, coarse, heard, detections, direct), live)

    def plan_from_tracks(
        self, frame: int, live: Collection[str], start_s: float | None = None
    ) -> Plan:
        """For a frame with no scan: regions where the tracks will be."""
        start_s = frame * self._period_s if start_s is None else start_s
        expected = self._following.expected(start_s + self._period_s)
        # Wide, so that what goes back to the tracker is new evidence and not its own guess.
        doubt_m2 = np.eye(2) * (self._slack_m / 2) ** 2
        candidates = [Candidate(motion.widened(doubt_m2)) for motion in expected.values()]
        return self._ordered(Plan(frame, start_s, Coarse(candidates), tracks=list(expected)), live)

    def add(self, plan: Plan, look: Look) -> None:
        """Takes a look at one of the plan's regions. Raises ValueError if it does not fit that."""
        dwell, name = look.dwell, link_of(look)
        region = dwell.region
        plan.heard.add(name)
        if dwell.lost or (name != look.station and (name, region.id) not in plan.wanted):
            return
        values = look.likelihood
        if not values.size and name == look.station:
            look = self._from_samples(look)
            values = look.likelihood
        points, information = region.points, (look.range_information, look.angle_information)
        if values.size != points**2:
            raise ValueError(f"the map has {values.size} points, not {points} by {points}")
        if not (
            values.min() >= 0 and values.max() < 1e30 and all(0 <= i < 1e30 for i in information)
        ):
            raise ValueError("the map or its information is negative or not finite")
        station = self._index[name]
        symbol_s = self._scenario.stations[self._links.transmitter[station]].waveform.symbol_s
        time_s = dwell.time_s + dwell.symbols * symbol_s / 2
        grid = values.reshape(points, points)
        term = StationMap(station, time_s, grid, *information, dwell.redundancy > 1)
        plan.maps.setdefault(region.id, []).append(term)

    def conclude(self, plan: Plan) -> FrameResult:
        """Refines with the looks that came, and updates the tracks."""
        interference = self._interference.among(plan.coarse.candidates, plan.coarse.spare)
        found, likelihoods = [], {}
        for index, candidate in enumerate(plan.coarse.candidates):
            refined = None
            order = plan.orders.get(index)
            if order and (maps := plan.maps.get(order.region.id)):
                maps.sort(key=lambda one: one.station)
                likelihoods[order.region.id] = np.sum([one.likelihood for one in maps], axis=0)
                refined = self._refiner.locate(candidate, order.region, maps, interference[index])
            if refined or plan.tracks is None:
                found.append((self._target(candidate, refined), candidate))
        if self._clusters_cells:
            found = _without_repeats(found, self._slack_m)
        sought = None if plan.tracks is None else {plan.tracks[index] for index in plan.orders}
        targets, tracks = self._following.update(
            plan.start_s + self._period_s, found, sought, plan.coarse.ghosts
        )
        return FrameResult(
            frame=plan.frame,
            stations=self._receivers(map(self._index.__getitem__, plan.heard)),
            detections=plan.detections,
            direct_paths=plan.direct_paths,
            targets=targets,
            tracks=tracks,
            regions=[order.region for order in plan.orders.values()],
            likelihoods=likelihoods,
        )

    def _marked(self, names: Collection[str]) -> np.ndarray:
        marks = np.zeros(len(self._names), bool)
        marks[[self._index[name] for name in names]] = True
        return marks

    def _ordered(self, plan: Plan, live: Collection[str]) -> Plan:
        start_s = plan.start_s + self._delay_frames * self._period_s
        marks = self._marked(live)
        own = marks[: len(self._links.stations)]
        plan.orders = self._planner.plan(plan.frame, start_s, plan.coarse.candidates, own)
        for index, order in plan.orders.items():
            region = order.region
            if self._cue:
                region = region.replace(centre_m=self._cue(plan.frame, np.array(region.centre_m)))
                plan.orders[index] = replace(order, region=region)
            for station in order.stations:
                plan.regions.setdefault(self._names[station], []).append(region)
        if self._links.pairs:
            self._ask_pairs(plan, marks)
        return plan

    def _ask_pairs(self, plan: Plan, live: np.ndarray) -> None:
        """A pair hears all that its transmitter lights, but counts only where its scan saw it."""
        links = self._links
        for index, order in plan.orders.items():
            candidate = plan.coarse.candidates[index]
            able = links.sites.can_light(candidate.motion.point_m[None])[0] & live
            able &= (links.receiver != links.transmitter) & np.isin(
                links.transmitter, order.stations
            )
            for link in np.flatnonzero(able).tolist():
                if link in candidate.stations or not candidate.rows:
                    plan.wanted.add((self._names[link], order.region.id))
                    lit = plan.regions[self._names[links.transmitter[link]]]
                    plan.regions[self._names[link]] = lit

    def _receivers(self, links: Iterable[int]) -> tuple[str, ...]:
        return tuple(self._names[one] for one in sorted({*self._links.receiver[list(links)]}))

    def _from_samples(self, look: Look) -> Look:
        name, dwell = look.station, look.dwell
        if name not in self._kernels:
            settings = StationSettings(self._scenario, name).refiner
            self._kernels[name] = Refiner(**settings | {"exchange": "maps"})
        tx, rx = (values.reshape(-1, max(dwell.subcarriers, 1)) for values in (look.tx, look.rx))
        return self._kernels[name].observe(dwell, tx, rx)

    def _target(self, candidate: Candidate, refined: tuple[Motion, list[int]] | None) -> Target:
        motion, stations = refined or (candidate.motion, [])
        rows, coarse_m = candidate.rows, candidate.fixed_m
        if refined and rows and self._scenario.refine.use_scan:
            motion = motion.at_its_best(rows.time_s + rows.elapsed_s.min(), motion.time_s)
        motion = motion.biased(candidate.late)
        velocity_mps, velocity_covariance = motion.velocity
        if not rows:  # A region measures no Doppler: this velocity is the track's own.
            velocity_covariance = np.eye(2) * SPEED_PRIOR_MPS**2
        return Target(
            time_s=motion.time_s,
            position_m=motion.position[0],
            covariance_m2=_symmetric(motion.position[1]),
            velocity_mps=velocity_mps,
            velocity_covariance_m2_per_s2=_symmetric(velocity_covariance),
            coarse_m=candidate.motion.at(motion.time_s).mean[:2] if coarse_m is None else coarse_m,
            refined=refined is not None,
            stations=self._receivers([*candidate.stations, *stations]),
            power_db=candidate.power_db,
            height_m=None if self._is_flat else float(motion.mean[HEIGHT]),
            height_std_m=None if self._is_flat else math.sqrt(motion.covariance[HEIGHT, HEIGHT]),
            lasting_covariance_m2=_symmetric(motion.lasting[PLACE, PLACE]),
        )


def link_of(message: ScanReport | Look) -> str:
    """The name of the station, or of the pair, that a message is of."""
    return link_name(message.station, message.transmitter)


def _symmetric(covariance: np.ndarray) -> np.ndarray:
    return (covariance + covariance.T) / 2


def _without_repeats(
    found: list[tuple[Target, Candidate]], radius_m: float
) -> list[tuple[Target, Candidate]]:
    """Two clusters of one target's cells are refined to the same place."""
    kept: list[tuple[Target, Candidate]] = []
    for target, candidate in found:
        others = (one.position_m for one, _ in kept if one.refined and target.refined)
        if all(math.dist(target.position_m, other) > radius_m for other in others):
            kept.append((target, candidate))
    return kept
