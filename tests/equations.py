# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's equations, written plainly in double precision, to check the kernels against."""

import numpy as np
from hypothesis import HealthCheck, settings

C = 299792458.0
WAVELENGTH_M = C / 28e9
SPACING_HZ = 120e3
SYMBOL_S = (1 + 288 / 4096) / SPACING_HZ
REACH_M = C * 288 / 4096 / SPACING_HZ / 2
NOISE_W = 4e-20 * SPACING_HZ

seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)


def assert_close(actual, expected, of_peak=1e-4):
    assert np.shape(actual) == np.shape(expected)
    assert np.max(np.abs(np.subtract(actual, expected))) <= of_peak * np.max(np.abs(expected))


def gaussian(rng, *shape):
    """Complex, of unit variance."""
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def qam16(rng, *shape):
    levels = np.array([-3, -1, 1, 3]) / np.sqrt(10)
    return rng.choice(levels, shape) + 1j * rng.choice(levels, shape)


def steering(elements, angle_rad, spacing=0.5):
    """a(θ) or b(θ), with the element last."""
    offsets = np.arange(elements) - (elements - 1) / 2
    return np.exp(2j * np.pi * spacing * np.multiply.outer(np.sin(angle_rad), offsets))


def polar(point_m, position_m=(0, 0), heading_deg=0):
    """Equation (8): the range and the angle of points whose x and y come last."""
    x, y = np.moveaxis(np.subtract(point_m, position_m), -1, 0)
    cos, sin = np.cos(np.radians(heading_deg)), np.sin(np.radians(heading_deg))
    return np.hypot(x, y), np.arctan2(-x * sin + y * cos, x * cos + y * sin)


def doppler_hz(point_m, velocity_mps, position_m=(0, 0)):
    offset = np.subtract(point_m, position_m)
    return -2 * np.dot(offset, velocity_mps) / np.linalg.norm(offset) / WAVELENGTH_M


def radar_amplitude(range_m, rcs_m2=1, gain=1):
    return np.sqrt(gain**2 * WAVELENGTH_M**2 * rcs_m2 / ((4 * np.pi) ** 3 * range_m**4))


def delay_doppler(symbols, subcarriers, range_m, shift_hz=0):
    """The diagonal of T in equation (5), as [symbol, subcarrier], for the given indices."""
    in_time = np.exp(2j * np.pi * np.asarray(symbols) * SYMBOL_S * shift_hz)
    return np.outer(
        in_time, np.exp(-4j * np.pi * np.asarray(subcarriers) * SPACING_HZ * range_m / C)
    )


def channel_matrix(dwell, scatterers, tx_elements, rx_elements, spacing=0.5, gain=1, **site):
    """Equation (1) as H[symbol, subcarrier, rx, tx], for the scene at the dwell's middle."""
    symbols = np.arange(dwell.symbols) - (dwell.symbols - 1) / 2
    subcarriers = dwell.first_subcarrier + np.arange(dwell.subcarriers)
    time_s = dwell.time_s + dwell.symbols * SYMBOL_S / 2
    matrix = np.zeros((dwell.symbols, dwell.subcarriers, rx_elements, tx_elements), complex)
    for each in scatterers:
        point = np.add(each.position_m, np.multiply(each.velocity_mps, time_s))
        range_m, angle = polar(point, **site)
        shift = doppler_hz(point, each.velocity_mps, site.get("position_m", (0, 0)))
        carrier = np.exp(-4j * np.pi * range_m / WAVELENGTH_M)
        arrays = np.outer(
            steering(rx_elements, angle, spacing), steering(tx_elements, angle, spacing).conj()
        )
        path = radar_amplitude(range_m, each.rcs_m2, gain) * carrier * arrays
        matrix += np.multiply.outer(delay_doppler(symbols, subcarriers, range_m, shift), path)
    return matrix


def echo(tx, elements, range_m, angle_rad, shift_hz=0):
    """Equation (3) for one target of unit gain, as [symbol, antenna, subcarrier]."""
    delayed = tx * delay_doppler(range(tx.shape[0]), range(tx.shape[1]), range_m, shift_hz)
    return np.einsum("mk,n->mnk", delayed, steering(elements, angle_rad))


def periodogram(tx, rx, range_fft, doppler_fft, angle_rad=0):
    """Equation (6) as P[p, q], from tx[symbol, subcarrier] and rx[symbol, antenna, subcarrier].

    A symbol with unused cells is scaled up by the inverse of the share that it uses.
    """
    elements = rx.shape[1]
    formed = np.einsum("n,mnk->mk", steering(elements, angle_rad).conj() / np.sqrt(elements), rx)
    used = tx != 0
    ratio = np.where(used, formed / np.where(used, tx, 1), 0)
    ratio *= tx.shape[1] / np.maximum(used.sum(axis=1, keepdims=True), 1)
    by_doppler = np.fft.fft(ratio, doppler_fft, axis=0)
    return np.abs(np.fft.ifft(by_doppler, range_fft, axis=1) * range_fft) ** 2 / tx.size


def range_cells(range_fft):
    return min(int(np.ceil(288 / 4096 * range_fft)) + 1, range_fft)


def grid_points(region, time_s):
    """A region's points at one instant, as [y, x, 2]."""
    axis = (np.arange(region.points) - (region.points - 1) / 2) * region.step_m
    moved = np.multiply(region.velocity_mps, time_s - region.time_s)
    return np.stack(np.meshgrid(axis, axis), axis=-1) + region.centre_m + moved


def likelihood(tx, rx, range_m, angle_rad, shift_hz=0, window=None):
    """One station's term of equation (10) at each of some ranges and angles."""
    symbols, elements, subcarriers = rx.shape
    window = np.ones(elements) if window is None else window
    beams = steering(elements, np.ravel(angle_rad)) * window / np.linalg.norm(window)
    moving = tx * delay_doppler(range(symbols), np.zeros(subcarriers), 0, shift_hz)
    matched = np.einsum("mnk,mk->nk", rx, moving.conj())
    phases = np.outer(range_m, np.arange(subcarriers)) * 4 * np.pi * SPACING_HZ / C
    sums = np.sum((beams.conj() @ matched) * np.exp(1j * phases), axis=1)
    return np.abs(sums.reshape(np.shape(range_m))) ** 2 / np.sum(np.abs(tx) ** 2)
