# SPDX-License-Identifier: GPL-3.0-or-later
"""Long recordings: every frame, every type of sample, and SigMF's own word."""

import hashlib
import tarfile
import tracemalloc

import numpy as np
import pytest
from gnuradio import blocks, digital, gr, isac
from gnuradio.isac.files.samples import read_frames
from gnuradio.isac.files.sigmf import open_samples
from pytest import approx
from recordings import (
    CARRIER_HZ,
    FRAME,
    RATE_HZ,
    SYMBOL,
    detections,
    heard,
    modulated,
    noise,
    qpsk,
    raw,
    scenario_of,
    sigmf,
)

TX = modulated(qpsk())
ONE = heard(np.pad(TX, (700, 900)))


class Reading:
    """The frames of a recording, their echoes' ranges, and the warnings."""

    def __init__(self, folder, rx, tx=TX, *changes):
        scenario, self.warnings = scenario_of(folder, *changes), []
        rx = raw(folder / "rx.cf32", rx) if isinstance(rx, np.ndarray) else rx
        tx = raw(folder / "tx.cf32", tx)
        frames = list(read_frames(rx, tx, scenario.stations[0], self.warnings.append))
        self.starts = [one.start for one in frames]
        self.grids = [one.measurement for one in frames]
        self.times_s = [one.start_s for one in self.grids]
        self.found = [detections(scenario, one.scan_tx[0], one.scan_rx[0]) for one in self.grids]
        self.ranges_m = [[one.range_m for one in found] for found in self.found]
        self.text = "\n".join(self.warnings)


def echoes_at(*ranges_m):
    return [approx([0, range_m], abs=0.15) for range_m in ranges_m]


@pytest.mark.parametrize("gaps", [(0, 0, 0, 0), (0, 1, 7, 300), (5000, 40_000, FRAME, 2 * FRAME)])
def test_every_frame_is_found_with_its_time(tmp_path, gaps):
    parts = [np.pad(heard(TX, 30 + 4 * i, seed=i), (gap, 0)) for i, gap in enumerate(gaps)]
    reading = Reading(tmp_path, np.concatenate(parts))
    starts = np.cumsum(gaps) + FRAME * np.arange(4)
    assert reading.starts == list(starts)
    assert reading.times_s == approx((starts - starts[0]) / RATE_HZ)
    assert reading.ranges_m == echoes_at(30, 34, 38, 42)
    assert not reading.warnings


@pytest.mark.parametrize("preamble", [0, 4])
@pytest.mark.parametrize("silence", [0, 777])
@pytest.mark.parametrize("order", [(0, 1, 2, 3), (2, 3, 0, 1, 2), (1, 3)])
def test_sent_file_of_many_frames_may_be_entered_late_and_looped(
    tmp_path, order, silence, preamble
):
    grids = [np.r_[qpsk()[:preamble], qpsk(seed)[preamble:]] for seed in range(1, 5)]
    sent = [np.pad(modulated(grid), (silence, 0)) for grid in grids]
    rx = heard(np.pad(np.concatenate([sent[index] for index in order]), 100))
    reading = Reading(tmp_path, rx, np.concatenate(sent))
    assert reading.starts == [100 + silence + i * len(sent[0]) for i in range(len(order))]
    assert reading.ranges_m == echoes_at(*[40] * len(order))
    assert not reading.warnings


def test_frames_of_one_repeated_symbol_do_not_slip(tmp_path):
    tx = modulated(np.tile(qpsk()[0], (16, 1)))
    reading = Reading(tmp_path, heard(np.pad(np.tile(tx, 3), 1000)), tx)
    assert reading.starts == [1000, 1000 + FRAME, 1000 + 2 * FRAME]
    assert reading.ranges_m == echoes_at(40, 40, 40)


def test_symbols_after_the_scan_are_passed_over(tmp_path):
    reading = Reading(tmp_path, heard(np.pad(np.tile(TX, 2), 50)), TX, "scan.symbols=12")
    assert reading.starts == [50, 50 + FRAME]
    assert not reading.warnings


