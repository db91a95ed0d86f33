# SPDX-License-Identifier: GPL-3.0-or-later
"""The frames of a recording of samples in time, as grids."""

import math
import os
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..scenario import Station, Waveform
from ..spelling import quoted
from .filters import Filters
from .frame_search import MOST_OFFSET_CYCLES, FrameSearch, Match, Unmatched
from .hints import ambiguities
from .measurement import Measurement
from .sent import SentFrames, SentScan, demodulated
from .sigmf import SampleFile, open_samples
from .spurs import remove_spurs
from .timeline import Timeline

MAX_FRAME_SAMPLES = 2**24
MAX_RECEIVED_SAMPLES = 2**40

_PADDING = 16
_WARNINGS_OF_A_KIND = 5
# A carrier that is off by this share of itself changes no velocity that matters.
_CARRIER_TOLERANCE = 1e-3
# In noise powers: from here on, a path is not lost in one symbol by chance.
_CLEAR_IN_A_SYMBOL = 35


@dataclass(frozen=True)
class FoundFrame:
    """A frame's grids, with range counted from the path that begins at sample `start`.

    `progress` is the share of the file that has been read.
    """

    measurement: Measurement
    start: int
    progress: float


def read_frames(
    rx_path: str | os.PathLike[str],
    tx_path: str | os.PathLike[str],
    station: Station,
    warn: Callable[[str], None],
) -> Iterator[FoundFrame]:
    """Each frame of `tx_path` that is in `rx_path`, in flat memory. Raises InputError if none is.

    The received file has one channel, or one for each receive element. `warn` is told of gaps,
    and of whatever is left out.
    """
    tx_file, rx_file = open_samples(tx_path), open_samples(rx_path)
    _check(tx_file, station, (1,))
    _check(rx_file, station, (1, station.array.rx_elements))
    return _Reader(rx_file, SentFrames(tx_file, station), station, warn).frames()


