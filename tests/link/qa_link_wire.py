# SPDX-License-Identifier: GPL-3.0-or-later
"""The link's format: what is sent is what is read, and no bytes make the decoder fail otherwise."""

import json
import struct
import tracemalloc

import numpy as np
import pytest
from gnuradio.isac._isac import Command, Detection, Dwell, Look, Region, ScanReport
from gnuradio.isac.link import wire
from gnuradio.isac.link.messages import Bye, Done, Hello, Ping, Pong, Refusal, Welcome
from hypothesis import given, settings
from hypothesis import strategies as st

quick = settings(max_examples=150, derandomize=True, deadline=None, database=None)

REGION = Region(frame=3, id=1, time_s=0.03, centre_m=[15.1, -20], points=3, step_m=0.1)
DWELL = Dwell(stage="refine", frame=3, subcarriers=4, ports=2, region=REGION, tx_weights=[1j, 2])
OWN = Detection(transmitter="a")
EXAMPLES = [
    Hello("東", True, {"scan.symbols": 22, "position_m": [1.5, 2]}),
    Welcome(),
    Refusal("no", True),
    Ping(1.8e9, True, -0.001, 0.0002, 3, 178_000_000_000),
    Pong(1.8e9, 1.8e9 + 1),
    Done(),
    Bye(),
    Command(station="a", frame=3, regions=[REGION, REGION], probe=True),
    ScanReport(station="a", frame=3, detections=[OWN.replace(range_m=4), OWN.replace(angle_deg=1)]),
    Look(station="a", dwell=DWELL, likelihood=np.arange(9), range_information=3),
    Look(station="a", dwell=DWELL, tx=np.full(4, 1j), rx=np.arange(8) * (1 - 1j)),
]
examples = st.sampled_from(EXAMPLES)
json_values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner),
    max_leaves=5,
)


def plain(value):
    if hasattr(value, "fields"):
        return {name: plain(field) for name, field in value.fields().items()}
    if isinstance(value, np.ndarray):
        return value.tolist()
    return [plain(item) for item in value] if isinstance(value, list) else value


def framed(header, body=b"", version=1):
    """A message as the manual describes it."""
    text = header if isinstance(header, bytes) else json.dumps(header).encode()
    return b"ISAC" + struct.pack("<II", version, len(text)) + text + body


def parts(message):
    data = wire.encode(message)
    end = 12 + int.from_bytes(data[8:12], "little")
    return json.loads(data[12:end]), data[end:]


def reason_for(data, **options):
    with pytest.raises(wire.WireError) as caught:
        wire.decode(data, **options)
    return caught.value.reason


def assert_refused_or_sound(data):
    try:
        message = wire.decode(data)
    except wire.WireError as error:
        assert str(error).isprintable()
        return
    if not isinstance(message, Hello):
        assert plain(wire.decode(wire.encode(message))) == plain(message)


@pytest.mark.parametrize("message", EXAMPLES, ids=lambda message: type(message).__name__)
def test_message_is_read_as_it_was_sent(message):
    assert plain(wire.decode(wire.encode(message), "a")) == plain(message)


@quick
@given(
    st.lists(
        st.builds(
            Detection,
            time_s=st.floats(0, 1e9),
            range_m=st.floats(0, 1e6),
            angle_deg=st.none() | st.floats(-90, 90),
            snr_db=st.floats(-50, 200),
            range_std_m=st.floats(1e-9, 10),
        ),
        max_size=4,
    )
)
def test_detections_keep_every_bit(detections):
    report = ScanReport(detections=detections)
    assert plain(wire.decode(wire.encode(report))) == plain(report)


def test_report_written_from_the_manual_is_read():
    header = {"kind": "scan_report", "frame": 7, "noise_power": 1, "lost_dwells": 0}
    row = struct.pack("<9d", 0.07, 49.2, 23.9, 0.1, 35.8, 4000, 0.01, 0.1, 0.5)
    report = wire.decode(framed(header | {"detections": 9, "later": "ignored"}, row), "bs1")
    (found,) = report.detections
    assert (report.station, report.frame, found.range_m, found.angle_deg) == ("bs1", 7, 49.2, 23.9)


def test_report_cannot_name_its_own_station():
    header, body = parts(EXAMPLES[8])
    assert wire.decode(framed(header | {"station": "other"}, body), "mine").station == "mine"


@pytest.mark.parametrize("message", EXAMPLES, ids=lambda message: type(message).__name__)
def test_every_truncation_is_refused(message):
    data = wire.encode(message)
    assert {reason_for(data[:length]) for length in range(len(data))} == {"truncated"}
    assert reason_for(data + b"\0") == "malformed"


@quick
@given(st.binary(max_size=64), st.booleans())
def test_random_bytes_are_refused(data, with_prefix):
    reason_for(framed(data) if with_prefix else data)


@quick
@given(examples, st.lists(st.tuples(st.integers(0, 9999), st.integers(0, 255)), max_size=4))
def test_changed_bytes_are_refused_or_sound(message, changes):
    data = bytearray(wire.encode(message))
    for place, byte in changes:
        data[place % len(data)] = byte
    assert_refused_or_sound(bytes(data))


@quick
@given(examples, json_values, st.data())
def test_any_value_in_any_field_is_refused_or_sound(message, value, data):
    header, body = parts(message)
    holder = header
    key = data.draw(st.sampled_from(sorted(holder)))
    while isinstance(holder[key], dict) and data.draw(st.booleans()):
        holder = holder[key]
        key = data.draw(st.sampled_from(sorted(holder)))
    holder[key] = value
    assert_refused_or_sound(framed(header, body))


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf, 3e38])
def test_numbers_that_would_poison_a_frame_are_refused(bad):
    for message in (
        Look(dwell=DWELL, likelihood=[1, bad]),
        Look(dwell=DWELL, rx=[complex(1, bad)]),
        Look(dwell=DWELL.replace(tx_weights=[bad])),
        ScanReport(detections=[Detection(range_m=bad)]),
        ScanReport(detections=[Detection(range_std_m=bad)]),
    ):
        assert reason_for(wire.encode(message)) == "malformed"


def test_lengths_are_not_trusted():
    header, _ = parts(EXAMPLES[9])
    tracemalloc.start()
    assert reason_for(framed(header | {"likelihood": 2**31})) == "truncated"
    assert reason_for(b"ISAC" + struct.pack("<II", 1, 2**32 - 1)) == "oversized"
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100_000


def test_size_version_and_nesting_are_limited():
    assert reason_for(wire.encode(Done()), most_bytes=8) == "oversized"
    assert reason_for(framed({"kind": "done"}, version=2)) == "wrong version"
    assert reason_for(framed(b"[" * 500_000)) == "malformed"
    assert reason_for(framed(b'{"kind":"command","frame":' + b"9" * 5000 + b"}"))
