# SPDX-License-Identifier: GPL-3.0-or-later
"""The numeric arrays of a level 5 MAT-file, which MATLAB's `save -v6` and `save -v7` write.

SciPy's reader trusts the type codes and lengths in a file: one damaged byte can crash the process
or allocate gigabytes. Here nothing is read beyond what an array's shape calls for.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from typing import IO

import numpy as np

HEADER_BYTES = 128
BYTE_ORDERS = {b"IM": "<", b"MI": ">"}

_COMPRESSED = 15
_OPAQUE_CLASS = 17
_NUMERIC_CLASSES = range(6, 16)
_COMPLEX_FLAG = 0x800
_MAX_HEADER_FIELD_BYTES = 4096
_NUMBER_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 12: "i8", 13: "u8"}
_NUMBER_TYPES |= {7: "f4", 9: "f8"}


class Variable:
    """One variable of the file. Its header is read at once, and its values by one `read()`."""

    def __init__(self, file: IO[bytes], order: str, start: int) -> None:
        self._file = file
        self._order = order
        file.seek(start)
        kind, size = struct.unpack(f"{order}II", file.read(8))
        self._position = start + 8
        self.end = self._position + size
        self._inflater = zlib.decompressobj() if kind == _COMPRESSED else None
        if self._inflater:
            self._take(8)
        self._flags = struct.unpack_from(f"{order}I", self._element()[1])[0]
        self.is_numeric = self._flags & 0xFF in _NUMERIC_CLASSES
        sizes = b"" if self._flags & 0xFF == _OPAQUE_CLASS else self._element()[1]
        self.shape = tuple(np.frombuffer(sizes, f"{order}u4").tolist())
        self.name = self._element()[1].decode("latin-1")

    def read(self) -> np.ndarray:
        """The values, in MATLAB's order of axes."""
        values = self._numbers()
        if self._flags & _COMPLEX_FLAG:
            imaginary = self._numbers()
            values = values.astype(np.result_type(values, imaginary, np.complex64))
            values.imag = imaginary
        # zlib compares its checksum only at the end of the stream.
        if self._inflater and (self._inflate(1) or not self._inflater.eof):
            raise ValueError("a compressed array does not end where it should")
        return values.reshape(self.shape, order="F")

    def _numbers(self) -> np.ndarray:
        kind, data = self._element(8 * math.prod(self.shape))
        return np.frombuffer(data, self._order + _NUMBER_TYPES[kind])

    def _element(self, most_bytes: int = _MAX_HEADER_FIELD_BYTES) -> tuple[int, bytearray]:
        tag = self._take(8)
        kind, size = struct.unpack(f"{self._order}II", tag)
        if kind >> 16:  # Up to four bytes are packed into the tag itself.
            return kind & 0xFFFF, tag[4 : 4 + (kind >> 16)]
        if size > most_bytes:
            raise ValueError("an array is longer than its shape")
        data = self._take(size)
        self._take(-size % 8)
        return kind, data

    def _take(self, size: int) -> bytearray:
        data = self._inflate(size) if self._inflater else bytearray(self._stored(size))
        if len(data) < size:
            raise ValueError("an array ends early")
        return data

    def _inflate(self, size: int) -> bytearray:
        assert self._inflater
        data = bytearray()
        while len(data) < size and not self._inflater.eof:
            packed = self._inflater.unconsumed_tail or self._stored(2**16)
            piece = self._inflater.decompress(packed, size - len(data))
            if not (packed or piece):
                break
            data += piece
        return data

    def _stored(self, size: int) -> bytes:
        self._file.seek(self._position)
        data = self._file.read(min(size, self.end - self._position))
        self._position += len(data)
        return data


def variables(file: IO[bytes]) -> Iterator[Variable]:
    """Each variable in turn. A damaged file raises ValueError, KeyError or the like."""
    order = BYTE_ORDERS[file.read(HEADER_BYTES)[-2:]]
    start, length = HEADER_BYTES, file.seek(0, 2)
    while start < length:
        variable = Variable(file, order, start)
        start = variable.end
        yield variable
    if start > length:
        raise ValueError("the last array ends early")
