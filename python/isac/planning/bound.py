# SPDX-License-Identifier: GPL-3.0-or-later
"""The Cramér-Rao bound on a target's position."""

from collections.abc import Collection

import numpy as np
from numpy.typing import ArrayLike

from ..model.geometry import polar
from ..scenario import Scenario
from .link_budget import LinkBudget

_DRAWS = 4096
_POINTS_AT_ONCE = 256


def position_error_bound(
    scenario: Scenario,
    positions_m: ArrayLike,
    rcs_m2: float = 1.0,
    fluctuation: str = "swerling1",
    stages: Collection[str] = ("scan", "refine"),
) -> np.ndarray:
    """The least RMSE, in metres, of an unbiased estimate of a lone still target's position.

    It is √E[trace J⁻¹]. J sums each station's Fisher information of range and angle over the
    `stages`, with each dwell's phase and each stage's amplitude unknown. Under `swerling1` the
    mean is over the stations' independent cross-sections.

    Args:
        positions_m: [..., 2]. The result has the shape [...], and is infinite where the
            stations cannot fix a position.
    """
    if fluctuation not in ("swerling1", "none") or not set(stages) <= {"scan", "refine"}:
        raise ValueError("fluctuation is swerling1 or none, and stages are scan and refine")
    positions = np.asarray(positions_m, float)
    if (
        positions.shape[-1:] not in ((2,), (3,))
        or not np.isfinite(positions).all()
        or not rcs_m2 >= 0
    ):
        raise ValueError("positions_m must be finite with shape [..., 2], and rcs_m2 at least 0")
    points_m = positions.reshape(-1, positions.shape[-1])
    information = rcs_m2 * _information(scenario, points_m, stages)
    count = len(scenario.stations)
    gains = _swerling_draws(count) if fluctuation == "swerling1" else np.ones((count, 1))
    bound_m = np.empty(len(points_m))
    for first in range(0, len(points_m), _POINTS_AT_ONCE):
        part = slice(first, first + _POINTS_AT_ONCE)
        xx, xy, yy = information[:, part] @ gains
        trace, determinant = xx + yy, xx * yy - xy**2
        fixed = determinant > 1e-13 * trace**2
        variance = np.divide(trace, determinant, out=np.full_like(trace, np.inf), where=fixed)
        bound_m[part] = np.sqrt(variance.mean(1))
    return bound_m.reshape(positions.shape[:-1])


def _information(scenario: Scenario, points_m: np.ndarray, stages: Collection[str]) -> np.ndarray:
    """J_xx, J_xy and J_yy for 1 m², each [point, station]."""
    terms = np.zeros((3, len(points_m), len(scenario.stations)))
    for index, station in enumerate(scenario.stations):
        budget = LinkBudget(scenario, station)
        range_m, angle_rad = polar(station, points_m)
        bearing = angle_rad + np.radians(station.heading_deg)
        cos, sin = np.cos(bearing), np.sin(bearing)
        for stage in set(stages):
            echo = budget.scan(points_m) if stage == "scan" else budget.refine(points_m)
            along = echo.range_information
            across = echo.sine_information * (np.cos(angle_rad) / np.maximum(range_m, 1e-3)) ** 2
            terms[..., index] += (
                along * cos**2 + across * sin**2,
                (along - across) * cos * sin,
                along * sin**2 + across * cos**2,
            )
    return terms


def _swerling_draws(stations: int) -> np.ndarray:
    """[station, draw]: every quantile of the exponential law once, in a fixed shuffled order."""
    quantiles = -np.log((np.arange(_DRAWS) + 0.5) / _DRAWS)
    return np.random.default_rng(0).permuted(np.tile(quantiles, (stations, 1)), axis=1)
