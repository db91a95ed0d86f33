# SPDX-License-Identifier: GPL-3.0-or-later
"""One frame that a station measured, from a NumPy or MATLAB file."""

import math
import os
from dataclasses import dataclass
from difflib import get_close_matches

import numpy as np

from ..errors import InputError
from ..scenario import Scenario, Station
from ..spelling import quoted
from .arrays import StoredArray, open_arrays
from .spurs import remove_spurs

MAX_SAMPLES = 2**28
MAX_REGIONS = 1024

_NAMES = ("scan_tx", "scan_rx", "refine_tx", "refine_rx", "region_centre_m")
# A transform leaves rounding error in unused cells, and dividing by that would swamp the rest.
_UNUSED_BELOW = 1e-5
# Powers of two: the square of the first must fit a double, and of the second a float, with room.
_MAX_GAIN_EXPONENT = 400
_MAX_STAGE_EXPONENT = 30

_Shape = tuple[int, ...]


@dataclass(frozen=True)
class Measurement:
    """Transmitted and received grids: C-contiguous complex64, at a scale safe for that type.

    Attributes:
        scan_tx: [direction, symbol, subcarrier], of about unit power. A zero is an unused cell.
        scan_rx: [direction, symbol, port, subcarrier], with one port if the beam is formed.
        refine_tx: [region, symbol, subcarrier], or None.
        refine_rx: [region, symbol, antenna, subcarrier], or None.
        region_centre_m: [region, 2] in double precision, or None.
        power_scale: the factor by which |rx / tx|² was multiplied, the same in both stages.
        start_s: when the frame starts, if the file tells.
        source: its file, for messages.
    """

    scan_tx: np.ndarray
    scan_rx: np.ndarray
    refine_tx: np.ndarray | None
    refine_rx: np.ndarray | None
    region_centre_m: np.ndarray | None
    power_scale: float
    start_s: float | None = None
    source: str = ""

    @property
    def is_silent(self) -> bool:
        """Whether nothing was received in the scan."""
        return not self.scan_rx.any()


def read_measurement(
    path: str | os.PathLike[str], scenario: Scenario, station: Station | str
) -> Measurement:
    """Read a .npz or .mat file, whose shapes must be those that the scenario gives the station.

    The subcarrier axis is a stage's own band or the full one. Raises InputError with the file,
    the array, the cause and the mend.
    """
    source = os.fspath(path)
    if isinstance(station, str):
        station = scenario.station(station)
    with open_arrays(source) as stored:
        reader = _Reader(source, stored, scenario, station)
        shapes = reader.checked_shapes()
        arrays = {name: reader.read(name, shape) for name, shape in shapes.items()}
    return _rescaled(arrays, source)


