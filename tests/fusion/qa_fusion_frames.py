# SPDX-License-Identifier: GPL-3.0-or-later
"""When the center closes a frame, and which reports it lets in. The clock is the test's own."""

from collections import deque
from itertools import combinations

import pytest
from gnuradio.isac import Command, Look, Region, ScanReport, StationSettings, kernels
from gnuradio.isac.flowgraphs import in_thread
from gnuradio.isac.fusion import Center, center
from gnuradio.isac.stations import chain
from link_network import NAMES, SMALL, lines


class Clock:
    now_s = 0.0

    def monotonic(self):
        return self.now_s


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    monkeypatch.setattr(center, "time", clock := Clock())
    return clock


class Rig:
    """A center, and simulated stations that answer when the test says."""

    def __init__(self, scenario=SMALL, **options):
        self.commands, self.results = deque(), []
        self.stations = {name: chain.SimulatedStation(scenario, name) for name in NAMES}
        self.center = Center(
            scenario, self.commands.append, self.results.append, deadline_s=1, **options
        )
        self.center.start()

    def answers(self):
        """To the commands that are waiting."""
        commands = [self.commands.popleft() for _ in range(len(self.commands))]
        return [message for one in commands for message in self.stations[one.station].obey(one)]

    def deliver(self, messages, but=None):
        for message in messages:
            if message.station != but:
                self.center.receive(message)

    def scans(self, frames, names=NAMES):
        self.deliver(ScanReport(station=name, frame=frame) for frame in frames for name in names)

    def heard(self):
        return [(result.frame, result.stations) for result in self.results]


def test_order_and_repetition_of_reports_change_nothing():
    rig, earlier = Rig(frames=3), []
    while rig.commands:
        fresh = rig.answers()[::-1]
        rig.deliver([*earlier, fresh[0], *fresh])
        earlier += fresh
    assert lines(rig.results) == lines(in_thread.simulate(SMALL, 3))
    assert set(rig.center.drops) == {"late", "repeated"}


def test_frame_closes_at_the_deadline_with_what_it_has(clock):
    rig = Rig()
    scans = rig.answers()
    rig.deliver(scans, but="bs2")
    clock.now_s = 0.99
    assert not rig.center.expire() and not rig.commands
    clock.now_s = 1
    assert rig.center.expire() == {"bs2"}
    rig.deliver(scans[1:2] + rig.answers())
    (result,) = rig.results
    assert {name for name, _ in result.detections} == {"bs1", "bs3"}
    assert result.targets[0].position_m == pytest.approx([15, -20], abs=0.2)
    assert rig.center.drops == {"missed the deadline": 1, "late": 1}


def test_slow_simulation_is_waited_for_but_not_for_ever(clock):
    rig = Rig()
    rig.scans([0], ["bs1", "bs3"])
    clock.now_s = 5
    assert not rig.center.expire(computing=["bs2"])
    clock.now_s = 100
    assert rig.center.expire(computing=["bs2"]) == {"bs2"}
    rig.scans([1], ["bs1", "bs3"])
    clock.now_s = 101
    assert rig.center.expire(computing=["bs2"]) == {"bs2"}


def test_station_that_left_is_not_waited_for_and_may_return():
    rig = Rig(live=["bs1", "bs2"])
    rig.scans([0], ["bs1"])
    rig.center.leave("bs2")
    rig.center.join("bs3")
    rig.scans([1], ["bs1"])
    rig.scans([2], ["bs1", "bs3"])
    assert rig.heard() == [(0, ("bs1",)), (1, ("bs1",)), (2, ("bs1", "bs3"))]


def test_simulation_pauses_while_it_has_no_station(clock):
    rig = Rig(live=["bs1"])
    rig.center.leave("bs1")
    clock.now_s = 50
    rig.center.expire()
    rig.center.join("bs2")
    assert rig.heard() == [(0, ())]
    assert (rig.commands[-1].station, rig.commands[-1].frame) == ("bs2", 1)


