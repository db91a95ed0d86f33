# SPDX-License-Identifier: GPL-3.0-or-later
"""Messages as bytes: a prefix, a JSON header, and arrays. docs/network.md has the format."""

import json
import struct
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._isac import Command, Detection, DirectPath, Dwell, Look, Region, ScanReport
from .fields import Check, integer, items, number, optional, record, settings, text, truth
from .messages import Bye, Done, Hello, Ping, Pong, Refusal, Welcome

VERSION = 1
MAGIC = b"ISAC"
PREFIX = struct.Struct("<4sII")
MAX_HEADER_BYTES = 1 << 20
MAX_DETECTIONS = 1 << 16
_MOST_LEVELS = MAX_HEADER_BYTES // 32
MAX_FRAME = 10**15
# Far above any real value, and low enough that sums and squares of it stay finite.
MAX_SAMPLE = 1e30

Message = Any


class WireError(ValueError):
    """Bytes that are not a message. `reason` is one of a few fixed words, to count them by."""

    def __init__(self, reason: str, detail: str) -> None:
        super().__init__(detail)
        self.reason = reason


_frame = integer(-MAX_FRAME, MAX_FRAME)
_time = number(-1e12, 1e12)
_pair = items(number(-1e9, 1e9), 2, 2)
_power = number(0, 1e100)
_count = integer(0, 1 << 21)
_size = integer(1, 1 << 21)

_REGION = {
    "frame": _frame,
    "id": _count,
    "time_s": _time,
    "centre_m": _pair,
    "velocity_mps": _pair,
    "points": integer(1, 4001),
    "step_m": number(1e-9, 1e6),
    "height_m": optional(number(-1e9, 1e9), 0.0),
}
_DWELL = {
    "frame": _frame,
    "index": _count,
    "count": _size,
    "time_s": _time,
    "symbols": _size,
    "ports": integer(1, 1024),
    "subcarriers": _size,
    "first_subcarrier": _count,
    "angle_deg": number(-180, 180),
    "region": record(Region, _REGION),
    "lost": truth,
    "background_noise": number(0, 1e9),
}
# The columns of a scan report's table, with their bounds.
_DETECTION = {
    "time_s": (-1e12, 1e12),
    "range_m": (-1e9, 1e9),
    "angle_deg": (-180, 180),
    "radial_velocity_mps": (-1e12, 1e12),
    "snr_db": (-1000, 1000),
    "power": (0, 1e100),
    "range_std_m": (1e-15, 1e15),
    "angle_std_deg": (1e-15, 1e15),
    "radial_velocity_std_mps": (1e-15, 1e15),
}
DETECTION_BYTES = 8 * len(_DETECTION)
_LOWEST, _HIGHEST = np.array(list(_DETECTION.values())).T
_ANGLE = list(_DETECTION).index("angle_deg")
_angle, _deviation = optional(number(-180, 180)), optional(number(1e-15, 1e15))
_DIRECT_PATH = {
    **dict.fromkeys(("angle_deg", "departure_deg"), _angle),
    **dict.fromkeys(("angle_std_deg", "departure_std_deg"), _deviation),
    **dict.fromkeys(("range_m", "snr_db", "clock_offset_s", "clock_error_ppm"), number(-1e6, 1e6)),
}
_transmitter = optional(text(256), "")
_OF_PAIRS = "transmitter", "direct"
_WEIGHTS = ("tx_weights", "rx_weights")


