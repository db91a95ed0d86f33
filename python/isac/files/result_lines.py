# SPDX-License-Identifier: GPL-3.0-or-later
"""The results and the detections in a file of `--json` lines."""

import io
import json
import sys
from array import array
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import IO, Any

import numpy as np

from ..errors import InputError
from ..spelling import quoted
from .json_text import open_file

MAX_LINE_CHARACTERS = 2**26
MEND = "Give what simulate, process, sense or fusion printed with --json, one line a frame."
_NEEDED = "time_s", "range_m", "range_std_m", "snr_db"
_OPTIONAL = "angle_deg", "angle_std_deg", "radial_velocity_mps", "radial_velocity_std_mps"
_BEARINGS = "angle_deg", "angle_std_deg", "departure_deg", "departure_std_deg"
_LARGEST = 1e15


@dataclass(frozen=True)
class ResultLines:
    """What the stations detected.

    Attributes:
        columns: by field, one number a detection, or NaN if it was not measured. `frame` counts
            the lines, so runs may be joined. `station` and `transmitter` are indices into the names
            asked for. A pair's `range_m` is less its direct path's.
        bearings: rows of a station, another, and the angle to that with its deviation, in degrees.
        notes: what was left out.
    """

    frames: int
    columns: dict[str, np.ndarray]
    bearings: np.ndarray
    notes: list[str]


def results_in(path: str, notes: list[str]) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each result of a file, or of standard input for `-`, with its place for messages.

    Raises InputError with the line at fault. What is left out is added to the `notes`.
    """
    frames = 0
    with _opened(path) as file:
        lines = iter(lambda: file.readline(MAX_LINE_CHARACTERS), "")
        for count, line in enumerate(lines, 1):
            if not (text := line.strip().lstrip("\ufeff")):
                continue
            place = f"{path}: line {count}"
            try:
                result = json.loads(text)
            except (ValueError, RecursionError):
                if frames and not line.endswith("\n") and len(line) < MAX_LINE_CHARACTERS:
                    notes.append(f"{place}: the last line is cut off, and is left out.")
                    break
                raise InputError(f"{place}: this is not a line of JSON.\n{MEND}") from None
            _check_detections(result, place)
            frames += 1
            yield place, result
    if not frames:
        raise InputError(f"{path}: there are no results in it.\n{MEND}")


def read_detections(path: str, stations: Sequence[str]) -> ResultLines:
    """From a file of results, as `results_in` reads it."""
    indices = {name: index for index, name in enumerate(stations)}
    numbers, bearings, frames = array("d"), array("d"), 0
    notes: list[str] = []
    strangers: set[str] = set()
    for place, result in results_in(path, notes):
        direct_m = {(name, name): 0.0 for name in stations}
        for ends, (range_m, *angles) in _direct_paths(result, place):
            if indices.keys() >= set(ends):
                direct_m[ends], (hears, sends) = range_m, map(indices.__getitem__, ends)
                bearings.extend((hears, sends, *angles[:2], sends, hears, *angles[2:]))
        for one in result["detections"]:
            if (name := one["station"]) not in indices:
                strangers.add(name)
            elif (ends := (name, one.get("transmitter") or name)) in direct_m:
                time_s, range_m, *rest = numbers_of(one, place)
                range_m -= direct_m[ends]
                numbers.extend((frames, indices[name], indices[ends[1]], time_s, range_m, *rest))
        frames += 1
    if strangers:
        cause = f"{path}: the scenario has no station {quoted(', '.join(sorted(strangers)))}"
        if not numbers:
            raise InputError(f"{cause}.\nGive the scenario that made these results.")
        notes.append(f"{cause}; those detections are left out.")
    names = "frame", "station", "transmitter", *_NEEDED, *_OPTIONAL
    table = np.array(numbers).reshape(-1, len(names))
    columns = dict(zip(names, table.T, strict=True))
    return ResultLines(frames, columns, np.reshape(bearings, (-1, 4)), notes)


def _direct_paths(
    result: dict[str, Any], place: str
) -> Iterator[tuple[tuple[str, str], list[float]]]:
    paths = result.get("direct_paths", [])
    for one in paths if isinstance(paths, list) else [None]:
        path = one if isinstance(one, dict) else {}
        ends = path.get("station"), path.get("transmitter")
        if not (isinstance(ends[0], str) and isinstance(ends[1], str)):
            raise InputError(f"{place}: a direct path does not name its two stations.\n{MEND}")
        yield (ends[0], ends[1]), list(_numbers(path, place, "direct path", ["range_m"], _BEARINGS))


@contextmanager
def _opened(path: str) -> Iterator[IO[str]]:
    """As text in UTF-8, UTF-16 or UTF-32: PowerShell redirects output as UTF-16."""
    stream: Any = sys.stdin.buffer if path == "-" else open_file(path, "the results")
    buffered = io.BufferedReader(stream)
    encoding = json.detect_encoding(buffered.peek(4)[:4])
    with io.TextIOWrapper(buffered, encoding, errors="replace") as file:
        yield file


def _check_detections(result: Any, place: str) -> None:
    found = result.get("detections") if isinstance(result, dict) else None
    if not isinstance(found, list):
        raise InputError(f"{place}: this is not a frame's result: it has no detections.\n{MEND}")
    if not all(isinstance(one, dict) and isinstance(one.get("station"), str) for one in found):
        raise InputError(f"{place}: a detection names no station.\n{MEND}")
    if not all(isinstance(one.get("transmitter") or "", str) for one in found):
        raise InputError(f"{place}: a detection's transmitter is not a name.\n{MEND}")


def numbers_of(detection: dict[str, Any], place: str) -> Iterator[float]:
    """A detection's fields in the order of the columns. Raises InputError for a bad one."""
    return _numbers(detection, place, "detection", _NEEDED, _OPTIONAL)


def _numbers(
    item: dict[str, Any], place: str, kind: str, needed: Sequence[str], optional: Sequence[str]
) -> Iterator[float]:
    for key in (*needed, *optional):
        value = item.get(key)
        if type(value) in (float, int) and -_LARGEST < value < _LARGEST:  # type: ignore[operator]
            yield value  # type: ignore[misc]
        elif value is None and key in optional:
            yield np.nan
        else:
            cause = "is missing" if value is None else f"is {quoted(value)}, not a usable number"
            raise InputError(f"{place}: a {kind}'s {key} {cause}.\n{MEND}")
