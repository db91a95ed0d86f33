# SPDX-License-Identifier: GPL-3.0-or-later
"""A recording's samples in their places in time, with the gaps that its SigMF captures declare."""

import re
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timezone
from typing import Any

import numpy as np

from ..errors import InputError
from ..spelling import quoted
from .sigmf import SampleFile, whole_number

_LARGEST_INDEX = 2**64
_DATETIME = re.compile(r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d)(\.\d+)?(?:Z|\+00:00)?", re.IGNORECASE)


@dataclass(frozen=True)
class _Run:
    """Samples with no gap among them."""

    place: int
    sample: int
    time_s: float


class Timeline:
    """Places count samples from the file's first, and those that a gap lost.

    A gap of `longest_gap` or more, or of a length that is not known to the sample, takes just that
    many places. `gaps` describes each for the user.
    """

    def __init__(self, file: SampleFile, rate_hz: float, longest_gap: int) -> None:
        self.file, self._rate_hz = file, rate_hz
        self.gaps: list[str] = []
        self._runs = [_Run(0, 0, 0.0)]
        for sample, lost, key in _gaps(file, rate_hz):
            last = self._runs[-1]
            kept, exact = sample - last.sample, key == "core:global_index"
            place = last.place + kept + (min(int(lost), longest_gap) if exact else longest_gap)
            self._runs.append(_Run(place, sample, last.time_s + (kept + lost) / rate_hz))
            self.gaps.append(f"{key} declares a gap of {lost:.0f} samples before sample {sample}.")
        self._places = [run.place for run in self._runs]
        self._ends = [*(run.sample for run in self._runs[1:]), file.samples]
        self.end = self._runs[-1].place + file.samples - self._runs[-1].sample

    def read(self, first: int, count: int) -> tuple[np.ndarray, np.ndarray]:
        """[place, channel], with zeros where nothing was recorded, and whether each place was."""
        values = np.zeros((count, self.file.channels), np.complex64)
        recorded = np.zeros(count, bool)
        for index in range(self._run_at(first), self._run_at(first + count) + 1):
            run = self._runs[index]
            low = max(first, run.place)
            high = min(first + count, run.place + self._ends[index] - run.sample)
            if low < high:
                part = slice(low - first, high - first)
                values[part] = self.file.read(run.sample + low - run.place, high - low)
                recorded[part] = True
        return values, recorded

    def sample_at(self, place: int) -> int:
        """The nearest sample of the file."""
        run = self._runs[index := self._run_at(place)]
        return min(max(run.sample + place - run.place, 0), self._ends[index])

    def time_s(self, place: int, within: int) -> float:
        """The time of a place, on the clock of the recorded place `within`."""
        run = self._runs[self._run_at(within)]
        return run.time_s + (place - run.place) / self._rate_hz

    def _run_at(self, place: int) -> int:
        return max(bisect_right(self._places, place) - 1, 0)


def _gaps(file: SampleFile, rate_hz: float) -> Iterator[tuple[int, float, str]]:
    """The sample after each gap, how many were lost, and the key that says so."""
    captures = file.meta.get("captures", [])

    def index(fields: dict[str, Any], key: str) -> int:
        return whole_number(file.path, fields, key, 0, _LARGEST_INDEX)

    starts = [index(capture, "core:sample_start") for capture in captures]
    offset = min([index(file.meta.get("global", {}), "core:offset"), *starts])
    lead, lost_in_all = 0, 0.0  # by how much the global index, and time, are ahead of the samples
    clock: tuple[datetime, float, float] | None = None
    ordered = sorted(zip(starts, captures, strict=True), key=lambda pair: pair[0])
    for start, capture in ordered:
        sample, lost, key = start - offset, 0.0, "core:global_index"
        stamp = _stamp(capture)
        if key in capture:
            lost = index(capture, key) - start - lead
            lead += lost
        elif stamp and clock:
            key = "core:datetime"
            elapsed_s = (stamp[0] - clock[0]).total_seconds() + stamp[1] - clock[1]
            lost = elapsed_s * rate_hz - (sample + lost_in_all - clock[2])
            lost *= lost > max(stamp[2] * rate_hz, 1)
        if start == ordered[0][0]:
            lost = 0
        if lost < 0:
            raise InputError(
                f"{file.path}: {key}: {quoted(capture[key])} at sample {sample} lies before the "
                "end of the capture before it.\nCorrect it, or split the recording there."
            )
        lost_in_all += lost
        if stamp:
            clock = stamp[0], stamp[1], sample + lost_in_all
        if lost and sample < file.samples:
            yield sample, lost, key


def _stamp(capture: dict[str, Any]) -> tuple[datetime, float, float] | None:
    """The whole second, its fraction and the last digit's worth: `datetime` ends at 1 µs."""
    if not (parts := _DATETIME.fullmatch(str(capture.get("core:datetime")).strip())):
        return None
    try:
        second = datetime.fromisoformat(parts[1]).replace(tzinfo=timezone.utc)
    except ValueError:
        return None
    fraction = parts[2] or "."
    return second, float(f"0{fraction}"), 10.0 ** (1 - len(fraction))