def _scan_report(
    detections: np.ndarray, power_db: list[float | None] | None, **fields: Any
) -> ScanReport:
    if detections.nbytes % DETECTION_BYTES or detections.nbytes > DETECTION_BYTES * MAX_DETECTIONS:
        raise ValueError(f"detections: expected up to {MAX_DETECTIONS} rows of {len(_DETECTION)}")
    table = detections.reshape(-1, len(_DETECTION))
    valid = (table >= _LOWEST) & (table <= _HIGHEST)
    valid[:, _ANGLE] |= np.isnan(table[:, _ANGLE])
    if not valid.all():
        raise ValueError(f"detections: {list(_DETECTION)[valid.all(0).argmin()]} is out of bounds")
    rows = table.tolist()
    for index in np.flatnonzero(np.isnan(table[:, _ANGLE])):
        rows[index][_ANGLE] = None
    sender = fields["transmitter"] or fields["station"]
    found = [
        Detection(**dict(zip(_DETECTION, row, strict=True)), transmitter=sender) for row in rows
    ]
    if power_db is not None:
        pairs = zip(found, power_db, strict=True)
        found = [one.replace(power_db=level_db) for one, level_db in pairs]
    return ScanReport(detections=found, **fields)


def _look(dwell: dict[str, Any], **fields: Any) -> Look:
    for name in _LAYOUTS[Look].arrays:
        parts = fields[name].view("<f4")
        low = 0 if name == "likelihood" else -MAX_SAMPLE
        if parts.size and not (parts.min() >= low and parts.max() <= MAX_SAMPLE):
            raise ValueError(f"{name}: expected numbers from {low:g} to {MAX_SAMPLE:g}")
    weights = {name: fields.pop(name) for name in _WEIGHTS}
    return Look(dwell=Dwell(stage="refine", **dwell, **weights), **fields)


@dataclass(frozen=True)
class _Layout:
    kind: str
    header: Mapping[str, Check]
    arrays: Mapping[str, str] = field(default_factory=dict)
    make: Callable[..., Message] | None = None


_LAYOUTS: dict[type, _Layout] = {
    Hello: _Layout("hello", {"station": text(256), "lock_step": truth, "settings": settings}),
    Welcome: _Layout("welcome", {}),
    Refusal: _Layout("refusal", {"reason": text(4096), "retry": truth}),
    Ping: _Layout(
        "ping",
        {
            "sent_s": _time,
            "ready": truth,
            "offset_s": optional(_time),
            "round_trip_s": optional(number(0, 1e12)),
            "dropped": integer(0, MAX_FRAME),
            "first_frame": _frame,
        },
    ),
    Pong: _Layout("pong", {"sent_s": _time, "center_s": _time}),
    Done: _Layout("done", {}),
    Bye: _Layout("bye", {}),
    Command: _Layout(
        "command",
        {
            "frame": _frame,
            "scan": truth,
            "regions": items(record(Region, _REGION), 0, 4096),
            "probe": truth,
            "transmitter": _transmitter,
        },
    ),
    ScanReport: _Layout(
        "scan_report",
        {
            "frame": _frame,
            "noise_power": _power,
            "lost_dwells": _count,
            "power_db": optional(items(optional(number(-3000, 3000)), 0, _MOST_LEVELS)),
            "transmitter": _transmitter,
            "direct": optional(record(DirectPath, _DIRECT_PATH)),
        },
        {"detections": "<f8"},
        _scan_report,
    ),
    Look: _Layout(
        "look",
        {
            "dwell": record(dict, _DWELL),
            "range_information": _power,
            "angle_information": _power,
            "transmitter": _transmitter,
        },
        {"tx_weights": "<c8", "rx_weights": "<c8", "likelihood": "<f4", "tx": "<c8", "rx": "<c8"},
        _look,
    ),
}
_KINDS = {layout.kind: (kind, layout) for kind, layout in _LAYOUTS.items()}
_length = optional(integer(0, 1 << 31))


