# SPDX-License-Identifier: GPL-3.0-or-later
"""The center on its socket, with stations in threads, and the link's blocks."""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

import pytest
import zmq
from gnuradio import gr, isac
from gnuradio.isac import Command, Detection, ScanReport
from gnuradio.isac.flowgraphs import in_thread
from gnuradio.isac.flowgraphs.remote_station import RemoteStation
from gnuradio.isac.link import server as server_module
from gnuradio.isac.link.client import Client
from gnuradio.isac.link.limits import ReportLimits
from gnuradio.isac.link.server import Server
from gnuradio.isac.link.timeline import renumbered
from gnuradio.isac.model.schedule import Schedule
from gnuradio.isac.stations import chain
from link_network import ANY_PORT, NAMES, PATIENCE_S, SMALL, lines

PERIOD_S = Schedule(SMALL).period_s
PATIENT = SMALL.with_values({"fusion.deadline_s": PATIENCE_S})
NOW = 10**12  # in frames since the Unix epoch


@pytest.fixture
def stack():
    with ExitStack() as stack:
        stack.threads = stack.enter_context(ThreadPoolExecutor(8))
        yield stack


class Radio:
    """A station that counts its frames from `first_frame`, in a scene that counts from NOW."""

    def __init__(self, stack, address, name, first_frame):
        self.simulated, self.shift = chain.SimulatedStation(PATIENT, name), first_frame - NOW
        self.client = Client(PATIENT, name, address, None, self.light, lock_step=False)
        self.client.first_frame = first_frame
        stack.threads.submit(self.client.run)
        stack.callback(self.client.stop)

    def obey(self, command):
        for message in self.simulated.obey(command):
            self.client.send(renumbered(message, -self.shift, PERIOD_S))

    def light(self, command):
        self.obey(renumbered(command, self.shift, PERIOD_S))


def serve(stack, server, stations):
    """The server's results to come, once so many stations have joined."""
    stack.callback(server.stop)
    results = stack.threads.submit(list, server.results())
    end_s = time.monotonic() + PATIENCE_S
    while len(server.clock_offsets) < stations:
        assert time.monotonic() < end_s
        time.sleep(0.01)
    return results


def test_radios_that_started_at_different_times_are_fused_in_one_frame(stack, monkeypatch):
    monkeypatch.setattr(server_module, "current_frame", lambda period_s: NOW)
    server = Server(PATIENT, ANY_PORT, frames=1)
    starts = NOW - 5, NOW - 70_001, NOW
    radios = [Radio(stack, server.address, *own) for own in zip(NAMES, starts, strict=True)]
    results = serve(stack, server, 3)
    for radio in radios:
        radio.obey(Command(scan=True))
    (result,) = results.result(PATIENCE_S)
    (target,) = result.targets
    assert (result.frame, result.stations, target.refined) == (0, NAMES, True)
    assert 0 < target.time_s < PERIOD_S
    assert target.position_m == pytest.approx([15, -20], abs=0.1)
    assert not server.drops


def test_radio_with_a_wrong_clock_does_not_make_the_others_late(stack, monkeypatch):
    monkeypatch.setattr(server_module, "current_frame", lambda period_s: NOW)
    server = Server(PATIENT, ANY_PORT, frames=1)
    right = Radio(stack, server.address, "bs1", NOW)
    wrong = Radio(stack, server.address, "bs2", NOW + round(3600 / PERIOD_S))
    results = serve(stack, server, 2)
    wrong.client.send(ScanReport(frame=0))
    wrong.client.stop()
    right.obey(Command(scan=True))
    assert results.result(PATIENCE_S)[0].stations == ("bs1",)
    assert server.drops == {"out of time": 1}


@pytest.mark.parametrize(
    "detections",
    [
        [Detection(time_s=5 * PERIOD_S)],
        [Detection(range_m=1e6)],
        [Detection(radial_velocity_mps=1e6)],
        [Detection(range_std_m=1e-12)],
        [Detection()] * 2000,
    ],
)
def test_report_that_no_station_could_make_is_refused(detections):
    plausibility = ReportLimits(SMALL)
    plausibility.check(ScanReport(station="bs1", detections=[Detection()]))
    with pytest.raises(ValueError):
        plausibility.check(ScanReport(station="bs1", detections=detections))


def test_station_is_not_ready_until_it_has_learnt_its_background(stack):
    scenario = SMALL.with_values({"scan.background": "learnt", "scan.background_frames": 200})
    server = Server(scenario, ANY_PORT, frames=1, wait_s=0)
    graph = RemoteStation(scenario, "bs1", 0, address=server.address)
    learnt_at_first_command = []
    obey = graph.link.client._on_command

    def note(command):
        learnt_at_first_command.append(graph.station.refiner.nitems_read(0))
        obey(command)

    graph.link.client._on_command = note
    stack.callback(graph.stop)
    done = stack.threads.submit(graph.serve, isac.scenario_channel(scenario, "bs1"))
    with closing(server):
        assert [result.stations for result in server.results()] == [("bs1",)]
    scan = scenario.scan
    assert learnt_at_first_command[0] >= 200 * scan.directions * scan.symbols * 400
    assert done.result(PATIENCE_S)


def test_blocks_fuse_publish_and_end_their_flowgraphs(stack):
    center = gr.top_block()
    server = isac.fusion_server(SMALL, ANY_PORT, frames=3, wait_s=PATIENCE_S)
    publisher = isac.result_publisher(ANY_PORT)
    center.msg_connect(server, "results", publisher, "results")
    reader = stack.enter_context(stack.enter_context(zmq.Context()).socket(zmq.SUB))
    reader.rcvtimeo = PATIENCE_S * 1000
    reader.subscribe(b"")
    reader.connect(publisher.address)
    graphs, kept = [center], []
    for name in NAMES:
        graphs.append(graph := gr.top_block())
        station, air = isac.station(SMALL, name), isac.scenario_channel(SMALL, name)
        link = isac.station_link(SMALL, name, server.address)
        graph.connect(station, air, station)
        graph.msg_connect(station, "reports", link, "reports")
        graph.msg_connect(link, "commands", station, "commands")
        kept += station, air, link
    for graph in graphs:
        stack.callback(graph.stop)
        graph.start()
    assert [reader.recv_json() for _ in range(3)] == lines(in_thread.simulate(SMALL, 3))
    for graph in graphs:
        stack.threads.submit(gr.top_block_wait_unlocked, graph._impl).result(PATIENCE_S)
