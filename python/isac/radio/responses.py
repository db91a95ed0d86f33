# SPDX-License-Identifier: GPL-3.0-or-later
"""Frequency responses: a delay, a gain and a smooth shape, fitted to soundings.

Frequencies are in cycles a sample, from the carrier, and delays in samples.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import chebyshev

from .sounding import Sounding

# A series this long follows paths within about seven resolution cells, and rejects the rest.
TERMS = 25
_PADDING = 8
# Where a filter has all but closed, undoing it would only raise the noise.
_LEAST_RESPONSE = 0.25


@dataclass(frozen=True)
class Response:
    """H(f) = exp(-j2πf delay) Σ series[n] T_n(f / edge), with Chebyshev polynomials T_n."""

    delay_samples: float
    series: np.ndarray

    @property
    def gain(self) -> complex:
        """The value at the carrier."""
        return complex(chebyshev.chebval(0, self.series))

    def at(self, frequencies: np.ndarray, edge: float) -> np.ndarray:
        """The values at these frequencies, in a band that ends at ±edge."""
        shape = chebyshev.chebval(frequencies / edge, self.series)
        return shape * delayed(frequencies, self.delay_samples)

    def moved(self, gain: complex, delay_samples: float = 0) -> "Response":
        """This response followed by a gain and a delay."""
        return Response(self.delay_samples + delay_samples, self.series * gain)


def delayed(frequencies: np.ndarray, delay_samples: float | np.ndarray) -> np.ndarray:
    """The response of a delay, or one row for each of several."""
    return np.exp(-2j * np.pi * np.multiply.outer(delay_samples, frequencies))


def inverses(responses: list[Response], frequencies: np.ndarray, edge: float) -> np.ndarray:
    """What undoes each response, [response, frequency]."""
    values = np.array([response.at(frequencies, edge) for response in responses])
    size = np.abs(values)
    least = _LEAST_RESPONSE * np.median(size, axis=1, keepdims=True)
    return np.exp(-1j * np.angle(values)) / np.maximum(size, least)


def strongest_delay(values: np.ndarray, frequencies: np.ndarray) -> float:
    """The delay of the strongest path, to a small fraction of a sample."""
    step = np.diff(frequencies).min()
    bins = np.rint((frequencies - frequencies[0]) / step).astype(int)
    # The taper keeps a weak path nearby from pulling the peak.
    tapered = values * np.hanning(bins[-1] + 3)[bins + 1]
    spectrum = np.zeros(1 << int(_PADDING * bins[-1]).bit_length(), complex)
    spectrum[bins] = tapered
    peak = np.argmax(np.abs(np.fft.ifft(spectrum))) / len(spectrum)
    delay = ((peak + 0.5) % 1 - 0.5) / step
    turn = 2j * np.pi * (frequencies - frequencies.mean())
    for _ in range(3):  # Newton's method on |Σ H exp(+j2πf delay)|².
        terms = tapered * np.exp(turn * delay)
        value, slope, bend = terms.sum(), (terms * turn).sum(), (terms * turn**2).sum()
        curvature = abs(slope) ** 2 + (bend * value.conjugate()).real
        if curvature < 0:
            delay -= (slope * value.conjugate()).real / curvature
    return float(delay)


def fit(sounding: Sounding, values: np.ndarray) -> Response:
    """The smooth response around the strongest path of one row of values."""
    delay = strongest_delay(values, sounding.frequencies)
    basis = chebyshev.chebvander(sounding.frequencies / sounding.edge, TERMS - 1)
    aligned = values * delayed(sounding.frequencies, -delay)
    return Response(delay, np.linalg.solve(basis.T @ basis, aligned @ basis))


def fit_pairs(sounding: Sounding) -> list[list[Response]]:
    """A response for each [receive channel][transmit channel]."""
    return [[fit(sounding, values) for values in row] for row in sounding.values]


def pairs_at(pairs: list[list[Response]], sounding: Sounding) -> np.ndarray:
    """The pairs' values at a sounding's frequencies."""
    return np.array([[h.at(sounding.frequencies, sounding.edge) for h in row] for row in pairs])


def smoothed(sounding: Sounding) -> tuple[Sounding, np.ndarray]:
    """The sounding without its noise, and how far each pair stands above what is left, in dB."""
    smooth = pairs_at(fit_pairs(sounding), sounding)
    steps = np.abs(np.diff(sounding.values - smooth)) ** 2
    # Distant echoes also stay in the remainder, but unlike noise they change slowly.
    noise = steps.mean(axis=-1) / 2 * TERMS / len(sounding.frequencies)
    power = np.mean(np.abs(smooth) ** 2, axis=-1)
    return replace(sounding, values=smooth), 10 * np.log10((power + 1e-300) / (noise + 1e-300))


def factorise(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The R[r] and T[t] whose products are nearest to values[r, t], with T[0] = 1."""
    first = values[:, :1]
    tx = (values * first.conj()).sum(axis=0) / (np.abs(first) ** 2).sum(axis=0)
    return (values * tx.conj()).sum(axis=1) / (np.abs(tx) ** 2).sum(axis=0), tx


@dataclass(frozen=True)
class Jumps:
    """How each channel's gain and delay changed, and the share of the power that this explains."""

    rx_gains: np.ndarray
    tx_gains: np.ndarray
    rx_delays: np.ndarray
    tx_delays: np.ndarray
    explained: float


def find_jumps(before: list[list[Response]], now: Sounding) -> Jumps:
    """Fit now[r, t] = before[r, t] g_r g_t exp(-j2πf (d_r + d_t)), with g = 1, d = 0 for t = 0.

    `now` is a smoothed sounding, so that distant echoes do not count against the fit.
    """
    old, new = pairs_at(before, now), now.values
    product, weights = new * old.conj(), (np.abs(old) ** 2).sum(axis=-1)
    rx_count, tx_count = weights.shape
    delays = np.array([[strongest_delay(pair, now.frequencies) for pair in row] for row in product])
    sums = np.hstack(
        [np.repeat(np.eye(rx_count), tx_count, axis=0), np.tile(np.eye(tx_count), (rx_count, 1))]
    )
    trust = np.sqrt(weights / weights.max()).reshape(-1, 1)
    solved = np.linalg.lstsq(
        np.delete(sums, rx_count, axis=1) * trust, delays.reshape(-1, 1) * trust, rcond=None
    )[0][:, 0]
    rx_delays, tx_delays = solved[:rx_count], np.r_[0, solved[rx_count:]]

    shifts = delayed(now.frequencies, np.add.outer(rx_delays, tx_delays))
    overlaps = (product * shifts.conj()).sum(axis=-1)
    rx, tx = factorise(overlaps / weights)
    for _ in range(8):  # Alternating least squares, which trusts the stronger pairs more.
        tx = rx.conj() @ overlaps / (np.abs(rx) ** 2 @ weights)
        rx = overlaps @ tx.conj() / (weights @ np.abs(tx) ** 2)
    left = new - old * shifts * np.outer(rx, tx)[..., None]
    explained = 1 - np.sum(np.abs(left) ** 2) / np.sum(np.abs(new) ** 2)
    return Jumps(rx * tx[0], tx / tx[0], rx_delays, tx_delays, float(explained))