def encode(message: Message) -> bytes:
    """The bytes of a message. ValueError if its header holds a number that is not finite."""
    layout = _LAYOUTS[type(message)]
    arrays = {
        name: np.asarray(_array_of(message, name), dtype) for name, dtype in layout.arrays.items()
    }
    header = {"kind": layout.kind} | _fields_of(message, layout.header)
    header |= {name: values.size for name, values in arrays.items() if values.size}
    written = json.dumps(
        header, separators=(",", ":"), allow_nan=False, ensure_ascii=False, default=_nested
    ).encode(errors="backslashreplace")
    # Padding aligns the arrays, so that a reader can use them where they lie.
    written += b" " * (-(PREFIX.size + len(written)) % 8)
    prefix = PREFIX.pack(MAGIC, VERSION, len(written))
    return b"".join([prefix, written, *(values.tobytes() for values in arrays.values())])


def _fields_of(message: Message, names: Mapping[str, Check]) -> dict[str, Any]:
    given = (name for name in names if name not in _OF_PAIRS or getattr(message, name))
    return {name: _field_of(message, name) for name in given}


def _field_of(message: Message, name: str) -> Any:
    if name == "power_db":  # In the header, because the table of format 1 cannot gain a column.
        levels_db = [found.power_db for found in message.detections]
        return levels_db if len(levels_db) <= _MOST_LEVELS else None
    return getattr(message, name)


def _nested(value: Region | Dwell | DirectPath) -> dict[str, Any]:
    return _fields_of(
        value, {Region: _REGION, Dwell: _DWELL, DirectPath: _DIRECT_PATH}[type(value)]
    )


def _array_of(message: Message, name: str) -> Any:
    if name == "detections":
        return [[getattr(found, column) for column in _DETECTION] for found in message.detections]
    return getattr(message.dwell if name in _WEIGHTS else message, name)


def decode(data: bytes | memoryview, station: str = "", most_bytes: int = 1 << 31) -> Message:
    """The message in `data`, or WireError.

    Commands and reports carry no name: they get `station`, which the connection vouches for.
    """
    if len(data) > most_bytes:
        raise WireError("oversized", f"{len(data)} bytes, over the limit of {most_bytes}")
    header, body = _split(memoryview(data))
    kind = header.get("kind")
    if type(kind) is not str or kind not in _KINDS:
        raise WireError("malformed", "the kind of message is unknown")
    message_type, layout = _KINDS[kind]
    try:
        fields = record(dict, layout.header)(header) | _read_arrays(layout, header, body)
        if message_type in (Command, ScanReport, Look):
            fields["station"] = station
        return (layout.make or message_type)(**fields)
    except WireError:
        raise
    except ValueError as error:
        raise WireError("malformed", f"{kind}: {error}") from None


def _split(data: memoryview) -> tuple[dict[str, Any], memoryview]:
    if data[: len(MAGIC)] != MAGIC[: len(data)]:
        raise WireError("malformed", "this is not a message of gr-isac")
    if len(data) < PREFIX.size:
        raise WireError("truncated", "it ends in the prefix")
    _, version, header_bytes = PREFIX.unpack_from(data)
    if version != VERSION:
        raise WireError("wrong version", f"link format {version} met link format {VERSION}")
    if header_bytes > MAX_HEADER_BYTES:
        raise WireError("oversized", f"the header is over {MAX_HEADER_BYTES} bytes")
    end = PREFIX.size + header_bytes
    if len(data) < end:
        raise WireError("truncated", "it ends in the header")
    try:
        header = json.loads(str(data[PREFIX.size : end], "utf-8"))
    except (ValueError, RecursionError):
        header = None
    if type(header) is not dict:
        raise WireError("malformed", "the header is not a JSON object")
    return header, data[end:]


def _read_arrays(layout: _Layout, header: dict[str, Any], body: memoryview) -> dict[str, Any]:
    arrays = {}
    for name, dtype in layout.arrays.items():
        size = (_length(header.get(name)) or 0) * np.dtype(dtype).itemsize
        if size > len(body):
            raise WireError("truncated", f"it ends in {name}")
        arrays[name], body = np.frombuffer(body[:size], dtype), body[size:]
    if len(body):
        raise ValueError(f"{len(body)} bytes follow its end")
    return arrays