@pytest.mark.parametrize("share", [0.2, 0.5, 0.8])
def test_frames_cut_off_at_either_end_are_reported(tmp_path, share):
    part = int(share * FRAME)
    reading = Reading(tmp_path, heard(np.r_[TX[-part:], TX, TX, TX[:part]]))
    assert reading.starts == [part, part + FRAME]
    assert ["is cut off" in text for text in reading.warnings] == [True, True]


def test_frames_under_the_noise_are_found_and_noise_is_not(tmp_path):
    rx = heard(np.pad(np.r_[TX, np.zeros(30_000), TX], 30_000), noise_db=12)
    reading = Reading(tmp_path, rx)
    assert reading.starts == [30_000, 60_000 + FRAME]
    assert not reading.warnings


def test_frames_share_the_files_units_and_one_phase(tmp_path):
    reading = Reading(tmp_path, np.r_[ONE * 1e-3j, ONE * -2e-3], 5 * TX)
    paths = [
        np.mean(one.scan_rx[:, :, 0] / one.scan_tx) / np.sqrt(one.power_scale)
        for one in reading.grids
    ]
    assert paths == approx([2e-4, 4e-4], rel=0.01)


def test_echo_taken_for_the_filters_in_one_frame_haunts_no_other(tmp_path):
    padded = np.pad(TX, 300)
    reading = Reading(tmp_path, np.r_[heard(padded, 2.2, -17, 0), heard(padded, 40)])
    assert reading.ranges_m[1:] == echoes_at(40)
    assert reading.found[1][0].snr_db == approx(40 + 10 * np.log10(16 * 256), abs=1)


def test_memory_does_not_grow_with_the_recording(tmp_path):
    station, tx = scenario_of(tmp_path).stations[0], raw(tmp_path / "tx.cf32", TX)

    def peak_bytes(silence):
        rx = raw(tmp_path / "rx.cf32", np.tile(np.pad(ONE, (0, silence)), 3))
        tracemalloc.start()
        assert sum(1 for _ in read_frames(rx, tx, station, print)) == 3
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    assert peak_bytes(200_000) < 1.5 * peak_bytes(0)


def encoded(samples, part):
    part = np.dtype(part)
    values = np.c_[samples.real, samples.imag] / 4
    if part.kind != "f":
        values = np.round((values + (part.kind == "u")) * 2.0 ** (8 * part.itemsize - 1))
    return values.astype(part).tobytes()


@pytest.mark.parametrize(
    ("datatype", "part"),
    [("ci8", "i1"), ("cu8", "u1")]
    + [
        (f"c{kind}{8 * size}_{order}", f"{sign}{kind}{size}")
        for kind, size in [("f", 4), ("f", 8), ("i", 2), ("i", 4), ("u", 2), ("u", 4)]
        for order, sign in [("le", "<"), ("be", ">")]
    ],
)
def test_every_complex_sigmf_type_is_read(tmp_path, datatype, part):
    file = open_samples(sigmf(tmp_path / "rx", encoded(ONE, part), datatype=datatype))
    step = 2**-7 if "8" in datatype else 2**-15
    np.testing.assert_allclose(file.read(0, file.samples)[:, 0], ONE / 4, atol=step)


@pytest.mark.parametrize(
    ("suffix", "part"), [("sc16", "<i2"), ("CS8", "i1"), ("cu8", "u1"), ("fc64", "<f8")]
)
def test_raw_file_has_the_type_of_its_suffix(tmp_path, suffix, part):
    (path := tmp_path / f"rx.{suffix}").write_bytes(encoded(ONE, part) + b"\0")
    reading = Reading(tmp_path, path)
    assert reading.ranges_m == echoes_at(40)
    assert "within its last sample" in reading.text


