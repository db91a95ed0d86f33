# SPDX-License-Identifier: GPL-3.0-or-later
"""The frame: its symbols, its layout in time and frequency, and the block that sends it."""

import numpy as np
import pmt
import pytest
from dwell_streams import dwells_in, logged, post, run
from equations import SYMBOL_S, seeded
from gnuradio import blocks, gr, isac
from gnuradio.isac import kernels
from hypothesis import given
from hypothesis import strategies as st

BITS = {"bpsk": (1, 0), "qpsk": (1, 1), "16qam": (2, 2), "64qam": (3, 3), "256qam": (4, 4)}
SMALL = {"subcarriers": 61, "directions": 3, "scan_symbols": 5, "symbols_per_frame": 19}
SCAN = isac.Command(scan=True)


def lattice(modulation):
    """The constellation as [real level, imaginary level], with unit mean power."""
    real, imaginary = (2 * np.arange(2**bits) - (2**bits - 1) for bits in BITS[modulation])
    points = np.add.outer(real, 1j * imaginary)
    return points / np.sqrt(np.mean(np.abs(points) ** 2))


def nearest(symbols, modulation):
    distances = np.abs(np.subtract.outer(np.ravel(symbols), lattice(modulation).ravel()))
    assert distances.min(axis=1).max() < 1e-6
    return distances.argmin(axis=1)


def demodulate(symbols, modulation, count):
    levels = np.unravel_index(nearest(symbols, modulation), lattice(modulation).shape)
    bits = [
        (level ^ level >> 1)[:, None] >> np.arange(width)[::-1] & 1
        for level, width in zip(levels, BITS[modulation], strict=True)
    ]
    return np.packbits(np.hstack(bits)).tobytes()[:count]


def scan_symbols(order=SCAN, **settings):
    framer = kernels.Framer(**SMALL | settings)
    return np.array([framer.fill(dwell)[1] for dwell in framer.plan(order)])


@pytest.mark.parametrize("modulation", BITS)
def test_symbols_fill_the_constellation_evenly_and_are_white(modulation):
    symbols = scan_symbols(modulation=modulation, subcarriers=1001).ravel()
    counts = np.bincount(nearest(symbols, modulation), minlength=lattice(modulation).size)
    expected = len(symbols) / len(counts)
    assert np.abs(counts - expected).max() < 4.5 * np.sqrt(expected)
    correlation = np.fft.ifft(np.abs(np.fft.fft(symbols)) ** 2) / len(symbols)
    assert np.abs(correlation[1:]).max() < 5 / np.sqrt(len(symbols))


def test_symbols_depend_on_the_seed_and_the_frame_only(vector_path):
    first = scan_symbols(seed=3)
    kernels.use_vector_path("plain")
    assert np.array_equal(first, scan_symbols(seed=3))
    assert np.mean(first == scan_symbols(seed=4)) < 0.35
    assert np.mean(first == scan_symbols(SCAN.replace(frame=1), seed=3)) < 0.35


@seeded
@given(st.sampled_from(list(BITS)), st.integers(8, 70), st.binary(min_size=1, max_size=300))
def test_payload_comes_back_from_a_gray_demodulator(modulation, subcarriers, payload):
    framer = kernels.Framer(**SMALL | {"modulation": modulation, "subcarriers": subcarriers})
    framer.queue_payload(payload)
    heard = b""
    while len(heard) < len(payload):
        for dwell, symbols in map(framer.fill, framer.plan(SCAN)):
            heard += demodulate(symbols, modulation, dwell.payload_bytes)
    assert heard == payload


def test_paper_frame_has_its_angles_times_and_room():
    framer = kernels.Framer()
    dwells = framer.plan(isac.Command(frame=2, scan=True, regions=[isac.Region(id=7)]))
    assert framer.room == 20
    assert [d.angle_deg for d in dwells[:50]] == pytest.approx(np.linspace(-60, 60, 50))
    assert [d.time_s for d in dwells] == pytest.approx((2240 + 22 * np.arange(51)) * SYMBOL_S)
    assert [(d.stage, d.symbols) for d in dwells] == [("scan", 22)] * 50 + [("refine", 1)]
    assert [d.serial for d in dwells] == list(range(51))
    assert dwells[-1].region.id == 7


def test_each_stage_has_its_own_centred_band_fraction():
    framer = kernels.Framer(scan_band_fraction=0.25, refine_band_fraction=0.6)
    *_, scan, refine = framer.plan(SCAN.replace(regions=[isac.Region()]))
    assert (scan.first_subcarrier, scan.subcarriers) == (1188, 792)
    assert (refine.first_subcarrier, refine.subcarriers) == (633, 1901)


