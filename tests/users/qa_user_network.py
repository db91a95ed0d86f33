# SPDX-License-Identifier: GPL-3.0-or-later
"""Users in a whole network: their channels, their queues, and the radar beside them."""

import math
from contextlib import closing
from itertools import islice

import numpy as np
import pmt
import pytest
import radios
import sample_streams
from dwell_streams import Mailbox, logged, post, run
from gnuradio import blocks, gr, isac, pdu
from gnuradio.isac import _isac
from gnuradio.isac.users.settings import channel_arguments
from gnuradio.isac.users.simulated import Transmitter, receptions
from sample_streams import SAMPLE_M, echo_taps, echoes_m, heard, lone_station, with_noise
from small_network import error_m, rms
from user_signals import decoded, link, random_packets

EXAMPLE = isac.scenario.load(isac.example_path("scenarios/users.yml"))
WAVELENGTH_M = 299_792_458 / 28e9


def delivered(network, sent):
    """Queues each user's packets, and gives lists that will hold what each receives."""
    received = {name: [] for name in network.users}
    for name, user in network.users.items():
        user.on_packet.append(received[name].append)
    for (station, name), packets in sent.items():
        assert all(network.stations[station].downlink.send(name, one) for one in packets)
    return received


def test_radar_is_as_accurate_on_a_file_as_on_random_symbols():
    """The same seed gives both the same noise. Only the symbols differ."""
    target = {"position_m": [16, 2], "velocity_mps": [1, 1], "fluctuation": "none"}
    plain = link(directions=9, symbols=8).with_values(
        {"targets": [target], "waveform.power_per_subcarrier_dbm": 10, "scan.half_angle_deg": 30}
    )
    angles_deg = [math.degrees(math.atan2(-24, 32)), 45]
    errors_m = []
    for scenario in (
        plain,
        plain.with_values({"users": [], "stations[0].user_angles_deg": angles_deg}),
    ):
        network = isac.Network(scenario, frames=600, simulate_users=False)
        downlink, errors = network.stations["a"].downlink, []
        for result in network.results():
            while downlink and downlink.send("u", bytes(1500)):
                pass
            errors += [error_m(one, (16, 2), (1, 1)) for one in result.targets[:1]]
        assert len(errors) == 600
        errors_m.append(rms(errors))
    assert errors_m[0] == pytest.approx(errors_m[1], rel=0.1)


@pytest.mark.parametrize("sharing", ["ideal", "time", "frequency"])
def test_two_users_on_each_of_two_stations_get_their_own_bytes(sharing):
    places = {"alice": [32, -24], "bob": [10, 8], "carol": [26, 14], "dave": [8, 0]}
    stations = dict(zip(places, ["west", "west", "north", "north"], strict=True))
    users = [
        {"name": name, "station": stations[name], "position_m": places[name]} for name in places
    ]
    scenario = EXAMPLE.with_values({"users": users, "fusion.sharing": sharing})
    sent = {name: random_packets(9, 999 + 301 * n, n) for n, name in enumerate(places)}
    network = isac.Network(scenario, frames=2)
    received = delivered(network, {(stations[name], name): sent[name] for name in sent})
    results = list(network.results())
    assert received == sent and all(result.targets for result in results)
    for index, name in enumerate(places):
        own = [result.as_dict()["users"][index] for result in results]
        assert set(own[0]) == {"name", "snr_db", "packets", "lost", "bytes"}
        totals = [sum(one[key] for one in own) for key in ("packets", "lost", "bytes")]
        assert (own[0]["name"], totals) == (name, [9, 0, sum(map(len, sent[name]))])


def test_signal_to_noise_ratio_follows_the_friis_equation():
    scenario = link(gain_dbi=3).with_values(
        {"users": [link(gain_dbi=3).users[0].dict()], "scan.power_fraction": 1e-4}
        | {"array.element_gain_dbi": 5}
    )
    heard_w = 10 ** (-5 / 10 - 3) * 8 * 10 ** (8 / 10) * (WAVELENGTH_M / (4 * math.pi * 40)) ** 2
    snr_db = np.mean([one.snr_db for [one] in receptions(scenario, 4, seed=0)])
    assert snr_db == pytest.approx(10 * math.log10(heard_w / (4e-20 * 120e3)), abs=0.3)


def test_wall_and_ground_give_the_paths_of_their_images():
    user = {"name": "u", "station": "a", "position_m": [10, 0, 4], "clock_error_ppm": 0}
    wall = {"from_m": [-50, 12], "to_m": [50, 12], "height_m": 50, "permittivity": 1e9}
    scenario = link(4096, 3168, 288, 1, 2).with_values(
        {"users": [user], "stations[0].position_m": [0, 0, 4], "ground": True, "walls": [wall]}
        | {"array": {"tx_elements": 1, "rx_elements": 1}, "waveform.noise_psd_w_per_hz": 0}
    )
    [(dwell, symbols)] = Transmitter(scenario, "a").scan(0)
    samples = _isac.users.Channel(*channel_arguments(scenario, "u", 0)).hear(dwell, symbols)
    first = np.flatnonzero(samples)[0] + 288
    heard = np.fft.fft(samples[first : first + 4096])[np.arange(3168) - 1584] / symbols[0, 0]
    profile = np.abs(np.fft.ifft(heard * np.hanning(3168), 1 << 16))
    path_m = np.fft.fftfreq(1 << 16) * 299_792_458 / 120e3
    path_m += 10 - path_m[profile.argmax()]
    level = [profile[abs(path_m - one) < 0.1].max() / profile.max() for one in (26, 164**0.5, 19)]
    assert level[0] == pytest.approx(10 / 26, rel=0.02)
    assert level[1] > 0.1 and level[2] < 0.003


