# SPDX-License-Identifier: GPL-3.0-or-later
"""Tracks: targets followed from frame to frame."""

from collections.abc import Container
from dataclasses import dataclass
from itertools import count

import numpy as np

from ..results import Target, Track
from .assignment import assign
from .motion import Motion

_GATE = 25.0  # χ² of four degrees of freedom, exceeded once in 20,000
_TENTATIVE_MISSES = 1


@dataclass(eq=False)
class Followed:
    """A track's state. It has no id until it is confirmed."""

    motion: Motion
    hits: int = 1
    misses: int = 0
    id: int = 0


class Tracker:
    """Constant-velocity Kalman filters, with global nearest-neighbour assignment.

    A track is confirmed and numbered at its `confirm_hits`th target, and deleted when it has
    been missed in more than `coast_frames` frames in a row. Near another target a position is
    worse than its covariance says, so the gate always allows a deviation of `slack_m`.
    """

    def __init__(
        self,
        acceleration_mps2: float = 5.0,
        confirm_hits: int = 3,
        coast_frames: int = 10,
        slack_m: float = 0.2,
    ) -> None:
        if not (acceleration_mps2 >= 0 and confirm_hits >= 1 and coast_frames >= 0 and slack_m > 0):
            raise ValueError(
                "a tracker needs acceleration_mps2 >= 0, confirm_hits >= 1, coast_frames >= 0 "
                "and slack_m > 0"
            )
        self._acceleration_mps2 = acceleration_mps2
        self._confirm_hits = confirm_hits
        self._coast_frames = coast_frames
        self._slack = np.diag([slack_m**2, slack_m**2, 4.0, 4.0])
        self._ids = count(1)
        self.followed: list[Followed] = []

    def predict(self, track: Followed, time_s: float) -> Motion:
        """Where a track will be."""
        return track.motion.at(time_s, self._acceleration_mps2)

    def update(
        self, time_s: float, targets: list[Target], sought: Container[Followed] | None = None
    ) -> list[Track]:
        """Takes a frame's targets, and returns the confirmed tracks.

        Those that coast are predicted to `time_s`. If only some were `sought`, only they can miss.
        """
        measured = [
            Motion.of_parts(
                one.time_s,
                (one.position_m, one.covariance_m2),
                (one.velocity_mps, one.velocity_covariance_m2_per_s2),
            )
            for one in targets
        ]
        matches: dict[Followed, int] = {}
        # Confirmed tracks choose first, so that a stray newcomer cannot take their target.
        for confirmed in (True, False):
            tracks = [track for track in self.followed if bool(track.id) == confirmed]
            free = sorted(set(range(len(measured))) - set(matches.values()))
            for track, column in self._match(tracks, [measured[index] for index in free]):
                matches[track] = free[column]
        for track in self.followed:
            if track in matches:
                self._correct(track, measured[matches[track]])
            elif sought is None or track in sought:
                track.misses += 1
        taken = set(matches.values())
        born = [Followed(one) for index, one in enumerate(measured) if index not in taken]
        self.followed = [track for track in self.followed if self._lives(track)] + born
        for track in self.followed:
            if not track.id and track.hits >= self._confirm_hits:
                track.id = next(self._ids)
        seen = {*matches, *born}
        confirmed_tracks = sorted((one for one in self.followed if one.id), key=lambda one: one.id)
        return [self._report(track, time_s, track in seen) for track in confirmed_tracks]

    def _match(self, tracks: list[Followed], measured: list[Motion]) -> list[tuple[Followed, int]]:
        if not tracks or not measured:
            return []
        time_s = measured[0].time_s
        ours, our_spread = _stacked([self.predict(track, time_s) for track in tracks])
        theirs, their_spread = _stacked([one.at(time_s) for one in measured])
        our_spread += self._slack
        residual = theirs - ours[:, None]
        widest_m2 = our_spread[:, None, 0, 0] + their_spread[:, 0, 0]
        rows, columns = np.nonzero(residual[..., 0] ** 2 < _GATE * widest_m2)
        residual, spread = residual[rows, columns], our_spread[rows] + their_spread[columns]
        distance = (residual * np.linalg.solve(spread, residual[..., None])[..., 0]).sum(1)
        gated = np.flatnonzero(distance < _GATE)
        cost = distance[gated] + np.linalg.slogdet(spread[gated])[1]
        kept = gated[assign(rows[gated], columns[gated], cost)]
        return [(tracks[rows[pair]], columns[pair]) for pair in kept]

    def _correct(self, track: Followed, measured: Motion) -> None:
        prior = self.predict(track, measured.time_s)
        inverse = np.linalg.inv(prior.covariance + measured.covariance)
        residual, gain = measured.mean - prior.mean, prior.covariance @ inverse
        covariance = gain @ measured.covariance
        # After a surprise, whether a turn or a bad position, the track trusts itself less.
        doubt = max(residual @ inverse @ residual / _GATE, 1)
        covariance = doubt * (covariance + covariance.T) / 2
        track.motion = Motion(measured.time_s, prior.mean + gain @ residual, covariance)
        track.hits += 1
        track.misses = 0

    def _lives(self, track: Followed) -> bool:
        return track.misses <= (self._coast_frames if track.id else _TENTATIVE_MISSES)

    def _report(self, track: Followed, time_s: float, seen: bool) -> Track:
        motion = track.motion if seen else self.predict(track, max(time_s, track.motion.time_s))
        position_m, covariance_m2 = motion.position
        return Track(track.id, motion.time_s, position_m, motion.mean[2:], covariance_m2, not seen)


def _stacked(motions: list[Motion]) -> tuple[np.ndarray, np.ndarray]:
    return np.array([one.mean for one in motions]), np.array([one.covariance for one in motions])
