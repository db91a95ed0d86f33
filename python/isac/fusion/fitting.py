# SPDX-License-Identifier: GPL-3.0-or-later
"""The likeliest state of each target, from the detections that were grouped to make it."""

from dataclasses import dataclass, replace

import numpy as np

from ..model.geometry import RANGE
from ..model.uncertainty import displacement_variance
from .measurements import Measurements
from .motion import HEIGHT, SPEED, SPEED_PRIOR_MPS, bend_m2

# The deviations of glint that are told apart: none, then steps of √2 from 0.25 mm to 1 m.
GLINTS_M = np.concatenate([[0], 2.0 ** np.arange(-12, 0.1, 0.5)])
# By how much of itself a pose's effect changes, as a target moves on between two frames.
_LASTING_CHANGE = 0.03


class Groups:
    """Each target's rows of a frame, one after another in `rows`."""

    def __init__(self, frame: Measurements, groups: list[list[int]]) -> None:
        self.sizes = np.array([len(group) for group in groups])
        self.starts = np.cumsum(self.sizes) - self.sizes
        self.rows = frame.take(np.concatenate(groups))
        self._unit_glint = displacement_variance(self.rows.value[:, RANGE])

    def rows_of(self, target: int) -> Measurements:
        """One target's."""
        return self.rows.take(slice(self.starts[target], self.starts[target] + self.sizes[target]))

    def spread(self, by_target: np.ndarray) -> np.ndarray:
        """For each row, its target's."""
        return np.repeat(by_target, self.sizes, axis=0)

    def total(self, by_row: np.ndarray) -> np.ndarray:
        """For each target, the sum over its rows."""
        return np.add.reduceat(by_row, self.starts)

    def set_glint(self, glint_m: np.ndarray) -> None:
        """Allows that each station sees a point of its own, so far from each target's centre."""
        glint_m2 = self.spread(glint_m**2) * self.rows.repeats
        self.rows = replace(self.rows, glint=glint_m2[:, None] * self._unit_glint)

    def raise_misshape(self, least_m2: np.ndarray) -> None:
        """Makes each row's at least this."""
        rows = self.rows
        more_m2 = np.maximum(least_m2 - rows.misshape_m2, 0)
        noise = rows.noise + np.outer(more_m2, np.arange(3) == RANGE)
        self.rows = replace(rows, noise=noise, misshape_m2=rows.misshape_m2 + more_m2)

    def glint_evidence(self, states: np.ndarray, before: np.ndarray | None = None) -> np.ndarray:
        """[target, glint]: the log-likelihood of each of GLINTS_M, whatever the state.

        A pose's error is no new evidence in each frame. So where the rows' residuals `before` are
        known, and not NaN, it is their change that counts.
        """
        rows, prior = self.rows, self.rows.prior
        residual, slope = rows.linearise(self.spread(states))
        steady = rows.noise + rows.lasting
        if before is not None:
            known = ~np.isnan(before) & (rows.lasting > 0)
            residual = np.where(known, (residual - before) / np.sqrt(2), residual)
            steady = np.where(known, rows.noise + rows.lasting * _LASTING_CHANGE**2, steady)
        by_row = residual, slope, steady, self._unit_glint
        return glint_evidence(*by_row, self.starts, prior.precision, prior.pull(states))


def glint_evidence(
    residual: np.ndarray,
    slope: np.ndarray,
    steady: np.ndarray,
    unit: np.ndarray,
    starts: np.ndarray,
    precision: np.ndarray,
    prior_pull: np.ndarray,
) -> np.ndarray:
    """[target, glint]: the log-likelihood of each of GLINTS_M, in a linear Gaussian model.

    A row's variances are `steady`, plus `unit` times the glint's. Each target's rows begin at its
    entry of `starts`.
    """
    variance = steady[:, None] + GLINTS_M[:, None] ** 2 * unit[:, None]
    both = np.concatenate([slope, residual[..., None]], axis=2)
    products = (both[..., None] * both[..., None, :]).reshape(*residual.shape, 36)
    sums = np.add.reduceat(1 / variance @ products, starts).reshape(len(starts), -1, 6, 6)
    information = sums[..., :5, :5] + precision
    pull = sums[..., :5, 5] + prior_pull[:, None]
    explained = (pull * np.linalg.solve(information, pull[..., None])[..., 0]).sum(-1)
    volume = np.add.reduceat(np.log(variance).sum(-1), starts) + np.linalg.slogdet(information)[1]
    return (explained - sums[..., 5, 5] - volume) / 2


