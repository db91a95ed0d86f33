# SPDX-License-Identifier: GPL-3.0-or-later
"""What association leaves over: one target reported twice, and two reported as one."""

import numpy as np

from ..model.geometry import ANGLE, RANGE, RATE, Sites
from .association import of_one_couple, witnesses_of
from .measurements import Measurements
from .motion import IN_SPACE


def confirmed(
    frame: Measurements,
    groups: list[list[int]],
    states: np.ndarray,
    sites: Sites,
    heard: np.ndarray,
) -> list[int]:
    """The targets but those of one couple of stations, at a place that another couple watches."""
    seen = witnesses_of(frame, groups, len(heard))
    own = np.where(seen, sites.couple, -1).max(1)
    watching = sites.scans(states[:, IN_SPACE]) & heard & (sites.couple >= 0)
    doubted = (watching & (sites.couple != own[:, None])).any(1)
    return np.flatnonzero(~(of_one_couple(seen, sites.couple) & doubted)).tolist()


def without_duplicates(
    frame: Measurements,
    groups: list[list[int]],
    states: np.ndarray,
    sites: Sites,
    heard: np.ndarray,
) -> tuple[list[int], np.ndarray]:
    """The targets to keep, and the variance to add to rows that blend two of them.

    A target goes if better ones explain its detections. `heard` marks the stations that reported.
    """
    residual = frame.residuals(states[:, None])
    cells = abs(residual) / frame.resolution
    cells[..., ANGLE] *= frame.has_angle
    on_ring = (cells[..., RANGE] < 1) & (cells[..., RATE] < 1)
    unresolved = on_ring & (cells[..., ANGLE] < 1)
    saw = witnesses_of(frame, groups, len(heard))
    missed = ~saw[:, frame.station]
    overlooked = (sites.scans(states[:, IN_SPACE]) & heard & ~saw).any(1)

    witnesses = saw.sum(1)
    strength = [frame.snr[group].sum() for group in groups]
    kept = np.zeros(len(groups), bool)
    for target in np.lexsort((strength, witnesses))[::-1]:
        group = groups[target]
        duplicate = (unresolved[:, group] & missed[:, group])[kept].any(0).all()
        # A sidelobe or a wrong angle keeps its target's range, and no other station sees it.
        stray = (
            len(group) == 1
            and overlooked[target]
            and on_ring[kept & (witnesses > 1), group[0]].any()
        )
        kept[target] = not (duplicate or stray)

    blended = (unresolved & missed)[kept, :, None]
    return np.flatnonzero(kept).tolist(), (blended * (residual[kept] / 2) ** 2).max(0)
