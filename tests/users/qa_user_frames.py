# SPDX-License-Identifier: GPL-3.0-or-later
"""What a station sends to users, against the format of docs/users.md."""

import numpy as np
import pmt
import pytest
import radios
from dwell_streams import post
from equations import seeded
from gnuradio import isac
from gnuradio.isac import kernels
from gnuradio.isac.users.simulated import Transmitter
from hypothesis import given, settings
from hypothesis import strategies as st
from user_signals import MODULATIONS, PUNCTURING, PlainStation, in_time, link, points, scrambler

PAYLOADS = {
    "zeros": bytes(1500),
    "text": (b"The quick brown fox jumps over the lazy dog. " * 34)[:1500],
}


def packet(kind, random):
    return PAYLOADS.get(kind) or random.bytes(1500)


def scan(station, frame=0):
    return np.concatenate([symbols[:, 0] for _, symbols in station.scan(frame)])


@settings(seeded, max_examples=25)
@given(
    st.sampled_from(list(MODULATIONS)),
    st.sampled_from(list(PUNCTURING)),
    st.integers(60, 300),
    st.integers(7, 70),
    st.lists(st.binary(min_size=1, max_size=2000), max_size=6),
)
def test_frame_is_the_documented_one(modulation, rate, subcarriers, symbols, packets):
    scenario = link(512, subcarriers, 32, 2, symbols, modulation=modulation, code_rate=rate)
    scenario = scenario.with_values({"users": [scenario.users[0].dict()]})
    station, plain = Transmitter(scenario, "a"), PlainStation(scenario, packets)
    assert all(station.downlink.send("u", one) for one in packets)
    for frame in range(2):
        sent, expected = scan(station, frame), plain.grid(frame, filler=False)[: 2 * symbols]
        assert np.allclose(sent[expected != 0], expected[expected != 0], atol=1e-6)
        assert np.abs(sent).min() > 0.05, "the radar has every cell"


@pytest.mark.parametrize(("rate", "size"), [("1/2", 1500), ("none", 1500), ("1/2", 1)])
def test_peak_to_average_ratio_does_not_depend_on_the_payload(rate, size):
    scenario, ratios_db = link(directions=16, code_rate=rate), []
    for kind in (*PAYLOADS, "random"):
        station, random = Transmitter(scenario, "a"), np.random.default_rng(0)
        while station.downlink.send("u", packet(kind, random)[:size]):
            pass
        grid = np.concatenate([scan(station, frame) for frame in range(8)])
        power = np.abs(in_time(grid, scenario.waveform)) ** 2
        ratios_db.append(10 * np.log10(np.quantile(power, 1 - 1e-4) / power.mean()))
    # Gaussian samples exceed ln 10⁴ times their mean power once in 10⁴.
    assert ratios_db == pytest.approx([10 * np.log10(np.log(1e4))] * 3, abs=0.25)


@pytest.mark.parametrize("users", [[], [{"name": "u", "station": "bs1", "position_m": [0, 5]}]])
def test_radars_signal_to_noise_ratio_on_a_radio_does_not_depend_on_the_payload(users, tmp_path):
    scenario, snr_db = radios.example("b210", tmp_path, stations=1, users=users), []
    for kind in (*PAYLOADS, "random"):
        network, random = isac.Network(scenario, frames=4), np.random.default_rng(0)
        for _ in range(60):
            content = list(packet(kind, random))
            post(network.stations["bs1"].frame, "payload", pmt.init_u8vector(1500, content))
        found = [max(one.snr_db for _, one in result.detections) for result in network.results()]
        snr_db.append(np.mean(found))
    assert np.ptp(snr_db) < 0.5


def test_plain_payload_is_scrambled_as_documented():
    framer = kernels.Framer(subcarriers=64, directions=2, scan_symbols=4, scramble=True)
    framer.queue_payload(bytes(128))
    for dwell, symbols in map(framer.fill, framer.plan(isac.Command(scan=True))):
        expected = points(scrambler(1009 * dwell.serial, 512).reshape(-1, 2), "qpsk")
        assert np.allclose(symbols.ravel(), expected)


def test_users_with_data_share_the_cells_equally():
    scenario = link(directions=32, modulation="64qam", test_traffic=True)
    station = Transmitter(scenario.with_values({"users[1].test_traffic": True}), "a")
    for frame in range(4):
        scan(station, frame)
    fast, slow = (station.downlink._sent_by(name, 3) for name in "uv")
    assert fast / slow == pytest.approx(3, rel=0.15)  # Six bits a cell, and two.


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"users[0].station": "b"}, "no station is named"),
        ({"users[0].name": "v"}, "another user is also"),
        ({"users[0].position_m": [-5, 1]}, "behind station a"),
        ({"users[0].position_m": [0, 0]}, "on top of station a"),
        ({"users[0].code_rate": "7/8"}, "5/6"),
        ({"scan.symbols": 1}, "at least 256 cells"),
        ({"scan.band_fraction": 0.1}, "at least 24 subcarriers"),
        ({"radio.codebook_deg": [0, 10], "refine.symbols": 2}, "phased array"),
    ],
)
def test_user_that_cannot_be_served_is_refused(values, cause):
    with pytest.raises(isac.InputError, match=cause):
        link().with_values(values)


@pytest.mark.parametrize(("user", "size"), [("u", 0), ("u", 65536), ("w", 1)])
def test_bad_packet_is_refused(user, size):
    with pytest.raises(ValueError, match=r"1 to 65535 bytes|no user named w"):
        Transmitter(link(), "a").downlink.send(user, bytes(size))
