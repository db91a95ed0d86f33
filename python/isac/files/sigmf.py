# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF recordings and raw files of samples, read without the `sigmf` package."""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..spelling import quoted
from .json_text import open_file, parse_json, read_bytes

META, DATA = ".sigmf-meta", ".sigmf-data"
MAX_META_BYTES = 2**28
MAX_CHANNELS = 1024
# The end of a recording's metadata, which has one annotation a line. It moves down as they come.
TAIL = b"\n]}\n"

_RAW_SUFFIXES = (".cf32", ".fc32", ".cfile")
_DATATYPE = re.compile(r"c(f32|f64|i32|i16|u32|u16)_(le|be)|c(i8|u8)(_le|_be)?")


@dataclass(frozen=True)
class SampleFile:
    """Complex samples on disk, with channels interleaved. `meta` is empty for a raw file."""

    path: Path
    part: np.dtype
    channels: int
    offset_bytes: int
    samples: int
    meta: dict[str, Any]

    def read(self, first: int, count: int) -> np.ndarray:
        """[sample, channel] in single precision, with whole numbers scaled to ±1."""
        width = 2 * self.channels
        with open_file(self.path, "the samples") as file:
            file.seek(self.offset_bytes + first * width * self.part.itemsize)
            parts = np.fromfile(file, self.part, count * width)
        if parts.size != count * width:
            raise InputError(f"{self.path}: the file shrank while it was read. Try again.")
        with np.errstate(over="ignore", invalid="ignore"):
            values = parts.astype(np.float32, copy=False)
        if self.part.kind != "f":
            half = 2.0 ** (8 * self.part.itemsize - 1)
            values = values / half - (self.part.kind == "u")
        if not np.isfinite(values).all():
            place = first + int(np.argmin(np.isfinite(values))) // width
            raise InputError(
                f"{self.path}: sample {place} is NaN or infinite.\n"
                "Check that the file holds complex samples of the type that it is read as."
            )
        return values.view(np.complex64).reshape(count, self.channels)


def sigmf_stem(path: str | os.PathLike[str]) -> str | None:
    """A recording's path without its suffix, given either of its files or that stem."""
    text = os.fspath(path)
    if text.lower().endswith((META, DATA)):
        return text[: -len(META)]
    return text if not os.path.exists(text) and os.path.exists(text + META) else None


def holds_samples(path: str | os.PathLike[str]) -> bool:
    """Whether the name is that of a file for `open_samples`."""
    return sigmf_stem(path) is not None or os.fspath(path).lower().endswith(_RAW_SUFFIXES)


def open_samples(path: str | os.PathLike[str]) -> SampleFile:
    """A SigMF recording, or a raw file of little-endian complex floats."""
    if (stem := sigmf_stem(path)) is not None:
        return _open_sigmf(stem)
    size = _size(Path(path))
    if not holds_samples(path):
        archive = os.fspath(path).lower().endswith(".sigmf")
        raise InputError(
            f"{path}: samples in time come as a SigMF recording ({META}) or a raw .cf32 file.\n"
            + ("Unpack this archive with tar." if archive else "Rename it if it is one of those.")
        )
    if size % 8:
        raise InputError(
            f"{path}: {size} bytes are not a whole number of complex floats, which have 8.\n"
            "Save it as GNU Radio's File Sink does, or cut off the last part of a sample."
        )
    return SampleFile(Path(path), np.dtype("<f4"), 1, 0, size // 8, {})


def _size(path: Path) -> int:
    with open_file(path, "the samples") as file:
        return os.fstat(file.fileno()).st_size


def _read_meta(path: str) -> dict[str, Any]:
    what = "SigMF metadata"
    text = read_bytes(path, MAX_META_BYTES, what)
    try:
        meta = parse_json(text, path, what)
    except InputError:
        if b'"isac:format"' not in text[:4096]:
            raise
        # A recorder was cut off in a line, so close the list after the last whole one.
        first_line = text.find(b"\n") + 1 or len(text)
        meta = parse_json(text[: max(text.rfind(b"}}") + 2, first_line)] + TAIL, path, what)
    if not (isinstance(meta, dict) and isinstance(meta.get("global"), dict)):
        raise InputError(f"{path}: it has no `global` object. Give {what}.")
    for key in ("captures", "annotations"):
        entries = meta.setdefault(key, [])
        if not (isinstance(entries, list) and all(isinstance(one, dict) for one in entries)):
            raise InputError(f"{path}: {key}: this is not a list of objects. Make it one.")
    return meta


def _open_sigmf(stem: str) -> SampleFile:
    source = stem + META
    meta = _read_meta(source)
    keys, captures = meta["global"], meta["captures"] or [{}]

    def count(fields: dict[str, Any], key: str, least: int, most: float) -> int:
        value = fields.get(key, least)
        if type(value) not in (int, float) or not least <= value <= most or value % 1:
            raise InputError(
                f"{source}: {key}: it cannot be {quoted(value)}.\n"
                f"Give a whole number from {least} to {most}, without quotes."
            )
        return int(value)

    datatype = _DATATYPE.fullmatch(str(keys.get("core:datatype")).strip().lower())
    if not datatype:
        raise InputError(
            f"{source}: core:datatype: {quoted(keys.get('core:datatype'))} is not a complex type."
            "\nSave the samples as one, such as cf32_le or ci16_le."
        )
    kind = datatype[1] or datatype[3]
    part = np.dtype(f"{'>' if datatype[2] == 'be' else '<'}{kind[0]}{int(kind[1:]) // 8}")
    dataset = keys.get("core:dataset")
    if dataset is not None and not re.fullmatch(r"[^/\\\0]+", str(dataset)):
        raise InputError(f"{source}: core:dataset: it must be a file in the same folder. Move it.")
    path = Path(stem + DATA) if dataset is None else Path(source).with_name(str(dataset))
    size = _size(path)
    if any(capture.get("core:header_bytes") for capture in captures[1:]):
        raise InputError(f"{source}: core:header_bytes: only the first capture may have a header.")
    offset = count(captures[0], "core:header_bytes", 0, size)
    size -= offset + count(keys, "core:trailing_bytes", 0, size - offset)
    channels = count(keys, "core:num_channels", 1, MAX_CHANNELS)
    return SampleFile(path, part, channels, offset, size // (2 * channels * part.itemsize), meta)
