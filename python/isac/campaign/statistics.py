# SPDX-License-Identifier: GPL-3.0-or-later
"""Running statistics with 95 % confidence intervals, in memory that does not grow with the trials.

All sums are integers, so the result does not depend on the order in which trials finish.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from scipy.special import gammaincinv, ndtri, stdtrit

_TAIL = 0.025
_Z = float(ndtri(1 - _TAIL))
_FRACTION_BITS = 128
_BINS_AN_OCTAVE = 128
_SMALLEST = 1e-12


@dataclass(frozen=True)
class Estimate:
    """A figure, its interval if the trials give one, and how many samples it rests on."""

    value: float
    low: float | None = None
    high: float | None = None
    samples: int = 0

    def scaled(self, factor: float) -> "Estimate":
        """In another unit."""
        low, high = (None if end is None else end * factor for end in (self.low, self.high))
        return Estimate(self.value * factor, low, high, self.samples)


class Mean:
    """The mean of samples that come in trials. Only trials are taken to be independent."""

    def __init__(self) -> None:
        # Over the trials, each with n samples of sum s: Σ1, Σn, Σs, Σn², Σns and Σs².
        self._sums = [0] * 6

    def add(self, samples: Sequence[float]) -> None:
        """Takes one trial's."""
        count, total = len(samples), int(math.ldexp(math.fsum(samples), _FRACTION_BITS))
        self._add([1, count, total, count**2, count * total, total**2])

    def merge(self, other: "Mean") -> None:
        """Takes all of another's trials."""
        self._add(other._sums)

    def positive(self) -> Estimate:
        """Of sizes: Student's interval on the mean's logarithm, which allows for skew."""
        trials, count, mean, variance = self._moments()
        if trials < 2 or not mean:
            return Estimate(mean, samples=count)
        factor = math.exp(stdtrit(trials - 1, 1 - _TAIL) * math.sqrt(variance) / mean)
        return Estimate(mean, mean / factor, mean * factor, count)

    def root(self) -> Estimate:
        """Of squares: the root of their mean."""
        square = self.positive()
        low, high = (end and math.sqrt(end) for end in (square.low, square.high))
        return Estimate(math.sqrt(square.value), low, high, square.samples)

    def decibels(self) -> Estimate:
        """Of powers: their mean in dB."""
        mean = self.positive()
        low, high = (end and 10 * math.log10(end) for end in (mean.low, mean.high))
        return Estimate(10 * math.log10(mean.value), low, high, mean.samples)

    def share(self) -> Estimate:
        """Of zeros and ones: Wilson's interval, widened if a trial's samples go together."""
        _, count, share, variance = self._moments()
        spread = share * (1 - share)
        worth = min(count, spread / variance) if variance else count
        centre, scale = share + _Z**2 / (2 * worth), 1 + _Z**2 / worth
        half = _Z * math.sqrt(spread / worth + (_Z / (2 * worth)) ** 2)
        low, high = max((centre - half) / scale, 0.0), min((centre + half) / scale, 1.0)
        return Estimate(share, min(low, share), max(high, share), count)

    def rate(self) -> Estimate:
        """Of counts: the exact Poisson interval, widened if events come in bunches."""
        _, count, rate, variance = self._moments()
        worth = min(count, rate / variance) if variance else count
        events = rate * worth
        low = gammaincinv(events, _TAIL) if events else 0
        high = gammaincinv(events + 1, 1 - _TAIL)
        return Estimate(rate, float(low / worth), float(high / worth), count)

    def _add(self, sums: list[int]) -> None:
        self._sums = [ours + theirs for ours, theirs in zip(self._sums, sums, strict=True)]

    def _moments(self) -> tuple[int, int, float, float]:
        """Trials, samples, the mean, and its variance as a ratio of two sums over trials."""
        trials, n, s, nn, ns, ss = self._sums
        scatter = ss * n**2 - 2 * ns * s * n + nn * s**2
        variance = scatter * trials / (max(trials - 1, 1) * n**4 << 2 * _FRACTION_BITS)
        return trials, n, s / (n << _FRACTION_BITS), variance


class Histogram:
    """Percentiles of sizes, to 0.3 % of their value."""

    def __init__(self) -> None:
        self._bins: Counter[int] = Counter()

    def add(self, samples: Sequence[float]) -> None:
        """Takes one trial's."""
        self._bins.update(round(math.log2(max(x, _SMALLEST)) * _BINS_AN_OCTAVE) for x in samples)

    def merge(self, other: "Histogram") -> None:
        """Takes all of another's trials."""
        self._bins.update(other._bins)

    def percentile(self, percent: float) -> Estimate:
        """Its interval is between two order statistics, and takes samples to be independent."""
        count = self._bins.total()
        rank = count * percent / 100
        half = _Z * math.sqrt(rank * (1 - percent / 100))
        if rank - half < 1 or rank + half > count:
            return Estimate(self._ranked(rank), samples=count)
        value, low, high = map(self._ranked, (rank, rank - half, rank + half))
        return Estimate(value, low, high, count)

    def _ranked(self, rank: float) -> float:
        for index in sorted(self._bins):
            rank -= self._bins[index]
            if rank <= 0:
                break
        return 2 ** (index / _BINS_AN_OCTAVE)


def average(estimates: Sequence[Estimate]) -> Estimate:
    """The plain mean of independent estimates. Their margins add in quadrature, side by side."""
    count, samples = len(estimates), sum(one.samples for one in estimates)
    value = math.fsum(one.value for one in estimates) / count
    below = [one.value - one.low for one in estimates if one.low is not None]
    above = [one.high - one.value for one in estimates if one.high is not None]
    if len(below) < count:
        return Estimate(value, samples=samples)
    return Estimate(
        value, value - math.hypot(*below) / count, value + math.hypot(*above) / count, samples
    )
