# SPDX-License-Identifier: GPL-3.0-or-later
"""Smooth maps between their grid points."""

import numpy as np

_HALF = 2
_POWERS = np.arange(2 * _HALF + 1)
_TO_COEFFICIENTS = np.linalg.inv(np.vander(_POWERS - _HALF, increasing=True))
_DIFFERENTIATE = np.diag(_POWERS[1:].astype(float), 1)

FEWEST_POINTS = len(_POWERS)


def values_and_slopes(maps: np.ndarray, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of square maps [map, row, column] at a (column, row): values [map], and slopes [map, 2].

    Each map is taken as the quartic through its nearest 5 by 5 points.
    """
    column, row = anchor = np.clip(np.rint(point), _HALF, maps.shape[1] - 1 - _HALF).astype(int)
    patches = maps[:, row - _HALF : row + _HALF + 1, column - _HALF : column + _HALF + 1]
    powers = (point - anchor)[:, None] ** _POWERS
    along_x, along_y = np.stack([powers, powers @ _DIFFERENTIATE], 1) @ _TO_COEFFICIENTS
    terms = along_y @ patches @ along_x.T
    return terms[:, 0, 0], terms[:, (0, 1), (1, 0)]
