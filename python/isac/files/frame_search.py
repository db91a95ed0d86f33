# SPDX-License-Identifier: GPL-3.0-or-later
"""Where each sent frame lies in a recording, found by correlation a block at a time."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy import fft

from ..errors import InputError
from ..scenario import Waveform
from .sent import SentFrames
from .timeline import Timeline

# Noise alone reaches about 20 times its mean in the longest file; a match must stand clear.
_LEAST_PEAK_RATIO = 30
# A match that explains this share of the samples' power needs no other proof.
_CLEAR_SCORE = 0.5
# A carrier offset of a cycle a frame cancels the correlation. Where the prefixes are too weak to
# show the offset, these many cycles are tried in so many samples at the recording's start.
MOST_OFFSET_CYCLES = 8
_OFFSET_SEARCH_SAMPLES = 2**22
# By so much a frame may overlap the one before, as clocks drift.
_OVERLAP_SAMPLES = 8
_WANDER_SAMPLES = 3  # from where the last two frames put the next


@dataclass(frozen=True)
class Match:
    """Sent frame `index` starts at `place`. `score` is the share of the power that it explains."""

    place: int
    index: int
    score: float
    shift: int


@dataclass(frozen=True)
class Unmatched:
    """Places that hold OFDM symbols, but no sent frame."""

    first: int
    end: int


class _Block:
    """Received samples [channel, place] of unit peak, without their mean."""

    def __init__(self, samples: np.ndarray, length: int) -> None:
        self.samples = samples
        self.spectrum = fft.fft(samples)
        totals = np.r_[0, np.cumsum(np.sum(np.abs(samples) ** 2, axis=0), dtype=float)]
        # The floor keeps the transforms' rounding from counting as a match in silence.
        self.energy = totals[length:] - totals[:-length] + 1e-8 * totals[-1] + 1e-30


class FrameSearch:
    """Yields a recording's frames in order, those that it cuts off too, and what lies between.

    The frame after the last one found is tried first, and the others only if it fits badly. So the
    recording may begin at any frame, miss some, or loop the sent file.
    """

    def __init__(self, timeline: Timeline, sent: SentFrames, waveform: Waveform) -> None:
        self._timeline, self._sent, self._waveform = timeline, sent, waveform
        self._symbol = waveform.fft_size + waveform.cyclic_prefix_samples
        self._size = fft.next_fast_len(max(3 * sent.length + self._symbol, 2**13))
        self._span = self._size - sent.length + 1
        self._reach = max(sent.length - _OVERLAP_SAMPLES, 1)
        self._pattern = lru_cache(2)(self._make_pattern)
        self._turned = lru_cache(2)(self._make_turned)
        self._last: Match | None = None
        self._period = 0
        self._usual_score = 0.0
        self._failures = 0

    def __iter__(self) -> Iterator[Match | Unmatched]:
        cursor = 1 - self._sent.length
        while cursor < self._timeline.end:
            if match := self._in_rhythm(cursor):
                cursor = match.place
            else:
                block = _Block(self._read(cursor, self._size), self._sent.length)
                match = self._search(block, cursor)
                passed = match.place if match else self._span
                if self._offset(block.samples[:, :passed]) is not None:
                    yield Unmatched(cursor, cursor + passed)
                cursor += passed
                # A better match may lie just past the block, so look again from here.
                if not match or passed + self._reach > self._span:
                    continue
            self._period = cursor - self._last.place if self._last else 0
            self._last = replace(match, place=cursor)
            self._usual_score = max(match.score, 0.8 * self._usual_score)
            yield self._last
            cursor += self._reach + self._sent.after_scan(match.index)

    def _in_rhythm(self, cursor: int) -> Match | None:
        """The next frame, if it lies clearly where the last two put it. That needs no search."""
        last, length = self._last, self._sent.length
        if not (last and self._period and self._usual_score > _CLEAR_SCORE):
            return None
        gap = last.place + self._period - _WANDER_SAMPLES - cursor
        if not 0 <= gap <= self._span:
            return None
        samples = self._read(cursor, gap + length + 2 * _WANDER_SAMPLES)
        index, heard = (last.index + 1) % len(self._sent), samples[:, gap:]
        pattern = self._turned(index, last.shift)
        power = sum(abs(np.correlate(channel, pattern)) ** 2 for channel in heard)
        best = int(np.argmax(power))
        score = float(np.max(power) / (np.linalg.norm(heard[:, best:][:, :length]) ** 2 + 1e-30))
        is_peak = 0 < best < 2 * _WANDER_SAMPLES and score > 0.9 * self._usual_score
        if not is_peak or self._offset(samples[:, :gap]) is not None:
            return None
        return Match(cursor + gap + best, index, score, last.shift)

    def _make_turned(self, index: int, shift: int) -> np.ndarray:
        """A sent frame of unit energy, moved in frequency."""
        samples = self._sent.samples(index).astype(complex)
        if shift:
            samples *= np.exp(2j * np.pi * shift / self._size * np.arange(len(samples)))
        return (samples / np.linalg.norm(samples)).astype(np.complex64)

    def _read(self, first: int, count: int) -> np.ndarray:
        values, recorded = self._timeline.read(first, count)
        samples = np.ascontiguousarray(values.T)
        samples /= max(np.abs(samples.view(np.float32)).max(), np.float32(1e-30))
        samples -= samples.sum(axis=1, keepdims=True) / np.float32(max(recorded.sum(), 1))
        return samples if recorded.all() else samples * recorded

    def _search(self, block: _Block, cursor: int) -> Match | None:
        count = len(self._sent)
        expected, shift = (
            ((self._last.index + 1) % count, self._last.shift) if self._last else (0, 0)
        )
        match = self._earliest(block, [(expected, shift)])
        if match and self._is_beyond_doubt(match, block):
            return match
        offset = self._offset(block.samples)
        blind = not self._last and cursor * len(block.samples) < _OFFSET_SEARCH_SAMPLES
        # A file of other signals would have every frame tried in every block: try ever less often.
        self._failures += offset is not None
        worthwhile = offset is not None and self._failures & (self._failures - 1) == 0
        if not (match or worthwhile or blind):
            return None
        shifts = dict.fromkeys([shift, shift if offset is None else round(offset * self._size)])
        indices = range(expected, expected + (count if match or worthwhile else 1))
        trials = [(index % count, one) for index in indices for one in shifts]
        cycles = range(-MOST_OFFSET_CYCLES, MOST_OFFSET_CYCLES + 1) if blind and not offset else ()
        step = self._size / self._sent.length
        match = self._earliest(block, [*trials, *((expected, round(n * step)) for n in cycles)])
        if not self._last and not (match and match.score > _CLEAR_SCORE):
            self._check_not_swapped(block, trials, match)
        if match:
            self._failures = 0
        return match

    def _is_beyond_doubt(self, match: Match, block: _Block) -> bool:
        if len(self._sent) == 1:
            return match.score > (0.7 * self._usual_score if self._last else _CLEAR_SCORE)
        skipped = block.samples[:, : match.place]
        room_before = match.place >= self._reach and self._offset(skipped) is not None
        return bool(self._last) and match.score > 0.7 * self._usual_score and not room_before

    def _check_not_swapped(
        self, block: _Block, trials: list[tuple[int, int]], match: Match | None
    ) -> None:
        mirrored = _Block(block.samples.conj(), self._sent.length)
        other = self._earliest(mirrored, [(index, -shift) for index, shift in trials])
        whole = other and other.place + self._reach <= self._span
        if other and other.score > (2 * match.score if match else 0) and (whole or not match):
            raise InputError(
                f"{self._timeline.file.path}: I and Q are swapped, or the spectrum is inverted: "
                f"it matches {self._sent.file.path} only as its complex conjugate.\n"
                "Swap I and Q in whichever of the two files has them the wrong way round."
            )

    def _make_pattern(self, index: int) -> tuple[np.ndarray, float]:
        """The matched filter of unit energy, and the least score that is no accident."""
        samples = self._turned(index, 0)
        pattern = fft.fft(samples, self._size)
        spectrum = np.abs(pattern).astype(float) ** 2
        # What unrelated samples would score, if they lay in the same band.
        chance = np.sum(spectrum**2) / np.sum(spectrum) / 2 / len(samples)
        return pattern.conj(), min(_LEAST_PEAK_RATIO * chance, _CLEAR_SCORE)

    def _earliest(self, block: _Block, trials: Iterable[tuple[int, int]]) -> Match | None:
        """The first match, of these frames and shifts in frequency, that no better one overlaps."""
        trials = list(trials)
        best, which = np.zeros(self._span), np.zeros(self._span, int)
        for number, (index, shift) in enumerate(trials):
            pattern, least = self._pattern(index)
            match = fft.ifft(block.spectrum * np.roll(pattern, shift), overwrite_x=True)
            score = np.sum(np.abs(match[:, : self._span]) ** 2, axis=0) / block.energy
            better = np.flatnonzero(score > np.maximum(best, least))
            best[better], which[better] = score[better], number
        if not best.any():
            return None
        # Where all symbols are alike, matches a symbol apart tie, and the first is the frame's.
        tie = 1 - min(0.3 * self._symbol / self._sent.length, 0.01)
        place, before = int(np.argmax(best > 0)), -1
        while place != before:
            ahead = best[place : place + self._reach]
            before, place = place, place + int(np.argmax(ahead >= tie * ahead.max()))
            while place + 1 < self._span and best[place + 1] > best[place]:
                place += 1
        index, shift = trials[which[place]]
        return Match(place, index, float(best[place]), shift)

    def _offset(self, samples: np.ndarray) -> float | None:
        """The carrier offset in cycles a sample, if the samples have prefixes that show it."""
        size, prefix = self._waveform.fft_size, self._waveform.cyclic_prefix_samples
        count = (samples.shape[1] - size) // self._symbol * self._symbol
        if count <= 0:
            return None
        products = np.sum(samples[:, size : size + count] * samples[:, :count].conj(), axis=0)
        # A steady tone adds the same to every product of recorded samples.
        recorded, rounding = products != 0, 1e-6 * np.vdot(products, products).real
        products -= recorded * (products.sum() / np.float32(max(recorded.sum(), 1)))
        folded = products.reshape(-1, self._symbol).sum(axis=0, dtype=complex)
        totals = np.cumsum(np.r_[folded, folded[:prefix]])
        sums = totals[prefix:] - totals[:-prefix]
        peak = sums[np.argmax(np.abs(sums))]
        chance = (np.vdot(products, products).real + rounding) * prefix / self._symbol
        if not abs(peak) ** 2 > _LEAST_PEAK_RATIO * chance * size / self._waveform.subcarriers:
            return None
        return float(np.angle(peak) / (2 * np.pi * size))