class _Reader:
    def __init__(
        self, file: SampleFile, sent: SentFrames, station: Station, warn: Callable[[str], None]
    ) -> None:
        self._file, self._sent, self._station, self._warn = file, sent, station, warn
        self._scan = 0, sent.scan(0)
        _check_carrier(file, station, self._scan[1].band)
        self._timeline = Timeline(file, station.waveform.sample_rate_hz, 2 * sent.length)
        self._filters = Filters()
        self._first_s: float | None = None
        self._warned: Counter[str] = Counter()

    def frames(self) -> Iterator[FoundFrame]:
        self._warn_of_the_files()
        stray: Unmatched | None = None
        for found in FrameSearch(self._timeline, self._sent, self._station.waveform):
            if isinstance(found, Unmatched) and stray and stray.end == found.first:
                stray = Unmatched(stray.first, found.end)
                continue
            self._warn_of(stray)
            stray = found if isinstance(found, Unmatched) else None
            if isinstance(found, Match) and (frame := self._frame(found)):
                yield frame
        if self._first_s is None:
            rate_hz = self._station.waveform.sample_rate_hz
            most_hz = (MOST_OFFSET_CYCLES + 0.5) / self._sent.length * rate_hz
            raise InputError(
                f"{self._file.path}: the frame of {self._sent.file.path} is not in it, or not "
                "whole.\nCheck that the two files belong together, that each has the type of "
                "samples that it is read as, that they have one sample rate, and that their "
                f"carriers differ by under {most_hz:.0f} Hz."
            )
        self._warn_of(stray)
        for kind, count in self._warned.items():
            if count > _WARNINGS_OF_A_KIND:
                self._warn(f"{self._file.path}: there were {count} {kind} in all.")

    def _report(self, kind: str, text: str) -> None:
        self._warned[kind] += 1
        if self._warned[kind] <= _WARNINGS_OF_A_KIND:
            self._warn(f"{self._file.path}: {text}")

    def _warn_of_the_files(self) -> None:
        for file in (self._file, self._sent.file):
            if file.spare_bytes:
                self._warn(f"{file.path}: the file is cut off within its last sample.")
        waveform, symbols = self._station.waveform, self._scan[1].symbols
        if self._sent.after_scan(0) >= self._sent.length:
            self._warn(
                f"{self._sent.file.path}: only the scan, the first {len(symbols)} symbols of a "
                f"frame of {waveform.symbols_per_frame}, is used. If the frames are shorter, "
                "lower waveform.symbols_per_frame."
            )
        for text in ambiguities(symbols, self._station):
            self._warn(f"{self._sent.file.path}: {text}")
        for text in self._timeline.gaps:
            self._report("gaps", f"{text} Symbols that it touches are left out.")

    def _warn_of(self, stray: Unmatched | None) -> None:
        if stray:
            first, end = map(self._timeline.sample_at, (stray.first, stray.end))
            self._report(
                "stretches without a frame",
                f"samples {first} to {end} hold OFDM symbols but no whole frame of "
                f"{self._sent.file.path}, and are left out. A frame is cut off there, or an "
                "overflow lost samples.",
            )

    def _frame(self, match: Match) -> FoundFrame | None:
        waveform, length = self._station.waveform, self._sent.length
        start = self._timeline.sample_at(match.place)
        values, recorded = self._timeline.read(match.place, length)
        # An early window keeps the filters' ringing before the path out of the next symbol.
        advance = waveform.cyclic_prefix_samples // 12
        rows = recorded.reshape(-1, waveform.fft_size + waveform.cyclic_prefix_samples)
        whole = rows[:, waveform.cyclic_prefix_samples - advance :][:, : waveform.fft_size].all(1)
        at_an_end = not 0 <= match.place <= self._timeline.end - length
        if np.count_nonzero(~whole) > (len(whole) >= 8 if at_an_end else len(whole) // 2):
            self._report(
                "frames cut off",
                f"the frame at sample {start} is cut off, and is left out: only {whole.sum()} of "
                f"its {len(whole)} symbols were recorded.",
            )
            return None
        if self._scan[0] != match.index:
            self._scan = match.index, self._sent.scan(match.index)
        scan = self._scan[1]
        rx = demodulated(values, waveform, advance) * whole[:, None, None]
        level = math.sqrt(np.mean(np.abs(rx) ** 2))
        tx, rx = scan.symbols * whole[:, None], rx / level
        remove_spurs(tx, rx)
        tx, rx = tx[:, scan.band], rx[..., scan.band]
        rx *= _to_range_zero(rx * tx[:, None].conj(), waveform)
        if (wrong := _mismatched(tx, rx, self._station.scan.directions)).any():
            lost = 2 * wrong.sum() > whole.sum()
            self._report(
                "damaged frames",
                f"{wrong.sum()} symbols of the frame at sample {start} are not the sent ones, so "
                f"{'it is' if lost else 'they are'} left out. An overflow probably lost samples "
                "there, or other data was sent.",
            )
            if lost:
                return None
            tx[wrong], rx[wrong] = 0, 0
        time_s = self._timeline.time_s(match.place, match.place + int(np.argmax(recorded)))
        self._first_s = time_s if self._first_s is None else self._first_s
        grids = self._measurement(tx, rx, scan, level, time_s - self._first_s)
        return FoundFrame(grids, start, min((start + length) / self._file.samples, 1.0))

    def _measurement(
        self, tx: np.ndarray, rx: np.ndarray, scan: SentScan, level: float, start_s: float
    ) -> Measurement:
        rx = rx / self._filters.response(tx, rx)
        # With one phase for the path at range 0, a background holds from frame to frame.
        path = np.sum(rx[:, 0] * tx.conj(), axis=1)
        rx *= np.exp(-1j * np.angle(np.sum(path * np.abs(path))))
        shape = self._station.scan.directions, self._station.scan.symbols
        tx, rx = (
            np.ascontiguousarray(x.reshape(shape + x.shape[1:]), np.complex64) for x in (tx, rx)
        )
        return Measurement(tx, rx, None, None, None, (scan.scale / level) ** 2, start_s)


def _check(file: SampleFile, station: Station, channels: tuple[int, ...]) -> None:
    waveform, keys = station.waveform, file.meta.get("global", {})
    symbols = station.scan.directions * station.scan.symbols
    length = symbols * (waveform.fft_size + waveform.cyclic_prefix_samples)
    rate_hz = waveform.sample_rate_hz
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


def _check_carrier(file: SampleFile, station: Station, band: slice) -> None:
    """The carrier turns Doppler into velocity, so a wrong one would scale every speed."""
    waveform = station.waveform
    centre_hz = (band.start + band.stop - waveform.fft_size) / 2 * waveform.subcarrier_spacing_hz
    allowed_hz = [waveform.carrier_hz, waveform.carrier_hz - centre_hz]
    if station.radio and station.radio.tune_hz != "auto":
        allowed_hz.append(station.radio.tune_hz)
    for capture in file.meta.get("captures", []):
        stated = capture.get("core:frequency")
        # Programs that know no carrier write 0.
        if stated and not (
            type(stated) in (int, float)
            and any(
                1 - _CARRIER_TOLERANCE < min(abs(stated), 1e300) / hz < 1 + _CARRIER_TOLERANCE
                for hz in allowed_hz
                if hz
            )
        ):
            raise InputError(
                f"{file.path}: core:frequency: it is {quoted(stated)}, but waveform.carrier_hz is "
                f"{waveform.carrier_hz:.12g}, so velocities would be wrong.\nMake them agree. "
                "Behind a frequency converter, give the recorded frequency as radio.tune_hz."
            )


def _mismatched(tx: np.ndarray, rx: np.ndarray, directions: int) -> np.ndarray:
    """The symbols that lack the path at range 0 but not its power, and their neighbours.

    Each is judged against the best of its own direction, because the beam changes that path.
    """
    used = tx != 0
    cells = used.sum(axis=1).reshape(directions, -1)
    energy = np.sum(np.abs(rx) ** 2 * used[:, None], axis=(1, 2)).reshape(cells.shape)
    sent = np.sum(np.abs(tx) ** 2, axis=1).reshape(cells.shape)
    path = np.sum(np.abs(np.einsum("mpk,mk->mp", rx, tx.conj())) ** 2, axis=1).reshape(cells.shape)
    share, gain = path / np.maximum(sent * energy, 1e-300), energy / np.maximum(sent, 1e-300)
    best = np.arange(directions)[:, None], np.argmax(share * cells, axis=1)[:, None]
    lacking = (share < share[best] / 10) & ((gain > gain[best] / 4) | (energy == 0))
    wrong = (lacking & (cells * share[best] > _CLEAR_IN_A_SYMBOL)).ravel()
    return (np.convolve(wrong, np.ones(3))[1:-1] > 0) & used.any(axis=1)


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
