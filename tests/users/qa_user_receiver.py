# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's receiver, on samples from plain NumPy and through GNU Radio's own impairments."""

import math

import numpy as np
import pmt
import pytest
from dwell_streams import Mailbox, run
from equations import seeded
from gnuradio import blocks, channels, gr, isac
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.special import erfc
from user_signals import (
    MODULATIONS,
    PUNCTURING,
    PlainStation,
    decoded,
    in_time,
    link,
    noisy,
    random_packets,
)

SHAPES = {"64": (64, 48, 16, 8, 22), "512": (512, 400, 64, 1, 65), "4096": (4096, 3168, 288, 2, 22)}
SLOT = 16 * 288  # samples, in link()
PACKETS = random_packets(60, 300)


@pytest.fixture(scope="module")
def clean():
    return PlainStation(link(), PACKETS).samples()


def through_blocks(scenario, samples, *impairments):
    """The PDUs and the reports of the receiver's block."""
    top, receiver = gr.top_block(), isac.user_receiver(scenario, "u")
    top.connect(blocks.vector_source_c(samples.astype(np.complex64)), *impairments, receiver)
    pdus, reports = (Mailbox(top, receiver, port) for port in ("packets", "link"))
    run(top)
    return (
        [pmt.to_python(one) for one in pdus.messages()],
        [isac.LinkReport.from_pmt(one) for one in reports.messages()],
    )


def textbook_symbol_errors(modulation, snr_db):
    snr, points = 10 ** (snr_db / 10), 2 ** MODULATIONS[modulation]
    if points == 2:
        return erfc(math.sqrt(snr)) / 2
    one_axis = (1 - points**-0.5) * erfc(math.sqrt(1.5 * snr / (points - 1)))
    return 1 - (1 - one_axis) ** 2


def snr_db_for(modulation, errors):
    return brentq(lambda snr_db: textbook_symbol_errors(modulation, snr_db) - errors, -10, 40)


