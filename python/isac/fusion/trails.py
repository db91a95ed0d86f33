# SPDX-License-Identifier: GPL-3.0-or-later
"""What is remembered of each point from frame to frame: its motion, its glint, its neighbours.

Ghosts and the points of a body have trails too. Tracks are for objects alone, and come later.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from weakref import WeakKeyDictionary, WeakSet

import numpy as np

from .filters import Filters, States
from .fitting import Fit
from .motion import ON_MAP, PLACE, SPEED

_MOST_MISSES = 3
_PAST_FRAMES = 256

_Estimate = tuple[np.ndarray, np.ndarray]  # a mean and its covariance


@dataclass(eq=False)
class Trail:
    """One point's history.

    Attributes:
        mean, covariance: its filtered [x, y, v_x, v_y] in this frame.
        glint: the log-likelihood of each of GLINTS_M so far; None while nothing spoke for any.
        map_glint: the same, of what its likelihood maps have beyond that.
        misshapes_m2: by station, those of its last few echoes.
        residuals: by station, what its last fit left, on a site with pose errors.
        loss_db: by how much it has been weaker than each trail that could be its source.
        ghost_of: the trails whose image it was found to be.
        past: where it was in each of the last frames, with its covariance.
        tracked: in how many frames it was no suspect.
    """

    hits: int = 0
    misses: int = 0
    tracked: int = 0
    mean: np.ndarray = field(default_factory=lambda: np.zeros(4))
    covariance: np.ndarray = field(default_factory=lambda: np.eye(4))
    glint: np.ndarray | None = None
    map_glint: np.ndarray | None = None
    misshapes_m2: dict[int, deque[float]] = field(default_factory=dict)
    residuals: dict[int, np.ndarray] = field(default_factory=dict)
    loss_db: "WeakKeyDictionary[Trail, tuple[float, int]]" = field(
        default_factory=WeakKeyDictionary
    )
    ghost_of: "WeakSet[Trail]" = field(default_factory=WeakSet)
    past: dict[int, _Estimate] = field(default_factory=dict)

    def motions_beside(self, other: "Trail") -> Iterator[tuple[_Estimate, _Estimate]]:
        """The velocities of both, then the ways that they have come since both were first seen."""
        yield self._velocity, other._velocity
        now = next(reversed(self.past))
        # The first places of a trail are its worst, so a long one starts from a later place.
        shared = sorted(self.past.keys() & other.past.keys())
        if len(shared) > 1:
            then = shared[len(shared) // 8]
            yield self._way(then, now), other._way(then, now)

    @property
    def _velocity(self) -> _Estimate:
        return self.mean[SPEED], self.covariance[SPEED, SPEED]

    def _way(self, then: int, now: int) -> _Estimate:
        (from_m, from_m2), (to_m, to_m2) = self.past[then], self.past[now]
        return to_m - from_m, to_m2 + from_m2

    def has_left(self, other: "Trail", by_m: float) -> bool:
        """Whether the way from one to the other has changed by so much while both were seen."""
        shared = sorted(self.past.keys() & other.past.keys())[::4]
        ways_m = [self.past[when][0] - other.past[when][0] for when in shared]
        return bool(ways_m and np.hypot(*np.ptp(ways_m, axis=0)) > by_m)


class Trails:
    """`find` the trails of a frame's points, and then `extend` them."""

    def __init__(self, acceleration_mps2: float, slack_m: float) -> None:
        self._filters = Filters[Trail](acceleration_mps2, slack_m)
        self._chosen = np.empty(0, int)
        self._frames = 0

    def find(self, time_s: float, points: Fit) -> list[Trail]:
        """Each point's trail so far, which may be new."""
        known = self._filters.notes
        settled = np.array([one.hits > 2 for one in known], bool)
        self._chosen = self._filters.match(_states(time_s, points), settled)
        return [known[index] if index >= 0 else Trail() for index in self._chosen]

    def extend(self, time_s: float, points: Fit, trails: list[Trail]) -> None:
        """Takes the final fit of the same points."""
        filters = self._filters
        chosen = filters.update(_states(time_s, points), self._chosen, trails)
        states = filters.states[chosen]
        for trail, mean, covariance in zip(trails, states.mean, states.covariance, strict=True):
            trail.hits, trail.misses = trail.hits + 1, -1
            trail.mean, trail.covariance = mean, covariance
            trail.past[self._frames] = mean[PLACE], covariance[PLACE, PLACE]
            if len(trail.past) > _PAST_FRAMES:
                del trail.past[next(iter(trail.past))]
        self.age()

    def age(self) -> None:
        """Ends a frame."""
        self._frames += 1
        for trail in self._filters.notes:
            trail.misses += 1
        self._filters.keep(
            [one.misses <= min(one.hits, _MOST_MISSES) for one in self._filters.notes]
        )


def _states(time_s: float, points: Fit) -> States:
    covariances = (points.covariances - points.lasting)[:, ON_MAP, ON_MAP]
    return States(np.full(len(covariances), time_s), points.states[:, ON_MAP], covariances)
