# SPDX-License-Identifier: GPL-3.0-or-later
"""Glint: each station sees another point of a body, or a blend of its echo with a bounce.

No signal-to-noise ratio removes that error, and no key can state it. So each target gets as much
of it as its residuals show, in this frame and the last few. An ideal point gets none.
"""

import numpy as np

from .fitting import GLINTS_M, Fit, Groups, fit
from .trails import Trail, Trails

# How far a fit's χ² may pass its mean, in its own deviations, before glint is considered at all,
# and before one frame alone is taken as proof of it.
_SUSPECT_MISFIT, _CLEAR_MISFIT = 1.0, 5.0
_MEMORY = 0.9  # of the evidence, from one frame to the next
_MOST_A_FRAME = 4.0  # in nats, so that one bad frame is soon forgotten
_CONVINCING = 9.0  # in nats


def fit_with_glint(
    groups: Groups, starts: np.ndarray, memory: Trails
) -> tuple[Fit, np.ndarray, list[Trail]]:
    """The targets' fit, their glints as deviations, and their trails, which it extends."""
    time_s, glint_m = groups.rows.time_s, np.zeros(len(starts))
    fitted = fit(groups, starts)
    if (clear := fitted.exceeds(_CLEAR_MISFIT)).any():
        evidence = groups.glint_evidence(np.where(clear[:, None], starts, fitted.states))
        groups.set_glint(glint_m := _deviation_m(evidence) * clear)
        fitted = fit(groups, starts)
    trails = memory.find(time_s, fitted)
    if groups.rows.lasting.any():
        learnt_m = np.maximum(glint_m, _glint_beside_poses(groups, fitted, trails))
    else:
        suspect = clear | fitted.exceeds(_SUSPECT_MISFIT)
        learnt_m = _learnt_glint(groups, fitted, trails, suspect)
    if not np.array_equal(learnt_m, glint_m):
        groups.set_glint(learnt_m)
        fitted = fit(groups, starts)
    memory.extend(time_s, fitted, trails)
    return fitted, learnt_m, trails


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
        glint_m[index] = _deviation_m(_pooled(trails[index], evidence[index]))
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


def _pooled(trail: Trail, evidence: np.ndarray) -> np.ndarray:
    """This frame's evidence with the trail's, which remembers it."""
    past = 0.0 if trail.glint is None else _MEMORY * trail.glint
    kept = past + np.maximum(evidence - evidence.max(), -_MOST_A_FRAME)
    trail.glint = kept if kept.argmax() else None
    return past + evidence


def _deviation_m(evidence: np.ndarray) -> np.ndarray:
    """For each row of log-likelihoods: 0 unless they rule that out, or else the RMS of the rest."""
    odds = evidence - evidence.max(-1, keepdims=True)
    # With few degrees of freedom the tail is long, so small deviations are taken as likelier.
    weight = np.exp(odds[..., 1:]) / GLINTS_M[1:]
    mean_m2 = weight @ GLINTS_M[1:] ** 2 / np.maximum(weight.sum(-1), 1e-300)
    return np.sqrt(mean_m2) * (odds[..., 0] < -_CONVINCING)