@pytest.mark.parametrize("errors", [1e-2, 1e-3])
@pytest.mark.parametrize("modulation", MODULATIONS)
def test_uncoded_error_rate_is_within_a_decibel_of_the_textbooks(modulation, errors):
    """From the share of packets that come whole, so that every step of the receiver counts."""
    bits, cells = MODULATIONS[modulation], 8 * round(0.06 / errors)
    scenario = link(1024, 792, 72, modulation=modulation, code_rate="none")
    sent = random_packets(500, cells * bits // 8 - 4)
    snr_db = snr_db_for(modulation, errors)
    samples = noisy(np.pad(PlainStation(scenario, sent).samples(), 777), snr_db)
    packets, _ = decoded(scenario, samples * np.exp(2e-3j * np.arange(len(samples))))
    assert set(packets) <= set(sent)
    measured = 1 - (len(packets) / len(sent)) ** (1 / cells)
    assert -0.5 < snr_db - snr_db_for(modulation, measured) < 1


@pytest.mark.parametrize("shape", SHAPES)
def test_coded_qpsk_at_8_db_with_another_clock_an_unknown_start_and_an_echo(shape):
    size, _, prefix, *_ = SHAPES[shape]
    scenario, sent = link(*SHAPES[shape]), random_packets(120, 1500)
    taps = np.zeros(prefix * 4 // 5, complex)
    taps[[0, -1]] = np.array([1, 0.5j]) / math.hypot(1, 0.5)
    offset_hz = 2e-6 * 28e9
    air = channels.channel_model(10 ** (-8 / 20), offset_hz / 120e3 / size, 1 + 2e-6, taps, 1)
    pdus, reports = through_blocks(
        scenario, np.pad(PlainStation(scenario, sent).samples(), 5431), air
    )
    assert all(bytes(content) == sent[about["sequence"]] for about, content in pdus)
    assert len(pdus) > 0.99 * len(sent)
    assert np.mean([one.snr_db for one in reports]) == pytest.approx(8, abs=0.5)
    assert reports[-1].carrier_offset_hz == pytest.approx(offset_hz, abs=300)
    # The model gives fewer samples, as a slow clock would.
    assert reports[-1].clock_error_ppm == pytest.approx(-2, abs=1000 / size)


def test_16qam_survives_gnu_radios_hardware_impairments_and_fading():
    scenario, sent = link(*SHAPES["512"], modulation="16qam"), random_packets(100, 1500)
    fading = channels.selective_fading_model(8, 2e-7, True, 4, 1, [0, 9.3, 31], [1, 0.4, 0.3], 40)
    clock = channels.channel_model(0.01, -0.013, 1 - 25e-6, [1], 1)
    # Phase noise, an IQ image, 10 bits, and a DC offset that is as strong as the signal.
    tuner = channels.phase_noise_gen(0.3, 0.01), channels.iqbal_gen(0.2, 1.5)
    converter = blocks.add_const_cc(0.6 + 0.6j), blocks.multiply_const_cc(100)
    to_short, from_short = (
        blocks.complex_to_interleaved_short(),
        blocks.interleaved_short_to_complex(),
    )
    samples = np.pad(PlainStation(scenario, sent).samples(), 999)
    pdus, _ = through_blocks(
        scenario, samples, fading, clock, *tuner, *converter, to_short, from_short
    )
    assert [bytes(content) for _, content in pdus] == sent


def test_256qam_survives_many_paths_and_symbols_that_the_station_lowered():
    scenario, sent = link(modulation="256qam", code_rate="2/3"), random_packets(40, 1500)
    random = np.random.default_rng(2)
    symbols = PlainStation(scenario, sent).samples().reshape(-1, 288)
    samples = (symbols * random.uniform(0.7, 1, (len(symbols), 1))).ravel()
    taps = random.standard_normal(56).view(complex) / math.sqrt(56)
    assert decoded(scenario, noisy(np.convolve(samples, taps), 35))[0] == sent


@settings(seeded, max_examples=25)
@given(
    st.sampled_from(list(MODULATIONS)),
    st.sampled_from(list(PUNCTURING)),
    st.tuples(st.integers(101, 300), st.integers(50, 100), st.integers(8, 50)),
    st.tuples(st.integers(1, 3), st.integers(8, 70)),
    st.lists(st.integers(1, 2500), min_size=1, max_size=4),
    st.tuples(st.integers(0, 999), st.floats(-0.1, 0.1), st.floats(-12, 12), st.integers(50, 9999)),
)
def test_any_packets_come_through_at_any_start_offset_and_scale(
    modulation, rate, waveform, scan, sizes, way
):
    start, cycles, decades, step = way
    scenario = link(*waveform, *scan, modulation=modulation, code_rate=rate)
    sent = [random_packets(1, size)[0] for size in sizes]
    samples = np.pad(PlainStation(scenario, sent).samples(), (start, 0))
    samples *= 10**decades * np.exp(2j * np.pi * cycles * np.arange(len(samples)))
    assert decoded(scenario, samples, step=step)[0] == sent


@pytest.mark.parametrize("damage", ["noise", "nan", "drop 3", "drop 700", "drop 9000"])
def test_damage_costs_its_own_slots_and_is_counted(clean, damage):
    samples, place = noisy(clean, 20), 2 * SLOT + 2000
    count = int(damage[5:]) if damage.startswith("drop") else 0
    if not count:
        samples[place : place + 1000] = np.nan if damage == "nan" else noisy(np.zeros(1000), -30)
    packets, reports = decoded(link(), np.delete(samples, slice(place, place + count)))
    assert packets == [one for one in PACKETS if one in packets]
    lost = sum(one.lost for one in reports)
    # A slot holds most of one packet, and touches two.
    assert 0 < lost == len(PACKETS) - len(packets) <= 2 + math.ceil(count / SLOT)


def test_no_wrong_packet_is_delivered_at_any_level(clean):
    counts = []
    for snr_db in range(-2, 8):
        packets, _ = decoded(link(), noisy(clean, snr_db))
        assert packets == [one for one in PACKETS if one in packets]
        counts.append(len(packets))
    assert (counts[0], counts[-1]) == (0, len(PACKETS))


def test_station_that_starts_again_on_another_carrier_is_found_again(clean):
    again = clean * np.exp(0.2j * np.arange(len(clean))) / 30
    packets, reports = decoded(link(), noisy(np.concatenate([clean, np.zeros(3333), again]), 50))
    assert packets == 2 * PACKETS and not any(one.lost for one in reports)


def test_packets_of_another_user_or_station_are_not_delivered(clean):
    assert decoded(link(), clean, "v")[0] == []
    renamed = link().with_values({"users[0].name": "w"})
    assert decoded(renamed, clean, "w")[0] == []
    elsewhere = {"stations[0].name": "b", "users[0].station": "b", "users[1].station": "b"}
    assert decoded(link().with_values(elsewhere), clean) == ([], [])


def test_noise_tones_and_other_symbols_give_nothing():
    symbols = in_time(noisy(np.zeros(40_000), 0).reshape(-1, 200), link().waveform)
    for samples in (noisy(np.zeros(50_000), 0), np.ones(50_000), np.zeros(50_000), symbols, []):
        assert decoded(link(), samples) == ([], [])
