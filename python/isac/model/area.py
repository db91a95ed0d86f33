# SPDX-License-Identifier: GPL-3.0-or-later
"""The part of the map in which targets can be."""

from collections.abc import Sequence

import numpy as np

_SIGMAS = 3.0


class Area:
    """A polygon; with no corners, the whole map."""

    def __init__(self, corners_m: Sequence[tuple[float, float]]) -> None:
        self._from_m = np.reshape(corners_m, (-1, 2))
        self._sides_m = np.roll(self._from_m, -1, axis=0) - self._from_m

    def holds(self, point_m: np.ndarray) -> bool:
        """Whether a ray from the point crosses an odd number of sides."""
        if not len(self._from_m):
            return True
        (x, y), (run, rise) = (point_m - self._from_m).T, self._sides_m.T
        crossed = ((y >= 0) != (y >= rise)) & ((x * rise < y * run) == (rise > 0))
        return bool(crossed.sum() % 2)

    def may_hold(self, point_m: np.ndarray, covariance_m2: np.ndarray) -> bool:
        """Whether it is inside, or within three of its deviations of a side."""
        if self.holds(point_m):
            return True
        whiten = np.linalg.inv(np.linalg.cholesky(covariance_m2)).T
        offset, side = (point_m - self._from_m) @ whiten, self._sides_m @ whiten
        share = (offset * side).sum(1) / np.maximum((side**2).sum(1), 1e-300)
        return bool(np.hypot(*(offset - share.clip(0, 1)[:, None] * side).T).min() < _SIGMAS)
