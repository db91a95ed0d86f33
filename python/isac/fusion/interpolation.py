# SPDX-License-Identifier: GPL-3.0-or-later
"""Smooth maps between their grid points."""

import numpy as np

_POWERS = np.arange(5)
_NODES = _POWERS - 2
_TO_COEFFICIENTS = np.linalg.inv(np.vander(_NODES, increasing=True))
_DIFFERENTIATE = np.diag(_POWERS[1:].astype(float), 1)


def values_and_slopes(maps: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of square maps [map, row, column], each at its own (column, row): values, slopes [map, 2].

    Each map is taken as the quartic through its nearest 5 by 5 points; a smaller one as flat.
    """
    which, last = np.arange(len(maps)), maps.shape[1] - 1
    points = points.clip(0, last)
    if last < len(_NODES) - 1:
        column, row = np.rint(points).astype(int).T
        return maps[which, row, column], np.zeros_like(points)
    anchors = np.rint(points).astype(int).clip(2, last - 2)
    columns, rows = anchors.T[..., None] + _NODES
    patches = maps[which[:, None, None], rows[:, :, None], columns[:, None, :]]
    powers = (points - anchors).T[..., None] ** _POWERS
    along_x, along_y = np.stack([powers, powers @ _DIFFERENTIATE], 2) @ _TO_COEFFICIENTS
    terms = along_y @ patches @ along_x.swapaxes(1, 2)
    return terms[:, 0, 0], terms[:, (0, 1), (1, 0)]
