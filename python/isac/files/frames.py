# SPDX-License-Identifier: GPL-3.0-or-later
"""All that one station measured, frame by frame: from one file, or from a folder of them."""

import math
import os
import re
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..scenario import Scenario, Station
from .arrays import open_arrays
from .channel import ChannelFile, ChannelFrame, checked_times, holds_channel
from .measurement import Measurement, read_measurement
from .samples import read_frames
from .sigmf import DATA, holds_samples

Frame = ChannelFrame | Measurement


def files_in(path: str, of_samples: bool) -> list[str]:
    """A folder's measurements in natural order, 9 before 10; or the file itself."""
    if not os.path.isdir(path):
        return [path]

    def is_wanted(name: str) -> bool:
        if of_samples:
            return holds_samples(name) and not name.lower().endswith(DATA)
        return name.lower().endswith((".npz", ".mat"))

    def natural(name: str) -> tuple[list[int | str], str]:
        parts = re.split("([0-9]+)", os.path.splitext(name)[0].casefold())
        return [int(part) if index % 2 else part for index, part in enumerate(parts)], name

    try:
        names = [name for name in os.listdir(path) if is_wanted(name) and name[0] != "."]
    except OSError as error:
        raise InputError(f"{path}: cannot read the folder: {error.strerror}.") from None
    if not names:
        kind = "recording of samples" if of_samples else ".npz or .mat file"
        raise InputError(f"{path}: this folder holds no {kind}. Give one that does, or a file.")
    return [os.path.join(path, name) for name in sorted(names, key=natural)]


class Frames:
    """A station's frames. Each iteration reads them anew, one at a time.

    Attributes:
        kind: what they are, in words.
        count: how many there are; None if only reading them tells.
        span_s: the start of the first and of the last, where the files give times.
        symbol_period_s: the time between symbols, where the files give it.
    """

    kind = ""
    count: int | None = None
    span_s: tuple[float, float] | None = None
    symbol_period_s: float | None = None

    def __init__(self, path: str) -> None:
        self.path = path

    def __iter__(self) -> Iterator[Frame]:
        raise NotImplementedError

    def expected(self) -> int:
        """The count, or what the reading so far suggests."""
        return self.count or 0

    def _note_times(self, times_s: dict[str, np.ndarray | None]) -> None:
        timed = {path: own for path, own in times_s.items() if own is not None}
        if not timed:
            return
        if bare := [path for path in times_s if path not in timed]:
            raise InputError(
                f"{bare[0]}: time_s: it is missing, but {next(iter(timed))} has it.\n"
                "Give it in every file of the folder, or in none."
            )
        latest_s = -math.inf
        for path, own in timed.items():
            if own[0] <= latest_s:
                raise InputError(
                    f"{path}: time_s: it does not start after the file before it, by name.\n"
                    "Count time from one instant, and name the files in the order of time."
                )
            latest_s = own[-1]
        self.span_s = float(next(iter(timed.values()))[0]), float(latest_s)


class ChannelFrames(Frames):
    """The frames of channel files."""

    kind = "a channel"

    def __init__(self, path: str, files: list[ChannelFile]) -> None:
        super().__init__(path)
        self._files = files
        self.count = sum(file.frames for file in files)
        self.symbol_period_s = files[0].symbol_period_s
        for file in files:
            if file.symbol_period_s != self.symbol_period_s:
                raise InputError(
                    f"{file.path}: symbol_period_s: it differs from that of {files[0].path}.\n"
                    "Give one period, or process the files apart."
                )
        self._note_times({file.path: file.time_s for file in files})

    def __iter__(self) -> Iterator[ChannelFrame]:
        for file in self._files:
            yield from file


class _GridFrames(Frames):
    kind = "grids"

    def __init__(self, path: str, files: list[str], scenario: Scenario, station: Station) -> None:
        super().__init__(path)
        self._station = scenario, station
        self.count = len(files)
        self._times_s = {file: _time_in(file) if len(files) > 1 else None for file in files}
        self._note_times(self._times_s)

    def __iter__(self) -> Iterator[Frame]:
        for file, time_s in self._times_s.items():
            start_s = None if time_s is None else float(time_s[0])
            yield replace(read_measurement(file, *self._station), start_s=start_s, source=file)


class SampleFrames(Frames):
    """The frames found in recordings of samples. `first_start` is the sample of the first."""

    kind = "samples"

    def __init__(self, path: str, tx: str, station: Station, warn: Callable[[str], None]) -> None:
        super().__init__(path)
        self._files = [file for file in files_in(path, True) if not _is_same(file, tx)] or [path]
        self._tx, self._station, self._warn = tx, station, warn
        self.first_start: int | None = None
        self._furthest = 0, 1.0  # frames, and the share of the files that held them

    def expected(self) -> int:
        return round(self._furthest[0] / self._furthest[1])

    def __iter__(self) -> Iterator[Frame]:
        count = 0
        for done, file in enumerate(self._files):
            for found in read_frames(file, self._tx, self._station, self._warn):
                count += 1
                share = (done + found.progress) / len(self._files)
                self._furthest = max(self._furthest, (count, share))
                if self.first_start is None:
                    self.first_start = found.start
                # Nothing says how long after one file the next began.
                start_s = found.measurement.start_s if len(self._files) == 1 else None
                yield replace(found.measurement, start_s=start_s, source=file)


def open_frames(
    path: str, tx: str | None, scenario: Scenario, station: Station, warn: Callable[[str], None]
) -> Frames:
    """The frames of a file or a folder: samples in time if `tx` names the sent ones."""
    if tx is not None:
        return SampleFrames(path, tx, station, warn)
    files = files_in(path, of_samples=False)
    with open_arrays(files[0]) as stored:
        is_channel = holds_channel(list(stored))
    if not is_channel:
        return _GridFrames(path, files, scenario, station)
    channels = [ChannelFile(file, scenario, station) for file in files]
    for note in channels[0].notes:
        warn(note)
    return ChannelFrames(path, channels)


def _time_in(file: str) -> np.ndarray | None:
    with open_arrays(file) as stored:
        times = [one for name, one in stored.items() if name.lower() == "time_s"]
        if not times:
            return None
        if times[0].flaw or math.prod(times[0].shape) != 1:
            raise InputError(f"{file}: time_s: give one number, when the frame starts.")
        return checked_times(times[0].read(), file)


def _is_same(file: str, other: str) -> bool:
    return os.path.realpath(file) == os.path.realpath(other)