def archived(folder, *stems, mode="w"):
    with tarfile.open(path := folder / "all.sigmf", mode) as archive:
        for stem in stems:
            data = encoded(ONE, "<i2")
            checksum = hashlib.sha512(data).hexdigest().upper()
            meta = sigmf(folder / stem, data, datatype="ci16_le", sha512=checksum)
            for file in (meta.with_suffix(".sigmf-data"), meta):
                archive.add(file, f"{stem}/{file.name}")
    return path


def test_archive_is_read_in_place(tmp_path):
    assert Reading(tmp_path, archived(tmp_path, "rx")).ranges_m == echoes_at(40)


def test_archive_that_cannot_be_read_says_why(tmp_path):
    with pytest.raises(isac.InputError, match="holds 2"):
        open_samples(archived(tmp_path, "one", "two"))
    with pytest.raises(isac.InputError, match="compressed"):
        open_samples(archived(tmp_path, "one", mode="w:gz"))
    whole = (path := archived(tmp_path, "one")).read_bytes()
    for kept in range(100, len(whole.rstrip(b"\0")), 997):
        path.write_bytes(whole[:kept])
        with pytest.raises(isac.InputError, match="cut short"):
            open_samples(path)


def test_metadata_truncated_anywhere_is_named_as_such(tmp_path):
    path = sigmf(tmp_path / "rx", TX[:4], {"frequency": -2.5e-9}, author="Zoë", metadata_only=False)
    whole = path.read_bytes()
    for kept in range(len(whole)):
        path.write_bytes(whole[:kept])
        with pytest.raises(isac.InputError, match="cut short"):
            open_samples(path)
    path.write_bytes(whole.replace(b",", b"", 1))
    with pytest.raises(isac.InputError, match="not JSON"):
        open_samples(path)


@pytest.mark.parametrize(
    ("captures", "keys", "cause"),
    [
        ([], {"datatype": "ri16_le"}, "real type"),
        ([], {"sha512": "0" * 128}, "core:sha512"),
        ([{"frequency": 2.4e9}], {}, "core:frequency"),
        ([{"frequency": "high"}], {}, "core:frequency"),
        ([{"frequency": CARRIER_HZ}, {"sample_start": 9, "frequency": 27e9}], {}, "core:frequency"),
        ([{"global_index": 50}, {"sample_start": 9, "global_index": 0}], {}, "core:global_index"),
    ],
)
def test_metadata_that_disagrees_is_refused(tmp_path, captures, keys, cause):
    with pytest.raises(isac.InputError, match=cause):
        Reading(tmp_path, sigmf(tmp_path / "rx", ONE, *captures, **keys))


@pytest.mark.parametrize(
    ("frequency_hz", "changes"), [(CARRIER_HZ, ()), (0, ()), (3e9, ("radio.tune_hz=3e9",))]
)
def test_carrier_may_be_unknown_or_converted(tmp_path, frequency_hz, changes):
    path = sigmf(tmp_path / "rx", ONE, {"frequency": frequency_hz})
    (found,) = Reading(tmp_path, path, TX, *changes).found
    assert found[1].radial_velocity_mps == approx(20, abs=1)


@pytest.mark.parametrize(("first", "lost"), [(2500, 3), (2500, 700), (1000, 2 * SYMBOL)])
def test_symbols_in_a_declared_gap_are_left_out(tmp_path, first, lost):
    rx = np.delete(np.tile(ONE, 2), np.s_[first : first + lost])
    captures = (
        {"global_index": 10**12},
        {"sample_start": first, "global_index": 10**12 + first + lost},
    )
    reading = Reading(tmp_path, sigmf(tmp_path / "rx", rx, *captures))
    assert reading.ranges_m == echoes_at(40, 40)
    assert reading.times_s == approx([0, len(ONE) / RATE_HZ])
    assert f"a gap of {lost} samples before sample {first}" in reading.text


