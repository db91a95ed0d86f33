# SPDX-License-Identifier: GPL-3.0-or-later
"""The maximum of a smooth map, between its grid points."""

import numpy as np

_HALF = 2
_NODES = np.arange(-_HALF, _HALF + 1)
_POWERS = np.arange(len(_NODES))
_TO_COEFFICIENTS = np.linalg.inv(np.vander(_NODES, increasing=True))
_DIFFERENTIATE = np.diag(_POWERS[1:].astype(float), 1)


def climb(
    values: np.ndarray, start: np.ndarray, centre: np.ndarray, precision: np.ndarray
) -> np.ndarray | None:
    """The maximum of values(p) - (p - centre)ᵀ precision (p - centre) / 2 uphill of `start`.

    Points are (column, row) in grid steps. It is Newton's method on the quartic through the
    nearest 5 by 5 points. None if the way uphill leaves the map.
    """
    last = len(values) - 1
    if last < 2 * _HALF:
        return start
    point = start.astype(float)
    for _ in range(40):
        column, row = anchor = np.clip(np.rint(point), _HALF, last - _HALF).astype(int)
        patch = values[row - _HALF : row + _HALF + 1, column - _HALF : column + _HALF + 1]
        along_x, along_y = (_derivatives(offset) for offset in point - anchor)
        terms = along_x @ (_TO_COEFFICIENTS @ patch.T @ _TO_COEFFICIENTS.T) @ along_y.T
        slope = np.array([terms[1, 0], terms[0, 1]]) - precision @ (point - centre)
        bend = precision - np.array([[terms[2, 0], terms[1, 1]], [terms[1, 1], terms[0, 2]]])
        strengths, axes = np.linalg.eigh(bend)
        # Along a ridge, or where the map is not concave, the step is still uphill.
        step = axes @ (
            slope @ axes / np.maximum(abs(strengths), 1e-6 * abs(strengths).max() + 1e-30)
        )
        length = np.hypot(*step)
        point += step / max(length, 1)
        if point.min() < 0 or point.max() > last:
            return None
        if length < 0.01:
            break
    return point


def _derivatives(offset: float) -> np.ndarray:
    """The powers of the offset, and their first and second derivatives."""
    powers = offset**_POWERS
    first = powers @ _DIFFERENTIATE
    return np.array([powers, first, first @ _DIFFERENTIATE])