def test_answers_meant_for_an_earlier_center_stay_out():
    rig = Rig(frames=1)
    rig.scans([7], ["bs1"])
    rig.deliver(rig.answers())
    looks = rig.answers()
    other = looks[0].dwell.region.replace(centre_m=[0, 0])
    rig.deliver([looks[0].replace(dwell=looks[0].dwell.replace(region=other)), *looks])
    assert lines(rig.results) == lines(in_thread.simulate(SMALL, 1))
    assert rig.center.drops == {"early": 1, "not asked for": 1}


@pytest.mark.parametrize("fault", [[1, 2, 3], [float("nan")], []])
def test_bad_look_costs_only_itself(fault):
    rig = Rig()
    rig.deliver(rig.answers())
    bad, *good = rig.answers()
    values = fault * bad.likelihood.size if len(fault) == 1 else fault
    with pytest.raises(ValueError):
        rig.center.receive(Look(station=bad.station, dwell=bad.dwell, likelihood=values))
    rig.deliver(good)
    (target,) = rig.results[0].targets
    assert target.refined and target.position_m == pytest.approx([15, -20], abs=0.2)


def test_only_stations_that_can_see_a_region_light_it():
    rig = Rig(SMALL.with_values({"stations.bs2.heading_deg": 120}))
    rig.deliver(rig.answers())
    assert [command.station for command in rig.commands] == ["bs1", "bs3"]


def test_free_frames_come_in_order_whatever_the_stations_pace():
    rig = Rig(lock_step=False)
    rig.scans([0, 1, 2], ["bs1"])
    rig.scans([0, 2], ["bs2"])
    assert not rig.results
    rig.scans([0, 1, 2, 1], ["bs3"])
    assert rig.heard() == [(0, NAMES), (1, ("bs1", "bs3")), (2, NAMES)]
    assert rig.center.drops == {"late": 1}


def test_open_frames_are_bounded_without_losing_the_stations_that_work():
    rig = Rig(lock_step=False)
    rig.scans(range(1000), ["bs1", "bs2"])
    assert len(rig.results) > 700
    assert rig.heard() == [(frame, ("bs1", "bs2")) for frame in range(len(rig.results))]


def test_one_report_from_far_ahead_does_not_move_the_network():
    rig = Rig(lock_step=False)
    rig.scans([0])
    rig.scans([10**9], ["bs1"])
    rig.scans([1])
    assert rig.heard() == [(0, NAMES), (1, NAMES)]
    assert rig.center.drops == {"early": 1}


def test_network_resumes_after_a_long_outage(clock):
    rig = Rig(lock_step=False, frames=3)
    rig.scans([0])
    clock.now_s = 100
    rig.scans([10_000, 10_001, 10_002])
    assert rig.heard() == [(0, NAMES), (10_000, NAMES), (10_001, NAMES)]
    assert rig.center.finished and rig.center.drops == {"skipped frames": 9999}


@pytest.mark.parametrize(
    ("sharing", "values"),
    [
        ("time", {}),
        ("time", {"stations.bs2.waveform.subcarrier_spacing_hz": 60e3, "refine.symbols": 2}),
        ("frequency", {}),
        ("frequency", {"stations.bs1.scan.symbols": 2, "refine.band_fraction": 0.2}),
        ("frequency", {"waveform.subcarriers": 101}),
    ],
)
def test_no_two_dwells_share_both_time_and_subcarriers(sharing, values):
    scenario = SMALL.with_values(values | {"fusion.sharing": sharing})
    boxes = []
    for name in NAMES:
        framer = kernels.Framer(**StationSettings(scenario, name).frame)
        symbol_s = scenario.station(name).waveform.symbol_s
        regions = [Region()] * framer.room
        for frame in (0, 1):
            for one in framer.plan(Command(frame=frame, scan=True, regions=regions)):
                time_s = one.time_s, one.time_s + one.symbols * symbol_s
                boxes.append(
                    (time_s, (one.first_subcarrier, one.first_subcarrier + one.subcarriers))
                )

    def overlap(first, second):
        return min(first[1], second[1]) - max(first[0], second[0]) > 1e-12

    assert len(boxes) > 6 * SMALL.scan.directions
    assert not any(all(map(overlap, *pair)) for pair in combinations(boxes, 2))