@pytest.mark.parametrize(
    "later", [{"global_index": int(60.25 * RATE_HZ)}, {"datetime": "2025-01-01T00:00:59.25Z"}]
)
def test_long_gap_counts_in_the_time(tmp_path, later):
    captures = {"datetime": "2024-12-31T23:59:59Z"}, {"sample_start": len(ONE), **later}
    reading = Reading(tmp_path, sigmf(tmp_path / "rx", np.tile(ONE, 2), *captures))
    assert reading.starts == [700, 700 + len(ONE)]
    assert reading.times_s == approx([0, 60.25], abs=1e-7)


@pytest.mark.parametrize("between", [0, 3000])
@pytest.mark.parametrize("first", [600, 2300, 3900])
def test_overflow_that_nobody_declared_is_named_and_gives_no_ghosts(tmp_path, first, between):
    rx = heard(np.tile(np.pad(TX, (0, between)), 3))
    first += FRAME + between
    reading = Reading(tmp_path, np.delete(rx, np.s_[first : first + 365]))
    assert len(reading.starts) >= 2
    assert reading.ranges_m == echoes_at(*[40] * len(reading.starts))
    assert "overflow" in reading.text


@pytest.mark.parametrize("repeated", [False, True])
@pytest.mark.parametrize(
    "tones", [{0: 0.3}, {0: 10}, {17.37: 1}, {-101.5: 3}, {0: 0.1, 40.5: 0.5j, -63.1: 0.03}]
)
def test_dc_offset_and_spurs_hide_no_weak_echo(tmp_path, tones, repeated):
    tx = modulated(np.tile(qpsk()[0], (16, 1))) if repeated else TX
    rx = heard(np.pad(tx, 500), echo_db=-48)
    for subcarrier, level in tones.items():
        rx += level * np.exp(2j * np.pi * subcarrier / 256 * np.arange(len(rx)))
    reading = Reading(tmp_path, rx, tx)
    (found,) = reading.found
    assert not reading.warnings
    assert [one.range_m for one in found] == approx([0, 40], abs=0.3)
    # -48 dB over -40 dB, and the gain of 16 symbols of 256 samples.
    assert found[1].snr_db == approx(28, abs=2)


@pytest.mark.parametrize("noise_db", [-40, 10])
def test_swapped_i_and_q_are_named(tmp_path, noise_db):
    rx = ONE + noise(len(ONE), noise_db)
    with pytest.raises(isac.InputError, match="I and Q are swapped"):
        Reading(tmp_path, rx.imag + 1j * rx.real)


def packets_of_gnu_radio(count, bits):
    payload = np.random.default_rng(3).integers(256, size=100 * count).tolist()
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(
        blocks.vector_source_b(payload),
        blocks.stream_to_tagged_stream(1, 1, 100, "length"),
        digital.ofdm_tx(64, 16, "length", bps_payload=bits),
        sink,
    )
    graph.run()
    return np.array(sink.data())


@pytest.mark.parametrize(("bits", "packets_a_frame"), [(1, 1), (2, 1), (2, 3)])
def test_packets_of_gnu_radios_own_transmitter_give_one_echo(tmp_path, bits, packets_a_frame):
    tx = packets_of_gnu_radio(6, bits)
    frames = 6 // packets_a_frame
    keys = {"fft_size": 64, "cyclic_prefix_samples": 16, "subcarriers": 52}
    keys["symbols_per_frame"] = symbols = len(tx) // 80 // frames
    changes = *(f"waveform.{key}={value}" for key, value in keys.items()), f"scan.symbols={symbols}"
    rx = heard(np.pad(tx, 200), 78, noise_db=-30, rate_hz=64 * 240e3)
    reading = Reading(tmp_path, rx, tx, *changes)
    assert reading.ranges_m == [approx([0, 78], abs=0.3)] * frames
    assert not reading.warnings
    with pytest.raises(isac.InputError, match="I and Q are swapped"):
        Reading(tmp_path, rx.conj(), tx, *changes)
