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
_LARGEST = 1e15


@dataclass(frozen=True)
class ResultLines:
    """What the stations detected of their own signals.

    Attributes:
        columns: by field, one number a detection, or NaN if it was not measured. `frame` counts
            the lines, so runs may be joined, and `station` is an index into the names asked for.
        notes: what was left out.
    """

    frames: int
    columns: dict[str, np.ndarray]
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
    numbers, frames = array("d"), 0
    notes: list[str] = []
    strangers: set[str] = set()
    for place, result in results_in(path, notes):
        for one in result["detections"]:
            if (name := one["station"]) not in indices:
                strangers.add(name)
            elif one.get("transmitter") in (None, "", name):
                numbers.extend((frames, indices[name], *numbers_of(one, place)))
        frames += 1
    if strangers:
        cause = f"{path}: the scenario has no station {quoted(', '.join(sorted(strangers)))}"
        if not numbers:
            raise InputError(f"{cause}.\nGive the scenario that made these results.")
        notes.append(f"{cause}; those detections are left out.")
    names = "frame", "station", *_NEEDED, *_OPTIONAL
    table = np.array(numbers).reshape(-1, len(names))
    return ResultLines(frames, dict(zip(names, table.T, strict=True)), notes)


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


def numbers_of(detection: dict[str, Any], place: str) -> Iterator[float]:
    """A detection's fields in the order of the columns. Raises InputError for a bad one."""
    for key in (*_NEEDED, *_OPTIONAL):
        value = detection.get(key)
        if type(value) in (float, int) and -_LARGEST < value < _LARGEST:  # type: ignore[operator]
            yield value  # type: ignore[misc]
        elif value is None and key in _OPTIONAL:
            yield np.nan
        else:
            cause = "is missing" if value is None else f"is {quoted(value)}, not a usable number"
            raise InputError(f"{place}: a detection's {key} {cause}.\n{MEND}")
