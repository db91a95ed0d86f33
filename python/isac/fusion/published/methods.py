# SPDX-License-Identifier: GPL-3.0-or-later
"""The coarse stage as Pucci and Giorgetti publish it: three ways to combine stations' points."""

from collections.abc import Callable

import numpy as np

from ...model.geometry import ANGLE, RANGE
from ...plugins import register
from ..measurements import Measurements
from ..sightings import Fix, Sightings, measurements_of


def _stage(combine: Callable[[Measurements], np.ndarray]) -> Callable[[Sightings], list[Fix]]:
    def locate(frame: Sightings) -> list[Fix]:
        groups = _groups(frame)
        parts = (measurements_of(frame).take(np.array(rows)) for rows in groups)
        # Without angles the stations have no points of their own to combine.
        places_m = (combine(own) if own.has_angle.all() else None for own in parts)
        return list(map(Fix, groups, places_m))

    return locate


def _groups(frame: Sightings) -> list[list[int]]:
    """Stations that report only their largest cell see one target, less their false alarms.

    A lone cell can be a whole beam off, so the radius grows by that.
    """
    rows, scenario = measurements_of(frame), frame.scenario
    if {one.scan.peaks for one in scenario.stations} != {"strongest"} or not rows.has_angle.all():
        return frame.associate()
    beam_m = rows.value[:, RANGE] * rows.resolution[:, ANGLE]
    radius_m = scenario.fusion.cluster_radius_m + beam_m.max()
    if np.linalg.norm(frame.points_m - frame.points_m[0], axis=1).max() <= radius_m:
        return [list(range(len(rows)))]
    return [max(frame.cluster(radius_m), key=lambda group: rows.snr[group].sum())]


def _average(rows: Measurements) -> np.ndarray:
    """The mean of the stations' own estimates."""
    return rows.points_m.mean(0)


def _weighted(rows: Measurements) -> np.ndarray:
    """Their mean, weighted by the peaks of the stations' maps."""
    return np.average(rows.points_m, axis=0, weights=_peaks(rows))


def _wls(rows: Measurements) -> np.ndarray:
    """Weighted least squares on 2N - 1 linear equations.

    Each station gives its bearing line, with weight R_i. Each but the strongest also gives its
    range circle less the strongest's, with weight R_1 R_i. R is the peak over the largest peak.
    """
    peaks = _peaks(rows)
    reference = int(peaks.argmax())
    origin_m = rows.site_m[reference]
    sites_m, offsets_m = rows.site_m - origin_m, rows.points_m - rows.site_m
    range_m = np.hypot(*offsets_m.T)
    normals = offsets_m[:, ::-1] * (-1, 1) / np.maximum(range_m, 1e-12)[:, None]
    others = np.arange(len(rows)) != reference
    circles = range_m[reference] ** 2 - range_m**2 + (sites_m**2).sum(1)
    matrix = np.vstack([normals, 2 * sites_m[others]])
    values = np.concatenate([(normals * sites_m).sum(1), circles[others]])
    root = np.sqrt(np.concatenate([peaks, peaks[others]]))
    solution, _, rank, _ = np.linalg.lstsq(matrix * root[:, None], values * root, rcond=1e-9)
    return origin_m + solution if rank == 2 else _weighted(rows)


def _peaks(rows: Measurements) -> np.ndarray:
    power = np.maximum(rows.power, np.finfo(float).tiny)
    return power / power.max()


register("fusion", "average")(_stage(_average))
register("fusion", "weighted")(_stage(_weighted))
register("fusion", "wls")(_stage(_wls))