def exceeds(misfit: np.ndarray, freedom: np.ndarray | int, deviations: float) -> np.ndarray:
    """Whether a χ² is so many of its deviations above its mean."""
    return misfit > freedom + deviations * (np.sqrt(2 * freedom) + 1)


@dataclass(frozen=True)
class Fit:
    """For each target its state and covariance, and its χ² with its degrees of freedom."""

    states: np.ndarray
    covariances: np.ndarray
    misfit: np.ndarray
    freedom: np.ndarray
    lasting: np.ndarray  # the part of the covariance that is the same in every frame
    late: np.ndarray  # how a state moves if each range is too long by the root of its misshape


def fit(groups: Groups, states: np.ndarray, rounds: int = 8) -> Fit:
    """Gauss-Newton from `states`."""
    rows, prior = groups.rows, groups.rows.prior
    variance, range_m = rows.variance, np.maximum(rows.value[:, RANGE], 1e-2)
    weight = 1 / variance
    longest_step_m = 0.5 * np.maximum.reduceat(range_m, groups.starts) + 1e-3
    for done in range(rounds):
        residual, slope = rows.linearise(groups.spread(states))
        weighted = (slope * weight[..., None]).swapaxes(1, 2)
        covariance = np.linalg.inv(groups.total(weighted @ slope) + prior.precision)
        prior_pull = prior.pull(states)
        pull = groups.total(weighted @ residual[..., None])[..., 0] + prior_pull
        step = (covariance @ pull[..., None])[..., 0]
        gain = (step * pull).sum(1)
        misfit = groups.total((residual**2 * weight).sum(1))
        misfit += (prior_pull * (prior.mean - states)).sum(1) - gain
        length_m = np.hypot(step[:, 0], step[:, 1])
        states = states + step / np.maximum(length_m / longest_step_m, 1)[:, None]
        if prior.is_free:  # A height that stays unknown bends the ranges.
            unknown_m2 = groups.spread(covariance[:, HEIGHT, HEIGHT])
            weight[:, RANGE] = 1 / (variance[:, RANGE] + bend_m2(unknown_m2, range_m**2))
        if gain.max() < settled(rows.lasting) and (done or not prior.is_free):
            break
    lasting = np.zeros_like(covariance)
    if prior.is_free or rows.lasting.any():
        fresh = weighted * (rows.noise + rows.glint)[:, None] @ weighted.swapaxes(1, 2)
        lasting = lasting_part(covariance, groups.total(fresh))
    pull = groups.total(weighted[..., RANGE] * np.sqrt(rows.misshape_m2 / rows.repeats)[:, None])
    return Fit(
        states=prior.within(states, covariance),
        covariances=covariance,
        misfit=np.maximum(misfit, 0),
        freedom=np.maximum(3 * groups.sizes - 4, 1),
        lasting=lasting,
        late=(covariance @ pull[..., None])[..., 0],
    )


def settled(lasting: np.ndarray) -> float:
    """The gain in χ² at which a search stops. A track needs more than lasting errors make felt."""
    return 1e-5 if lasting.any() else 0.01


def lasting_part(covariance: np.ndarray, fresh: np.ndarray) -> np.ndarray:
    """What the poses and an unknown height give a state's covariance.

    That is what the errors that are new in each frame leave of it. With slopes H, weights W and
    such errors' variances R, `fresh` is the sum of Hᵀ W R W H.
    """
    by_speed = covariance[..., SPEED] / SPEED_PRIOR_MPS
    return covariance - covariance @ fresh @ covariance - by_speed @ by_speed.swapaxes(-1, -2)
