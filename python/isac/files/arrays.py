# SPDX-License-Identifier: GPL-3.0-or-later
"""Named arrays in NumPy and MATLAB files. Shapes are known before anything is allocated."""

import math
import re
import struct
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import IO, Any

import numpy as np

from ..errors import InputError
from ..spelling import quoted
from . import mat5
from .slices import PIECE, SLAB, Take, copies, slices_of

MAX_ARRAYS = 1000
TEXT_MEND = "Save a Python string or a list of them; in MATLAB, use char or cellstr."

_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_MATLAB_HEADER_BYTES = 512
_MAX_CHUNK_BYTES = 2**26
_MOST_LETTERS = 2**18


@dataclass(frozen=True)
class StoredArray:
    """An array still in its file. If it is no array of numbers, `flaw` says why and how to mend it.

    Attributes:
        read: gives it whole.
        slices: gives it at each index of an axis in turn, in flat memory.
        text: gives its rows or cells as strings; None unless it may be text.
    """

    shape: tuple[int, ...] = ()
    read: Callable[[], np.ndarray] = lambda: np.empty(0)
    flaw: str = ""
    slices: Callable[[int], Iterator[np.ndarray]] = lambda _: iter(())
    text: Callable[[], list[str]] | None = None


@contextmanager
def open_arrays(path: str, what: str = "the measurement") -> Iterator[dict[str, StoredArray]]:
    """The arrays of a .npz or .mat file, recognised by content. Read them within the block.

    Raises InputError for any other file, and for a damaged one.
    """
    with ExitStack() as stack:
        try:
            file = stack.enter_context(open(path, "rb"))
            head = file.read(_MATLAB_HEADER_BYTES + len(_HDF5_SIGNATURE))
            file.seek(0)
        except OSError as error:
            raise InputError(
                f"{path}: cannot read {what}: {error.strerror or error}. Check the path."
            ) from None
        if head.startswith(b"PK"):
            listing = _list_npz(file, stack)
        elif head.startswith(_HDF5_SIGNATURE) or head[_MATLAB_HEADER_BYTES:] == _HDF5_SIGNATURE:
            listing = _list_hdf5(file, stack)
        elif head[mat5.HEADER_BYTES - 2 : mat5.HEADER_BYTES] in mat5.BYTE_ORDERS:
            listing = _list_mat(file)
        else:
            raise InputError(f"{path}: {_what_else(head)}")
        arrays = {}
        with _damage_reported(path):
            for count, (name, array) in enumerate(listing):
                if count == MAX_ARRAYS:
                    raise InputError(
                        f"{path}: more than {MAX_ARRAYS} arrays, the limit. Save fewer."
                    )
                arrays[name] = _guarded(array, path, name)
        yield arrays


def _guarded(array: StoredArray, path: str, name: str) -> StoredArray:
    def slices(axis: int) -> Iterator[np.ndarray]:
        following = _damage_reported(path)(partial(next, array.slices(axis), None))
        while (values := following()) is not None:
            yield values

    @_damage_reported(path)
    def text() -> list[str]:
        if not (array.text and (rows := array.text())):
            raise InputError(f"{path}: {name}: it is not text, or too long. {TEXT_MEND}")
        return rows

    read = _damage_reported(path)(array.read)
    return replace(array, read=read, slices=slices, text=array.text and text)


