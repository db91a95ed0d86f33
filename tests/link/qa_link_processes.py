# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr_isac station` and `gr_isac fusion` as real processes on loopback."""

import json
import signal
import socket
from pathlib import Path

import pytest
import zmq
from gnuradio.isac.flowgraphs import in_thread
from link_network import ANY_PORT, NAMES, PATIENCE_S, SMALL, Process, lines

ROOT = Path(__file__).parents[2]


class Lab:
    def __init__(self, folder):
        self.path, self.processes = folder / "lab.yml", []
        self.use(SMALL)
        with socket.create_server(("127.0.0.1", 0)) as vacant:
            self.address = f"tcp://127.0.0.1:{vacant.getsockname()[1]}"

    def use(self, scenario):
        self.path.write_text(json.dumps(scenario.as_dict()))

    def python(self, *arguments):
        self.processes.append(Process(*arguments))
        return self.processes[-1]

    def run(self, command, *options):
        return self.python("-m", "gnuradio.isac", command, self.path, *options)

    def fusion(self, *options):
        return self.run("fusion", "--listen", self.address, "--json", *options)

    def station(self, name, *options):
        return self.run("station", name, "--fusion", self.address, "--simulate", *options)


@pytest.fixture
def lab(tmp_path):
    lab = Lab(tmp_path)
    yield lab
    for process in lab.processes:
        process.kill()


def assert_every_frame_has_the_target(frames):
    assert [frame["frame"] for frame in frames] == list(range(len(frames)))
    for frame in frames:
        near = pytest.approx([15 + 0.1 * frame["targets"][0]["time_s"], -20], abs=0.3)
        assert any(target["position_m"] == near for target in frame["targets"])


def test_processes_give_the_lines_of_simulate_and_all_exit(lab):
    early = [lab.station(name, "--seed", 5) for name in NAMES[:2]]
    early[0].says("waiting for the center")
    center = lab.fusion("--frames", 8, "--wait", PATIENCE_S)
    center.says("joined")
    last = lab.station("bs3", "--seed", 5)
    together = lab.run("simulate", "--frames", 8, "--seed", 5, "--json")
    assert [process.end() for process in (center, *early, last, together)] == [0] * 5
    assert len(center.frames) == 8 and center.frames == together.frames
    assert "dropped or refused: nothing" in center.log and "clock offsets: bs1" in center.log


def test_samples_keys_learning_and_publishing_change_nothing(lab, tmp_path):
    scenario = SMALL.with_values(
        {"refine.exchange": "samples", "fusion.sharing": "time", "scan.background": "adaptive"}
    )
    lab.use(scenario)
    keys = tmp_path / "keys"
    assert lab.run("keys", "--out", keys).popen.wait(PATIENCE_S) == 0
    center = lab.fusion("--frames", 5, "--keys", keys / "center.key", "--publish", ANY_PORT)
    reader_keys = json.loads((keys / "reader.key").read_text())
    with zmq.Context() as context, context.socket(zmq.SUB) as reader:
        reader.curve_secretkey = secret = reader_keys["secret"].encode()
        reader.curve_publickey = zmq.curve_public(secret)
        reader.curve_serverkey = reader_keys["center"].encode()
        reader.rcvtimeo, reader.linger = PATIENCE_S * 1000, 0
        reader.subscribe(b"")
        reader.connect(center.says(r"publishing on (\S+)")[1])
        stations = [lab.station(name, "--keys", keys) for name in NAMES]
        published = [reader.recv_json() for _ in range(5)]
    assert [process.end() for process in (center, *stations)] == [0] * 4
    assert center.frames == published == lines(in_thread.simulate(scenario, 5))


def test_network_outlives_a_killed_station_a_stopped_one_and_its_center(lab):
    center = lab.fusion("--wait", PATIENCE_S)
    bs1, bs2, bs3 = (lab.station(name) for name in NAMES)
    center.frame_from(*NAMES)

    bs2.kill()
    center.frame_from("bs1", "bs3")
    bs2 = lab.station("bs2")
    center.frame_from(*NAMES)

    bs3.popen.send_signal(signal.SIGSTOP)
    center.says("bs3 is silent")
    center.frame_from("bs1", "bs2")
    bs3.popen.send_signal(signal.SIGCONT)
    center.frame_from(*NAMES)
    assert_every_frame_has_the_target(center.frames)

    center.kill()
    center = lab.fusion("--frames", 4, "--wait", PATIENCE_S)
    assert [process.end() for process in (center, bs1, bs2, bs3)] == [0] * 4
    assert center.frames == lines(in_thread.simulate(SMALL, 4))


def test_emulated_radios_run_free_and_are_fused(lab):
    lab.path = ROOT / "examples/scenarios/b210.yml"
    still = "--set", "targets[0].velocity_mps=[0, 0]", "--set", "scan.background_frames=8"
    center = lab.fusion(*still)
    for name in NAMES:
        lab.run("station", name, "--fusion", lab.address, "--emulate", *still)
    frame = center.frame_where(
        lambda frame: any(one["refined"] and len(one["stations"]) == 3 for one in frame["targets"])
    )
    assert frame["targets"][0]["position_m"] == pytest.approx([2, -3], abs=0.5)


def test_center_starts_without_a_missing_station_and_ctrl_c_ends_each(lab):
    center, station = lab.fusion("--wait", 0.1), lab.station("bs1")
    center.says("starting without bs2, bs3")
    assert center.frame_from("bs1")["frame"] == 0
    center.popen.send_signal(signal.SIGINT)
    assert center.end() == 130
    station.says("waiting for the center")
    station.says("lost the center")
    station.says("waiting for the center")
    station.popen.send_signal(signal.SIGINT)
    assert station.end() == 130


def test_bad_input_is_one_message_and_status_2(lab):
    lab.fusion().says("listening")
    elsewhere = "tcp://192.0.2.1:5750"
    refused = {
        "heading_deg is 9 at": lab.station("bs1", "--set", "stations.bs1.heading_deg=9"),
        "no `radio` section": lab.run("station", "bs1", "--fusion", lab.address),
        "--insecure": lab.run("fusion", "--listen", elsewhere),
    }
    for words, process in refused.items():
        assert process.end() == 2 and words in process.log


def test_the_manuals_own_station_joins(lab):
    manual = (ROOT / "docs/network.md").read_text()
    program = manual.rpartition("```python\n")[2].partition("```")[0]
    lab.path = ROOT / "examples/scenarios/default.yml"
    center = lab.fusion("--frames", 2, "--wait", 0, "--set", "refine.enabled=false")
    station = lab.python("-c", program, lab.address)
    assert center.end() == station.end() == 0
    positions_m = [frame["targets"][0]["position_m"] for frame in center.frames]
    assert positions_m == [pytest.approx([15, -20], abs=0.01)] * 2
