# SPDX-License-Identifier: GPL-3.0-or-later
"""Glint: each station sees another point of a body, or a blend of its echo with a bounce.

No signal-to-noise ratio removes that error, and no key can state it. So each target gets as much
of it as its residuals show, in this frame and the last few. An ideal point gets none.
"""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from .fitting import GLINTS_M, Fit, Groups, exceeds, fit, glint_evidence
from .trails import Trail, Trails

# How far a fit's χ² may pass its mean, in its own deviations, before glint is considered at all,
# and before one frame alone is taken as proof of it.
_SUSPECT_MISFIT, _CLEAR_MISFIT = 1.0, 5.0
_MEMORY = 0.9  # of the evidence, from one frame to the next
_MOST_A_FRAME = 4.0  # in nats, so that one bad frame is soon forgotten
_CONVINCING = 9.0  # in nats
_SHAPE_FRAMES = 8


def fit_with_glint(
    groups: Groups, starts: np.ndarray, memory: Trails
) -> tuple[Fit, np.ndarray, list[Trail]]:
    """The targets' fit, their glints as deviations, and their trails, which it extends."""
    time_s, glint_m = groups.rows.time_s, np.zeros(len(starts))
    fitted = fit(groups, starts)
    if (clear := exceeds(fitted.misfit, fitted.freedom, _CLEAR_MISFIT)).any():
        evidence = groups.glint_evidence(np.where(clear[:, None], starts, fitted.states))
        groups.set_glint(glint_m := _deviation_m(evidence) * clear)
        fitted = fit(groups, starts)
    trails = memory.find(time_s, fitted)
    if _pool_misshapes(groups, trails):
        fitted = fit(groups, starts)
    if groups.rows.lasting.any():
        learnt_m = np.maximum(glint_m, _glint_beside_poses(groups, fitted, trails))
    else:
        suspect = clear | exceeds(fitted.misfit, fitted.freedom, _SUSPECT_MISFIT)
        learnt_m = _learnt_glint(groups, fitted, trails, suspect)
    if not np.array_equal(learnt_m, glint_m):
        groups.set_glint(learnt_m)
        fitted = fit(groups, starts)
    memory.extend(time_s, fitted, trails)
    return fitted, learnt_m, trails


@dataclass(frozen=True)
class Disagreement:
    """Between a target's looks and what its scan says. Rows are looks; columns, range and angle.

    Attributes:
        residual, slope, variance: of each map's peak from the refined state.
        precision, moved: the scan's, and the way from its state to the refined one.
    """

    residual: np.ndarray
    slope: np.ndarray
    variance: np.ndarray
    precision: np.ndarray
    moved: np.ndarray

    def is_suspect(self) -> bool:
        """Whether it is more than noise is likely to give."""
        misfit = (self.residual**2 / self.variance).sum() + self.moved @ self.precision @ self.moved
        return bool(exceeds(misfit, self.residual.size, _SUSPECT_MISFIT))

    def glint_m(self, unit: np.ndarray, trail: Trail) -> float:
        """By how much the maps' peaks are off, beyond what is allowed for; the trail remembers.

        The detector takes a near bounce out of its echo, and a map cannot.
        """
        pull = -self.precision @ self.moved
        by_row = self.residual, self.slope, self.variance, unit
        [evidence] = glint_evidence(*by_row, np.zeros(1, int), self.precision, pull[None])
        glint_m, trail.map_glint = _pooled(trail.map_glint, evidence)
        return glint_m


def _pool_misshapes(groups: Groups, trails: list[Trail]) -> bool:
    """One echo can fit well by chance, so none counts as better than its station's last few.

    Returns whether any row has a poor fit to allow for.
    """
    rows = groups.rows
    if not (rows.misshape_m2.any() or any(trail.misshapes_m2 for trail in trails)):
        return False
    usual_m2 = np.empty(len(rows))
    columns = groups.spread(np.array(trails)), rows.station.tolist(), rows.misshape_m2.tolist()
    for row, (trail, station, misshape_m2) in enumerate(zip(*columns, strict=True)):
        recent = trail.misshapes_m2.setdefault(station, deque(maxlen=_SHAPE_FRAMES))
        recent.append(misshape_m2)
        usual_m2[row] = (sum(map(math.sqrt, recent)) / len(recent)) ** 2
    groups.raise_misshape(usual_m2)
    return bool(usual_m2.any())


def _learnt_glint(
    groups: Groups,
    fitted: Fit,
    trails: list[Trail],
    suspect: np.ndarray,
    before: np.ndarray | None = None,
) -> np.ndarray:
    glint_m = np.zeros(len(trails))
    chosen = np.flatnonzero(suspect | [trail.glint is not None for trail in trails])
    evidence = groups.glint_evidence(fitted.states, before) if len(chosen) else np.empty(0)
    for index in chosen:
        glint_m[index], trails[index].glint = _pooled(trails[index].glint, evidence[index])
    return glint_m


def _glint_beside_poses(groups: Groups, fitted: Fit, trails: list[Trail]) -> np.ndarray:
    """From how each station's residual changes between frames."""
    owners = list(zip(groups.spread(np.array(trails)), groups.rows.station.tolist(), strict=True))
    before = np.array([trail.residuals.get(station, [np.nan] * 3) for trail, station in owners])
    followed = np.array([bool(trail.residuals) for trail in trails])
    for trail in trails:
        trail.residuals = {}
    residuals = groups.rows.residuals(groups.spread(fitted.states))
    for (trail, station), residual in zip(owners, residuals, strict=True):
        trail.residuals[station] = residual
    return _learnt_glint(groups, fitted, trails, followed, before)


def _pooled(known: np.ndarray | None, evidence: np.ndarray) -> tuple[float, np.ndarray | None]:
    """The deviation that this frame's evidence gives with what is known, and what to keep."""
    past = 0.0 if known is None else _MEMORY * known
    kept = past + np.maximum(evidence - evidence.max(), -_MOST_A_FRAME)
    return float(_deviation_m(past + evidence)), kept if kept.argmax() else None


def _deviation_m(evidence: np.ndarray) -> np.ndarray:
    """For each row of log-likelihoods: 0 unless they rule that out, or else the RMS of the rest."""
    odds = evidence - evidence.max(-1, keepdims=True)
    # With few degrees of freedom the tail is long, so small deviations are taken as likelier.
    weight = np.exp(odds[..., 1:]) / GLINTS_M[1:]
    mean_m2 = weight @ GLINTS_M[1:] ** 2 / np.maximum(weight.sum(-1), 1e-300)
    return np.sqrt(mean_m2) * (odds[..., 0] < -_CONVINCING)
