# SPDX-License-Identifier: GPL-3.0-or-later
"""The station and fusion center blocks, wired into a network."""

import math

import pmt
import pytest
from dwell_streams import Mailbox, finish, logged, post
from gnuradio import gr, isac
from gnuradio.isac import _isac
from gnuradio.isac.flowgraphs import in_thread
from small_network import small, steady


def lines(results):
    return [result.as_dict() for result in results]


@pytest.mark.parametrize(
    "values",
    [
        {},
        {"fusion__sharing": "time", "refine__exchange": "samples", "fusion__scan_every": 2},
        {"scan__background": "adaptive", "clutter": [{"position_m": [0, 0]}]},
        {"targets": []},
        {"waveform__symbols_per_frame": 160},
    ],
    ids=str,
)
def test_flowgraph_gives_what_the_kernels_give_and_ends_by_itself(values):
    scenario = small(**values)
    expected = lines(in_thread.simulate(scenario, 5, seed=3))
    assert [line["frame"] for line in expected] == [0, 1, 2, 3, 4]
    assert lines(isac.Network(scenario, frames=5, seed=3).results()) == expected


def test_seeds_differ():
    assert lines(in_thread.simulate(small(), 1, seed=1)) != lines(
        in_thread.simulate(small(), 1, seed=2)
    )


def test_leaving_the_loop_stops_an_endless_network():
    network = isac.Network(small())
    assert next(result.frame for result in network.results() if result.tracks) == 2
    finish(network)


def test_stations_may_differ():
    scenario = small(
        **{"stations.bs1.array": {"tx_elements": 8, "rx_elements": 12}},
        **{"stations.bs2.waveform": {"carrier_hz": 24e9, "subcarriers": 301}},
        **{"stations.bs3.scan": {"symbols": 5, "directions": 27}},
    )
    [result] = isac.Network(scenario, frames=1).results()
    [target] = result.targets
    assert math.dist(target.position_m, (5, -8)) < 0.05
    assert target.refined
    assert target.stations == ("bs1", "bs2", "bs3")


def free_running(scenario, frames):
    top, center, results = gr.top_block(), isac.fusion_center(scenario, lock_step=False), []
    center.listen(results.append)
    top.parts = [center]
    for name, count in frames.items():
        node = isac.station(scenario, name, lock_step=False, frames=count)
        top.connect(node, isac.scenario_channel(scenario, name), node)
        top.msg_connect(node, "reports", center, "reports")
        top.msg_connect(center, "commands", node, "commands")
        top.parts.append(node)
    top.start()
    finish(top)
    return results


def test_center_outlives_the_station_that_ends_first():
    results = free_running(small(fusion__deadline_s=600), {"bs1": 2, "bs2": 20, "bs3": 20})
    assert [result.frame for result in results] == list(range(20))
    assert [len(result.detections) for result in results] == [3, 3] + [2] * 18
    assert all(math.dist(result.targets[0].position_m, (5, -8)) < 0.1 for result in results)


def test_center_logs_bad_messages_and_goes_on(capfd):
    network = isac.Network(small(), frames=2)
    for message in (
        pmt.intern("nonsense"),
        pmt.to_pmt({"kind": "scan_report", "detections": 3}),
        isac.Command().to_pmt(),
        isac.ScanReport(station="stranger").to_pmt(),
        isac.Look(station="bs1").to_pmt(),
    ):
        post(network.center, "reports", message)
    assert lines(network.results()) == lines(in_thread.simulate(small(), 2))
    assert logged(capfd).count("dropped a message") == 5


def test_results_and_likelihoods_are_messages_too():
    network = isac.Network(small(targets=[steady(5, -8), steady(-9, 4)]), frames=1)
    results = Mailbox(network, network.center, "results")
    likelihoods = Mailbox(network, network.center, "likelihoods")
    [result] = network.results()
    [line] = map(_isac.unpack, results.messages())
    maps = [_isac.unpack(message) for message in likelihoods.messages()]
    assert [one["region"] for one in maps] == line.pop("regions")
    assert line == result.as_dict()
    assert [one["likelihood"].max() for one in maps] == [
        result.likelihoods[n].max() for n in (0, 1)
    ]