@contextmanager
def _damage_reported(path: str) -> Iterator[None]:
    """The readers raise a dozen unrelated types for a damaged file, and warn about some."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except Exception as error:
        detail = ascii(str(error)[:120] or type(error).__name__)[1:-1]
        raise InputError(
            f"{path}: the file is damaged or cut short ({detail}).\nCopy or save it again."
        ) from error


def _what_else(head: bytes) -> str:
    if not head:
        return "the file is empty. Save the measurement again."
    if head.startswith(b"\x93NUMPY"):
        return "a .npy file holds only one array. Save scan_tx and scan_rx with numpy.savez."
    if head.startswith(b"# Created by Octave"):
        return "this is Octave's text format. Save it with `save -v7`."
    if _is_mat4(head):
        return "this is a version 4 MAT file, whose arrays have two axes. Save it with `save -v7`."
    return (
        "this is neither a NumPy .npz nor a MATLAB .mat file.\n"
        "Save it as one. For samples in time, name the transmitted ones with --tx."
    )


def _is_mat4(head: bytes) -> bool:
    """It has no signature: only a type, a shape, a flag for complex, and a name of some length."""
    for order in "<>":
        kind, _, _, is_complex, length = struct.unpack_from(f"{order}5I", head.ljust(20))
        if kind < 5000 and is_complex < 2 and re.fullmatch(rb"\w+\0", head[20 : 20 + length]):
            return True
    return False


def _not_numbers(kind: str, text: Callable[[], list[str]] | None = None) -> StoredArray:
    return StoredArray(flaw=f"it holds {kind}, not numbers. Save a plain numeric array.", text=text)


def _streamed(
    begin: Callable[[], Take], shape: tuple[int, ...], columns_first: bool
) -> StoredArray:
    def read() -> np.ndarray:
        take, count = begin(), math.prod(shape)
        values = np.empty(count, take(0).dtype)
        for first in range(0, count, PIECE):
            values[first : first + PIECE] = take(min(PIECE, count - first))
        return values.reshape(shape, order="F" if columns_first else "C")

    def slices(axis: int) -> Iterator[np.ndarray]:
        if not columns_first:
            return slices_of(begin, shape, axis)
        return map(np.transpose, slices_of(begin, shape[::-1], len(shape) - 1 - axis))

    return StoredArray(shape, read, slices=slices)


def _list_npz(file: IO[bytes], stack: ExitStack) -> Iterator[tuple[str, StoredArray]]:
    archive = stack.enter_context(zipfile.ZipFile(file))

    def begin(member: zipfile.ZipInfo, start: int, dtype: np.dtype) -> Take:
        stream = archive.open(member)
        stream.read(start)
        return lambda count: np.frombuffer(stream.read(count * dtype.itemsize), dtype, count)

    for member in archive.infolist():
        name = member.filename.removesuffix(".npy")
        if name == member.filename:
            continue
        # Only deflate is unpacked a bounded piece at a time; NumPy writes nothing else.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            yield name, StoredArray(flaw="its compression is not NumPy's. Use numpy.savez.")
            continue
        with archive.open(member) as stream:
            # Later versions are for huge record types, and their header may claim gigabytes.
            if np.lib.format.read_magic(stream) != (1, 0):
                yield name, _not_numbers("records")
                continue
            shape, columns_first, dtype = np.lib.format.read_array_header_1_0(stream)
            array = _streamed(partial(begin, member, stream.tell(), dtype), shape, columns_first)
        if dtype.kind in "iufc":
            yield name, array
        elif dtype.kind in "SU" and math.prod(shape) * max(dtype.itemsize, 1) <= 4 * _MOST_LETTERS:
            yield name, _not_numbers("text", partial(_strings, array.read))
        else:
            yield name, _not_numbers("pickled objects" if dtype.hasobject else quoted(dtype))


def _strings(read: Callable[[], Any]) -> list[str]:
    items = np.ravel(read()).tolist()
    return [one.decode(errors="replace") if isinstance(one, bytes) else one for one in items]


def _list_mat(file: IO[bytes]) -> Iterator[tuple[str, StoredArray]]:
    def text(variable: mat5.Variable) -> list[str]:
        return variable.text(_MOST_LETTERS) or []

    for variable in mat5.variables(file):
        if variable.is_numeric:
            yield variable.name, _streamed(variable.begin, variable.shape, columns_first=True)
        else:
            rows = partial(text, variable) if variable.may_be_text else None
            yield variable.name, _not_numbers("a struct, cell, text or sparse array", rows)


def _list_hdf5(file: IO[bytes], stack: ExitStack) -> Iterator[tuple[str, StoredArray]]:
    import h5py

    group = stack.enter_context(h5py.File(file, "r"))
    elsewhere = StoredArray(flaw="it is a link to data elsewhere. Save the array itself.")

    def stored(item: Any) -> StoredArray:
        if not isinstance(item, h5py.Dataset):
            return _not_numbers("a struct")
        if item.external or item.is_virtual:
            return elsewhere
        if item.shape is None or item.attrs.get("MATLAB_empty", 0):
            return StoredArray((0,))
        # HDF5 unpacks a whole chunk, which may be far larger than the array in it.
        chunk_bytes = np.prod(item.chunks or 0, dtype=float) * item.dtype.itemsize
        if chunk_bytes > max(_MAX_CHUNK_BYTES, item.size * item.dtype.itemsize):
            return StoredArray(flaw="its HDF5 chunks are larger than itself. Save it again.")
        if item.size * item.dtype.itemsize > 4 * _MOST_LETTERS:
            return _hdf5_numbers(item)
        if h5py.check_string_dtype(item.dtype):
            return _not_numbers("text", partial(_strings, lambda: item[()]))
        if item.attrs.get("MATLAB_class") in (b"char", "char"):
            return _not_numbers("text", lambda: mat5.rows_of(np.atleast_2d(item[()].T)))
        if h5py.check_ref_dtype(item.dtype):
            return _not_numbers("cells", partial(cells, item))
        return _hdf5_numbers(item)

    def cells(item: Any) -> list[str]:
        rows: list[str] = []
        for cell in map(group.__getitem__, np.ravel(item[()])):
            if cell.attrs.get("MATLAB_class") not in (b"char", "char"):
                return []
            if not (text := stored(cell).text) or cell.size * item.size > _MOST_LETTERS:
                return []
            rows += text()
        return rows

    for name in group:
        is_here = isinstance(group.get(name, getlink=True), h5py.HardLink)
        yield name, stored(group[name]) if is_here else elsewhere


def _hdf5_numbers(dataset: Any) -> StoredArray:
    dtype = dataset.dtype
    is_pair = dtype.names == ("real", "imag")
    if any(part.kind not in "iufc" for part in ([dtype[0], dtype[1]] if is_pair else [dtype])):
        return _not_numbers(quoted(dtype))

    def read(where: tuple[slice, ...] = ()) -> np.ndarray:
        if not is_pair:
            return np.asarray(dataset[where]).T
        part = np.float32 if dtype[0].itemsize <= 4 and dtype[0].kind == "f" else np.float64
        pairs = np.asarray(dataset.astype([("real", part), ("imag", part)])[where])
        return pairs.view(np.result_type(part, np.complex64)).T

    def slices(axis: int) -> Iterator[np.ndarray]:
        own = dataset.ndim - 1 - axis
        length = dataset.shape[own]
        each = max(dataset.size // max(length, 1), 1)
        # A chunk is unpacked again for each read that touches it.
        together = dataset.chunks[own] if dataset.chunks else length if own else 1
        step = max(1, min(together * max(1, PIECE // (together * each)), SLAB // each))
        for first in range(0, length, step):
            yield from copies(read((*[slice(None)] * own, slice(first, first + step))), axis)

    # MATLAB stores columns first, so HDF5 lists its axes in reverse.
    return StoredArray(dataset.shape[::-1], read, slices=slices)
