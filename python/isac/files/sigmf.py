# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF recordings and raw files of samples, read without the `sigmf` package."""

import hashlib
import os
import re
import tarfile
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from ..errors import InputError
from ..spelling import quoted
from .json_text import open_file, parse_json, read_bytes

META, DATA, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf"
MAX_META_BYTES = 2**28
MAX_CHANNELS = 1024
# The end of a recording's metadata, which has one annotation a line. It moves down as they come.
TAIL = b"\n]}\n"

_METADATA = "SigMF metadata"
_MAX_ARCHIVE_ENTRIES = 1000
_PACKED_ARCHIVES = (".sigmf.gz", ".sigmf.xz", ".sigmf.zip")
_RAW_PARTS = {
    suffix: np.dtype(part)
    for part, suffixes in {
        "<f4": ".cf32 .fc32 .cfile",
        "<f8": ".cf64 .fc64",
        "<i2": ".sc16 .cs16 .ci16",
        "i1": ".sc8 .cs8 .ci8",
        "u1": ".cu8",
    }.items()
    for suffix in suffixes.split()
}
_DATATYPE = re.compile(r"c(f32|f64|i32|i16|u32|u16)_(le|be)|c(i8|u8)(_le|_be)?")


@dataclass(frozen=True)
class SampleFile:
    """Complex samples on disk, with channels interleaved. `meta` is empty for a raw file.

    `spare_bytes` are those of a last sample that is not whole.
    """

    path: Path
    part: np.dtype
    channels: int
    offset_bytes: int
    samples: int
    meta: dict[str, Any]
    spare_bytes: int = 0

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
    suffixes = (ARCHIVE, *_PACKED_ARCHIVES, *_RAW_PARTS)
    return sigmf_stem(path) is not None or os.fspath(path).lower().endswith(suffixes)


def open_samples(path: str | os.PathLike[str]) -> SampleFile:
    """A SigMF recording or archive, or a raw little-endian file whose suffix names its type."""
    if (stem := sigmf_stem(path)) is not None:
        return _open_pair(stem)
    name, size = os.fspath(path).lower(), _size(Path(path))
    if name.endswith((ARCHIVE, *_PACKED_ARCHIVES)):
        return _open_archive(Path(path))
    if (part := _RAW_PARTS.get(name[name.rfind(".") :])) is None:
        raise InputError(
            f"{path}: its name does not say what type its samples have.\nEnd it in .cf32, .sc16, "
            f".sc8 or .cu8 if it is raw, or give a SigMF recording ({META} or {ARCHIVE})."
        )
    samples, spare_bytes = divmod(size, 2 * part.itemsize)
    return SampleFile(Path(path), part, 1, 0, samples, {}, spare_bytes)


def whole_number(source: object, fields: dict[str, Any], key: str, least: int, most: int) -> int:
    """The value of a key of the metadata, which is `least` if absent."""
    value = fields.get(key, least)
    if type(value) not in (int, float) or not least <= value <= most or value % 1:
        raise InputError(
            f"{source}: {key}: it cannot be {quoted(value)}.\n"
            f"Give a whole number from {least} to {most}, without quotes."
        )
    return int(value)


def _size(path: Path) -> int:
    with open_file(path, "the samples") as file:
        return os.fstat(file.fileno()).st_size


def open_head(path: str | os.PathLike[str]) -> SampleFile | None:
    """A recording without its annotations; None unless those begin on the second line."""
    if (stem := sigmf_stem(path)) is None:
        return None
    with open_file(stem + META, _METADATA) as file:
        head = file.readline(2**20)
    return _open_pair(stem, head + TAIL) if head.endswith(b'"annotations": [\n') else None


def _open_pair(stem: str, text: bytes = b"") -> SampleFile:
    source = stem + META
    meta = _parsed(text or read_bytes(source, MAX_META_BYTES, _METADATA), source)
    part = _part_type(meta, source)
    path = Path(source).with_name(_dataset_name(meta, source, Path(source).name))
    return _described(meta, source, part, path, range(_size(path)))


