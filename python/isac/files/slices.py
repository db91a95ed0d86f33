# SPDX-License-Identifier: GPL-3.0-or-later
"""An array's slices along one axis, in flat memory, from a file that is read only forwards."""

import math
from collections.abc import Callable, Iterator

import numpy as np

# Counts of values: what one read takes, and what one pass through a file gathers.
PIECE = 2**18
SLAB = 2**22

# Gives so many of an array's values, each time the next ones.
Take = Callable[[int], np.ndarray]


def slices_of(begin: Callable[[], Take], shape: tuple[int, ...], axis: int) -> Iterator[np.ndarray]:
    """The slices of an array whose last axis runs fastest. `begin` starts at its first value.

    The slowest axis takes one pass through the values. Any other takes one for each slab.
    """
    rows, length, inner = math.prod(shape[:axis]), shape[axis], math.prod(shape[axis + 1 :])
    step = max(1, (PIECE if rows == 1 else SLAB) // max(rows * inner, 1))
    take = begin()
    for first in range(0, length, step):
        count = min(step, length - first)
        if rows == 1:
            slab = take(count * inner)
        else:
            wanted = slice(first * inner, (first + count) * inner)
            slab = _columns(begin() if first else take, rows, length * inner, wanted)
        yield from copies(slab.reshape(*shape[:axis], count, *shape[axis + 1 :]), axis)
        del slab


def copies(slab: np.ndarray, axis: int) -> Iterator[np.ndarray]:
    """Its slices, none of which keeps the slab alive."""
    return (np.array(one, order="K") for one in np.moveaxis(slab, axis, 0))


def skip(take: Take, count: int) -> None:
    """Passes over so many values."""
    for done in range(0, count, PIECE):
        take(min(PIECE, count - done))


def _columns(take: Take, rows: int, width: int, wanted: slice) -> np.ndarray:
    slab = np.empty((rows, wanted.stop - wanted.start), take(0).dtype)
    if step := PIECE // max(width, 1):
        for row in range(0, rows, step):
            count = min(step, rows - row)
            slab[row : row + count] = take(count * width).reshape(count, width)[:, wanted]
        return slab
    for row in range(rows):
        skip(take, wanted.start)
        slab[row] = take(slab.shape[1])
        skip(take, width - wanted.stop)
    return slab
