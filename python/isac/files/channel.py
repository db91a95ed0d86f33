# SPDX-License-Identifier: GPL-3.0-or-later
"""Channel files: the response between each pair of antennas, over subcarriers and time."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..scenario import Scenario, Station
from ..spelling import closest, quoted, suggestion
from .arrays import TEXT_MEND, StoredArray, open_arrays

AXES = ("frame", "symbol", "tx", "rx", "subcarrier")
MAX_FRAME_CELLS = 2**26
MAX_FRAMES = 2**24
MAX_TIME_S = 5_000_000_000

_NAMES = ("channel", "axes", "time_s", "symbol_period_s")
_KEYS = ("scan.symbols", "array.tx_elements", "array.rx_elements", "waveform.subcarriers")
# A power of two, whose square must fit a double with room.
_MAX_GAIN_EXPONENT = 400


@dataclass(frozen=True)
class ChannelFrame:
    """One frame, at a scale that is safe for single precision.

    Attributes:
        values: complex64 [symbol, tx, rx, subcarrier]; 0 in a cell that was not measured.
        power_scale: the factor by which its powers were multiplied.
        start_s: when it starts, if the file tells.
        source: its file.
    """

    values: np.ndarray
    power_scale: float
    start_s: float | None
    source: str

    @property
    def is_silent(self) -> bool:
        """Whether no cell was measured."""
        return not self.values.any()


def holds_channel(names: list[str]) -> bool:
    """Whether a file of these arrays is meant as a channel file, and not as grids."""
    names = [name.lower() for name in names]
    return not {"scan_tx", "scan_rx"} & set(names) and bool({"channel", "axes"} & set(names))


class ChannelFile:
    """A .npz or .mat file that fits a station. Iterating reads it a frame at a time.

    Raises InputError with the file, the array, the cause and the mend.

    Attributes:
        frames: how many it holds.
        time_s: when each starts, or None.
        symbol_period_s: the time between its symbols, or None.
        notes: warnings about it.
    """

    def __init__(self, path: str, scenario: Scenario, station: Station) -> None:
        self.path = path
        array = station.array
        self._shape = (
            station.scan.symbols,
            array.tx_elements,
            array.rx_elements,
            station.waveform.subcarriers,
        )
        with open_arrays(path) as stored:
            arrays = self._known(stored)
            self._axes = self._read_axes(arrays["axes"])
            self._lengths = self._fit(arrays["channel"])
            self._check_lengths(f"{scenario.source} gives station {station.name}")
            self.frames = self._lengths.get("frame", 1)
            self.time_s = self._read_times(arrays.get("time_s"))
            self.symbol_period_s = self._read_period(arrays.get("symbol_period_s"))

    def __iter__(self) -> Iterator[ChannelFrame]:
        inner = [axis for axis in self._lengths if axis != "frame"]
        order = [inner.index(axis) for axis in AXES if axis in inner]
        with open_arrays(self.path) as stored:
            channel = self._known(stored)["channel"]
            if self.frames == 1:
                frames = iter([channel.read()])
            else:
                # Axes of length one may have been added or dropped, so count only the others.
                before = list(self._lengths.values())[: self._axes.index("frame")]
                longer = [axis for axis, length in enumerate(channel.shape) if length > 1]
                frames = channel.slices(longer[sum(length > 1 for length in before)])
            for number, values in enumerate(frames):
                values = values.reshape([self._lengths[axis] for axis in inner])
                yield self._frame(values.transpose(order).reshape(self._shape), number)

    def _error(self, name: str, cause: str) -> InputError:
        return InputError(f"{self.path}: {name}: {cause}")

    def _known(self, stored: dict[str, StoredArray]) -> dict[str, StoredArray]:
        arrays = {name.lower(): array for name, array in stored.items()}
        if len(arrays) < len(stored):
            twice = next(name for name in stored if arrays[name.lower()] is not stored[name])
            raise self._error(twice, "it is there twice, in different letter case. Keep one.")
        strangers = [name for name in stored if name.lower() not in _NAMES]
        self.notes = [
            f"{self.path}: the array {quoted(name)} is not read. Did you mean {meant}?"
            for name in strangers
            if (meant := closest(name, _NAMES[2:])) and meant not in arrays
        ]
        for name in _NAMES[:2]:
            if name not in arrays:
                held = ", ".join(map(quoted, list(stored)[:10]))
                raise self._error(
                    name,
                    f"this array is missing; the file holds {held}.\n"
                    "Save channel, and axes as text such as 'frame rx subcarrier'.",
                )
        # An empty array is how MATLAB code says that there is none.
        given = {
            name: one for name, one in arrays.items() if name in _NAMES[:2] or 0 not in one.shape
        }
        for name in given.keys() & {"channel", *_NAMES[2:]}:
            if given[name].flaw:
                raise self._error(name, given[name].flaw)
        return given

    def _read_axes(self, stored: StoredArray) -> list[str]:
        if not stored.text:
            raise self._error("axes", f"it is not text. {TEXT_MEND}")
        axes = re.findall(r"\w+", " ".join(stored.text()).lower())
        for axis in axes:
            if axis not in AXES:
                raise self._error("axes", f"{quoted(axis)} is no axis. {suggestion(axis, AXES)}")
            if axes.count(axis) > 1:
                raise self._error("axes", f"it names {axis} twice. Name each axis once.")
        return axes

    def _fit(self, channel: StoredArray) -> dict[str, int]:
        """Each axis's length. MATLAB drops trailing axes of length one, and keeps at least two."""
        shape, count = channel.shape, len(self._axes)
        longer = [length for length in shape if length != 1]
        if len(longer) > count:
            raise self._error(
                "axes",
                f"it names {count} axes, but channel has the shape {shape}.\n"
                f"Name each in order, from: {' '.join(AXES)}.",
            )
        if len(shape) > count and len(longer) == count:
            shape = tuple(longer)
        elif math.prod(shape[count:]) != 1:
            raise self._error(
                "axes", f"it names {count} axes, but channel has the shape {shape}. Name them all."
            )
        return dict(zip(self._axes, (*shape, *[1] * count), strict=False))

    def _check_lengths(self, given: str) -> None:
        found = [self._lengths.get(axis, 1) for axis in AXES[1:]]
        for axis, key, length, wanted in zip(AXES[1:], _KEYS, found, self._shape, strict=True):
            if length != wanted:
                layout = ", ".join(f"{name} {size}" for name, size in self._lengths.items())
                mend = (
                    "Check the order of axes, or set" if wanted in self._lengths.values() else "Set"
                )
                raise self._error(
                    "channel",
                    f"its {axis} axis has length {length} ({layout}), but {given} {key} of "
                    f"{wanted}.\n{mend} {key} to {length}.",
                )
        if not 1 <= (frames := self._lengths.get("frame", 1)) <= MAX_FRAMES:
            raise self._error("channel", f"it has {frames} frames. Save from 1 to {MAX_FRAMES}.")
        if (cells := math.prod(self._shape)) > MAX_FRAME_CELLS:
            raise self._error(
                "channel",
                f"a frame of {cells} cells is over the limit of {MAX_FRAME_CELLS}.\n"
                "Divide its symbols among more frames.",
            )

    def _read_times(self, stored: StoredArray | None) -> np.ndarray | None:
        if stored is None:
            return None
        if (count := math.prod(stored.shape)) != self.frames or count not in (1, *stored.shape):
            raise self._error(
                "time_s",
                f"its shape is {stored.shape}, but channel has {self.frames} frames.\n"
                "Give one time a frame.",
            )
        return checked_times(stored.read(), self.path)

    def _read_period(self, stored: StoredArray | None) -> float | None:
        if stored is None:
            return None
        period_s = stored.read().item() if math.prod(stored.shape) == 1 else None
        if not isinstance(period_s, int | float) or not 0 < period_s <= 100:
            raise self._error("symbol_period_s", "give one real number, over 0 and up to 100.")
        return float(period_s)

    def _frame(self, values: np.ndarray, number: int) -> ChannelFrame:
        def error(cause: str) -> InputError:
            return self._error("channel", f"frame {number}, counting from 0, {cause}")

        is_complex = values.dtype.kind == "c"
        values = np.array(values, np.result_type(values, np.complex64), order="C")
        if not np.isfinite(values).all():
            values[np.isnan(values)] = 0
            if np.isinf(values).any():
                raise error("holds an infinity.\nGive 0 or NaN for a cell that was not measured.")
        parts = values.view(values.real.dtype)
        peak = max(parts.max(), -parts.min())
        if peak and not is_complex:
            raise self._error("channel", "it is real, so the phase is lost. Save complex values.")
        exponent = -math.frexp(peak)[1]
        if abs(exponent) > _MAX_GAIN_EXPONENT:
            raise error(f"has values of about {peak:.0e}. Scale them nearer to 1.")
        np.ldexp(parts, exponent, out=parts)
        start_s = None if self.time_s is None else float(self.time_s[number])
        return ChannelFrame(
            values.astype(np.complex64, copy=False), 4.0**exponent, start_s, self.path
        )


def checked_times(values: np.ndarray, path: str) -> np.ndarray:
    """The array `time_s` of a file as a row of seconds; InputError unless they rise."""
    if values.dtype.kind == "c" or not (np.abs(values.astype(float)) <= MAX_TIME_S).all():
        raise InputError(
            f"{path}: time_s: a time is complex, NaN, or beyond {MAX_TIME_S:,}. Give seconds."
        )
    time_s = values.astype(float).ravel()
    if len(early := np.flatnonzero(np.diff(time_s) <= 0)):
        raise InputError(
            f"{path}: time_s: frame {early[0] + 1}, counting from 0, does not start after the one "
            "before.\nSort the frames, and give their times in double precision."
        )
    return time_s
