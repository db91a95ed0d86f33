# SPDX-License-Identifier: GPL-3.0-or-later
"""Constant-velocity Kalman filters on the map, one for each thing followed, as arrays."""

from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from .assignment import assign
from .motion import PLACE

_GATE = 25.0  # χ² of four degrees of freedom, exceeded once in 20,000
_SLACK_MPS = 2.0
_STAY, _SHIFT = np.eye(4), np.eye(4, k=2)
_ON_PLACE, _ON_SPEED = np.eye(4, 2), np.eye(4, 2, k=-2)

_Notes = TypeVar("_Notes")


@dataclass
class States:
    """Rows of [x, y, v_x, v_y], each with its time and its covariance."""

    time_s: np.ndarray
    mean: np.ndarray
    covariance: np.ndarray

    @classmethod
    def of(cls, rows: list[tuple[float, np.ndarray, np.ndarray]]) -> "States":
        """From each row's time, mean and covariance."""
        time_s, mean, covariance = zip(*rows, strict=True) if rows else ((), (), ())
        return cls(np.array(time_s), np.reshape(mean, (-1, 4)), np.reshape(covariance, (-1, 4, 4)))

    def __getitem__(self, rows: np.ndarray | list[int]) -> "States":
        return States(self.time_s[rows], self.mean[rows], self.covariance[rows])

    def __setitem__(self, rows: np.ndarray, new: "States") -> None:
        self.time_s[rows], self.mean[rows] = new.time_s, new.mean
        self.covariance[rows] = new.covariance

    def __add__(self, more: "States") -> "States":
        return States(
            *map(np.concatenate, zip(vars(self).values(), vars(more).values(), strict=True))
        )

    def at(self, time_s: np.ndarray | float, acceleration_mps2: float = 0.0) -> "States":
        """The same at other times, after a constant acceleration of this deviation."""
        elapsed_s = time_s - self.time_s
        if not elapsed_s.any():
            return States(self.time_s, self.mean, self.covariance.copy())
        span_s = elapsed_s[:, None, None]
        step = _STAY + span_s * _SHIFT
        push = acceleration_mps2 * span_s * (_ON_SPEED + span_s / 2 * _ON_PLACE)
        covariance = step @ self.covariance @ step.swapaxes(1, 2) + push @ push.swapaxes(1, 2)
        mean = (step @ self.mean[..., None])[..., 0]
        return States(np.full_like(elapsed_s, time_s), mean, covariance)


class Filters(Generic[_Notes]):
    """The filters, with global nearest-neighbour assignment, and the owner's `notes` on each.

    Near another target a position is worse than its covariance says, so the gate always allows
    a deviation of `slack_m`.
    """

    def __init__(self, acceleration_mps2: float, slack_m: float) -> None:
        self._acceleration_mps2 = acceleration_mps2
        self._slack = np.diag(np.square([slack_m, slack_m, _SLACK_MPS, _SLACK_MPS]))
        self.states = States.of([])
        self.notes: list[_Notes] = []

    def predict(self, time_s: np.ndarray | float) -> States:
        """Where all will be."""
        return self.states.at(time_s, self._acceleration_mps2)

    def match(
        self, measured: States, first: np.ndarray, slack_m: np.ndarray | float = 0.0
    ) -> np.ndarray:
        """For each measured row its filter, or -1.

        Those marked `first` choose first, so that a stray newcomer cannot take their row.
        Each filter may have a `slack_m` of its own besides.
        """
        chosen = np.full(len(measured.mean), -1)
        if not (len(chosen) and self.notes):
            return chosen
        time_s = measured.time_s[0]
        ours, theirs = self.predict(time_s), measured.at(time_s)
        ours.covariance += self._slack
        ours.covariance[:, PLACE, PLACE] += np.multiply.outer(np.square(slack_m), np.eye(2))
        residual = theirs.mean - ours.mean[:, None]
        widest_m2 = ours.covariance[:, None, 0, 0] + theirs.covariance[:, 0, 0]
        filters, rows = np.nonzero(residual[..., 0] ** 2 < _GATE * widest_m2)
        residual, spread = (
            residual[filters, rows],
            ours.covariance[filters] + theirs.covariance[rows],
        )
        distance = (residual * np.linalg.solve(spread, residual[..., None])[..., 0]).sum(1)
        cost = distance + np.linalg.slogdet(spread)[1]
        for turn in (first, ~first):
            pairs = np.flatnonzero((distance < _GATE) & turn[filters] & (chosen[rows] < 0))
            kept = pairs[assign(filters[pairs], rows[pairs], cost[pairs])]
            chosen[rows[kept]] = filters[kept]
        return chosen

    def update(self, measured: States, chosen: np.ndarray, notes: list[_Notes]) -> np.ndarray:
        """Corrects the chosen filters, and starts one with its `notes` for each other row.

        Returns each row's filter.
        """
        known, born = np.flatnonzero(chosen >= 0), np.flatnonzero(chosen < 0)
        if len(known):
            self.states[chosen[known]] = self._corrected(
                self.states[chosen[known]], measured[known]
            )
        if len(born):
            chosen = chosen.copy()
            chosen[born] = len(self.notes) + np.arange(len(born))
            self.states += measured[born]
            self.notes += [notes[row] for row in born]
        return chosen

    def keep(self, alive: list[bool]) -> None:
        """Deletes the others."""
        if not all(alive):
            self.states = self.states[np.flatnonzero(alive)]
            self.notes = [one for one, lives in zip(self.notes, alive, strict=True) if lives]

    def _corrected(self, before: States, measured: States) -> States:
        prior = before.at(measured.time_s, self._acceleration_mps2)
        inverse = np.linalg.inv(prior.covariance + measured.covariance)
        residual, gain = (measured.mean - prior.mean)[..., None], prior.covariance @ inverse
        covariance = gain @ measured.covariance
        # After a surprise, whether a turn or a bad position, a filter trusts itself less.
        doubt = np.maximum(residual.swapaxes(1, 2) @ inverse @ residual / _GATE, 1)
        covariance = doubt * (covariance + covariance.swapaxes(1, 2)) / 2
        return States(measured.time_s, prior.mean + (gain @ residual)[..., 0], covariance)
