# SPDX-License-Identifier: GPL-3.0-or-later
"""A station's dwells as a SigMF recording: writing one, and reading it back.

The data holds each dwell's sent symbols and then its received ones. Each has an annotation, which
is written after its samples; so wherever a recording is cut off, what it lists is whole.
"""

import json
import os
from collections.abc import Iterator
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

import numpy as np

from .._isac import Dwell, Region
from ..errors import InputError
from ..files.json_text import open_file
from ..files.sigmf import (
    DATA,
    MAX_META_BYTES,
    META,
    TAIL,
    SampleFile,
    open_head,
    open_samples,
    sigmf_stem,
)
from ..scenario import Station
from ..spelling import quoted
from .stored import file_name, require_keys

FORMAT = 1

_WAVEFORM_KEYS = ("carrier_hz", "subcarrier_spacing_hz", "fft_size", "cyclic_prefix_samples")
_LONGEST_GAP_FRAMES = 100_000
_LONGEST_LINE_BYTES = 2**24
_WEIGHTS = ("tx_weights", "rx_weights")
_KEPT = (
    *("frame", "stage", "index", "count", "time_s", "angle_deg", "learning", "lost"),
    *("symbols", "ports", "subcarriers", "first_subcarrier"),
)


def _settings_of(station: Station) -> dict[str, Any]:
    """The keys without which the dwells mean something else."""
    keys = {f"waveform.{key}": getattr(station.waveform, key) for key in _WAVEFORM_KEYS}
    array = station.array.dict(include={"tx_elements", "rx_elements", "spacing_wavelengths"})
    return keys | {f"array.{key}": value for key, value in array.items()}


class Writer:
    """Appends dwells to `NAME.sigmf-data` and `NAME.sigmf-meta`, which are valid after each."""

    def __init__(self, folder: str | os.PathLike[str], station: Station, lock_step: bool) -> None:
        stem = Path(folder) / file_name(station.name)
        self.path, self._data_path = Path(f"{stem}{META}"), Path(f"{stem}{DATA}")
        self._station, self._lock_step = station, lock_step
        self._data_bytes = self._meta_bytes = 0
        try:
            stem.parent.mkdir(parents=True, exist_ok=True)
            taken = self.path.exists() or self._data_path.exists()
        except OSError as error:
            raise InputError(
                f"{folder}: cannot record in this folder: {error.strerror}. Choose another."
            ) from None
        if taken:
            raise InputError(
                f"{self.path}: a recording is there. Move it, or choose another folder."
            )

    def add(self, dwell: Dwell, tx: np.ndarray, rx: np.ndarray) -> None:
        """Raises OSError if the dwell cannot be kept, and leaves the earlier ones readable."""
        if not self._meta_bytes:
            self._begin()
        samples = np.concatenate([tx.ravel(), rx.ravel()]).astype("<c8", copy=False)
        annotation = {
            "core:sample_start": self._data_bytes // samples.itemsize,
            "core:sample_count": samples.size,
            "core:label": dwell.stage,
            "isac:dwell": _written(dwell),
        }
        line = (",\n" if self._data_bytes else "\n").encode() + json.dumps(annotation).encode()
        if self._meta_bytes + len(line + TAIL) > MAX_META_BYTES:
            raise OSError(0, f"the metadata has reached its limit of {MAX_META_BYTES >> 20} MiB")
        try:
            _write_at(self._data_path, self._data_bytes, samples.data)
            _write_at(self.path, self._meta_bytes, line + TAIL)
        except OSError:
            _write_at(self._data_path, self._data_bytes, b"")
            _write_at(self.path, self._meta_bytes, TAIL)
            raise
        self._data_bytes += samples.nbytes
        self._meta_bytes += len(line)

    def _begin(self) -> None:
        keys = {
            "core:datatype": "cf32_le",
            "core:version": "1.0.0",
            "core:recorder": "gr-isac",
            "core:description": "OFDM dwells, each its sent subcarriers and then those received",
            "core:extensions": [{"name": "isac", "version": f"{FORMAT}.0.0", "optional": True}],
            "isac:format": FORMAT,
            "isac:station": self._station.name,
            "isac:lock_step": self._lock_step,
            "isac:settings": _settings_of(self._station),
        }
        capture = {
            "core:sample_start": 0,
            "core:frequency": self._station.waveform.carrier_hz,
            "core:datetime": datetime.now(timezone.utc).strftime("%Y-%m-%dT%H:%M:%S.%fZ"),
        }
        head = json.dumps({"global": keys, "captures": [capture], "annotations": []})
        opened = head.removesuffix("]}").encode()
        for path in (self._data_path, self.path):
            path.touch(exist_ok=False)
        _write_at(self.path, 0, opened + TAIL)
        self._meta_bytes = len(opened)


def _write_at(path: Path, offset: int, content: bytes | memoryview) -> None:
    """Make `content` the end of the file."""
    with open(path, "r+b") as file:
        file.seek(offset)
        file.write(content)
        file.truncate()


