# SPDX-License-Identifier: GPL-3.0-or-later
"""The frames in a file of sent samples, and their symbols."""

from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..scenario import Station, Waveform
from .sigmf import SampleFile

# Under the smallest point of 256-QAM, and over the rounding of a 12-bit converter.
_UNUSED_BELOW = 0.03
_LEAST_IN_BAND = 0.99
_LEAST_PREFIX_MATCH = 0.5
# So many of a frame's own first samples may happen to be 0.
_LEADING_ZEROS = 3


def demodulated(values: np.ndarray, waveform: Waveform, advance: int = 0) -> np.ndarray:
    """[symbol, channel, bin] of [sample, channel], from windows that open `advance` early.

    Bins ascend in frequency. The modem's demodulator cannot serve here: it gives only a band that
    is centred on the carrier, whereas a stranger's band and spurs are sought among all bins.
    """
    size, first = waveform.fft_size, waveform.cyclic_prefix_samples - advance
    rows = values.reshape(-1, size + waveform.cyclic_prefix_samples, values.shape[1])
    windows = np.roll(rows[:, first : first + size].astype(complex), -advance, axis=1)
    return np.fft.fftshift(np.fft.fft(windows.transpose(0, 2, 1)), axes=-1)


@dataclass(frozen=True)
class SentScan:
    """`symbols` [symbol, bin] are the file's over `scale`, and 0 where empty or outside `band`."""

    symbols: np.ndarray
    band: slice
    scale: float


class SentFrames:
    """Frames of `waveform.symbols_per_frame`, with or without zeros between them.

    Each begins with the scan, of `length` samples. The last may end after its scan.
    """

    def __init__(self, file: SampleFile, station: Station) -> None:
        self.file, self._station = file, station
        waveform = station.waveform
        self._symbol = waveform.fft_size + waveform.cyclic_prefix_samples
        self.length = station.scan.directions * station.scan.symbols * self._symbol
        self._stride = waveform.symbols_per_frame * self._symbol
        self._starts: list[int] = []
        self._band: slice | None = None
        position = 0
        while (start := self._next_start(position)) is not None:
            self._starts.append(start)
            position = start + self._stride
        if not self._starts:
            raise InputError(f"{file.path}: every sample is 0. Give a file with the signal in it.")

    def __len__(self) -> int:
        return len(self._starts)

    def samples(self, index: int) -> np.ndarray:
        """The scan's samples."""
        return self.file.read(self._starts[index], self.length)[:, 0]

    def after_scan(self, index: int) -> int:
        """How many samples of the frame follow its scan, if they are not silent."""
        end = self._starts[index] + self.length
        count = min(self._stride - self.length, self.file.samples - end)
        return count if self.file.read(end, min(count, self._symbol)).any() else 0

    def scan(self, index: int) -> SentScan:
        """The scan's symbols. Its band is wherever they have their power."""
        samples = self.samples(index)
        if not self._prefix_match(samples) >= _LEAST_PREFIX_MATCH:
            raise InputError(
                f"{self.file.path}: its symbols from sample {self._starts[index]} do not have the "
                "scenario's prefix.\nCheck waveform.fft_size, waveform.cyclic_prefix_samples and "
                "waveform.symbols_per_frame, and that a frame starts with its first prefix."
            )
        symbols = demodulated(samples[:, None], self._station.waveform)[:, 0]
        power = np.abs(symbols) ** 2
        self._band = band = self._occupied(power.sum(axis=0))
        scale = np.sqrt(power[:, band].mean())
        outside = np.delete(power, band, axis=1)
        # Coarse samples put their rounding into every bin, and the bins outside show how much.
        rounding = 5 * np.sqrt(np.median(outside)) if outside.size else 0
        used = np.zeros(power.shape, bool)
        used[:, band] = power[:, band] >= np.clip(rounding, _UNUSED_BELOW * scale, scale / 2) ** 2
        return SentScan(symbols * used / scale, band, float(scale))

    def _next_start(self, position: int) -> int | None:
        last, sound = self.file.samples - self.length, self._first_sound(position)
        if position > last or sound is None:
            return None
        silence = sound - position
        fills_file = (self.file.samples - position) % self._stride == 0
        empty_symbols = silence % self._symbol <= _LEADING_ZEROS and 2 * silence < self.length
        if not silence or (empty_symbols and fills_file):
            return position
        if sound - _LEADING_ZEROS > last:
            return position if silence < self.length and not self._starts else None
        starts = range(max(sound - _LEADING_ZEROS, position), min(sound, last) + 1)
        return max(starts, key=lambda at: self._prefix_match(self.file.read(at, self.length)))

    def _first_sound(self, position: int) -> int | None:
        count = self._symbol
        while position < self.file.samples:
            values = self.file.read(position, min(count, self.file.samples - position))
            if values.any():
                return position + int(np.argmax(values != 0))
            position, count = position + count, min(2 * count, 2**20)
        return None

    def _prefix_match(self, samples: np.ndarray) -> float:
        """1 where each prefix repeats its symbol's end."""
        prefix = self._station.waveform.cyclic_prefix_samples
        rows = samples.reshape(-1, self._symbol)
        heads, tails = rows[:, :prefix].astype(complex), rows[:, -prefix:].astype(complex)
        energy = np.vdot(heads, heads).real + np.vdot(tails, tails).real
        return float(2 * np.vdot(heads, tails).real / energy) if energy else 1.0

    def _occupied(self, power: np.ndarray) -> slice:
        """The run of bins that holds the power: that of the frame before, if it still does."""
        if self._band and power[self._band].sum() > _LEAST_IN_BAND * power.sum():
            return self._band
        most = self._station.scan.range_fft
        width = min(self._station.waveform.subcarriers, most)
        used = np.flatnonzero(power > _UNUSED_BELOW**2 * power.max())
        # A null at the carrier makes the band one bin wider than its count of subcarriers.
        if len(power) // 2 not in used and np.ptp(used) == width:
            width = min(width + 1, most)
        totals = np.r_[0, np.cumsum(power)]
        held = totals[width:] - totals[:-width]
        if not held.max() > _LEAST_IN_BAND * totals[-1]:
            raise InputError(
                f"{self.file.path}: its symbols span {np.ptp(used) + 1} subcarriers, but the "
                f"scenario has {width}.\n"
                "Check waveform.subcarriers, waveform.fft_size and scan.range_fft."
            )
        first = int(np.argmax(held))
        return slice(first, first + width)
