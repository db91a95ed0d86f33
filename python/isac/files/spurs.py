# SPDX-License-Identifier: GPL-3.0-or-later
"""Removes DC offsets and steady spurs, which the division by the sent symbols would spread."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

_MOST_SPURS = 8
_LEAST_SYMBOLS = 4
_LEAST_SUBCARRIERS = 16
_NEIGHBOURS = 15
# A subcarrier with this many times its neighbours' median power is no peak of noise or fading.
_STANDS_OUT = 25
_ROUNDING = 1e-10


def remove_spurs(tx: np.ndarray, rx: np.ndarray) -> bool:
    """Changes tx [symbol, bin] and rx [symbol, port, bin] in place. Returns whether it had to.

    A spur turns by one phase from symbol to symbol, in all the bins that it leaks into, whatever
    was sent. It is fitted and subtracted. If the sent symbols repeat, a DC offset cannot be told
    from the channel in that way, and its subcarrier is marked as empty.
    """
    if np.count_nonzero(tx.any(axis=0)) < _LEAST_SUBCARRIERS or not rx.any():
        return False
    found = 0
    while found < _MOST_SPURS and len(tx) >= _LEAST_SYMBOLS and _subtract_tone(tx, rx):
        found += 1
    spikes = _spikes(tx, rx)
    tx[:, spikes] = 0
    return bool(found or len(spikes))


def _power(values: np.ndarray, axis: int | tuple[int, ...]) -> np.ndarray:
    return np.sum(values.real**2 + values.imag**2, axis=axis, dtype=float)


def _local_median(values: np.ndarray) -> np.ndarray:
    padded = np.pad(values, _NEIGHBOURS, mode="reflect")
    return np.median(sliding_window_view(padded, 2 * _NEIGHBOURS + 1), axis=1)


def _channel(tx: np.ndarray, rx: np.ndarray) -> np.ndarray:
    """[port, bin]: the static channel, by least squares."""
    return np.einsum("mpk,mk->pk", rx, tx.conj()) / np.maximum(_power(tx, 0), 1e-30)


def _following_strongest_path(tx: np.ndarray, rx: np.ndarray) -> np.ndarray:
    """The sent symbols, turned so that a carrier offset or phase noise leaves that path static."""
    level = _power(rx, (0, 1))
    usual = max(np.median(level[tx.any(axis=0)]), _ROUNDING * level.max())
    matched = rx[:, 0] * tx.conj() / np.sqrt(np.maximum(level, usual))
    profiles = np.fft.ifft(matched)
    return tx * np.exp(1j * np.angle(profiles[:, np.argmax(_power(profiles, 0)), None]))


def _subtract_tone(tx: np.ndarray, rx: np.ndarray) -> bool:
    sent = _following_strongest_path(tx, rx)
    left = rx - sent[:, None] * _channel(sent, rx)
    level, sent_power = _power(left, (0, 1)), _power(sent, 0)
    # Moving echoes are left too, and are strongest where most was sent.
    used = sent_power > 0
    expected = np.median(level[used] / sent_power[used]) * np.maximum(
        sent_power, np.median(sent_power[used])
    )
    floor = np.maximum(
        np.maximum(expected, _local_median(level)), _ROUNDING * _power(rx, (0, 1, 2))
    )
    excess = np.where(level > _STANDS_OUT * floor, level, 0)
    heard = rx.any(axis=1)
    for column in np.argsort(-excess)[: min(np.count_nonzero(excess), _MOST_SPURS)]:
        cycles, explained = _best_turn(sent[:, column], left[:, :, column], heard[:, column])
        if explained < level[column] / 2:
            continue
        tone = np.exp(2j * np.pi * cycles * np.arange(len(tx)))[:, None] * heard
        free = _not_in_channel(sent, tone)
        amplitude = np.einsum("mpk,mk->pk", left, tone.conj()) / free
        gain = _power(amplitude, 0) * free
        # Where the leak is under the noise, a fit would only add noise of its own.
        rx -= tone[:, None] * (amplitude * (gain * len(tx) > 4 * (level - gain)))
        return True
    return False


def _not_in_channel(sent: np.ndarray, tones: np.ndarray) -> np.ndarray:
    """The energy of each column of `tones` that a static channel cannot mimic; infinite if tiny."""
    energy = _power(tones, 0)
    shared = np.abs(np.sum(tones * sent.conj(), axis=0)) ** 2 / np.maximum(_power(sent, 0), 1e-30)
    return np.where(energy - shared > 0.01 * energy, energy - shared, np.inf)


def _best_turn(sent: np.ndarray, left: np.ndarray, heard: np.ndarray) -> tuple[float, float]:
    """The cycles a symbol of the tone that explains most of one bin, and how much that is."""
    size = 4 * len(sent)
    cycles = np.argmax(_power(np.fft.fft(left, size, axis=0), 1)) / size
    for zoom in range(6):
        tried = cycles + np.linspace(-4, 4, 33) / size / 8**zoom
        tones = np.exp(2j * np.pi * np.outer(np.arange(len(sent)), tried)) * heard[:, None]
        explained = _power(left.T @ tones.conj(), 0) / _not_in_channel(sent[:, None], tones)
        cycles = tried[np.argmax(explained)]
    return float(cycles), float(explained.max())


def _spikes(tx: np.ndarray, rx: np.ndarray) -> np.ndarray:
    """The subcarriers at which the static channel alone leaves the line of its neighbours."""
    columns = np.flatnonzero(tx.any(axis=0))
    channel = _channel(tx, rx)[:, columns]
    bend = channel[:, 1:-1] - (channel[:, :-2] + channel[:, 2:]) / 2
    power = _power(bend, 0)
    floor = np.maximum(_local_median(power), _ROUNDING * _power(channel, 0).mean())[1:-1]
    # A lone spike bends each neighbour half as far the other way, which a step does not.
    rest = _power(bend[:, :-2] + bend[:, 1:-1] / 2, 0) + _power(bend[:, 2:] + bend[:, 1:-1] / 2, 0)
    return columns[2:-2][(power[1:-1] > 2 * _STANDS_OUT * floor) & (power[1:-1] > 10 * rest)]
