# SPDX-License-Identifier: GPL-3.0-or-later
"""The likely causes of wrong echoes that a measured grid itself shows."""

from dataclasses import dataclass

import numpy as np

from ..scenario import Station
from ..scenario.sections import SPEED_OF_LIGHT_MPS

_SYMBOLS, _PORTS, _ROWS, _ECHOES = 128, 2, 3, 6
_LEAST_SUBCARRIERS = 16
_PADDING = 8
# In noise powers: what noise alone does not reach.
_SIGNIFICANT = 40
# Echoes this many resolution cells from range 0 are told from the leakage.
_BESIDE_ZERO = 2.5


def likely_causes(tx: np.ndarray, rx: np.ndarray, station: Station) -> list[str]:
    """Warnings about one dwell: tx [symbol, subcarrier], and rx [symbol, port, subcarrier]."""
    tx, rx = tx[:_SYMBOLS].astype(complex), rx[:_SYMBOLS, :_PORTS].astype(complex)
    if not (tx.any() and rx.any()):
        return []
    rx /= np.abs(rx).max()
    cause = _mismatch(tx, rx) or _disorder(tx, rx, station)
    return ([cause] if cause else []) + ambiguities(tx, station)


def ambiguities(tx: np.ndarray, station: Station) -> list[str]:
    """What a comb in tx [symbol, subcarrier] cannot tell apart within the ranges of the scan."""
    waveform, step = station.waveform, _step(np.flatnonzero(tx.any(axis=0)))
    if step * waveform.cyclic_prefix_samples <= waveform.fft_size:
        return []
    period_m = SPEED_OF_LIGHT_MPS / (2 * step * waveform.subcarrier_spacing_hz)
    return [
        f"only one subcarrier in {step} is used, so range is ambiguous by {period_m:.4g} m. "
        "Each echo is reported at its nearest range."
    ]


def _step(indices: np.ndarray) -> int:
    return max(int(np.gcd.reduce(np.diff(indices))), 1)


def _mismatch(tx: np.ndarray, rx: np.ndarray) -> str | None:
    """Whether some rearrangement of rx holds echoes of tx, while rx as it is holds none."""

    def peak(heard: np.ndarray) -> float:
        matched = heard[:, 0] * tx.conj()
        spectrum = np.fft.fft2(matched, [2 * size for size in matched.shape])
        return float(np.abs(spectrum).max() ** 2 / (np.vdot(matched, matched).real + 1e-300))

    least = max(_SIGNIFICANT, 5 * peak(rx))
    if least > np.count_nonzero(tx):
        return None
    reverse = rx[..., ::-1].conj()
    if max(map(peak, (rx.conj(), reverse, np.roll(reverse, 1, axis=-1)))) > least:
        return (
            "I and Q seem swapped: the received symbols match the sent ones only as their complex "
            "conjugate. Swap I and Q of the received samples."
        )
    if max(peak(shift(rx, axes=-1)) for shift in (np.fft.fftshift, np.fft.ifftshift)) > least:
        return (
            "the sent or the received subcarriers seem to be in FFT order, and the others not. "
            "Both must ascend in frequency: apply fftshift."
        )
    return None


@dataclass(frozen=True)
class _Fit:
    """Delays in cycles a subcarrier, what each echo explained, and what was then left."""

    delays: np.ndarray
    energies: np.ndarray
    left: np.ndarray
    noise: float


def _disorder(tx: np.ndarray, rx: np.ndarray, station: Station) -> str | None:
    columns, rows = _strongest_rows(tx, rx)
    width = tx.shape[1]
    if len(columns) < _LEAST_SUBCARRIERS or not rows.any():
        return None
    given, shifted = _fit(columns, rows, width), _fit((columns + width // 2) % width, rows, width)
    noise = min(given.noise, shifted.noise)
    gain = given.left - shifted.left
    clear = gain > np.maximum(_SIGNIFICANT * noise, (given.left - noise * rows.size) / 2)
    # Two close echoes mimic the jump in the band's middle, but only until both are fitted.
    slack = _SIGNIFICANT / 4 * noise + given.left / 10 * (np.cumsum(clear) == 0)
    if clear.any() and (gain > -slack).all():
        return (
            "the subcarriers seem to be in FFT order: the echoes are sharp only with the halves "
            "of the band exchanged. They must ascend in frequency: apply fftshift."
        )
    period, beside = 1 / _step(columns), _BESIDE_ZERO / (np.ptp(columns) + 1)
    window = station.waveform.cyclic_prefix_samples / station.waveform.fft_size
    delays = given.delays % period
    ahead = (delays > max(window, period - window)) & (delays < period - beside)
    behind = (delays > beside) & (delays <= window)
    least = max(10 * given.energies[behind].max(initial=0), 1e-5 * given.energies.sum())
    if given.energies[ahead].max(initial=0) > max(least, _SIGNIFICANT * noise):
        return (
            "the echoes lie at negative ranges, where none is reported. I and Q are probably "
            "swapped, or the subcarriers descend, or the symbols' windows open late."
        )
    return None


def _strongest_rows(tx: np.ndarray, rx: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The subcarriers of the commonest pattern, and [subcarrier, row] at its strongest Dopplers."""
    used = tx != 0
    patterns = [row.tobytes() for row in used]
    pattern = used[np.argmax([patterns.count(one) for one in patterns] * used.sum(axis=1))]
    alike = (used == pattern).all(axis=1)
    ratio = (rx * (used / np.where(used, tx, 1))[:, None])[alike]
    rows = np.fft.fft(ratio, axis=0).reshape(-1, tx.shape[1])
    peaks = np.abs(np.fft.ifft(rows, 2 * tx.shape[1])).max(axis=1)
    return np.flatnonzero(pattern), rows[np.argsort(-peaks)[:_ROWS]][:, pattern].T


def _fit(places: np.ndarray, rows: np.ndarray, width: int) -> _Fit:
    """Adds the strongest echo that is left, and moves all of them by Gauss-Newton steps."""
    ramp = -2j * np.pi * (places - places.mean())[:, None]
    delays, left, energies = np.zeros(0), rows, [np.vdot(rows, rows).real]
    spread = np.zeros((_PADDING * width, rows.shape[1]), complex)

    def profile(values: np.ndarray) -> np.ndarray:
        spread[places] = values
        return np.abs(np.fft.ifft(spread, axis=0, norm="forward")) ** 2 / len(places)

    for _ in range(min(_ECHOES, len(places) // 8)):
        delays = np.r_[delays, np.argmax(profile(left).sum(axis=1)) / len(spread)]
        for step in range(6):
            echoes = np.exp(ramp * delays)
            inverse = np.linalg.pinv(echoes, 1e-4)
            left = rows - echoes @ (gains := inverse @ rows)
            slopes = ramp * echoes - echoes @ (inverse @ (ramp * echoes))
            normal = (slopes.conj().T @ slopes * (gains.conj() @ gains.T)).real
            pull = np.sum(slopes.conj().T @ left * gains.conj(), axis=1).real
            if step < 5:
                delays += np.clip(np.linalg.pinv(normal) @ pull, -0.3 / width, 0.3 / width)
        energies.append(np.vdot(left, left).real)
    noise = max(np.median(profile(left)) / np.log(2), 1e-10 * energies[0])
    return _Fit(delays, -np.diff(energies), np.array(energies[1:]), noise)
