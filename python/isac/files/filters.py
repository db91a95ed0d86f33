# SPDX-License-Identifier: GPL-3.0-or-later
"""The response of a radio's filters, told apart from the echoes around the path that shows it."""

import math
from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

_PADDING = 16
# The terms of a shape, and the resolution cells on each side within which it takes every path.
_SHAPES = ((2, 0.8), (3, 1.2), (5, 2), (7, 2.5))
_ECHOES = 8
_STEPS = 6
_LEAST_SUBCARRIERS = 60
# An unknown must explain so many times what it would of noise.
_PRICE = 8
# A response that strays further from flat holds a strong echo, and is left as it is.
_MOST_RIPPLE = 0.25
_NEAR_CELLS = np.arange(-3, 4)
# Of the path: a change this small gives no echo beside it.
_SAME_WITHIN = 0.01


@dataclass(frozen=True)
class _Fit:
    shape: np.ndarray
    echo_cells: np.ndarray
    left: np.ndarray
    cost: float
    pressed: bool


class Filters:
    """The response across the band, as the path at range 0 shows it in frame after frame.

    Left in, it changes that path's sidelobes, which then pull the weak echoes about. It is fitted
    again only when that path's surroundings change, so that a background holds between frames.
    """

    def __init__(self) -> None:
        self._near = self._shape = np.zeros(0)

    def response(self, tx: np.ndarray, rx: np.ndarray) -> np.ndarray:
        """For each bin of tx [symbol, bin] and rx [symbol, channel, bin]."""
        matched = rx * tx[:, None].conj()
        paths = matched.sum(axis=-1, keepdims=True)
        weights = np.sum(np.abs(paths * tx[:, None]) ** 2, axis=(0, 1))
        used = weights > 0
        if used.sum() < _LEAST_SUBCARRIERS:
            return np.ones(len(used))
        response = np.sum(matched * paths.conj(), axis=(0, 1)) / np.where(used, weights, 1)
        near = np.fft.ifft(response)[_NEAR_CELLS] / response.mean()
        if len(self._shape) != len(used) or np.linalg.norm(near - self._near) > _SAME_WITHIN:
            self._near, self._shape = near, _shape_of(response, used)
        return self._shape


def _shape_of(response: np.ndarray, used: np.ndarray) -> np.ndarray:
    """A long shape can mimic part of a near echo, so it must explain more than a short one."""
    with threadpool_limits(1):
        *short, longest = (_with_echoes(response, used, *shape) for shape in _SHAPES)
    # An echo that presses against the path stands in for terms that the shape lacks.
    fits = [longest, *(fit for fit in short if not fit.pressed)]
    shape = min(fits, key=lambda fit: fit.cost).shape
    return shape if np.abs(shape - 1).max() < _MOST_RIPPLE else np.ones(len(used))


def _with_echoes(response: np.ndarray, used: np.ndarray, terms: int, own_cells: float) -> _Fit:
    """A shape, with as many echoes as pay. Their share in it would come back as ghosts."""
    cells = np.fft.fftfreq(_PADDING * len(used), 1 / len(used))
    best = _refined(response, used, terms, own_cells, np.zeros(0))
    for _ in range(_ECHOES):
        profile = np.abs(np.fft.ifft(best.left, len(cells))) * (np.abs(cells) > own_cells)
        echoes = np.r_[best.echo_cells, cells[np.argmax(profile)]]
        fit = _refined(response, used, terms, own_cells, echoes)
        if not fit.cost < best.cost:
            break
        best = fit
    return best


def _refined(
    response: np.ndarray, used: np.ndarray, terms: int, own_cells: float, echo_cells: np.ndarray
) -> _Fit:
    """Gauss-Newton on the echoes' delays. Each echo has passed through the shape as well."""
    band = np.linspace(-0.5, 0.5, len(used), endpoint=False)[:, None]
    powers, count = np.vander(2 * band[:, 0], terms), len(echo_cells)
    shape = np.ones(len(used))
    for step in range(_STEPS + 1):
        echoes = shape[:, None] * np.exp(-2j * np.pi * band * echo_cells)
        basis = np.c_[powers, echoes]
        gains = np.linalg.lstsq(basis[used], response[used], rcond=None)[0]
        left = (response - basis @ gains) * used
        own = powers @ gains[:terms]
        shape = own / own.mean()
        if step == _STEPS or not count:
            break
        slopes = (-2j * np.pi * band * echoes * gains[terms:])[used]
        slopes -= basis[used] @ np.linalg.lstsq(basis[used], slopes, rcond=None)[0]
        normal, pull = slopes.conj().T @ slopes, slopes.conj().T @ left[used]
        moves = np.linalg.lstsq(normal.real, pull.real, rcond=None)[0]
        echo_cells = echo_cells + np.clip(moves, -0.3, 0.3)
        echo_cells = np.copysign(np.maximum(np.abs(echo_cells), own_cells), echo_cells)
    misfit = used.sum() * math.log(np.vdot(left, left).real + 1e-300)
    pressed = bool(np.any(np.abs(echo_cells) <= own_cells))
    return _Fit(shape, echo_cells, left, misfit + _PRICE * (terms + 1.5 * count), pressed)
