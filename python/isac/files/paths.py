# SPDX-License-Identifier: GPL-3.0-or-later
"""A paths file: the channel of a whole network, one row a path, as a ray tracer gives it."""

import math
import unicodedata
from collections import Counter
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..spelling import closest, quoted
from .arrays import StoredArray, open_arrays

FORMAT = 1
MAX_PATHS = 10_000_000
MAX_FRAMES = 1_000_000
MAX_STATIONS = 1000

_COLUMNS = "frame", "tx", "rx", "delay_s", "gain", "doppler_hz"
_DIRECTIONS = "departure_deg", "arrival_deg"
_ARRAYS = "stations", "time_s", *_COLUMNS, *_DIRECTIONS
_LOUDEST_GAIN = 1e3


@dataclass(frozen=True)
class PathsFile:
    """The file's arrays, checked. Directions have become cosines along the arrays."""

    stations: list[str]
    time_s: np.ndarray
    frame: np.ndarray
    tx: np.ndarray
    rx: np.ndarray
    delay_s: np.ndarray
    gain: np.ndarray
    doppler_hz: np.ndarray
    departure: np.ndarray
    arrival: np.ndarray


def read_paths_file(path: str) -> PathsFile:
    """Raises InputError, which names the array and the row, for any flaw."""
    with open_arrays(path, "the paths") as stored:
        reader = _Reader(path, stored)
        names, time_s = reader.names(), reader.times_s()
        index = f"an index into `stations`, from 0 to {len(names) - 1}"
        frames = f"-1, or an index into `time_s`, from 0 to {len(time_s) - 1}"
        return PathsFile(
            names,
            time_s,
            reader.indices("frame", -1, len(time_s), frames),
            reader.indices("tx", 0, len(names), index),
            reader.indices("rx", 0, len(names), index),
            reader.within("delay_s", 0, 1e3, "a delay in seconds, and not negative"),
            reader.gains(),
            reader.within("doppler_hz", -1e9, 1e9, "a shift in hertz, within ±1e9"),
            *map(reader.cosines, _DIRECTIONS),
        )


class _Reader:
    """Checks all shapes as it is made, and each array's values as it reads them."""

    def __init__(self, path: str, stored: dict[str, StoredArray]) -> None:
        self._path, self._stored = path, stored
        if "format" in stored and (
            self._length("format", 1) != 1 or self._real("format") != FORMAT
        ):
            raise self._fault("format", f"this gr-isac reads format {FORMAT} only. Upgrade it.")
        for name in (name for name in _ARRAYS if name not in stored):
            near = closest(name, set(stored) - set(_ARRAYS))
            mend = f"Rename {quoted(near)}." if near else f"A paths file has {', '.join(_ARRAYS)}."
            raise self._fault(name, f"this array is missing. {mend}")
        lengths = {name: self._length(name, MAX_PATHS) for name in _COLUMNS}
        self._rows = rows = Counter(lengths.values()).most_common(1)[0][0]
        for name in (name for name in _COLUMNS if lengths[name] != rows):
            raise self._fault(
                name, f"it has {lengths[name]} rows, and the others {rows}. Give one a path."
            )
        for name in _DIRECTIONS:
            shape = self._shape(name)
            if shape != (rows, 2) and (rows or math.prod(shape)):
                raise self._fault(
                    name,
                    f"its shape is {shape}. Give ({rows}, 2): [azimuth, elevation] for each path.",
                )

    def names(self) -> list[str]:
        if not (text := self._stored["stations"].text):
            raise self._fault(
                "stations", "it must hold names. Save plain text, as numpy.array(['a', 'b']) is."
            )
        names = [unicodedata.normalize("NFC", name.strip()) for name in text()]
        if not 0 < len(names) <= MAX_STATIONS:
            raise self._fault("stations", f"it has {len(names)} names. Give 1 to {MAX_STATIONS}.")
        if (most := Counter(names).most_common(1)[0])[1] > 1:
            raise self._fault(
                "stations", f"{quoted(most[0])} is there {most[1]} times. Name each once."
            )
        return names

    def times_s(self) -> np.ndarray:
        if not self._length("time_s", MAX_FRAMES):
            raise self._fault("time_s", "it is empty. Give the start of each frame.")
        time_s = self.within("time_s", -1e11, 1e11, "a time in seconds, within ±1e11")
        self._require(
            "time_s", time_s, np.diff(time_s, prepend=-np.inf) > 0, "later than the one before"
        )
        return time_s

    def within(self, name: str, least: float, most: float, meaning: str) -> np.ndarray:
        values = self._real(name).ravel()
        self._require(name, values, (values >= least) & (values <= most), meaning)
        return values

    def indices(self, name: str, first: int, end: int, meaning: str) -> np.ndarray:
        values = self.within(name, first, end - 1, meaning)
        self._require(name, values, values == np.round(values), meaning)
        return values.astype(np.int32)

    def gains(self) -> np.ndarray:
        values = np.ravel(self._stored["gain"].read()).astype(complex)
        meaning = f"a finite amplitude, of at most {_LOUDEST_GAIN:g}"
        self._require("gain", values, abs(values) <= _LOUDEST_GAIN, meaning)
        return values

    def cosines(self, name: str) -> np.ndarray:
        azimuth, elevation = self._real(name).reshape(self._rows, 2).T
        self._require(name, azimuth, abs(azimuth) <= 720, "an azimuth in degrees")
        # Single precision may put the zenith just past 90.
        self._require(
            name, elevation, abs(elevation) <= 90.001, "an elevation, from -90 to 90 degrees"
        )
        return np.sin(np.radians(azimuth)) * np.cos(np.radians(elevation))

    def _shape(self, name: str) -> tuple[int, ...]:
        if flaw := self._stored[name].flaw:
            raise self._fault(name, flaw)
        return tuple(self._stored[name].shape)

    def _length(self, name: str, most: int) -> int:
        """MATLAB has no vectors, so a row or a column will do."""
        shape = self._shape(name)
        length = math.prod(shape)
        if length > most:
            raise self._fault(
                name, f"its {length:,} numbers are over the limit of {most:,}. Save fewer."
            )
        if length and length != max(shape, default=1):
            raise self._fault(name, f"its shape is {shape}. Give a vector.")
        return length

    def _real(self, name: str) -> np.ndarray:
        values = self._stored[name].read()
        if np.iscomplexobj(values):
            raise self._fault(name, "it is complex. Give real numbers.")
        return np.asarray(values, float)

    def _require(self, name: str, values: np.ndarray, holds: np.ndarray, meaning: str) -> None:
        if not holds.all():
            row = int(holds.argmin())
            raise self._fault(f"{name}[{row}]", f"it is {values[row]:.12g}, but must be {meaning}.")

    def _fault(self, name: str, cause: str) -> InputError:
        return InputError(f"{self._path}: {name}: {cause}")
