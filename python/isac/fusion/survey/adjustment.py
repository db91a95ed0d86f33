# SPDX-License-Identifier: GPL-3.0-or-later
"""A robust least-squares fit of the poses and of every sighting together: a bundle adjustment.

Each sighting's state is eliminated by the Schur complement, so a step's work is linear in the walk.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag
from scipy.sparse import bsr_matrix, csr_matrix, hstack
from scipy.special import chdtri

from .prior import PLANE, Evidence, Posterior, Prior, Z, by_station
from .sightings import GATE, SPEED_MPS, STATE, Sightings
from .walk import UNMEASURED, starts_of

# No echo is trusted beyond this share of a resolution, nor a mover's height beyond this.
_FINEST, _STEADIEST_HEIGHT_M = 1e-3, 0.01
# Most detections may be outliers, but the heights' spread must take in a second mover.
_DETECTIONS_EXPLAINED, _HEIGHTS_EXPLAINED = 1 / 3, 0.9
_PATCHES_A_SIDE = 4


@dataclass(frozen=True)
class Fit:
    """The state of the fit.

    Attributes:
        change: of the unknowns, from the stated ones.
        excess: [3], the scatter of detections beyond their own deviations, in resolutions.
        height_spread_m: of the sightings about the plane of the walk.
        learns_heights: whether that spread follows the residuals.
        evidence, posterior: of the last step.
    """

    change: np.ndarray
    excess: np.ndarray
    height_spread_m: float
    learns_heights: bool
    evidence: Evidence | None = None
    posterior: Posterior | None = None


class Adjustment:
    """Gauss-Newton steps. Each learns the scatter anew from the residuals, and reweighs outliers.

    Attributes:
        residual: [detection, 3], after the last step.
        trust: [detection, 3], from 1 down to 0 for an outlier.
    """

    def __init__(self, seen: Sightings, fit: Fit, prior: Prior, resolution: np.ndarray) -> None:
        self.seen, self.fit, self._prior = seen, fit, prior
        self._resolution = resolution[seen.found.station]
        self._starts = starts_of(seen.index)
        self._plane = prior.plane_at(seen.states[:, :2])
        self.residual = np.zeros_like(seen.found.value)
        self.trust = np.ones_like(self.residual)
        self._height_trust = np.ones(len(seen.states))

    @property
    def misfit(self) -> np.ndarray:
        """[detection, 3]: the squared residuals over their variances."""
        return self.residual**2 / self._variance()

    def locate(self, steps: int = 1) -> None:
        """Steps of the sightings alone, with the poses and the scatter held."""
        for _ in range(steps):
            self._step(None)

    def adjust(self, weigh: Callable[[Evidence], Posterior]) -> None:
        """A step of everything. `weigh` applies the prior."""
        self._learn_scatter(*self._step(weigh))

    def _variance(self) -> np.ndarray:
        return self.seen.found.variance + (self.fit.excess * self._resolution) ** 2

    def _height_offsets_m(self) -> np.ndarray:
        return self._prior.height_m + self._plane @ self.fit.change[PLANE] - self.seen.states[:, Z]

    def _step(self, weigh: Callable[[Evidence], Posterior] | None) -> tuple[np.ndarray, np.ndarray]:
        """Gives the share of each detection's, and of each height's, variance that is left over."""
        seen, fit, variance = self.seen, self.fit, self._variance()
        poses = self._prior.poses + by_station(fit.change)
        residual, by_state, by_pose, by_sender = seen.linearised(poses)
        weight = self.trust / variance
        weighted = (by_state * weight[..., None]).swapaxes(1, 2)
        held = np.tile([1e-10, 1e-10, 0, SPEED_MPS**-2, SPEED_MPS**-2], (len(seen.states), 1))
        held[:, Z] = self._height_trust / fit.height_spread_m**2
        wanted = np.zeros_like(seen.states)
        wanted[:, Z], wanted[:, 3:] = self._height_offsets_m(), -seen.states[:, 3:]
        information = self._summed(weighted @ by_state) + held[:, None] * np.eye(STATE)
        covariance = np.linalg.inv(information)
        step = _times(covariance, self._summed(_times(weighted, residual)) + held * wanted)
        residual -= _times(by_state, step[seen.index])
        if weigh:
            # The plane of the walk pulls on the sightings as a station does, by their heights.
            lifting = -held[:, Z, None] * self._plane
            blocks = weighted @ by_pose
            coupling = self._matrix(blocks, np.eye(STATE)[:, Z, None] * lifting[:, None])
            following = self._matrix(
                covariance[seen.index] @ blocks, covariance[:, :, Z, None] * lifting[:, None]
            )
            own, pulls = self._normal_equations(
                by_pose, weight, residual, lifting, (wanted - step)[:, Z]
            )
            paired = np.flatnonzero(seen.found.of_pairs)
            if len(paired):
                senders = self._by_unknown(paired, by_sender, seen.found.transmitter)
                hearers = self._by_unknown(paired, by_pose[paired], seen.found.station)
                states = self._by_unknown(paired, by_state[paired], seen.index, seen.states.size)
                weighed = senders.multiply(weight[paired].reshape(-1, 1)).tocsr()
                crossed = (hearers.T @ weighed).toarray()
                own += crossed + crossed.T + (senders.T @ weighed).toarray()
                more = states.T @ weighed
                coupling += more
                following += bsr_matrix((covariance, *_diagonal(len(covariance)))) @ more
                patch = np.repeat(self._patches()[seen.index[paired]], 3)
                pulls += (np.eye(len(pulls))[patch].T * residual[paired].ravel()) @ weighed
            evidence = self._evidence(own - (coupling.T @ following).toarray(), pulls)
            posterior = weigh(evidence)
            self.fit = replace(fit, change=posterior.mean, evidence=evidence, posterior=posterior)
            moved = posterior.mean - fit.change
            follow = -(following @ moved).reshape(-1, STATE)
            residual -= _times(by_pose, by_station(moved)[seen.found.station])
            residual[paired] -= _times(by_sender, by_station(moved)[seen.found.transmitter[paired]])
            residual -= _times(by_state, follow[seen.index])
            step += follow
        self.seen, self.residual = replace(seen, states=seen.states + step), residual
        fitted = ((by_state @ covariance[seen.index]) * by_state).sum(2)
        return 1 - fitted * weight, 1 - covariance[:, Z, Z] * held[:, Z]

    def _summed(self, rows: np.ndarray) -> np.ndarray:
        return np.add.reduceat(rows, self._starts)

    def _matrix(self, by_detection: np.ndarray, by_sighting: np.ndarray) -> csr_matrix:
        """[the sightings' states, the unknowns], from its blocks for poses and for the plane."""
        layout = self.seen.found.station, np.append(self._starts, len(by_detection))
        rows = self.seen.states.size
        poses = bsr_matrix((by_detection, *layout), (rows, self._prior.poses.size))
        return hstack([poses.tocsr(), csr_matrix(by_sighting.reshape(rows, -1))], "csr")

    def _by_unknown(
        self, rows: np.ndarray, blocks: np.ndarray, owner: np.ndarray, width: int = 0
    ) -> csr_matrix:
        """[the rows' three values, the unknowns], from the slopes by each row's owner."""
        starts = np.arange(len(rows) + 1)
        shape = 3 * len(rows), width or self._prior.poses.size
        matrix = bsr_matrix((blocks, owner[rows], starts), shape).tocsr()
        matrix.resize(shape[0], width or len(self.fit.change))
        return matrix

    def _normal_equations(
        self,
        by_pose: np.ndarray,
        weight: np.ndarray,
        residual: np.ndarray,
        lifting: np.ndarray,
        offsets_m: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Of the unknowns with the sightings held: the matrix, and each patch's right side."""
        station, count, patch = self.seen.found.station, len(self._prior.poses), self._patches()
        weighted = (by_pose * weight[..., None]).swapaxes(1, 2)
        own = _sums(station, weighted @ by_pose, count)
        places = patch[self.seen.index] * count + station
        on_poses = _sums(places, _times(weighted, residual), _PATCHES_A_SIDE**2 * count)
        on_plane = _sums(patch, lifting * offsets_m[:, None], _PATCHES_A_SIDE**2)
        pulls = np.hstack([on_poses.reshape(len(on_plane), -1), on_plane])
        return block_diag(*own, -lifting.T @ self._plane), pulls

    def _evidence(self, information: np.ndarray, pulls: np.ndarray) -> Evidence:
        """Only the combinations of free unknowns that the walk tells something of are kept."""
        scale = self._prior.loose * information.any(0)
        strengths, axes = np.linalg.eigh(information * np.outer(scale, scale))
        told = strengths > max(1e-2, 1e-12 * strengths[-1])
        root, axes = np.sqrt(strengths[told]), axes[:, told]
        slopes = (axes * root).T * np.divide(1, scale, out=np.zeros_like(scale), where=scale > 0)
        whitened = (pulls * scale) @ axes / root
        # Errors that depend on the place do not average out. They show as patches that disagree.
        scatter = np.sum((whitened - whitened.mean(0)) ** 2) / max(len(root), 1)
        worth = max(scatter, 1) ** -0.5
        return Evidence(worth * slopes, worth * (slopes @ self.fit.change + whitened.sum(0)))

    def _patches(self) -> np.ndarray:
        """Each sighting's patch of the map. All hold about as many."""
        x, y = self.seen.states[:, :2].T
        column = _PATCHES_A_SIDE * x.argsort().argsort() // len(x)
        return _PATCHES_A_SIDE**2 * np.lexsort((y, column)).argsort() // len(x)

    def _learn_scatter(self, left: np.ndarray, height_left: np.ndarray) -> None:
        """Scales each kind of variance until a quantile of its residuals is a normal law's."""
        fit, variance, misfit = self.fit, self._variance(), self.misfit
        excess = fit.excess.copy()
        for kind in range(3):
            if (rows := variance[:, kind] < UNMEASURED).any():
                ratio = _ratio(misfit[rows, kind], left[rows, kind], _DETECTIONS_EXPLAINED)
                typical = np.median(variance[rows, kind] / self._resolution[rows, kind] ** 2)
                excess[kind] = np.sqrt(max(excess[kind] ** 2 + (ratio - 1) * typical, _FINEST**2))
        offsets_m, spread_m = self._height_offsets_m(), fit.height_spread_m
        if fit.learns_heights:
            spread_m *= np.sqrt(
                _ratio((offsets_m / spread_m) ** 2, height_left, _HEIGHTS_EXPLAINED)
            )
            spread_m = min(max(spread_m, _STEADIEST_HEIGHT_M), self._prior.height_std_m)
            self._height_trust = _trust((offsets_m / spread_m) ** 2)
        self.fit = replace(fit, excess=excess, height_spread_m=spread_m)
        misfit = self.misfit
        self.trust[:] = _trust(misfit[:, :2].sum(1))[:, None]
        self.trust[:, 2] *= _trust(misfit[:, 2])


def _diagonal(blocks: int) -> tuple[np.ndarray, np.ndarray]:
    return np.arange(blocks), np.arange(blocks + 1)


def _sums(group: np.ndarray, rows: np.ndarray, groups: int) -> np.ndarray:
    columns = rows.reshape(len(rows), -1).T
    sums = np.transpose([np.bincount(group, column, groups) for column in columns])
    return sums.reshape(groups, *rows.shape[1:])


def _times(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return np.einsum("nij,nj->ni", matrices, vectors)


def _ratio(misfit: np.ndarray, left: np.ndarray, share: float) -> float:
    """The residuals' variance over the expected one. It changes slowly, to expose outliers."""
    squares = misfit / np.maximum(left, 1e-9)
    return float(np.clip(np.quantile(squares, share) / chdtri(1, 1 - share), 0.1, 10))


def _trust(misfit: np.ndarray) -> np.ndarray:
    """Near 1 for what noise explains, a half at the gate, and then falling fast."""
    return np.maximum(1 / (1 + (misfit / GATE) ** 2), 1e-9)