def _open_archive(path: Path) -> SampleFile:
    """An archive is a plain tar file, so its samples are read where they lie."""
    with open_file(path, "the archive") as file:
        if file.read(2) in (b"\x1f\x8b", b"\xfd7", b"PK"):
            raise InputError(f"{path}: the archive is compressed. Unpack it, and name its {META}.")
        file.seek(0)
        try:
            with tarfile.open(fileobj=file, mode="r:") as archive:
                entries = zip(range(_MAX_ARCHIVE_ENTRIES), archive, strict=False)
                members = {
                    PurePosixPath(one.name): one
                    for _, one in entries
                    if one.isreg() and not one.issparse()
                }
        except (tarfile.TarError, ValueError) as error:
            raise InputError(
                f"{path}: the archive is cut short, or is no tar file ({error}). Copy it again."
            ) from None
        # macOS's tar puts a hidden companion beside each file.
        metas = [one for one in members if one.suffix == META and not one.name.startswith("._")]
        if len(metas) != 1 or members[metas[0]].size > MAX_META_BYTES:
            raise InputError(
                f"{path}: the archive holds {len(metas)} {META} files, and one of at most "
                f"{MAX_META_BYTES >> 20} MiB is needed.\nCopy it again if it is cut short, or "
                "unpack it with tar and name one recording."
            )
        file.seek(members[metas[0]].offset_data)
        meta = _parsed(file.read(members[metas[0]].size), str(path))
    name = _dataset_name(meta, str(path), metas[0].name)
    if (data := members.get(metas[0].with_name(name))) is None:
        raise InputError(
            f"{path}: the archive lacks {quoted(name)}, or is cut short. Pack it again."
        )
    dataset = range(data.offset_data, data.offset_data + data.size)
    return _described(meta, str(path), _part_type(meta, str(path)), path, dataset)


def _parsed(text: bytes, source: str) -> dict[str, Any]:
    try:
        meta = parse_json(text, source, _METADATA)
    except InputError:
        if b'"isac:format"' not in text[:4096]:
            raise
        # A recorder was cut off in a line, so close the list after the last whole one.
        first_line = text.find(b"\n") + 1
        whole = text[: max(text.rfind(b"}}") + 2, first_line)] + TAIL if first_line else text
        meta = parse_json(whole, source, _METADATA)
    if not (isinstance(meta, dict) and isinstance(meta.get("global"), dict)):
        raise InputError(f"{source}: it has no `global` object. Give {_METADATA}.")
    for key in ("captures", "annotations"):
        entries = meta.setdefault(key, [])
        if not (isinstance(entries, list) and all(isinstance(one, dict) for one in entries)):
            raise InputError(f"{source}: {key}: this is not a list of objects. Make it one.")
    return meta


def _part_type(meta: dict[str, Any], source: str) -> np.dtype:
    stated = meta["global"].get("core:datatype")
    name = str(stated).strip().lower()
    if datatype := _DATATYPE.fullmatch(name):
        kind = datatype[1] or datatype[3]
        return np.dtype(f"{'>' if datatype[2] == 'be' else '<'}{kind[0]}{int(kind[1:]) // 8}")
    if _DATATYPE.fullmatch("c" + name[1:]) and name[0] == "r":
        raise InputError(
            f"{source}: core:datatype: {quoted(stated)} is a real type, and I and Q are needed.\n"
            "Mix the samples down to complex baseband, and save them as cf32_le."
        )
    raise InputError(
        f"{source}: core:datatype: {quoted(stated)} is not a complex type of SigMF's.\n"
        "Name one with its byte order, such as cf32_le or ci16_le."
    )


def _dataset_name(meta: dict[str, Any], source: str, meta_name: str) -> str:
    name = meta["global"].get("core:dataset")
    if name is None:
        return meta_name.removesuffix(META) + DATA
    if not re.fullmatch(r"[^/\\\0]+", str(name)) or name in (".", ".."):
        raise InputError(f"{source}: core:dataset: it must be a file in the same folder. Move it.")
    return str(name)


def _described(
    meta: dict[str, Any], source: str, part: np.dtype, path: Path, dataset: range
) -> SampleFile:
    """The samples in the bytes `dataset` of `path`."""
    keys, captures = meta["global"], meta["captures"] or [{}]
    if any(capture.get("core:header_bytes") for capture in captures[1:]):
        raise InputError(f"{source}: core:header_bytes: only the first capture may have a header.")
    header = whole_number(source, captures[0], "core:header_bytes", 0, len(dataset))
    size = len(dataset) - header
    size -= whole_number(source, keys, "core:trailing_bytes", 0, size)
    channels = whole_number(source, keys, "core:num_channels", 1, MAX_CHANNELS)
    stated = keys.get("core:sha512")
    if stated and str(stated).strip().lower() != _sha512(path, dataset):
        raise InputError(
            f"{source}: core:sha512: the samples do not have this checksum, so they are damaged, "
            "cut short or edited.\nCopy them again, or remove the key if you changed them."
        )
    samples, spare_bytes = divmod(size, 2 * channels * part.itemsize)
    return SampleFile(path, part, channels, dataset.start + header, samples, meta, spare_bytes)


def _sha512(path: Path, dataset: range) -> str:
    digest, piece = hashlib.sha512(), 2**20
    with open_file(path, "the samples") as file:
        file.seek(dataset.start)
        for first in dataset[::piece]:
            digest.update(file.read(min(piece, dataset.stop - first)))
    return digest.hexdigest()
