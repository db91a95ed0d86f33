# SPDX-License-Identifier: GPL-3.0-or-later
"""The coarse stage as Pucci and Giorgetti publish it: clustering, and three ways to combine."""

import numpy as np

from ..measurements import BEARING, RANGE, Readings


def cluster(readings: Readings, radius_m: float) -> list[list[int]]:
    """DBSCAN over the detections' points; of each cluster, each station's strongest row."""
    from sklearn.cluster import DBSCAN  # Slow to import, and seldom needed.

    labels = DBSCAN(eps=radius_m, min_samples=1).fit_predict(readings.points_m)
    clusters: dict[int, dict[int, int]] = {}
    for row in np.argsort(-readings.power, kind="stable").tolist():
        clusters.setdefault(labels[row], {}).setdefault(readings.station[row], row)
    return [sorted(rows.values()) for rows in clusters.values()]


def strongest_cluster(readings: Readings, radius_m: float) -> list[int]:
    """The single target of the stations' largest cells, less those that are false alarms.

    A lone cell can be a whole beam off, so the radius grows by that.
    """
    beam_m = readings.value[:, RANGE] * readings.resolution[:, BEARING]
    radius_m += beam_m.max()
    points_m = readings.points_m
    if np.linalg.norm(points_m - points_m[0], axis=1).max() <= radius_m:
        return list(range(len(readings)))
    return max(cluster(readings, radius_m), key=lambda rows: readings.snr[rows].sum())


def average(readings: Readings, rows: list[int]) -> np.ndarray:
    """The mean of the stations' own estimates."""
    return readings.points_m[rows].mean(0)


def weighted(readings: Readings, rows: list[int]) -> np.ndarray:
    """Their mean, weighted by the peaks of the stations' maps."""
    return np.average(readings.points_m[rows], axis=0, weights=_peaks(readings, rows))


def wls(readings: Readings, rows: list[int]) -> np.ndarray:
    """Weighted least squares on 2N - 1 linear equations.

    Each station gives its bearing line, with weight R_i. Each but the strongest also gives its
    range circle less the strongest's, with weight R_1 R_i. R is the peak over the largest peak.
    """
    peaks = _peaks(readings, rows)
    reference = int(peaks.argmax())
    origin_m = readings.site_m[rows[reference]]
    sites_m = readings.site_m[rows] - origin_m
    range_m, bearing = readings.value[rows, RANGE], readings.value[rows, BEARING]
    normals = np.stack([-np.sin(bearing), np.cos(bearing)], 1)
    others = np.arange(len(rows)) != reference
    circles = range_m[reference] ** 2 - range_m**2 + (sites_m**2).sum(1)
    matrix = np.vstack([normals, 2 * sites_m[others]])
    values = np.concatenate([(normals * sites_m).sum(1), circles[others]])
    root = np.sqrt(np.concatenate([peaks, peaks[others]]))
    solution, _, rank, _ = np.linalg.lstsq(matrix * root[:, None], values * root, rcond=1e-9)
    return origin_m + solution if rank == 2 else weighted(readings, rows)


def _peaks(readings: Readings, rows: list[int]) -> np.ndarray:
    power = np.maximum(readings.power[rows], np.finfo(float).tiny)
    return power / power.max()


METHODS = {"average": average, "weighted": weighted, "wls": wls}
