# SPDX-License-Identifier: GPL-3.0-or-later
"""Named arrays in NumPy and MATLAB files. Shapes are known before anything is allocated."""

import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from typing import IO, Any

import numpy as np

from ..errors import InputError
from ..spelling import quoted
from . import mat5

MAX_ARRAYS = 1000

_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_MATLAB_HEADER_BYTES = 512
_MAX_CHUNK_BYTES = 2**26
_MATLAB_NUMBERS = {"double", "single"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}


@dataclass(frozen=True)
class StoredArray:
    """An array still in its file. If it cannot be used, `flaw` says why and how to mend it."""

    shape: tuple[int, ...] = ()
    read: Callable[[], np.ndarray] = lambda: np.empty(0)
    flaw: str = ""


@contextmanager
def open_arrays(path: str) -> Iterator[dict[str, StoredArray]]:
    """The arrays of a .npz or .mat file, recognised by content. Read each once, in the block.

    Raises InputError for any other file, and for a damaged one.
    """
    with ExitStack() as stack:
        try:
            file = stack.enter_context(open(path, "rb"))
            head = file.read(_MATLAB_HEADER_BYTES + len(_HDF5_SIGNATURE))
            file.seek(0)
        except OSError as error:
            raise InputError(
                f"{path}: cannot read the measurement: {error.strerror or error}. Check the path."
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
                        f"{path}: more than {MAX_ARRAYS} arrays, the limit. Save only one frame."
                    )
                guarded_read = _damage_reported(path)(array.read)
                arrays[name] = StoredArray(array.shape, guarded_read, array.flaw)
        yield arrays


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
    return (
        "this is neither a NumPy .npz nor a MATLAB .mat file.\n"
        "Save it as one. For samples in time, name the transmitted ones with --tx."
    )


def _not_numbers(kind: str) -> StoredArray:
    return StoredArray(flaw=f"it holds {kind}, not numbers. Save a plain numeric array.")


def _list_npz(file: IO[bytes], stack: ExitStack) -> Iterator[tuple[str, StoredArray]]:
    archive = stack.enter_context(zipfile.ZipFile(file))

    def read(member: zipfile.ZipInfo) -> np.ndarray:
        with archive.open(member) as stream:
            return np.lib.format.read_array(stream, allow_pickle=False)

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
            shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
        if dtype.kind in "iufc":
            yield name, StoredArray(shape, partial(read, member))
        else:
            yield name, _not_numbers("pickled objects" if dtype.hasobject else quoted(dtype))


def _list_mat(file: IO[bytes]) -> Iterator[tuple[str, StoredArray]]:
    for variable in mat5.variables(file):
        if variable.is_numeric:
            yield variable.name, StoredArray(variable.shape, variable.read)
        else:
            yield variable.name, _not_numbers("a struct, cell, text or sparse array")


def _list_hdf5(file: IO[bytes], stack: ExitStack) -> Iterator[tuple[str, StoredArray]]:
    import h5py

    group = stack.enter_context(h5py.File(file, "r"))
    elsewhere = StoredArray(flaw="it is a link to data elsewhere. Save the array itself.")
    for name in group:
        if not isinstance(group.get(name, getlink=True), h5py.HardLink):
            yield name, elsewhere
        elif not isinstance(dataset := group[name], h5py.Dataset):
            yield name, _not_numbers("a struct")
        elif dataset.external or dataset.is_virtual:
            yield name, elsewhere
        else:
            yield name, _hdf5_array(dataset)


def _hdf5_array(dataset: Any) -> StoredArray:
    if dataset.shape is None or dataset.attrs.get("MATLAB_empty", 0):
        return StoredArray((0,))
    dtype = dataset.dtype
    is_pair = dtype.names == ("real", "imag")
    if any(part.kind not in "iufc" for part in ([dtype[0], dtype[1]] if is_pair else [dtype])):
        return _not_numbers(quoted(dtype))
    # HDF5 unpacks a whole chunk, which may be far larger than the array in it.
    chunk_bytes = np.prod(dataset.chunks or 0, dtype=float) * dtype.itemsize
    if chunk_bytes > max(_MAX_CHUNK_BYTES, dataset.size * dtype.itemsize):
        return StoredArray(flaw="its HDF5 chunks are larger than itself. Save it again.")

    def read() -> np.ndarray:
        if not is_pair:
            return np.asarray(dataset[()]).T
        part = np.float32 if dtype[0].itemsize <= 4 and dtype[0].kind == "f" else np.float64
        pairs = np.empty(dataset.shape, [("real", part), ("imag", part)])
        dataset.read_direct(pairs)
        return pairs.view(np.result_type(part, np.complex64)).T

    # MATLAB stores columns first, so HDF5 lists its axes in reverse.
    return StoredArray(dataset.shape[::-1], read)
