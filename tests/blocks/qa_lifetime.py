# SPDX-License-Identifier: GPL-3.0-or-later
"""A network gives back what it took, and goes on after it was locked or stopped."""

import gc
import math
import queue
import subprocess
import sys
import threading
import weakref
from pathlib import Path

import pytest
from dwell_streams import PATIENCE_S, logged
from gnuradio import blocks, gr, isac
from gnuradio.isac import _isac
from gnuradio.isac.blocks.message_block import MessageSink
from gnuradio.isac.flowgraphs import in_thread
from gnuradio.isac.flowgraphs.network import simulated_front_end
from gnuradio.isac.flowgraphs.remote_station import RemoteStation
from radios import errors_m, example
from small_network import ROOT, SMALL, small

on_linux = pytest.mark.skipif(not Path("/proc/self/maps").exists(), reason="it reads /proc")


def lines(results):
    return [result.as_dict() for result in results]


def buffers():
    """A stream's buffer is a shared mapping with no file."""
    maps = Path("/proc/self/maps").read_text().splitlines()
    return sum(line.split()[1].endswith("s") and "(deleted)" in line for line in maps)


@pytest.fixture
def uncollected():
    """Nothing here may wait for Python's collector of cycles."""
    gc.collect()
    gc.disable()
    yield
    gc.enable()


USES = {
    "run out": lambda network: list(network.results()),
    "abandoned": lambda network: next(network.results()),
    "run": isac.Network.run,
    "never run": isac.Network.results,
}


@on_linux
@pytest.mark.parametrize(("use", "radio"), [*((use, False) for use in USES), ("run out", True)])
def test_network_gives_back_its_buffers_threads_and_blocks(use, radio, tmp_path, uncollected):
    before, threads = buffers(), set(threading.enumerate())
    network = isac.Network(example("b210", tmp_path, 1) if radio else small(), frames=2)
    aliases = [one.periodogram.alias() for one in network.stations.values()]
    USES[use](network)
    assert buffers() == before
    for thread in set(threading.enumerate()) - threads:
        if type(thread) is threading.Thread:
            thread.join(PATIENCE_S)
            assert not thread.is_alive()
    graph = weakref.ref(network)
    del network
    assert graph() is None and not any(map(_isac.flowgraph.block_named, aliases))


@on_linux
def test_stations_in_a_flowgraph_of_ones_own_are_freed_with_it(uncollected):
    before, top = buffers(), gr.top_block()
    node = isac.station(small(), "bs1", lock_step=False, frames=1)
    top.connect(node, isac.scenario_channel(small(), "bs1"), node)
    del node
    top.run()
    assert buffers() > before
    del top
    assert buffers() == before


@on_linux
def test_remote_station_is_freed(uncollected):
    scenario, before = (
        small(stations=[{"name": "a", "position_m": [0, 0], "heading_deg": 0}]),
        buffers(),
    )
    top, server = gr.top_block(), isac.fusion_server(scenario, "tcp://127.0.0.1:0", frames=1)
    top.msg_connect(server, "results", blocks.message_debug(), "store")
    top.start()
    remote = RemoteStation(scenario, "a", 0, address=server.address)
    assert remote.serve(simulated_front_end(scenario, "a", 0))
    top.wait()
    graph = weakref.ref(remote)
    del remote
    assert graph() is None and buffers() == before


def test_program_may_end_in_the_middle_of_its_loop():
    program = (
        "from small_network import *; results = isac.Network(small()).results(); next(results)"
    )
    subprocess.run([sys.executable, "-c", program], cwd=ROOT / "tests", timeout=60, check=True)


def relock(graph):
    graph.lock()
    graph.unlock()


def restart(graph):
    graph.stop()
    graph.wait()
    graph.start()


@pytest.mark.parametrize("interrupt", [relock, restart])
@pytest.mark.parametrize(
    "values", [{}, {"scan__background": "learnt", "scan__background_frames": 2}], ids=str
)
def test_interruptions_change_no_result_in_lock_step(interrupt, values):
    scenario, found = small(**values), []
    network = isac.Network(scenario, frames=5, seed=3)
    network.start()
    interrupt(network)
    for result in network.results():
        found.append(result)
        interrupt(network)
    assert lines(found) == lines(in_thread.simulate(scenario, 5, seed=3))
    assert not network.center.drops


class Counter(isac.dwell_sink):
    def __init__(self):
        super().__init__()
        self.serials = []

    def handle_dwell(self, dwell, samples):
        self.serials.append(dwell.serial)


