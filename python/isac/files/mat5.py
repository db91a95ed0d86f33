# SPDX-License-Identifier: GPL-3.0-or-later
"""The arrays of a level 5 MAT-file, which MATLAB's `save -v6` and `save -v7` write.

SciPy's reader trusts the type codes and lengths in a file: one damaged byte can crash the process
or allocate gigabytes. It also loads an array whole. Here nothing is read beyond what an array's
shape calls for, and a long one can be read a piece at a time.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from typing import IO

import numpy as np

from .slices import Take, skip

HEADER_BYTES = 128
BYTE_ORDERS = {b"IM": "<", b"MI": ">"}

_COMPRESSED = 15
_CELL_CLASS, _CHAR_CLASS, _OPAQUE_CLASS = 1, 4, 17
_NUMERIC_CLASSES = range(6, 16)
_COMPLEX_FLAG = 0x800
_MAX_HEADER_FIELD_BYTES = 4096
_NUMBER_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 12: "i8", 13: "u8"}
_NUMBER_TYPES |= {7: "f4", 9: "f8"}
_UTF8 = 16
_LETTER_TYPES = {1: "u1", 2: "u1", 4: "u2", 17: "u2", 18: "u4"}


class _Cursor:
    """Reads one variable from its start, and unpacks it if it is compressed."""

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
        self.flags, self.shape, self.name = self._header()

    def numbers(self, last: bool) -> Take:
        """The values of the next part, real or imaginary."""
        kind, size, packed = self._tag()
        dtype, left = np.dtype(self._order + _NUMBER_TYPES[kind]), math.prod(self.shape)
        if size != left * dtype.itemsize:
            raise ValueError("an array is not as long as its shape")

        def take(count: int) -> np.ndarray:
            nonlocal left
            if packed is None:
                data = self._take(count * dtype.itemsize)
            else:
                data = packed[size - left * dtype.itemsize :][: count * dtype.itemsize]
            left -= count
            if count and not left:
                self._take(0 if packed else -size % 8)
                # zlib compares its checksum only at the end of the stream.
                if last and self._inflater and (self._inflate(1) or not self._inflater.eof):
                    raise ValueError("a compressed array does not end where it should")
            return np.frombuffer(data, dtype)

        return take

    def text(self, flags: int, shape: tuple[int, ...], most_letters: int) -> list[str] | None:
        """The rows of a char matrix, or those of a cell array's; None for anything else."""
        count = math.prod(shape)
        if count > most_letters:
            return None
        if flags & 0xFF == _CHAR_CLASS:
            kind, data = self._element(4 * count)
            if kind == _UTF8:
                codes = np.array([ord(letter) for letter in data.decode(errors="replace")], int)
            else:
                codes = np.frombuffer(data, self._order + _LETTER_TYPES[kind])
            return rows_of(codes.reshape(shape[0], -1, order="F")) if count else [""]
        if flags & 0xFF != _CELL_CLASS:
            return None
        texts: list[str] = []
        for _ in range(count):
            inner_flags, inner_shape, _ = self._header() if self._tag()[1] else (0, (), "")
            is_text = inner_flags & 0xFF == _CHAR_CLASS
            if not (
                is_text and (rows := self.text(inner_flags, inner_shape, most_letters // count))
            ):
                return None
            texts += rows
        return texts

    def _header(self) -> tuple[int, tuple[int, ...], str]:
        flags = struct.unpack_from(f"{self._order}I", self._element()[1])[0]
        sizes = b"" if flags & 0xFF == _OPAQUE_CLASS else self._element()[1]
        shape = tuple(np.frombuffer(sizes, f"{self._order}u4").tolist())
        return flags, shape, self._element()[1].decode("latin-1")

    def _tag(self) -> tuple[int, int, bytearray | None]:
        """An element's type and size; and its data, if that is packed into the tag itself."""
        tag = self._take(8)
        kind, size = struct.unpack(f"{self._order}II", tag)
        if kind >> 16:
            return kind & 0xFFFF, kind >> 16, tag[4 : 4 + (kind >> 16)]
        return kind, size, None

    def _element(self, most_bytes: int = _MAX_HEADER_FIELD_BYTES) -> tuple[int, bytearray]:
        kind, size, data = self._tag()
        if data is None:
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


class Variable:
    """One variable of the file. Only its header is read at once."""

    def __init__(self, file: IO[bytes], order: str, start: int) -> None:
        self._place = file, order, start
        head = _Cursor(*self._place)
        self.name, self.shape, self.end, self._flags = head.name, head.shape, head.end, head.flags
        self.is_numeric = self._flags & 0xFF in _NUMERIC_CLASSES
        self.may_be_text = self._flags & 0xFF in (_CELL_CLASS, _CHAR_CLASS)

    def begin(self) -> Take:
        """Its values from the first on, with the first axis running fastest."""
        is_complex = bool(self._flags & _COMPLEX_FLAG)
        real = _Cursor(*self._place).numbers(last=not is_complex)
        if not is_complex:
            return real
        ahead = _Cursor(*self._place)
        skip(ahead.numbers(last=False), math.prod(self.shape))
        imaginary = ahead.numbers(last=True)

        def take(count: int) -> np.ndarray:
            first, second = real(count), imaginary(count)
            values = first.astype(np.result_type(first, second, np.complex64))
            values.imag = second
            return values

        return take

    def text(self, most_letters: int) -> list[str] | None:
        """Its rows of text; None if it holds anything else, or more."""
        return _Cursor(*self._place).text(self._flags, self.shape, most_letters)


def rows_of(codes: np.ndarray) -> list[str]:
    """The text of a char matrix [row, letter], without the blanks that pad its rows."""
    rows = ("".join(map(chr, row)).rstrip(" \0") for row in codes.tolist())
    # MATLAB's letters are UTF-16, in which a rare one takes two.
    return [row.encode("utf-16", "surrogatepass").decode("utf-16", "replace") for row in rows]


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