def _written(dwell: Dwell) -> dict[str, Any]:
    fields = {key: getattr(dwell, key) for key in _KEPT}
    fields["frame_start_s"] = dwell.frame_start_s
    for key in _WEIGHTS:
        if (weights := getattr(dwell, key)).size:
            fields[key] = [float(str(part)) for part in weights.view(np.float32)]
    return fields | ({"region": dwell.region.fields()} if dwell.region else {})


class Recording:
    """The whole dwells of a recording. Raises InputError if it is not one, or not this station's.

    Iterating gives their headers in order, numbered by `serial`, each with its first sample.

    Attributes:
        frames: how many were begun.
        cut_off: whether the data ends before the annotations do.
        region_wait: the most frames between a region's order and its dwell.
        first: the first dwell of each stage, by stage and by whether it is for learning.
    """

    def __init__(self, path: str | os.PathLike[str], station: Station) -> None:
        self.path, self._station = path, station
        try:
            self._open(open_head(path))
        except _NotInLinesError:
            self._open(None)

    def __iter__(self) -> Iterator[tuple[Dwell, int]]:
        previous, serial = None, 0
        for number, annotation in enumerate(self._annotations()):
            if "isac:dwell" not in annotation:
                continue  # Someone's own note.
            try:
                dwell = _read(annotation["isac:dwell"], serial)
                start, count = (int(annotation[f"core:sample_{key}"]) for key in ("start", "count"))
                shape = dwell.symbols, dwell.subcarriers, 1 + dwell.ports
                if start < 0 or min(shape) < 1 or count != shape[0] * shape[1] * shape[2]:
                    raise ValueError("its shape and its samples disagree")
                if previous and not 0 <= dwell.frame - previous.frame <= _LONGEST_GAP_FRAMES:
                    raise ValueError("its frame does not follow the one before")
            except (KeyError, TypeError, ValueError, OverflowError) as error:
                raise InputError(
                    f"{self.path}: annotations[{number}]: the dwell is damaged: {quoted(error)}.\n"
                    "Remove this annotation and those after it."
                ) from None
            if start + count > self._file.samples:
                self.cut_off = True
                return
            previous, serial = dwell, serial + 1
            yield dwell, start

    def samples(self, dwell: Dwell, start: int) -> tuple[np.ndarray, np.ndarray]:
        """The sent and the received [symbol, port, subcarrier] of one of its dwells."""
        sent = dwell.symbols * dwell.subcarriers
        values = self._file.read(start, sent * (1 + dwell.ports))[:, 0]
        tx, rx = (x.reshape(dwell.symbols, -1, dwell.subcarriers) for x in np.split(values, [sent]))
        return tx, rx

    def _open(self, head: SampleFile | None) -> None:
        self._in_lines, self._file = bool(head), head or open_samples(self.path)
        path, keys = self.path, self._file.meta.get("global", {})
        if "isac:format" not in keys:
            raise InputError(
                f"{path}: these are samples in time. Give the sent samples too, with --tx."
            )
        if keys["isac:format"] != FORMAT or not isinstance(keys.get("isac:settings"), dict):
            raise InputError(
                f"{path}: isac:format: this gr-isac reads format {FORMAT} with its isac:settings, "
                f"not {quoted(keys['isac:format'])}.\nUpgrade gr-isac."
            )
        wanted = _settings_of(self._station)
        require_keys(keys["isac:settings"], wanted, f"{path}", "Change it back.")
        self.station = str(keys.get("isac:station"))
        self.lock_step = bool(keys.get("isac:lock_step"))
        self.cut_off, self.frames, self.region_wait = False, 0, 0
        self.first: dict[tuple[str, bool], Dwell] = {}
        for dwell, _ in self:
            self.frames = dwell.frame + 1
            self.first.setdefault((dwell.stage, dwell.learning), dwell)
            if dwell.region:
                self.region_wait = max(self.region_wait, dwell.frame - dwell.region.frame)
        if self.frames <= 0:
            raise InputError(f"{path}: the recording ends before its first frame. Record again.")

    def _annotations(self) -> Iterator[dict[str, Any]]:
        """A line at a time, as the writer left them; otherwise from the metadata read whole."""
        if not self._in_lines:
            yield from self._file.meta["annotations"]
            return
        with open_file(f"{sigmf_stem(self.path)}{META}", "the recording") as file:
            file.readline()
            while line := file.readline(_LONGEST_LINE_BYTES):
                try:
                    annotation = json.loads(line.rstrip(b",\r\n"))
                except (ValueError, RecursionError):
                    annotation = None
                if isinstance(annotation, dict):
                    yield annotation
                elif file.read(1) or (line.endswith(b"\n") and line.strip() != TAIL.strip()):
                    raise _NotInLinesError


class _NotInLinesError(Exception):
    """Another program has rewritten the metadata."""


def _read(stored: dict[str, Any], serial: int) -> Dwell:
    fields = {key: stored[key] for key in _KEPT} | {"frame_start_s": stored.get("frame_start_s")}
    for key in _WEIGHTS:
        fields[key] = np.array(stored.get(key, []), np.float32).view(np.complex64)
    region = Region(**stored["region"]) if "region" in stored else None
    return Dwell(**fields, region=region, serial=serial)