class _Reader:
    def __init__(
        self, source: str, stored: dict[str, StoredArray], scenario: Scenario, station: Station
    ) -> None:
        self._source = source
        self._scenario = scenario
        self._station = station
        self._stored: dict[str, StoredArray] = {}
        self._strangers = [name for name in stored if name.lower() not in _NAMES]
        for name in stored.keys() - self._strangers:
            if stored[name].flaw:
                raise self._error(name, stored[name].flaw)
            if self._stored.setdefault(name.lower(), stored[name]) is not stored[name]:
                raise self._error(name, "it is there twice, in different letter case. Keep one.")
        for name in _NAMES[2:]:
            # An empty array is how MATLAB code says that there is none.
            if name in self._stored and 0 in self._stored[name].shape:
                del self._stored[name]

    def checked_shapes(self) -> dict[str, _Shape]:
        """The full shape of each array to read."""
        self._check_names()
        scan = self._station.scan
        axes = {"scan.directions": scan.directions, "scan.symbols": scan.symbols}
        shapes = self._stage_shapes("scan", axes, scan.band_fraction)
        refine = self._scenario.refine
        if refine.enabled and "refine_tx" in self._stored:
            regions = self._count_regions()
            axes = {"regions": regions, "refine.symbols": refine.symbols}
            shapes |= self._stage_shapes("refine", axes, refine.band_fraction)
            if "region_centre_m" in self._stored:
                shapes["region_centre_m"] = self._fit(
                    "region_centre_m", [(regions, 2)], "regions of refine_tx, then x and y"
                )
        return shapes

    def read(self, name: str, shape: _Shape) -> np.ndarray:
        """An array in its full shape, of the right type and finite."""
        values = self._stored[name].read()
        if name.endswith("_rx") and values.dtype.kind != "c" and values.any():
            raise self._error(name, "it is real, so the phase is lost. Save complex samples.")
        if name == "region_centre_m" and values.dtype.kind == "c":
            raise self._error(name, "it is complex. Give x and y as two real columns.")
        finite = np.isfinite(values)
        if not finite.all():
            first = np.unravel_index(np.argmin(finite), values.shape)
            raise self._error(
                name,
                f"{finite.size - np.count_nonzero(finite)} of its values are NaN or infinite, the "
                f"first at {list(map(int, first))}, counting from 0.\n"
                "Give finite numbers. To leave a cell out, make it 0 in both tx and rx.",
            )
        if name.endswith("_tx") and not values.any():
            raise self._error(name, "every cell is 0, which means unused. Save the sent symbols.")
        return values.reshape(shape)

    def _error(self, name: str, cause: str) -> InputError:
        return InputError(f"{self._source}: {name}: {cause}")

    def _check_names(self) -> None:
        needed = _NAMES[:4] if self._stored.keys() & _NAMES[2:] else _NAMES[:2]
        for name in (name for name in _NAMES if name not in self._stored):
            near = get_close_matches(name, self._strangers, 1, 0.75 if name in needed else 0.87)
            if near:
                raise self._error(
                    name, f"it is missing, but {quoted(near[0])} is there. Rename it."
                )
            if name in needed:
                held = ", ".join(map(quoted, [*self._stored, *self._strangers][:10])) or "nothing"
                raise self._error(
                    name,
                    f"this array is missing; the file holds {held}.\n"
                    f"Save {', '.join(needed)} as arrays of their own, not inside a struct.",
                )

    def _count_regions(self) -> int:
        shape = _trimmed(self._stored["refine_tx"].shape)
        regions = max(1, math.prod(shape[:-1]) // self._scenario.refine.symbols)
        regions = shape[0] if len(shape) == 3 else regions
        if regions > MAX_REGIONS:
            raise self._error(
                "refine_tx", f"{regions} regions are over the limit. Save at most {MAX_REGIONS}."
            )
        return regions

    def _stage_shapes(self, stage: str, axes: dict[str, int], fraction: float) -> dict[str, _Shape]:
        waveform, antennas = self._station.waveform, self._station.array.rx_elements
        dwells, names = tuple(axes.values()), ", ".join(axes)
        widths = dict.fromkeys((waveform.subcarriers_in(fraction), waveform.subcarriers))
        band = "waveform.subcarriers" + (f" x {stage}.band_fraction" if len(widths) > 1 else "")
        tx = self._fit(f"{stage}_tx", [(*dwells, width) for width in widths], f"{names}, {band}")
        allowed = [(*dwells, antennas, tx[-1])]
        meaning = f"{names}, array.rx_elements, subcarriers of {stage}_tx"
        if stage == "scan":
            if tx[-1] > (range_fft := self._station.scan.range_fft):
                raise self._error(
                    "scan_tx",
                    f"its {tx[-1]} subcarriers do not fit scan.range_fft, which is {range_fft}.\n"
                    "Raise that, or save only the sensing band.",
                )
            allowed.append(tx)
            meaning += "; no antenna axis if the beam is formed"
        rx = self._fit(f"{stage}_rx", allowed, meaning)
        return {f"{stage}_tx": tx, f"{stage}_rx": rx if len(rx) == 4 else (*dwells, 1, tx[-1])}

    def _fit(self, name: str, allowed: list[_Shape], meaning: str) -> _Shape:
        found = self._stored[name].shape
        shape = next((shape for shape in allowed if _is_squeezed(_trimmed(found), shape)), None)
        if shape is None:
            transposed = any(sorted(found) == sorted(shape) for shape in allowed)
            mend = "Reorder its axes" if transposed else "Save it so, or change those keys"
            raise self._error(
                name,
                f"its shape is {found}, but {self._scenario.source} gives station "
                f"{self._station.name} the shape {' or '.join(map(str, allowed))}: {meaning}.\n"
                f"{mend}.",
            )
        if math.prod(shape) > MAX_SAMPLES:
            raise self._error(
                name,
                f"{math.prod(shape)} samples are over the limit of {MAX_SAMPLES}.\n"
                "Form the receive beam first, or measure fewer symbols.",
            )
        return shape


def _trimmed(shape: _Shape) -> _Shape:
    return _trimmed(shape[:-1]) if shape[-1:] == (1,) else shape


def _is_squeezed(found: _Shape, full: _Shape) -> bool:
    """Whether `found` is `full` less some axes of length one, as MATLAB and `squeeze` leave it."""
    if not full:
        return not found
    if found[:1] == full[:1]:
        return _is_squeezed(found[1:], full[1:])
    return full[0] == 1 and _is_squeezed(found, full[1:])


def _rescaled(arrays: dict[str, np.ndarray], source: str) -> Measurement:
    """Scale by powers of two, which round nothing. Empties `arrays` to keep few copies alive."""
    grids: dict[str, np.ndarray] = {}
    gain = None
    for tx, rx in (("scan_tx", "scan_rx"), ("refine_tx", "refine_rx")):
        if tx not in arrays:
            continue
        tx_level = _level(arrays[tx])
        own_gain = tx_level - _level(arrays[rx]) if arrays[rx].any() else gain or 0
        gain = own_gain if gain is None else gain
        if abs(gain) > _MAX_GAIN_EXPONENT or abs(own_gain - gain) > _MAX_STAGE_EXPONENT:
            others = "scan_tx" if rx == "scan_rx" else "refine_tx than scan_rx is from scan_tx"
            raise InputError(
                f"{source}: {rx}: its scale is too far from {others}.\nSave them in the same units."
            )
        grids[tx] = _shifted(arrays.pop(tx), -tx_level)
        grids[tx][np.abs(grids[tx]) < _UNUSED_BELOW] = 0
        grids[rx] = _shifted(arrays.pop(rx), gain - tx_level)
        # A steady spur is in every dwell, so a clean file costs only one look at one port.
        if remove_spurs(grids[tx][0].copy(), grids[rx][0, :, :1].copy()):
            for dwell in zip(grids[tx], grids[rx], strict=True):
                remove_spurs(*dwell)
    centres = arrays.get("region_centre_m")
    return Measurement(
        scan_tx=grids["scan_tx"],
        scan_rx=grids["scan_rx"],
        refine_tx=grids.get("refine_tx"),
        refine_rx=grids.get("refine_rx"),
        region_centre_m=None if centres is None else np.ascontiguousarray(centres, float),
        power_scale=4.0 ** (gain or 0),
    )


def _parts(dwell: np.ndarray) -> np.ndarray:
    """Real and imaginary parts in turn, in double precision."""
    return np.ascontiguousarray(dwell, np.complex128).view(np.float64)


def _level(grid: np.ndarray) -> int:
    """The power of two nearest to the RMS of the cells in use."""
    peak = math.frexp(max(np.abs(_parts(dwell)).max() for dwell in grid))[1]
    energy, used = 0.0, 0
    for dwell in grid:
        magnitude = np.abs(np.ldexp(_parts(dwell), -peak).view(np.complex128))
        energy += np.square(magnitude).sum()
        used += np.count_nonzero(magnitude > _UNUSED_BELOW)
    return peak + round(math.log2(energy / used) / 2)


def _shifted(grid: np.ndarray, exponent: int) -> np.ndarray:
    result = np.empty(grid.shape, np.complex64)
    for index, dwell in enumerate(grid):
        result[index] = np.ldexp(_parts(dwell), exponent).view(np.complex128)
    return result
