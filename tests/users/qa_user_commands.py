# SPDX-License-Identifier: GPL-3.0-or-later
"""Users through the commands."""

import json
import os
import threading

import numpy as np
import pytest
from gnuradio import blocks, isac, uhd
from radios import frames_of, gr_isac
from user_signals import PlainStation, link, noisy, random_packets

EXAMPLE = isac.example_path("scenarios/users.yml")
PACKETS = random_packets(12, 400)


@pytest.fixture
def path(tmp_path):
    target = {"position_m": [16, 2], "fluctuation": "none"}
    scenario = link(radio={"rx_gain_db": 33}).with_values(
        {"targets": [target], "scan.half_angle_deg": 20}
    )
    document = scenario.as_dict() | {"stations": scenario.document.tree["stations"]}
    (tmp_path / "link.yml").write_text(json.dumps(document))
    return tmp_path / "link.yml"


def test_megabyte_reaches_a_user_at_40_m_while_a_target_is_tracked(tmp_path):
    (tmp_path / "in").write_bytes(content := random_packets(1, 1 << 20)[0])
    files = "--send", f"alice={tmp_path / 'in'}", "--receive", f"alice={tmp_path / 'out'}"
    alone = "users=[{name: alice, station: west, position_m: [32, -24], test_traffic: true}]"
    done = gr_isac("simulate", EXAMPLE, "--set", alone, *files, "--json")
    frames = frames_of(done)
    assert (tmp_path / "out").read_bytes() == content and "warning" not in done.stderr
    assert sum(frame["users"][0]["bytes"] for frame in frames) == len(content)
    assert len(frames) > 10 and all(len(frame["tracks"]) == 1 for frame in frames[2:])


def test_pipe_is_sent_and_a_recording_of_the_user_gives_the_same_bytes(path, tmp_path):
    content, pipe = b"".join(PACKETS), tmp_path / "pipe"
    os.mkfifo(pipe)
    threading.Thread(target=pipe.write_bytes, args=(content,), daemon=True).start()
    done = gr_isac("simulate", path, "--send", f"v={pipe}", "--record", tmp_path / "air")
    assert "v hears" in done.stdout and f"v received {len(content)} bytes" in done.stderr
    gr_isac("user", path, "v", tmp_path / "air/users/v.sigmf-meta", "--receive", tmp_path / "out")
    assert (tmp_path / "out").read_bytes() == content
    assert frames_of(gr_isac("process", path, f"a={tmp_path}/air/a.sigmf-meta", "--json"))[0][
        "targets"
    ]


def test_short_run_and_lost_packets_are_warned_of(path, tmp_path):
    (tmp_path / "in").write_bytes(bytes(20_000))
    far = "--set", "users[0].position_m=[9000, 0]"
    text = gr_isac("simulate", path, *far, "--send", f"u={tmp_path / 'in'}", "--frames", 3).stderr
    assert "packets were lost" in text and "before all of it was sent" in text


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--send", "u"], "USER=FILE"),
        (["--send", "w=file"], "no user is named"),
        (["--send", "u=absent"], "cannot read the file"),
        (["--send", "u=a", "--send", "u=b"], "named twice"),
        (["--receive", "v=out"], "two users would write one file"),
        (["--receive", "v=absent/out"], "cannot write"),
    ],
)
def test_bad_transfer_is_refused_and_writes_nothing(path, options, cause, monkeypatch):
    monkeypatch.chdir(path.parent)
    assert cause in gr_isac("simulate", path, "--receive", "u=out", *options, status=2).stderr
    assert os.listdir() == [path.name]


def test_user_reads_a_raw_file_of_short_integers(path, tmp_path):
    samples = noisy(PlainStation(link(), PACKETS).samples(), 20)
    (1000 * samples).view(float).astype("<i2").tofile(tmp_path / "air.sc16")
    done = gr_isac(
        "user", path, "u", tmp_path / "air.sc16", "--receive", tmp_path / "out", "--json"
    )
    assert (tmp_path / "out").read_bytes() == b"".join(PACKETS)
    assert [one["snr_db"] for one in frames_of(done)] == pytest.approx([20] * 5, abs=1)


def test_user_names_what_is_wrong_with_its_input(path, tmp_path):
    noisy(np.zeros(9999), 0).astype(np.complex64).tofile(tmp_path / "noise.cf32")
    gr_isac("user", path, "u", "--emulate", "--frames", 1, "--record", tmp_path)
    other_rate = "--set", "waveform.subcarrier_spacing_hz=60e3"
    for arguments, cause in [
        (["u", tmp_path / "noise.cf32"], "no frame of station a"),
        (["u", tmp_path / "u.sigmf-meta", *other_rate], "core:sample_rate"),
        (["v"], "no `radio` section"),
    ]:
        done = gr_isac("user", path, *arguments, "--receive", tmp_path / "out", status=2)
        assert cause in done.stderr and not (tmp_path / "out").exists()


class StandInSource(blocks.vector_source_c):
    """Plays frames for ever in the place of `uhd.usrp_source`, and grants what it is asked."""

    asked: dict = {}  # noqa: RUF012

    def __init__(self, _address, _stream):
        super().__init__(noisy(PlainStation(link(), PACKETS).samples(), 15) / 99, True)

    def set_samp_rate(self, rate_hz):
        self.asked["rate_hz"] = rate_hz

    def set_center_freq(self, request, _channel):
        self.asked["carrier_hz"] = request.target_freq

    def set_gain(self, gain_db, _channel):
        self.asked["gain_db"] = gain_db

    def set_clock_source(self, *_):
        pass

    def get_samp_rate(self):
        return self.asked["rate_hz"]

    def get_center_freq(self, _channel):
        return min(self.asked["carrier_hz"], 6e9)


def test_user_listens_on_its_own_radio(path, tmp_path, monkeypatch):
    monkeypatch.setattr(uhd, "usrp_source", StandInSource)
    assert "but the device granted 6e9" in gr_isac("user", path, "u", status=2).stderr
    converter = "--set", "users[0].radio.tune_hz=3e9"
    gr_isac("user", path, "u", *converter, "--frames", 10, "--receive", tmp_path / "out")
    assert StandInSource.asked == {"rate_hz": 256 * 120e3, "carrier_hz": 3e9, "gain_db": 33}
    assert (tmp_path / "out").read_bytes() == 2 * b"".join(PACKETS)


def test_campaign_trades_throughput_for_detection(path, tmp_path):
    weak = "--set", "waveform.power_per_subcarrier_dbm=-15", "--set", "targets[0].rcs_m2=0.1"
    options = (
        "--sweep",
        "scan.power_fraction=0.0001,1",
        "--trials",
        4,
        "--frames",
        8,
        "--workers",
        1,
    )
    done = gr_isac("evaluate", path, *weak, *options, "--out", tmp_path / "split", "--json")
    talking, sensing = (
        {name: figure["value"] for name, figure in one["figures"].items()}
        for one in json.loads(done.stdout)["results"]
        if one["station"] is None
    )
    # 4 slots a frame of 2558 data cells, with a bit each, less the headers; 72 symbols of 9.375 µs.
    assert 0.7 < talking["throughput_mbps"] / (4 * 2558 / 72 / 9.375) < 0.95
    assert talking["packet_loss"] == 0 and sensing["packet_loss"] > 0.5
    assert talking["user_snr_db"] > sensing["user_snr_db"] + 5
    assert talking["detection_station"] < 0.2 and sensing["detection_station"] > 0.9
    assert (tmp_path / "split/tradeoff.png").read_bytes().startswith(b"\x89PNG")
