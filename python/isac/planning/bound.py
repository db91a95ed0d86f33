# SPDX-License-Identifier: GPL-3.0-or-later
"""The Cramér-Rao bound on a target's position."""

from collections.abc import Collection
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from ..model.geometry import ANGLE, POINT, RANGE, in_space, linearise
from ..model.pairs import Links
from ..model.schedule import Schedule
from ..model.uncertainty import PoseErrors, height_variance
from ..scenario import Scenario
from .link_budget import LinkBudget

_DRAWS = 4096
_VALUES_AT_ONCE = 2**20
_FLUCTUATIONS = "swerling1", "lognormal", "none"
_PERSON_DEVIATION_DB = 3.94  # The widest among the bodies of TR 38.901.


def position_error_bound(
    scenario: Scenario,
    positions_m: ArrayLike,
    rcs_m2: float = 1.0,
    fluctuation: str = "swerling1",
    stages: Collection[str] = ("scan", "refine"),
) -> np.ndarray:
    """The least RMSE, in metres, of an unbiased estimate of a lone still target's position.

    It is √E[trace J⁻¹]. J sums each station's and each pair's Fisher information of range and angle
    over the `stages`, with each dwell's phase and each stage's amplitude unknown. Unless `none`,
    the mean is over the stations' independent cross-sections. The bound is on the map, and allows
    for the stated errors of the stations' poses and for a height that has to be estimated.

    Args:
        positions_m: [..., 3], or [..., 2] for the middle of the targets' heights. The result
            has the shape [...], and is infinite where the stations cannot fix a position.
    """
    if fluctuation not in _FLUCTUATIONS or not set(stages) <= {"scan", "refine"}:
        raise ValueError("fluctuation is swerling1, lognormal or none; stages are scan and refine")
    positions = np.asarray(positions_m, float)
    if (
        positions.shape[-1:] not in ((2,), (3,))
        or not np.isfinite(positions).all()
        or not rcs_m2 >= 0
    ):
        raise ValueError("positions_m must be finite, with 2 or 3 numbers a point, and rcs_m2 >= 0")
    points_m = in_space(positions, np.mean(scenario.target_height_m)).reshape(-1, 3)
    links = Links(scenario, Schedule(scenario))
    count = len(links)
    gains = _draws(count, fluctuation)
    gains = rcs_m2 * np.repeat(gains, 2, axis=0)
    information, lasting, products = _measurements(scenario, links, points_m, stages)
    surveyed = lasting.any()
    at_once = max(_VALUES_AT_ONCE // (gains.size if surveyed else gains.shape[1]), 1)
    variance = np.empty(len(points_m))
    for first in range(0, len(points_m), at_once):
        part = slice(first, first + at_once)
        if surveyed:  # However strong an echo is, it tells no more than its station's pose allows.
            weight = information[part, :, None] * gains
            sums = products[part] @ (weight / (1 + weight * lasting[part, :, None]))
        else:
            sums = products[part] * information[part, None] @ gains
        variance[part] = _variance_on_map(sums, height_variance(*scenario.target_height_m)).mean(1)
    return np.sqrt(variance + 2 * scenario.shared_position_std_m**2).reshape(positions.shape[:-1])


def _measurements(
    scenario: Scenario, links: Links, points_m: np.ndarray, stages: Collection[str]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Of each link's range and angle, [point, 2 * link]: their information for 1 m², and
    the variance that its pose adds. Then the products of their slopes, [point, 6, 2 * link].
    """
    information = np.zeros((len(points_m), len(links), 2))
    values, slopes = linearise(links.sites.poses, points_m[:, None])
    for index, (receiver, transmitter) in enumerate(links.ends()):
        budget = LinkBudget(scenario, transmitter, receiver)
        for stage in set(stages):
            echo = budget.scan(points_m) if stage == "scan" else budget.refine(points_m)
            information[:, index] += np.transpose([echo.range_information, echo.sine_information])
    information *= links.sites.can_light(points_m)[..., None]
    information[..., ANGLE] *= np.cos(values[..., ANGLE]) ** 2
    station_of = np.broadcast_to(np.arange(len(links)), values.shape[:2])
    lasting = PoseErrors(links).variance(station_of, values[..., RANGE])[..., :2]
    rows = len(points_m), 2 * len(links)
    slopes = slopes[:, :, :2, POINT].reshape(*rows, 3).swapaxes(1, 2)
    first, second = np.triu_indices(3)
    return information.reshape(rows), lasting.reshape(rows), slopes[:, first] * slopes[:, second]


def _variance_on_map(sums: np.ndarray, height_m2: float) -> np.ndarray:
    """The trace of J⁻¹ over x and y, from J's upper triangle on the second axis."""
    xx, xy, xz, yy, yz, zz = sums.swapaxes(0, 1)
    if height_m2:
        zz = zz + 1 / height_m2
        xx, xy, yy = xx - xz**2 / zz, xy - xz * yz / zz, yy - yz**2 / zz
    trace, determinant = xx + yy, xx * yy - xy**2
    fixed = determinant > 1e-13 * trace**2
    return np.divide(trace, determinant, out=np.full_like(trace, np.inf), where=fixed)


def _draws(links: int, fluctuation: str) -> np.ndarray:
    """[link, draw]: every quantile of a cross-section over its mean, in a fixed shuffled order."""
    if fluctuation == "none":
        return np.ones((links, 1))
    shares = (np.arange(_DRAWS) + 0.5) / _DRAWS
    quantiles = -np.log(shares)
    if fluctuation == "lognormal":
        quantiles = 10 ** (np.vectorize(NormalDist(0, _PERSON_DEVIATION_DB).inv_cdf)(shares) / 10)
        quantiles /= quantiles.mean()
    return np.random.default_rng(0).permuted(np.tile(quantiles, (links, 1)), axis=1)
