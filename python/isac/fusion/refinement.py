# SPDX-License-Identifier: GPL-3.0-or-later
"""Stage 2 at the fusion center: the stations' likelihood maps summed into a position."""

import math
from dataclasses import replace

import numpy as np

from .._isac import Region
from ..model.geometry import RANGE, measure
from ..model.pairs import Links
from ..model.uncertainty import PoseErrors, displacement_variance
from ..scenario import Scenario
from .coarse import Candidate
from .fitting import lasting_part, settled
from .glint import Disagreement
from .maps import Evidence, Looks, StationMap
from .measurements import Measurements
from .motion import HEIGHT, PLACE, Motion, Prior
from .trails import Trail

_FALSE_REFINEMENTS = 1e-4
_SEARCH_GATE = 50.0  # χ² from the coarse position
_WITNESS_SNR = 5.0


class _Offsets:
    """How far off each station's range and angle are in this frame, by its pose and by glint.

    The scan measured them along with the target, so a look is expected to share most of what the
    station's detection is off by. All arrays are [look, range or angle].

    Attributes:
        lasting, glint: the offsets' variances.
        scan: the information of the detection's noise; 0 if there is none.
        variance: what is left unknown of the offsets.
    """

    def __init__(
        self,
        rows: Measurements | None,
        stations: np.ndarray,
        time_s: float,
        lasting: np.ndarray,
        glint: np.ndarray,
    ) -> None:
        self.lasting, self.glint, self.scan = lasting, glint, np.zeros_like(lasting)
        self._share, self._rows = np.zeros_like(lasting), None
        whole = lasting + glint
        if rows:
            self._looks, own = np.nonzero(stations[:, None] == rows.station)
            misshape = np.outer(rows.misshape_m2[own], np.arange(2) == RANGE)
            self.scan[self._looks] = 1 / (rows.noise[own, :2] - misshape)
            glint[self._looks] += misshape
            whole = lasting + glint
            self._share = whole * self.scan / (1 + whole * self.scan)
            if self._share.any():
                self._rows = rows.take(own).at(time_s)
        # Echoes that blend into a glint do not move a map's peak as they move a detection.
        self.variance = whole / (1 + whole * self.scan) + glint

    def at(self, state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Their mean if this is the target's state, and its slopes by that state."""
        mean, slope = np.zeros_like(self._share), np.zeros((*self._share.shape, 5))
        if self._rows:
            residual, by_state = self._rows.linearise(state)
            mean[self._looks], slope[self._looks] = residual[:, :2], -by_state[:, :2]
        return self._share * mean, self._share[..., None] * slope


class RefineStage:
    """Finds the maximum of the summed maps, with the coarse estimate as prior if so set."""

    def __init__(self, scenario: Scenario, links: Links, resolution_m: np.ndarray) -> None:
        self._refine = scenario.refine
        self._sites, self._repeats = links.sites, links.repeats
        self._resolution_m = resolution_m
        self._pose_errors = PoseErrors(links)
        self._prior = Prior(*scenario.target_height_m)

    def locate(
        self,
        candidate: Candidate,
        region: Region,
        maps: list[StationMap],
        interference: np.ndarray,
    ) -> tuple[Motion, list[int]] | None:
        """The refined motion and the stations that saw it; None if the maps show no target.

        The `interference` from other echoes, by station, counts as noise. Looks that were
        formed from the scan's own samples cannot lessen its error.
        """
        stations = np.array([one.station for one in maps])
        redundant = any(one.redundant for one in maps)
        # A stage that chose the position gave no error to search within, and the paper uses none.
        unguided = candidate.fixed_m is not None and not self._refine.use_scan
        weights = 1 / (1 + interference[stations] * (not unguided))
        resolution_m = self._resolution_m[stations]
        evidence = Evidence(region, maps, weights, self._sites.poses[stations], resolution_m)
        coarse = candidate.motion.at(evidence.time_s)
        offsets = self._offsets(candidate, coarse, stations)
        # Even without the scan's evidence, a stronger neighbour must not take the region.
        gate = np.linalg.inv(coarse.position[1] + np.eye(2) * region.step_m**2) * (not unguided)
        start_m: np.ndarray | None = coarse.position[0]
        # Maps that are offset, or of a plane that the target may not be in, have no common peak.
        spread_m2 = max(
            (offsets.lasting + offsets.glint)[:, RANGE].max(), coarse.covariance[HEIGHT, HEIGHT]
        )
        if unguided or not (offsets.lasting.any() or spread_m2 > region.step_m**2):
            start_m = self._best_grid_point(evidence, coarse.position[0], gate)
        if start_m is None:
            return None
        motion, looks, disagreement = self._climb(evidence, coarse, start_m, offsets)
        trail = candidate.trail or Trail()
        in_doubt = trail.map_glint is not None or disagreement.is_suspect()
        if in_doubt and self._refine.off_grid and not unguided:
            unit = self._unit_glint(coarse, stations)
            if glint_m := disagreement.glint_m(unit, trail):
                evidence.blur = glint_m**2 * unit * self._repeats[stations, None]
                motion, looks, _ = self._climb(evidence, coarse, start_m, offsets)
        moved_m = motion.position[0] - coarse.position[0]
        cells = 1 + (2 * region.size_m / resolution_m.min()) ** 2
        if (
            not evidence.holds(motion.position[0])
            or moved_m @ gate @ moved_m > 2 * _SEARCH_GATE
            or looks.snr.sum() < _noise_ceiling(len(maps), _FALSE_REFINEMENTS / cells)
        ):
            return None
        if redundant and candidate.rows:
            motion = replace(coarse, mean=motion.mean)
        elif offsets.lasting.any() or self._prior.is_free:
            rows = candidate.rows if self._refine.use_scan else None
            motion = replace(motion, lasting=_lasting(motion, looks, offsets, stations, rows))
        if len(maps) == 1 and not redundant:
            motion = motion.on_arc(self._sites.position_m[stations[0]])
        return motion, stations[looks.snr > _WITNESS_SNR].tolist()

    def _offsets(self, candidate: Candidate, coarse: Motion, stations: np.ndarray) -> _Offsets:
        glints = candidate.glint_m or candidate.late.any()
        if not (self._pose_errors.any or glints or self._prior.is_free):
            return _Offsets(None, stations, coarse.time_s, *np.zeros((2, len(stations), 2)))
        range_m = measure(self._sites.poses[stations], coarse.point_m)[:, RANGE]
        lasting = self._pose_errors.variance(stations, range_m)[:, :2]
        glint = candidate.glint_m**2 * self._unit_glint(coarse, stations)
        glint *= self._repeats[stations, None]
        return _Offsets(candidate.rows, stations, coarse.time_s, lasting, glint)

    def _unit_glint(self, coarse: Motion, stations: np.ndarray) -> np.ndarray:
        range_m = measure(self._sites.poses[stations], coarse.point_m)[:, RANGE]
        return displacement_variance(range_m)[:, :2]

    def _best_grid_point(
        self, evidence: Evidence, coarse_m: np.ndarray, gate: np.ndarray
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
        self,
        evidence: Evidence,
        coarse: Motion,
        start_m: np.ndarray,
        offsets: _Offsets,
    ) -> tuple[Motion, Looks, Disagreement]:
        """Fisher scoring on the state and the offsets, which are eliminated look by look."""
        state, prior = coarse.mean.copy(), coarse
        state[PLACE] = start_m
        variance, own = offsets.variance, np.zeros_like(offsets.variance)
        expected, coupling = offsets.at(state)
        if not self._refine.use_scan:  # Then the scan says only where the region and its peaks are.
            prior = coarse.placed(start_m, np.eye(2) * evidence.size_m**2 / 12)
            variance = offsets.lasting + offsets.glint
            own, expected, coupling = expected, own, 0 * coupling
        precision = np.linalg.inv(prior.covariance)
        for _ in range(20):
            looks = evidence.at(state, expected + own)
            damping, moved = 1 / (1 + looks.information * variance), state - prior.mean
            pull = (looks.pull + looks.information * own) * damping
            information = looks.information * damping
            slope = (looks.slope + coupling).reshape(-1, 5)
            covariance = np.linalg.inv((slope.T * information.ravel()) @ slope + precision)
            if not self._refine.off_grid:
                covariance[PLACE, PLACE] += np.eye(2) * evidence.step_m**2 / 12
                break
            rise = pull.ravel() @ slope - precision @ moved
            step = covariance @ rise
            taken = step / max(np.hypot(step[0], step[1]) / (4 * evidence.step_m), 1)
            state = state + taken
            shift = variance * (pull - information * (slope @ step).reshape(-1, 2)) - own
            own = own + shift
            if step @ rise + (shift**2 * looks.information).sum() < settled(offsets.lasting):
                break
            if self._refine.use_scan:
                expected, coupling = offsets.at(state)
        motion = Motion(coarse.time_s, self._prior.within(state, covariance), covariance)
        spread = 1 / np.maximum(information, 1e-30)
        by_look = pull * spread, slope.reshape(-1, 2, 5), spread
        return motion, looks, Disagreement(*by_look, precision, moved)


def _lasting(
    motion: Motion, looks: Looks, offsets: _Offsets, stations: np.ndarray, rows: Measurements | None
) -> np.ndarray:
    """The lasting part of a refined covariance. A station's scan and look count as one there."""
    fresh = offsets.glint + 1 / np.maximum(offsets.scan * bool(rows) + looks.information, 1e-30)
    slope, weight = looks.slope.reshape(-1, 5), (fresh / (fresh + offsets.lasting) ** 2).ravel()
    if rows:
        others = (rows.noise + rows.glint) / rows.variance**2
        others[np.isin(rows.station, stations), :2] = 0
        slope = np.concatenate(
            [slope, rows.at(motion.time_s).linearise(motion.mean)[1].reshape(-1, 5)]
        )
        weight = np.concatenate([weight, others.ravel()])
    return lasting_part(motion.covariance, (slope.T * weight) @ slope)


def _noise_ceiling(maps: int, chance: float) -> float:
    """What a sum of unit exponentials exceeds with about this chance, or less."""
    surprise = -math.log(chance)
    return maps + math.sqrt(2 * (maps - 1) * surprise) + surprise
