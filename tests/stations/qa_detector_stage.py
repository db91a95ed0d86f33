# SPDX-License-Identifier: GPL-3.0-or-later
"""A detector in Python, in every form of the chain."""

import math

import numpy as np
import pytest
import soundings
from gnuradio import gr, isac
from gnuradio.isac import stages
from gnuradio.isac.flowgraphs.in_thread import simulate
from radios import example, frames_of, gr_isac
from small_network import ROOT, small, steady, written

OWN = ROOT / "examples/own_stages.py"
MINE = "--plugin", OWN, "--set=scan.detector=my_detector"


def with_detector(stage, **values):
    stages.register("detector", "on_trial")(stage)
    return small(scan__detector="on_trial", **values)


def in_flowgraph(scenario, frames):
    return isac.Network(scenario, frames).results()


every_form = pytest.mark.parametrize("run", [simulate, in_flowgraph])


def lines(results):
    return [result.as_dict() for result in results]


def test_example_gives_one_result_in_a_flowgraph_in_a_thread_and_from_its_recording(tmp_path):
    stages.load(OWN)
    scenario = small(
        scan__detector="my_detector", scan__background="learnt", scan__background_frames=2
    )
    path = written(scenario, tmp_path)
    live = frames_of(gr_isac("simulate", path, "--frames=2", "--json", "--record", tmp_path))
    assert live == lines(simulate(scenario, 2))
    files = (f"{station.name}={tmp_path}" for station in scenario.stations)
    assert live == frames_of(gr_isac("process", path, *files, "--json"))
    for [target] in (frame["targets"] for frame in live):
        assert target["refined"] and math.dist(target["position_m"], (5, -8)) < 0.05


def test_example_runs_on_a_radio_that_runs_free(tmp_path):
    scenario = example("b210", tmp_path, stations=1)
    patient = "--set=radio.lead_s=0.3", "--set=fusion.deadline_s=30"
    done = gr_isac("sense", scenario.source, "--emulate", "--frames=1", "--json", *MINE, *patient)
    range_m = math.dist(scenario.targets[0].position_m, scenario.stations[0].position_m)
    assert frames_of(done)[0]["detections"][0]["range_m"] == pytest.approx(range_m, abs=2)


def test_scan_has_the_axes_and_the_power_of_a_measured_channel(tmp_path):
    values = 1e-3 * soundings.channel([(6, 0, 10, 0, 1)], tx=2, symbols=8)
    path = soundings.saved(tmp_path / "a.npz", values, symbol_period_s=soundings.PERIOD_S)
    scenario = soundings.scenario_file(tmp_path, tx=2, symbols=8)
    [found] = soundings.process(scenario, f"a={path}", *MINE).frames[0]["detections"]
    assert (found["angle_deg"], found["time_s"]) == (0, 4 * soundings.PERIOD_S)
    assert found["range_m"] == pytest.approx(6, abs=2 * found["range_std_m"])
    assert found["radial_velocity_mps"] == pytest.approx(
        10, abs=2 * found["radial_velocity_std_mps"]
    )
    assert found["range_std_m"] < 0.06 and found["radial_velocity_std_mps"] < 0.5
    assert found["power_db"] == pytest.approx(-60, abs=1)
    assert found["snr_db"] == pytest.approx(10 * math.log10(100 * values.size), abs=3)


@every_form
def test_class_can_build_on_the_built_in_detector(run):
    class Wrapped(stages.Cfar):
        def detect(self, scan):
            yield from super().detect(scan)

    assert lines(run(with_detector(Wrapped), 2)) == lines(simulate(small(), 2))


def test_bare_detection_gets_the_time_of_its_direction():
    scenario = with_detector(lambda _: [isac.Detection(range_m=30, angle_deg=60)])
    _, result = simulate(scenario, 2)
    symbol_s = scenario.waveform.symbol_s
    assert result.detections[0][1].time_s == pytest.approx((168 + 19.5 * 8) * symbol_s)


@every_form
def test_exception_ends_the_run_with_its_traceback(run):
    def clumsy(scan):
        return [] if scan.frame == 0 else int("many")

    with pytest.raises(isac.RunError, match=r'(?s)on_trial failed.*in clumsy.*int\("many"\)'):
        list(run(with_detector(clumsy), 0 if run is in_flowgraph else 2))


@pytest.mark.parametrize(
    ("run", "value", "words"),
    [
        (in_flowgraph, None, "returned None"),
        (simulate, isac.Detection(), "a Detection, not a list"),
        (simulate, np.ones((1, 2)), "a ndarray among"),
        (simulate, [isac.Detection(range_m=math.nan)], "range_m is nan"),
        (simulate, [isac.Detection(range_m=-1)], "range_m is -1"),
        (simulate, [isac.Detection(angle_std_deg=0)], "angle_std_deg is 0"),
        (simulate, [isac.Detection(snr_db=1e6)], "snr_db is 1e"),
        (simulate, iter(isac.Detection, None), "more than"),
    ],
)
def test_wrong_return_value_is_named(run, value, words):
    with pytest.raises(isac.RunError, match=f"detector stage on_trial .*{words}"):
        list(run(with_detector(lambda _: value), 1))


def test_stream_that_ends_ends_the_center_and_follows_the_false_alarm_rate():
    rates = []
    scenario = with_detector(
        lambda scan: rates.append(scan.station.scan.false_alarms_per_map) or []
    )
    scenario = scenario.with_values(
        {"stations": [{"name": "a", "position_m": [0, 0], "heading_deg": 0}]}
    )
    top, center, results = gr.top_block(), isac.fusion_center(scenario, lock_step=False), []
    node = isac.station(scenario, "a", lock_step=False, frames=3)
    node.set_scenario(scenario.with_values({"scan.false_alarms_per_map": 0.5}))
    top.connect(node, isac.scenario_channel(scenario, "a"), node)
    top.msg_connect(node, "reports", center, "reports")
    center.listen(results.append)
    top.run()
    assert [result.frame for result in results] == [0, 1, 2] and rates == [0.5] * 3


def test_paper_is_the_published_threshold_and_peak():
    targets = [steady(5, -8), steady(-10, 3)]
    named = small(scan__detector="paper", targets=targets)
    spelt = small(scan__threshold="paper", scan__peaks="strongest", targets=targets)
    [result] = simulate(named)
    assert len(result.detections) == 3 and lines([result]) == lines(simulate(spelt))
    assert named.with_values({"scan.peaks": "cells"}).stations[0].scan.peaks == "cells"
