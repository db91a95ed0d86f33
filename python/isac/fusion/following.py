# SPDX-License-Identifier: GPL-3.0-or-later
"""From a frame's targets to objects, and through the scenario's tracker to what is reported."""

import operator
from collections.abc import Container
from copy import deepcopy
from dataclasses import replace
from typing import TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from .. import plugins
from ..results import Target, Track
from ..scenario import Scenario
from .bodies import bodies_of
from .coarse import Candidate
from .motion import Motion
from .objects import Objects
from .tracker import Followed, Tracker, TrackerStage, kalman
from .trails import Trail

_Reported = TypeVar("_Reported", Target, Track)
_SHAPES = {"position_m": (2,), "velocity_mps": (2,), "covariance_m2": (2, 2), "extent_m": (2,)}


class Following:
    """Numbers the objects, tracks them, and puts both into the site's terms."""

    def __init__(self, scenario: Scenario, measured: bool) -> None:
        self._site, self._name = scenario.site, scenario.tracker.method
        self._shared_m2 = np.eye(2) * scenario.shared_position_std_m**2
        self._objects = Objects(scenario, measured)
        self._tracked: WeakKeyDictionary[Trail, Target] = WeakKeyDictionary()  # the latest
        make = plugins.find("tracker", self._name)
        with plugins.running("tracker", self._name):
            self._stage: TrackerStage = make(scenario)
        # Frames with no scan need predictions, which a stage does not have to make.
        self._guide = self._stage if isinstance(self._stage, Tracker) else kalman(scenario)

    def expected(self, time_s: float) -> dict[Followed, Motion]:
        """Where to look in a frame with no scan."""
        return self._guide.expected(time_s)

    def update(
        self,
        time_s: float,
        found: list[tuple[Target, Candidate]],
        sought: Container[Followed] | None,
        ghosts: list[Trail],
    ) -> tuple[list[Target], list[Track]]:
        """A frame's targets and tracks. If only some tracks were `sought`, only they can miss."""
        targets = [target for target, _ in found]
        for number, members in enumerate(self._objects.group(targets, [one for _, one in found])):
            for index in members:
                targets[index] = replace(targets[index], object=number)
        trusted = {
            one.object for one, (_, own) in zip(targets, found, strict=True) if not own.suspect
        }
        bodies = bodies_of(one for one in targets if one.object in trusted)
        self._guide.retract([self._tracked.pop(one) for one in ghosts if one in self._tracked])
        for target, (_, candidate) in zip(targets, found, strict=True):
            if candidate.trail:
                self._tracked[candidate.trail] = target
        tracks = self._guide.update(time_s, bodies, sought)
        if self._stage is not self._guide:
            with plugins.running("tracker", self._name):
                tracks = list(map(_checked, self._stage.update(time_s, deepcopy(bodies))))
        return list(map(self._on_site, targets)), list(map(self._on_site, tracks))

    def _on_site(self, item: _Reported) -> _Reported:
        """With the error that all stations share, and its latitude and longitude."""
        if self._shared_m2[0, 0]:
            keys = vars(item).keys() & {"covariance_m2", "lasting_covariance_m2"}
            item = replace(item, **{key: getattr(item, key) + self._shared_m2 for key in keys})
        geodetic = self._site.geodetic_of(item.position_m, item.height_m)
        return replace(item, geodetic=geodetic) if geodetic else item


def _checked(track: object) -> Track:
    """A stage's track in the types that results have."""
    if not isinstance(track, Track):
        raise TypeError(f"expected a list of isac.Track, but it holds {track!r}")
    arrays = {key: np.array(getattr(track, key), float) for key in _SHAPES}
    for key, values in arrays.items():
        if values.shape != _SHAPES[key] or not np.isfinite(values).all():
            raise ValueError(f"a track's {key} must be finite with shape {_SHAPES[key]}: {values}")
    if not np.isfinite([track.time_s, track.height_m or 0]).all():
        raise ValueError("a track's time_s and height_m must be finite")
    return replace(track, id=operator.index(track.id), **arrays)  # type: ignore[arg-type]
