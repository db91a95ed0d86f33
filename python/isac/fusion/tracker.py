# SPDX-License-Identifier: GPL-3.0-or-later
"""Tracks: objects followed from frame to frame."""

from collections import deque
from collections.abc import Container
from dataclasses import dataclass, field
from itertools import count
from typing import Protocol

import numpy as np

from ..model.schedule import Schedule
from ..plugins import register
from ..results import Target, Track
from ..scenario import Scenario
from .filters import Filters, States
from .motion import HEIGHT, ON_MAP, PLACE, SPEED, Motion
from .regions import slack_m

_TENTATIVE_MISSES = 1
_EXTENT_FRAMES = 15
_CLIMB_MPS = 0.3


class TrackerStage(Protocol):
    """A tracker. What is registered is a class or a function that makes one of a scenario."""

    def update(self, time_s: float, objects: list[Target]) -> list[Track]:
        """Takes one target for each object of the frame that ends at `time_s`."""


@dataclass(eq=False)
class Followed:
    """What is known of a track beside its filter. It has no id until it is confirmed."""

    last: Target
    hits: int = 0
    misses: int = 0
    id: int = 0
    height_m: float | None = None
    height_m2: float = np.inf
    extents_m: deque[np.ndarray] = field(default_factory=lambda: deque(maxlen=_EXTENT_FRAMES))
    extent_m: np.ndarray = field(default_factory=lambda: np.zeros(2))

    def take(self, target: Target) -> None:
        """Counts a hit."""
        if target.height_m is not None:
            self.height_m2 += (_CLIMB_MPS * (target.time_s - self.last.time_s)) ** 2
            measured_m2 = (target.height_std_m or 0) ** 2 + 1e-14
            share = 1 / (1 + measured_m2 / self.height_m2)
            self.height_m = (1 - share) * (self.height_m or 0) + share * target.height_m
            self.height_m2 = share * measured_m2
        self.extents_m.append(target.extent_m)
        if target.extent_m.any() or self.extent_m.any():
            self.extent_m = np.median(list(self.extents_m), axis=0)
        self.last, self.hits, self.misses = target, self.hits + 1, 0


class Tracker:
    """Constant-velocity Kalman filters, with global nearest-neighbour assignment.

    A track is confirmed and numbered at its `confirm_hits`th target, and deleted when it has
    been missed in more than `coast_frames` frames in a row. The filters see only the errors that
    are new in each frame. The lasting ones are added to what they report, and so neither average
    out nor blur a velocity.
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
        self._confirm_hits = confirm_hits
        self._coast_frames = coast_frames
        self._filters = Filters[Followed](acceleration_mps2, slack_m)
        self._ids = count(1)

    def expected(self, time_s: float) -> dict[Followed, Motion]:
        """Where each track will be, confirmed or not."""
        states, motions = self._filters.predict(time_s), {}
        for index, track in enumerate(self._filters.notes):
            covariance = np.zeros((5, 5))
            covariance[ON_MAP, ON_MAP] = states.covariance[index]
            # Wide, so that what comes back is new evidence and not the track's own guess.
            covariance[HEIGHT, HEIGHT] = 4 * (track.last.height_std_m or 0) ** 2 + 1e-14
            mean = np.append(states.mean[index], track.height_m or 0)
            motions[track] = Motion(time_s, mean, covariance).widened(
                track.last.lasting_covariance_m2
            )
        return motions

    def update(
        self, time_s: float, objects: list[Target], sought: Container[Followed] | None = None
    ) -> list[Track]:
        """Takes a frame's objects, and returns the confirmed tracks.

        Those that coast are predicted to `time_s`. If only some were `sought`, only they can miss.
        """
        filters, measured = self._filters, States.of([_measured(one) for one in objects])
        tracks = filters.notes
        # A large body's centre wanders, and a change of stations moves a position by their errors.
        slack_m = np.sqrt(
            [one.extent_m @ one.extent_m / 50 + _lasting_m2(one.last) for one in tracks]
        )
        chosen = filters.match(measured, np.array([one.id > 0 for one in tracks], bool), slack_m)
        for index, target in zip(chosen.tolist(), objects, strict=True):
            if index >= 0 and set(target.stations) != set(tracks[index].last.stations):
                jump_m2 = _lasting_m2(target) + _lasting_m2(tracks[index].last)
                filters.states.covariance[index, PLACE, PLACE] += np.eye(2) * jump_m2
        for track in tracks:
            track.misses += sought is None or track in sought
        chosen = filters.update(measured, chosen, [Followed(one) for one in objects])
        seen = [filters.notes[index] for index in chosen]
        for track, target in zip(seen, objects, strict=True):
            track.take(target)
        filters.keep([self._lives(track) for track in filters.notes])
        for track in filters.notes:
            if not track.id and track.hits >= self._confirm_hits:
                track.id = next(self._ids)
        return self._report(time_s, set(seen))

    def retract(self, targets: list[Target]) -> None:
        """Ends at once the tracks whose last objects were these, which proved to be ghosts."""
        if targets:
            ghosts = set(map(id, targets))
            self._filters.keep([id(track.last) not in ghosts for track in self._filters.notes])

    def _lives(self, track: Followed) -> bool:
        return track.misses <= (self._coast_frames if track.id else _TENTATIVE_MISSES)

    def _report(self, time_s: float, seen: set[Followed]) -> list[Track]:
        tracks, states = self._filters.notes, self._filters.states
        coasting = [track not in seen for track in tracks]
        if any(coasting):
            later_s = np.where(coasting, np.maximum(time_s, states.time_s), states.time_s)
            states = self._filters.predict(later_s)
        reported = [
            Track(
                id=track.id,
                time_s=float(states.time_s[index]),
                position_m=states.mean[index, PLACE].copy(),
                velocity_mps=states.mean[index, SPEED].copy(),
                covariance_m2=states.covariance[index, PLACE, PLACE]
                + track.last.lasting_covariance_m2,
                coasting=coasting[index],
                extent_m=track.extent_m,
                height_m=track.height_m,
            )
            for index, track in enumerate(tracks)
            if track.id
        ]
        return sorted(reported, key=lambda track: track.id)


@register("tracker", "kalman")
def kalman(scenario: Scenario) -> Tracker:
    """The default tracker."""
    keys = scenario.tracker.dict(exclude={"method"})
    return Tracker(**keys, slack_m=slack_m(scenario, Schedule(scenario)))


def _measured(target: Target) -> tuple[float, np.ndarray, np.ndarray]:
    covariance = np.zeros((4, 4))
    covariance[PLACE, PLACE] = target.covariance_m2 - target.lasting_covariance_m2
    covariance[SPEED, SPEED] = target.velocity_covariance_m2_per_s2
    return target.time_s, np.concatenate([target.position_m, target.velocity_mps]), covariance


def _lasting_m2(target: Target) -> float:
    return max(float(target.lasting_covariance_m2.trace()), 0.0)