def plain_graph(scenario, lock_step, front_end=simulated_front_end):
    """As Companion wires it. Its results come in a queue."""
    top, results = gr.top_block(), queue.Queue()
    top.center, top.tracker = isac.fusion_center(scenario, lock_step=lock_step), isac.tracker()
    top.center.listen(results.put)
    top.msg_connect(top.center, "results", top.tracker, "results")
    top.counter, top.parts = Counter(), []
    for one in scenario.stations:
        node, air = isac.station(scenario, one.name, 0, lock_step), front_end(scenario, one.name, 0)
        top.connect(node, air, node)
        top.msg_connect(node, "reports", top.center, "reports")
        top.msg_connect(top.center, "commands", node, "commands")
        top.parts += [node, air]
    top.connect(node, top.counter)
    return top, results


def interrupted(top, results, interrupt, times):
    """The frames of a run that goes on until it has found a target after each interruption."""
    found = []
    top.start()
    try:
        for _ in range(times):
            found.append(results.get(timeout=PATIENCE_S))
            interrupt(top)
            later = len(found) + results.qsize() + 2
            while len(found) < later or not found[-1].targets:
                found.append(results.get(timeout=PATIENCE_S))
                assert len(found) < later + 500
    finally:
        top.stop()
        top.wait()
    assert [result.frame for result in found] == list(range(len(found)))
    return found


@pytest.mark.parametrize("interrupt", [relock, restart])
@pytest.mark.parametrize("lock_step", [True, False])
def test_flowgraph_of_ones_own_goes_on(interrupt, lock_step):
    # One station that runs free does not outrun the center.
    scenario = small() if lock_step else small(stations=SMALL["stations"][:1])
    top, results = plain_graph(scenario, lock_step)
    found = interrupted(top, results, interrupt, 3 if lock_step else 1)
    assert math.dist(found[-1].targets[0].position_m, (5, -8)) < 0.5
    assert top.counter.serials == sorted(set(top.counter.serials))
    if lock_step:
        assert lines(found) == lines(in_thread.simulate(small(), len(found)))


@pytest.mark.parametrize("interrupt", [relock, restart])
def test_radio_and_its_recording_go_on(interrupt, tmp_path):
    scenario = example("x310", tmp_path, 1)

    def recorded(*place):
        return isac.recorded(simulated_front_end(*place), scenario, "bs1", tmp_path, True)

    found = interrupted(*plain_graph(scenario, True, recorded), interrupt, 2)
    assert errors_m(scenario, lines(found[-1:])).max() < 0.5
    assert isac.replay_front_end(scenario, "bs1", tmp_path / "bs1.sigmf-meta").frames >= len(found)


def test_block_may_be_added_under_the_lock_while_the_reader_holds_the_center_back():
    network, counter = isac.Network(small(), frames=30), Counter()
    ahead = threading.Event()
    network.center.listen(lambda result: result.frame == 16 and ahead.set())
    for result in network.results():
        if result.frame == 0:
            assert ahead.wait(PATIENCE_S)
            network.lock()
            network.connect(network.stations["bs1"].periodogram, counter)
            network.unlock()
    assert result.frame == 29 and len(counter.serials) >= 12 * 20


def test_second_loop_goes_on_or_says_why_not():
    network = isac.Network(small(), frames=24)
    first = network.results()
    found = [next(first)]
    with pytest.raises(isac.RunError, match="an earlier loop still reads"):
        next(network.results())
    first.close()
    found += network.results()
    assert lines(found) == lines(in_thread.simulate(small(), 24))
    with pytest.raises(isac.RunError, match="has run to its end"):
        next(network.results())


@pytest.mark.parametrize("side", ["center", "station"])
@pytest.mark.parametrize("interrupt", [relock, restart])
def test_link_goes_on(interrupt, side, capfd):
    scenario = small(stations=[{"name": "a", "position_m": [0, -8], "heading_deg": 0}])
    center, station, results = gr.top_block(), gr.top_block(), queue.Queue()
    server = isac.fusion_server(scenario, "tcp://127.0.0.1:0")
    sink = MessageSink(lambda message: results.put(_isac.unpack(message)))
    center.msg_connect(server, "results", sink, "in")
    node, link = isac.station(scenario, "a"), isac.station_link(scenario, "a", server.address)
    station.connect(node, isac.scenario_channel(scenario, "a"), node)
    station.msg_connect(node, "reports", link, "reports")
    station.msg_connect(link, "commands", node, "commands")
    center.start()
    station.start()
    try:
        results.get(timeout=PATIENCE_S)
        interrupt(center if side == "center" else station)
        later = [results.get(timeout=PATIENCE_S) for _ in range(results.qsize() + 5)]
    finally:
        for graph in (station, center):
            graph.stop()
            graph.wait()
    assert later[-1]["targets"] and "error" not in logged(capfd)