def test_echo_after_the_prefix_interferes():
    def snr_db(wall_m):
        wall = {"from_m": [-900, wall_m], "to_m": [900, wall_m], "permittivity": 1e9}
        values = {"walls": [wall], "array": {"tx_elements": 1, "rx_elements": 1}}
        values |= {"users[0].position_m": [600, 0], "waveform.noise_psd_w_per_hz": 0}
        return next(receptions(link().with_values(values), 1, seed=0))[0].snr_db

    # The prefix is 312 m of path. The echoes are 121 m and 566 m late.
    assert snr_db(200) > 40 and 10 < snr_db(500) < 20


def test_user_out_of_reach_has_its_packets_counted_as_lost():
    network = isac.Network(link(position_m=[90_000, 0]), frames=2)
    received = delivered(network, {("a", "u"): random_packets(3, 100)})
    users = [result.users[0] for result in network.results()]
    assert received["u"] == [] and [(one.snr_db, one.lost) for one in users] == [
        (None, 3),
        (None, 0),
    ]


def test_nothing_is_lost_or_repeated_when_the_run_is_left_and_taken_up_again():
    network, sent = isac.Network(link(), frames=12), random_packets(30, 400)
    received = delivered(network, {("a", "u"): sent})
    frames = []
    while len(frames) < 12:
        with closing(network.results()) as results:
            frames += islice(results, 2)
    assert received["u"] == sent
    assert sum(one.users[0].packets - one.users[0].lost for one in frames) == 30


def test_data_passes_on_the_emulator_while_it_tracks(tmp_path):
    user = {"name": "u", "station": "bs1", "position_m": [0, 5], "modulation": "16qam"}
    scenario = radios.example("x310", tmp_path, users=[user], scan__power_fraction=0.5)
    network, sent = isac.Network(scenario, frames=3), random_packets(20, 1500)
    received = delivered(network, {("bs1", "u"): sent})
    errors_m = radios.errors_m(scenario, [result.as_dict() for result in network.results()])
    assert received["u"] == sent and len(errors_m) == 3 and errors_m.max() < 0.3


def test_modulators_samples_serve_a_user_and_the_radar_across_long_pauses():
    user = {"name": "u", "station": "bs", "position_m": [5, 0], "test_traffic": True}
    scenario = lone_station(users=[user], radio={"duty_cycle": 0.1}, scan__background="none")
    samples = sample_streams.sent(scenario, frames=4)[0][0]
    cut = np.delete(samples, np.arange(5000) + 15 * sample_streams.FRAME)  # in a pause
    reports = decoded(scenario, with_noise(cut, 0.003))[1]
    assert [(one.frame, one.lost) for one in reports] == [(frame, 0) for frame in range(4)]
    assert sum(one.packets for one in reports) == 3
    echoes = np.convolve(samples, echo_taps(3.3, 20, 0.1))
    scans, _ = heard(scenario, 4, with_noise(np.pad(echoes, (0, 9999)), 0.003))
    assert [echoes_m(one) for one in scans] == [[pytest.approx(20 * SAMPLE_M, abs=0.2)]] * 4


def test_file_goes_through_stock_blocks_and_the_sensing_outlives_it(tmp_path):
    content, scenario = random_packets(1, 6000)[0], link(modulation="16qam")
    (tmp_path / "in").write_bytes(content)
    network = isac.Network(scenario, frames=200, simulate_users=False)
    to_pdus, station = pdu.tagged_stream_to_pdu(gr.types.byte_t, "length"), network.stations["a"]
    cut = blocks.stream_to_tagged_stream(1, 1, 500, "length")
    network.connect(blocks.file_source(1, str(tmp_path / "in")), cut, to_pdus)
    address = pdu.pdu_set(pmt.intern("user"), pmt.intern("v"))
    network.msg_connect(to_pdus, "pdus", address, "pdus")
    network.msg_connect(address, "pdus", station, "payload")
    receiver = isac.user_receiver(scenario, "v")
    network.connect(station, isac.user_channel(scenario, "v"), receiver)
    box = Mailbox(network, receiver, "packets")
    assert len(list(network.results())) == 200
    assert b"".join(bytes(pmt.to_python(one)[1]) for one in box.messages()) == content


def test_fast_sender_waits_or_has_its_drops_counted(capfd):
    network = isac.Network(link(), frames=1)
    station, size = network.stations["a"], 60_000
    waiting = sum(station.downlink.send("v", bytes(size)) for _ in range(100))
    assert waiting == 256 * 1024 // size
    packet = pmt.cons(pmt.PMT_NIL, pmt.make_u8vector(size, 0))
    for _ in range(200):
        post(station.frame, "payload", packet)
    post(station.frame, "payload", pmt.cons(pmt.to_pmt({"user": "w"}), pmt.cdr(packet)))
    run(network)
    kept = 8 * 2**20 // size
    assert station.downlink.counts("u") == {"queued": kept, "sent": 0, "dropped": 200 - kept}
    text = logged(capfd)
    assert "32 dropped so far" in text and "no user named w" in text
