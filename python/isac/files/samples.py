# SPDX-License-Identifier: GPL-3.0-or-later
"""One frame from samples in time: found by correlation, and demodulated."""

import math
import os
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..scenario import Station, Waveform
from ..spelling import quoted
from .filters import filter_response
from .measurement import Measurement
from .sigmf import SampleFile, open_samples

MAX_FRAME_SAMPLES = 2**24
MAX_RECEIVED_SAMPLES = 2**30

# Under the smallest point of 256-QAM, and over the rounding of a 12-bit converter.
_UNUSED_BELOW = 0.03
# Noise alone reaches about 20 times its mean in the longest file; the frame must stand clear.
_LEAST_PEAK_RATIO = 30
_LEAST_IN_BAND = 0.99
_LEAST_PREFIX_MATCH = 0.5
_PADDING = 16
# A carrier offset of a cycle a frame cancels the correlation, so its neighbours are tried too.
_MOST_OFFSET_CYCLES = 8
_OFFSET_SEARCH_SAMPLES = 2**25


@dataclass(frozen=True)
class FoundFrame:
    """A frame's grids, with range counted from the path that begins at sample `start`."""

    measurement: Measurement
    start: int


def read_frame(
    rx_path: str | os.PathLike[str], tx_path: str | os.PathLike[str], station: Station
) -> FoundFrame:
    """Find the scan that `tx_path` starts with in `rx_path`. Raises InputError if it is not there.

    The band is wherever the sent symbols have their power. The received file has one channel, or
    one for each receive element.
    """
    waveform, scan = station.waveform, station.scan
    tx_file, rx_file = open_samples(tx_path), open_samples(rx_path)
    symbols = scan.directions * scan.symbols
    length = symbols * (waveform.fft_size + waveform.cyclic_prefix_samples)
    _check(tx_file, station, length, (1,))
    _check(rx_file, station, length, (1, station.array.rx_elements))
    sent = _normalised(tx_file.read(0, length), tx_file)
    _check_prefixes(sent[:, 0], waveform, tx_file)
    tx = _demodulated(sent, waveform, 0)[:, 0]
    bins = _occupied_bins(tx, station, tx_file)
    tx = tx[:, bins] / np.sqrt(np.mean(np.abs(tx[:, bins]) ** 2))
    tx[np.abs(tx) < _UNUSED_BELOW] = 0

    start = _find(sent[:, 0], rx_file, tx_file, waveform.sample_rate_hz)
    heard = _normalised(rx_file.read(start, length), rx_file)
    # An early window keeps the filters' ringing before the path from crossing into the next symbol.
    rx = _demodulated(heard, waveform, waveform.cyclic_prefix_samples // 12)[..., bins]
    rx *= _to_range_zero(rx * tx[:, None].conj(), waveform)
    rx /= filter_response(tx, rx)
    shape = (scan.directions, scan.symbols)
    grids = (
        np.ascontiguousarray(grid.reshape(shape + grid.shape[1:]), np.complex64)
        for grid in (tx, rx / math.sqrt(waveform.fft_size))
    )
    return FoundFrame(Measurement(next(grids), next(grids), None, None, None, 1.0), start)


def _check(file: SampleFile, station: Station, length: int, channels: tuple[int, ...]) -> None:
    keys, rate_hz = file.meta.get("global", {}), station.waveform.sample_rate_hz
    if "isac:format" in keys:
        raise InputError(f"{file.path}: this recording holds its own sent symbols. Omit --tx.")
    stated = keys.get("core:sample_rate", rate_hz)
    if type(stated) not in (int, float) or not 1 - 1e-6 < min(stated, 1e300) / rate_hz < 1 + 1e-6:
        raise InputError(
            f"{file.path}: core:sample_rate: it is {quoted(stated)}, but waveform.fft_size times "
            f"waveform.subcarrier_spacing_hz is {rate_hz:.12g}.\nMake them agree."
        )
    if file.channels not in channels:
        raise InputError(
            f"{file.path}: core:num_channels: it has {file.channels}, but "
            f"{' or '.join(map(str, set(channels)))} are expected.\nSave the sent signal as one "
            "channel, and the received as one, or one for each of array.rx_elements."
        )
    if length * file.channels > MAX_FRAME_SAMPLES or file.samples > MAX_RECEIVED_SAMPLES:
        raise InputError(
            f"{file.path}: a scan of {length * file.channels} samples in a file of {file.samples} "
            f"is over the limits of {MAX_FRAME_SAMPLES} and {MAX_RECEIVED_SAMPLES}.\n"
            "Lower scan.symbols, or cut the file."
        )
    if file.samples < length:
        raise InputError(
            f"{file.path}: it has {file.samples} samples, but station {station.name}'s scan has "
            f"{length}.\nGive the whole frame, or lower scan.symbols or scan.directions."
        )


def _normalised(values: np.ndarray, file: SampleFile) -> np.ndarray:
    values = values.astype(complex)
    if not values.any():
        raise InputError(f"{file.path}: every sample is 0. Give a file with the signal in it.")
    return values / np.sqrt(np.mean(np.abs(values) ** 2))


def _check_prefixes(sent: np.ndarray, waveform: Waveform, file: SampleFile) -> None:
    prefix = waveform.cyclic_prefix_samples
    rows = sent.reshape(-1, waveform.fft_size + prefix)
    heads, tails = rows[:, :prefix], rows[:, -prefix:]
    if np.vdot(heads, tails).real < _LEAST_PREFIX_MATCH * np.vdot(tails, tails).real:
        raise InputError(
            f"{file.path}: its symbols do not have the scenario's prefix.\nCheck waveform.fft_size "
            "and waveform.cyclic_prefix_samples, and that the file starts with the first prefix."
        )


def _demodulated(values: np.ndarray, waveform: Waveform, advance: int) -> np.ndarray:
    """[symbol, channel, bin] of [sample, channel], from windows that open `advance` early."""
    size, first = waveform.fft_size, waveform.cyclic_prefix_samples - advance
    rows = values.reshape(-1, size + waveform.cyclic_prefix_samples, values.shape[1])
    windows = np.roll(rows[:, first : first + size], -advance, axis=1)
    return np.fft.fft(windows.transpose(0, 2, 1))


def _occupied_bins(tx: np.ndarray, station: Station, file: SampleFile) -> np.ndarray:
    """The run of bins that holds the sent power, in ascending frequency."""
    size = station.waveform.fft_size
    width = min(station.waveform.subcarriers, station.scan.range_fft)
    power = np.fft.fftshift(np.sum(np.abs(tx) ** 2, axis=0))
    used = np.flatnonzero(power > _UNUSED_BELOW**2 * power.max())
    # A null at the carrier makes the band one bin wider than its count of subcarriers.
    if power[size // 2] <= _UNUSED_BELOW**2 * power.max() and np.ptp(used) == width:
        width = min(width + 1, station.scan.range_fft)
    totals = np.r_[0, np.cumsum(power)]
    held = totals[width:] - totals[:-width]
    if not held.max() > _LEAST_IN_BAND * totals[-1]:
        raise InputError(
            f"{file.path}: its symbols span {np.ptp(used) + 1} subcarriers, but the scenario has "
            f"{width}.\nCheck waveform.subcarriers, waveform.fft_size and scan.range_fft."
        )
    return (np.argmax(held) + np.arange(width) - size // 2) % size


def _find(sent: np.ndarray, rx_file: SampleFile, tx_file: SampleFile, rate_hz: float) -> int:
    """The start of the best match to `sent`, searched a block at a time."""
    size = 1 << max(2 * len(sent) - 1, 1 << 16).bit_length()
    pattern = np.fft.fft(sent, size).conj()
    places, step = rx_file.samples - len(sent) + 1, size - len(sent) + 1
    reach = min(_MOST_OFFSET_CYCLES, _OFFSET_SEARCH_SAMPLES // (rx_file.samples * rx_file.channels))
    shifts = [round(cycles * size / len(sent)) for cycles in range(-reach, reach + 1)]
    best, start, energy = 0.0, 0, 0.0
    for first in range(0, places, step):
        block = rx_file.read(first, min(size, rx_file.samples - first))
        count = min(step, places - first)
        heard, power = np.fft.fft(block.T, size), np.zeros(size)
        for shift in shifts:
            match = np.fft.ifft(heard * np.roll(pattern, shift))
            power = np.maximum(power, np.sum(np.abs(match) ** 2, axis=0))
        peak = int(np.argmax(power[:count]))
        if power[peak] > best:
            best, start = power[peak], first + peak
            energy = np.sum(np.abs(block[peak : peak + len(sent)].astype(complex)) ** 2)
    # What unrelated samples of this energy would give, if they lay in the same band.
    spectrum = np.abs(pattern) ** 2
    chance = energy / len(sent) * np.sum(spectrum**2) / np.sum(spectrum) / 2
    if not best > _LEAST_PEAK_RATIO * chance:
        raise InputError(
            f"{rx_file.path}: the frame of {tx_file.path} is not in it, or not whole.\n"
            "Check that the two files belong together and have one sample rate, and that their "
            f"carriers differ by under {(reach + 0.5) / len(sent) * rate_hz:.0f} Hz."
        )
    return start


def _to_range_zero(matched: np.ndarray, waveform: Waveform) -> np.ndarray:
    """The factor for each subcarrier that takes out what the path lies off a whole sample."""
    band = np.arange(matched.shape[-1]) / waveform.fft_size
    offsets = np.linspace(-1, 1, 2 * _PADDING + 1)
    ramps = np.exp(2j * np.pi * np.outer(band, offsets))
    power = np.sum(np.abs(matched @ ramps) ** 2, axis=(0, 1))
    peak = int(np.clip(np.argmax(power), 1, len(power) - 2))
    before, top, after = power[peak - 1 : peak + 2]
    bend = before - 2 * top + after
    shift = np.clip((before - after) / (2 * bend), -1, 1) if bend < 0 else 0
    return np.exp(2j * np.pi * band * (offsets[peak] + shift / _PADDING))
