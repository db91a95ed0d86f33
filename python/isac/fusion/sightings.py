# SPDX-License-Identifier: GPL-3.0-or-later
"""What a coarse fusion stage is given and gives back, and the default one."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._isac import Detection
from ..model.geometry import Sites
from ..plugins import register
from ..scenario import Scenario
from .association import associate
from .duplicates import confirmed, without_duplicates
from .ghosts import ground_bounces
from .measurements import Measurements


@dataclass(frozen=True)
class Fix:
    """A target that a fusion stage found.

    Attributes:
        rows: the detections that it is made of, at most one a station.
        position_m: where it is on the map; None for the best fit to those detections.
    """

    rows: Sequence[int]
    position_m: ArrayLike | None = None


class Sightings:
    """One frame's detections, of which there is at least one. Row i is `detections[i]`.

    Attributes:
        scenario: the stations and the settings.
        detections: each with its station's name.
    """

    def __init__(
        self,
        scenario: Scenario,
        detections: list[tuple[str, Detection]],
        rows: Measurements,
        sites: Sites,
        heard: np.ndarray,
    ) -> None:
        self.scenario, self.detections = scenario, detections
        self._rows, self._sites, self._heard = rows, sites, heard
        self._starts: dict[tuple[int, ...], np.ndarray] = {}

    @cached_property
    def points_m(self) -> np.ndarray:
        """[row, 2]: where on the map each alone puts its target; straight ahead with no angle."""
        return self._rows.points_m

    def associate(self) -> list[list[int]]:
        """The rows of each target, at most one a station, as the default stage groups them."""
        return [list(group) for group in self._groups]

    def cluster(self, radius_m: float) -> list[list[int]]:
        """DBSCAN over `points_m`; of each cluster, each station's strongest row."""
        from sklearn.cluster import DBSCAN  # Slow to import, and seldom needed.

        labels = DBSCAN(eps=radius_m, min_samples=1).fit_predict(self.points_m)
        clusters: dict[int, dict[int, int]] = {}
        for row in np.argsort(-self._rows.power, kind="stable").tolist():
            clusters.setdefault(labels[row], {}).setdefault(self._rows.station[row], row)
        return [sorted(rows.values()) for rows in clusters.values()]

    @cached_property
    def _groups(self) -> list[list[int]]:
        rows, scenario = self._rows, self.scenario
        # Cells over the threshold are many to an echo, and have no errors to be judged by.
        if any(one.scan.peaks == "cells" for one in scenario.stations) and rows.has_angle.all():
            return self.cluster(scenario.fusion.cluster_radius_m)
        groups, states = associate(rows, ground_bounces(rows), self._sites.couple)
        if groups and self._sites.couple[-1] >= 0:
            kept = confirmed(rows, groups, states, self._sites, self._heard)
            groups, states = [groups[target] for target in kept], states[kept]
        if len(groups) > 1:
            kept, blur = without_duplicates(rows, groups, states, self._sites, self._heard)
            self._rows = rows.blurred(blur)
            groups, states = [groups[target] for target in kept], states[kept]
        self._starts = dict(zip(map(tuple, groups), states, strict=True))
        return groups


# A bare position stands for a Fix of each station's nearest detection.
FusionStage: TypeAlias = Callable[[Sightings], Iterable[Fix | ArrayLike]]


@register("fusion", "covariance")
def by_covariance(frame: Sightings) -> list[Fix]:
    """Each target at the best fit to its detections, which their errors weigh."""
    return [Fix(rows) for rows in frame.associate()]


def measurements_of(frame: Sightings) -> Measurements:
    """The frame's rows with their errors, which are not part of the stages' protocol."""
    return frame._rows


def first_state(frame: Sightings, rows: list[int]) -> np.ndarray:
    """Where a fit to these rows can start."""
    known = frame._starts.get(tuple(rows))
    if known is not None:
        return known
    weights = np.maximum(frame._rows.power[rows], np.finfo(float).tiny)
    middle_m = np.average(frame.points_m[rows], axis=0, weights=weights / weights.max())
    return frame._rows.states_at(middle_m[None])[0]
