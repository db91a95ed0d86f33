# SPDX-License-Identifier: GPL-3.0-or-later
"""Stage 1 at the fusion center: from the stations' detections to coarse targets."""

import operator
from dataclasses import dataclass

import numpy as np

from .. import plugins
from .._isac import Detection
from ..model.area import Area
from ..model.geometry import ANGLE, RANGE, Sites
from ..model.schedule import Schedule
from ..scenario import Scenario
from .fitting import Fit, Groups, fit
from .ghosts import Multipath
from .measurements import Measurements, Reader
from .motion import Motion
from .pose_watch import PoseWatch
from .sightings import Fix, Sightings, first_state, measurements_of
from .trails import Trail, Trails, glint_of

# How far a fit's χ² may pass its mean, in its own deviations, before glint is considered at all,
# and before one frame alone is taken as proof of it.
_SUSPECT_MISFIT, _CLEAR_MISFIT = 1.0, 5.0


@dataclass(frozen=True)
class Candidate:
    """A target before its refinement.

    Attributes:
        rows: the detections that made it, with their errors; None in a frame with no scan.
        glint_m: how far from its centre each station sees it, as a deviation.
        fixed_m: the position that a stage chose for it, which is not referred to any time.
    """

    motion: Motion
    rows: Measurements | None = None
    trail: Trail | None = None
    glint_m: float = 0.0
    power_db: float | None = None
    fixed_m: np.ndarray | None = None

    @property
    def stations(self) -> list[int]:
        """The indices of those that detected it."""
        return [] if self.rows is None else self.rows.station.tolist()


class CoarseStage:
    """Runs a scenario's fusion stage, fits what it finds, and leaves out the ghosts."""

    def __init__(
        self, scenario: Scenario, schedule: Schedule, sites: Sites, slack_m: float
    ) -> None:
        self._scenario, self._sites = scenario, sites
        self._stage = plugins.find("fusion", scenario.fusion.method)
        self._reader = Reader(scenario, schedule, sites)
        self._area = Area(scenario.site.area_m)
        self._trails = Trails(scenario.tracker.acceleration_mps2, slack_m)
        self._watch = PoseWatch(scenario)

    def locate(
        self, detections: list[tuple[str, Detection]], heard: np.ndarray
    ) -> tuple[list[Candidate], Measurements | None]:
        """The targets, strongest first, and the detections that are part of none.

        `heard` marks the stations that reported.
        """
        fixes: list[Fix] = []
        if detections:
            read = self._reader.read(detections)
            sightings = Sightings(self._scenario, detections, read, self._sites, heard)
            with plugins.running("fusion", self._scenario.fusion.method):
                fixes = [_checked(sightings, one) for one in self._stage(sightings)]
        if not fixes:
            self._trails.age()
            return [], None
        frame, members = measurements_of(sightings), [list(one.rows) for one in fixes]
        groups = Groups(frame, members)
        starts = np.array([first_state(sightings, rows) for rows in members])
        fitted, glint_m, trails = self._fit(groups, starts)
        ghosts = np.zeros(len(fixes), bool)
        if len(fixes) > 1:
            ghosts = Multipath(frame, members, fitted.states, trails, self._sites, heard).ghosts()
        candidates, spare = [], np.ones(len(frame), bool)
        for index, fix in enumerate(fixes):
            own = groups.rows.take(
                slice(groups.starts[index], groups.starts[index] + len(fix.rows))
            )
            motion = _motion(own, fitted, index, fix.position_m)
            if (fix.position_m is None and ghosts[index]) or not self._area.may_hold(
                *motion.position
            ):
                continue
            spare[members[index]] = False
            levels_db = [detections[row][1].power_db for row in fix.rows]
            power_db = max((one for one in levels_db if one is not None), default=None)
            fixed_m = None if fix.position_m is None else motion.position[0]
            candidates.append(
                Candidate(motion, own, trails[index], glint_m[index], power_db, fixed_m)
            )
        candidates.sort(key=lambda one: -one.rows.snr.sum() if one.rows else 0)
        self._watch.add(frame, [one.motion for one in candidates])
        return candidates, frame.take(spare) if spare.any() else None

    def _fit(self, groups: Groups, starts: np.ndarray) -> tuple[Fit, np.ndarray, list[Trail]]:
        """With as much glint as each target's residuals show, in this frame and before."""
        time_s, glint_m, evidence = groups.rows.time_s, np.zeros(len(starts)), None

        def refit(chosen_m: np.ndarray) -> tuple[Fit, np.ndarray]:
            if np.array_equal(chosen_m, glint_m):
                return fitted, glint_m
            groups.set_glint(chosen_m)
            return fit(groups, starts), chosen_m

        fitted = fit(groups, starts)
        suspect, clear = fitted.exceeds(_SUSPECT_MISFIT), fitted.exceeds(_CLEAR_MISFIT)
        if clear.any():
            evidence = groups.glint_evidence(np.where(clear[:, None], starts, fitted.states))
            fitted, glint_m = refit(glint_of(evidence) * clear)
        trails = self._trails.find(time_s, fitted)
        suspect |= [trail.glint is not None for trail in trails]
        if suspect.any():
            evidence = groups.glint_evidence(fitted.states)
            learnt_m = np.zeros(len(trails))
            for index in np.flatnonzero(suspect):
                learnt_m[index] = glint_of(trails[index].learn_glint(evidence[index]))
            fitted, glint_m = refit(learnt_m)
        self._trails.extend(time_s, fitted, trails)
        return fitted, glint_m, trails


def _motion(rows: Measurements, fitted: Fit, index: int, position_m: object) -> Motion:
    parts = fitted.states[index], fitted.covariances[index], fitted.lasting_m2[index]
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
        position_m = np.array(position_m, float)
        if position_m.shape != (2,) or not (abs(position_m) < 1e9).all():
            raise ValueError(f"expected a Fix or a finite [x, y] for each target, not {found!r}")
    if rows is None:
        return Fix(_nearest_rows(frame, position_m), position_m)
    rows = list(map(operator.index, rows))
    if not rows or not all(0 <= row < len(frame.detections) for row in rows):
        raise ValueError(f"a Fix needs rows from 0 to {len(frame.detections) - 1}, not {rows}")
    if len({frame.detections[row][0] for row in rows}) < len(rows):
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
