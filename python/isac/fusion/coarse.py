# SPDX-License-Identifier: GPL-3.0-or-later
"""Stage 1 at the fusion center: from the stations' detections to coarse targets."""

import operator
from dataclasses import dataclass, field

import numpy as np

from .. import plugins
from .._isac import Detection
from ..model.area import Area
from ..model.geometry import ANGLE, RANGE
from ..model.pairs import Links
from ..model.schedule import Schedule
from ..scenario import Scenario
from .fitting import Fit, Groups
from .ghosts import GHOST, REAL, SUSPECT, Multipath
from .glint import fit_with_glint
from .measurements import Measurements, Reader
from .motion import Motion
from .pose_watch import PoseWatch
from .sightings import Fix, Sightings, first_state, measurements_of
from .trails import Trail, Trails

_MOST_SUSPECT_FRAMES = 30


@dataclass(frozen=True)
class Candidate:
    """A target before its refinement.

    Attributes:
        rows: the detections that made it, with their errors; None in a frame with no scan.
        glint_m: how far from its centre each station sees it, as a deviation.
        fixed_m: the position that a stage chose for it, which is not referred to any time.
        late: how far off its state is, if bounces make all its ranges too long at once.
        suspect: it may be a ghost, and is not to start a track yet.
    """

    motion: Motion
    rows: Measurements | None = None
    trail: Trail | None = None
    glint_m: float = 0.0
    power_db: float | None = None
    fixed_m: np.ndarray | None = None
    late: np.ndarray = field(default_factory=lambda: np.zeros(5))
    suspect: bool = False

    @property
    def stations(self) -> list[int]:
        """The indices of the links that detected it."""
        return [] if self.rows is None else self.rows.station.tolist()


@dataclass(frozen=True)
class Coarse:
    """A frame's targets, strongest first; the detections of no target; and the ghosts' trails."""

    candidates: list[Candidate] = field(default_factory=list)
    spare: Measurements | None = None
    ghosts: list[Trail] = field(default_factory=list)


class CoarseStage:
    """Runs a scenario's fusion stage, fits what it finds, and leaves out the ghosts."""

    def __init__(
        self, scenario: Scenario, schedule: Schedule, links: Links, slack_m: float
    ) -> None:
        self._scenario, self._sites = scenario, links.sites
        self._stage = plugins.find("fusion", scenario.fusion.method)
        self._reader = Reader(scenario, schedule, links)
        self._area = Area(scenario.site.area_m)
        self._trails = Trails(scenario.tracker.acceleration_mps2, slack_m)
        self._watch = PoseWatch(scenario)

    def locate(self, detections: list[tuple[str, Detection]], heard: np.ndarray) -> Coarse:
        """What a frame's scans show. `heard` marks the stations that reported."""
        fixes: list[Fix] = []
        if detections:
            read = self._reader.read(detections)
            sightings = Sightings(self._scenario, detections, read, self._sites, heard)
            with plugins.running("fusion", self._scenario.fusion.method):
                fixes = [_checked(sightings, one) for one in self._stage(sightings)]
        if not fixes:
            self._trails.age()
            return Coarse()
        frame, members = measurements_of(sightings), [list(one.rows) for one in fixes]
        groups = Groups(frame, members)
        starts = np.array([first_state(sightings, rows) for rows in members])
        fitted, glint_m, trails = fit_with_glint(groups, starts, self._trails)
        verdicts = np.full(len(fixes), REAL)
        if len(fixes) > 1:
            verdicts = Multipath(
                frame, members, fitted.states, trails, self._sites, heard
            ).verdicts()
            verdicts[[one.position_m is not None for one in fixes]] = REAL  # A stage has its word.
        candidates, spare = [], np.ones(len(frame), bool)
        for index in np.flatnonzero(verdicts < GHOST).tolist():
            fix, trail, rows = fixes[index], trails[index], groups.rows_of(index)
            motion = _motion(rows, fitted, index, fix.position_m)
            followed = trail.tracked >= self._scenario.tracker.confirm_hits
            # Only one that is followed has the benefit of its error, so as not to flicker.
            area, position = self._area, motion.position
            if not (area.may_hold(*position) if followed else area.holds(position[0])):
                continue
            spare[members[index]] = False
            levels_db = [detections[row][1].power_db for row in fix.rows]
            suspect = verdicts[index] == SUSPECT and trail.hits < _MOST_SUSPECT_FRAMES
            suspect = suspect and not followed
            trail.tracked += not suspect
            candidate = Candidate(
                motion=motion,
                rows=rows,
                trail=trail,
                glint_m=glint_m[index],
                power_db=max((one for one in levels_db if one is not None), default=None),
                fixed_m=None if fix.position_m is None else motion.position[0],
                late=fitted.late[index],
                suspect=suspect,
            )
            candidates.append(candidate)
        candidates.sort(key=lambda one: -one.rows.snr.sum() if one.rows else 0)
        self._watch.add(frame, [one.motion for one in candidates])
        ghosts = [trails[index] for index in np.flatnonzero(verdicts == GHOST)]
        return Coarse(candidates, frame.take(spare) if spare.any() else None, ghosts)


def _motion(rows: Measurements, fitted: Fit, index: int, position_m: object) -> Motion:
    parts = fitted.states[index], fitted.covariances[index], fitted.lasting[index]
    motion = Motion(rows.time_s, *parts)
    motion = motion.at_its_best(
        *(rows.time_s + rows.elapsed_s.min(), rows.time_s + rows.elapsed_s.max())
    )
    if len(rows) == 1:
        motion = motion.on_arc(rows.site_m[0])
    if position_m is None:
        return motion
    # Its error is that of the best estimate, plus its own distance from that.
    best_m, covariance_m2 = motion.position
    miss_m = np.asarray(position_m) - best_m
    return motion.placed(np.asarray(position_m), covariance_m2 + np.outer(miss_m, miss_m))


def _checked(frame: Sightings, found: object) -> Fix:
    """What a stage gave, as a Fix that makes sense."""
    rows, position_m = (found.rows, found.position_m) if isinstance(found, Fix) else (None, found)
    if position_m is not None or rows is None:
        position_m = place_m = np.array(position_m, float)
        if place_m.shape != (2,) or not (abs(place_m) < 1e9).all():
            raise ValueError(f"expected a Fix or a finite [x, y] for each target, not {found!r}")
        if rows is None:
            return Fix(_nearest_rows(frame, place_m), place_m)
    rows = list(map(operator.index, rows))
    if not rows or not all(0 <= row < len(frame.detections) for row in rows):
        raise ValueError(f"a Fix needs rows from 0 to {len(frame.detections) - 1}, not {rows}")
    if len(set(measurements_of(frame).station[rows].tolist())) < len(rows):
        raise ValueError(f"a Fix has at most one row a station, which {rows} has not")
    return Fix(rows, position_m)


def _nearest_rows(frame: Sightings, position_m: np.ndarray) -> list[int]:
    """Each station's nearest within the clusters' radius, or else the nearest of all."""
    rows = measurements_of(frame)
    residual = rows.residuals(rows.states_at(position_m[None]))
    across_m = residual[:, ANGLE] * rows.value[:, RANGE] * rows.has_angle
    miss_m = np.hypot(residual[:, RANGE], across_m)
    nearest: dict[int, int] = {}
    for row in np.argsort(miss_m).tolist():
        if not nearest or miss_m[row] <= frame.scenario.fusion.cluster_radius_m:
            nearest.setdefault(rows.station[row], row)
    return sorted(nearest.values())