@seeded
@given(st.integers(7, 4096), st.integers(1, 7), st.floats(0.1, 1))
def test_sub_bands_lie_in_the_band_and_do_not_overlap(subcarriers, count, fraction):
    end = 0
    for band in range(count):
        dwell = kernels.Framer(
            subcarriers=subcarriers, sub_bands=count, sub_band=band, scan_band_fraction=fraction
        ).plan(SCAN)[0]
        assert dwell.first_subcarrier >= end
        end = dwell.first_subcarrier + dwell.subcarriers
    assert end <= subcarriers


def test_regions_of_several_commands_share_the_frame_until_it_is_full():
    framer, three = kernels.Framer(**SMALL), isac.Command(regions=[isac.Region()] * 3)
    assert [d.index for d in framer.plan(three)] == [0, 1, 2]
    with pytest.raises(ValueError, match="room for 1"):
        framer.plan(three)
    assert [d.index for d in framer.plan(isac.Command(regions=[isac.Region()]))] == [3]


def sent_by(messages=(), **settings):
    top, sink = gr.top_block(), blocks.vector_sink_c()
    frame = isac.sensing_frame(**SMALL | settings)
    top.connect(frame, sink)
    for port, message in messages:
        post(frame, port, message)
    if settings.get("lock_step"):
        post(frame, "system", pmt.cons(pmt.intern("done"), pmt.from_long(1)))
    run(top)
    return dwells_in(sink)


@pytest.mark.parametrize("symbols", [5, 170], ids=["small", "larger than the buffer"])
def test_free_running_block_sends_the_kernels_frames_and_ends(symbols):
    shape = {"subcarriers": 2001, "directions": 1, "scan_symbols": symbols}
    shape["symbols_per_frame"] = 200
    dwells = sent_by(frames=2, **shape)
    assert [(d.serial, d.frame) for d, _ in dwells] == [(0, 0), (1, 1)]
    assert np.array_equal(dwells[1][1], scan_symbols(SCAN.replace(frame=1), **shape)[0])


def test_free_running_block_lights_regions_in_the_next_frames_with_room():
    order = isac.Command(regions=[isac.Region(id=i) for i in range(6)])
    dwells = [d for d, _ in sent_by([("commands", order.to_pmt())], frames=2) if d.region]
    assert [(d.frame, d.region.id) for d in dwells] == [(i // 4, i) for i in range(6)]


def test_lock_step_block_obeys_only_the_commands_for_its_station():
    orders = [
        SCAN.replace(station="other"),
        SCAN.replace(frame=5),
        isac.Command(station="mine", frame=5, regions=[isac.Region()]),
    ]
    dwells = sent_by([("commands", o.to_pmt()) for o in orders], station="mine", lock_step=True)
    assert [(d.frame, d.stage) for d, _ in dwells] == [(5, "scan")] * 3 + [(5, "refine")]


def test_learning_frames_come_first_and_probe_every_beam():
    dwells = [d for d, _ in sent_by(frames=1, learning_frames=2, probe_beams=7)]
    assert all(d.learning == (d.frame < 0) for d in dwells)
    assert [d.frame for d in dwells if d.stage == "scan"] == [-2] * 3 + [-1] * 3 + [0] * 3
    assert {d.index for d in dwells if d.stage == "probe" and d.learning} == set(range(7))


def test_payload_pdu_leads_the_first_dwell():
    pdu = pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(5, list(b"hello")))
    dwell, symbols = sent_by([("payload", pdu)], frames=1, modulation="64qam")[0]
    assert demodulate(symbols, "64qam", dwell.payload_bytes) == b"hello"


@pytest.mark.parametrize("lock_step", [True, False])
@pytest.mark.parametrize(
    ("port", "message", "cause"),
    [
        ("commands", pmt.intern("scan"), "dictionary"),
        ("commands", pmt.cons(pmt.PMT_T, pmt.PMT_T), "dictionary"),
        ("commands", isac.Region().to_pmt(), "kind"),
        ("commands", pmt.to_pmt({"frame": "one"}), "frame"),
        ("commands", isac.Command(regions=[isac.Region(points=-1)]).to_pmt(), "points"),
        ("payload", pmt.from_double(1), "bytes"),
    ],
)
def test_bad_message_is_logged_and_costs_only_itself(port, message, cause, lock_step, capfd):
    good = SCAN.replace(regions=[isac.Region()]).to_pmt()
    dwells = sent_by([(port, message), ("commands", good)], lock_step=lock_step, frames=1)
    assert [d.stage for d, _ in dwells] == ["scan"] * 3 + ["refine"]
    assert cause in logged(capfd)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("modulation", "8psk"),
        ("subcarriers", 0),
        ("subcarriers", 5000),
        ("subcarriers", "many"),
        ("symbols_per_frame", 1000),
        ("scan_band_fraction", float("nan")),
        ("sub_band", 1),
        ("seed", -1),
        ("subcarrier", 12),
    ],
)
def test_bad_parameter_is_refused_by_name(name, value):
    with pytest.raises((ValueError, TypeError), match=name):
        isac.sensing_frame(**{name: value})
