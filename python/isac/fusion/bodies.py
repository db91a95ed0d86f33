# SPDX-License-Identifier: GPL-3.0-or-later
"""An object's centre, extent and velocity, from its points."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..results import Target

PERSON_M = 0.7  # the diagonal of TR 38.901's human
# Weaker points do not move a small body's centre, and weaker still are not a large one's outline.
_CORE_DB, _OUTLINE_DB = 13.0, 30.0
_SLOWEST_HEADING_MPS = 0.3
_OUTLINE_ERROR = 0.05  # of a box's diagonal, since some of its points are hidden in any frame
_LIMBS_MPS = 0.2


def box_of(places_m: np.ndarray, velocity_mps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The centre, and the length and width, of the box about points that faces the way they go."""
    origin_m = places_m.mean(0)
    offsets_m, speed_mps = places_m - origin_m, np.hypot(*velocity_mps)
    if speed_mps > _SLOWEST_HEADING_MPS:
        ahead = velocity_mps / speed_mps
    else:
        ahead = np.linalg.eigh(offsets_m.T @ offsets_m)[1][:, 1]
    axes = np.array([ahead, (-ahead[1], ahead[0])])
    along_m = offsets_m @ axes.T
    low_m, high_m = along_m.min(0), along_m.max(0)
    return origin_m + (low_m + high_m) / 2 @ axes, high_m - low_m


def bodies_of(targets: Iterable[Target]) -> list[Target]:
    """One target for each object, at its centre and with its extent."""
    objects: dict[object, list[Target]] = {}
    for index, target in enumerate(targets):
        objects.setdefault(-1 - index if target.object is None else target.object, []).append(
            target
        )
    return [_body(points) for points in objects.values()]


def _body(points: list[Target]) -> Target:
    if len(points) == 1:
        return points[0]
    # An echo that more stations agree on counts for more.
    level_db = np.array(
        [(one.power_db or 0) + 10 * np.log10(len(one.stations) or 1) for one in points]
    )
    level_db -= level_db.max()
    first = points[int(level_db.argmax())]
    precisions = np.linalg.inv(
        [one.velocity_covariance_m2_per_s2 + np.eye(2) * _LIMBS_MPS**2 for one in points]
    )
    weight = 10 ** (level_db / 10)
    velocity_m2 = np.linalg.inv(precisions.sum(0))
    velocity_mps = velocity_m2 @ sum(
        p @ one.velocity_mps for p, one in zip(precisions, points, strict=True)
    )
    places_m = np.array(
        [one.position_m + velocity_mps * (first.time_s - one.time_s) for one in points]
    )

    outline = level_db > -_OUTLINE_DB
    agreed = outline & [len(one.stations) > 1 for one in points]
    centre_m, extent_m = box_of(places_m[agreed if agreed.sum() > 2 else outline], velocity_mps)
    spread_m2 = np.eye(2) * (_OUTLINE_ERROR * np.hypot(*extent_m)) ** 2
    if np.hypot(*extent_m) < 2 * PERSON_M:
        core = level_db > -_CORE_DB
        if core.sum() == 1:
            return first
        centre_m = np.average(places_m[core], axis=0, weights=weight[core])
        extent_m = box_of(places_m[core], velocity_mps)[1]
        spread_m2 = np.cov(places_m[core].T, aweights=weight[core], bias=True)
    heights_m = [one.height_m or 0.0 for one in points]
    return replace(
        first,
        position_m=centre_m,
        covariance_m2=first.covariance_m2 + spread_m2,
        velocity_mps=velocity_mps,
        velocity_covariance_m2_per_s2=velocity_m2,
        stations=tuple(dict.fromkeys(name for one in points for name in one.stations)),
        height_m=None if first.height_m is None else float(np.average(heights_m, weights=weight)),
        extent_m=extent_m,
    )
