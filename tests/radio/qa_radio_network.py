# SPDX-License-Identifier: GPL-3.0-or-later
"""Whole networks on the emulated USRP."""

import itertools
import math
import subprocess
import sys

import numpy as np
import pytest
from gnuradio import isac
from gnuradio.isac.radio.usrp import Usrp
from radios import C_MPS, EXAMPLES, errors_m, example, frames_of, gr_isac, run


@pytest.mark.parametrize("device", ["b210", "x310", "x410", "phased_array"])
def test_shipped_scenario_runs_as_it_stands(device):
    path = EXAMPLES / f"scenarios/{device}.yml"
    result = gr_isac("simulate", path, "--frames", 3, "--json")
    frames = frames_of(result)
    assert [[one["refined"] for one in frame["targets"]] for frame in frames] == [[True]] * 3
    assert errors_m(isac.scenario.load(path), frames).max() < (0.1 if device == "b210" else 0.03)
    assert not result.stderr
    angles = {one["angle_deg"] for one in frames[0]["detections"]}
    assert (angles == {None}) == (device == "b210")


@pytest.mark.parametrize(("device", "limit_m"), [("x410", 0.05), ("b210", 0.5)])
def test_one_calibration_serves_ten_restarts_under_leakage(tmp_path, device, limit_m):
    scenario = example(device, tmp_path)
    for station in scenario.stations:
        gr_isac("calibrate", scenario.source, station.name, "--emulate")
    delays = []
    for seed in range(10):
        place = 4 * math.cos(seed), 4 * math.sin(seed)
        range_m = min(math.dist(place, one.position_m) for one in scenario.stations)
        echo = (C_MPS / 5.8e9) ** 2 / (4 * math.pi) ** 3 / range_m**4
        leakage_db = 10 * math.log10(echo) + 2 * scenario.array.element_gain_dbi + 40
        changes = {"targets[0].position_m": place, "radio.emulator.leakage_db": leakage_db}
        placed = scenario.with_values(changes)
        frames, network = run(placed, 3, seed)
        errors = errors_m(placed, frames)
        assert len(errors) == 3 and np.sqrt(np.mean(errors**2)) < limit_m
        delays.append(network.front_ends["bs1"].calibration.rx[0].delay_samples)
    assert np.ptp(delays) > 5


@pytest.mark.parametrize(("device", "limit_m"), [("x310", 0.05), ("b210", 0.2)])
@pytest.mark.parametrize(
    ("fault", "counter"), [("overflow", "overflows"), ("late", "late"), ("underflow", "underflows")]
)
def test_faults_cost_dwells_and_move_no_position(tmp_path, device, limit_m, fault, counter):
    scenario = example(device, tmp_path, **{f"radio__emulator__{fault}_rate": 0.05})
    frames, network = run(scenario, 30, seed=1)
    errors = errors_m(scenario, frames)
    assert [frame["frame"] for frame in frames] == list(range(30))
    assert 25 <= len(errors) <= 30 and errors.max() < limit_m
    counts = [radio.counts() for radio in network.front_ends.values()]
    assert sum(own[counter] for own in counts) >= 3
    assert all(bool(own["lost_dwells"]) <= bool(own[counter]) for own in counts)


def test_beam_whose_background_was_never_learnt_reports_nothing(tmp_path):
    scenario = example("b210", tmp_path, scan__background_frames=1, radio__emulator__late_rate=0.3)
    scenario = scenario.with_values({"radio.clock_error_s": 0})  # So that a frame is one burst.
    blinded = 0
    for seed in range(4):
        frames, network = run(scenario, 4, seed)
        blind = {name for name, radio in network.front_ends.items() if radio.counts()["unlearnt"]}
        heard = [one for frame in frames for one in frame["detections"]]
        assert all(one["range_m"] > 10 and one["station"] not in blind for one in heard)
        blinded += len(blind)
    assert blinded


def test_faults_are_reported_and_a_seed_repeats_them(tmp_path):
    path = example("x310", tmp_path).source
    faults = [
        f"--set=radio.emulator.{kind}_rate=0.08" for kind in ("overflow", "late", "underflow")
    ]
    first, again, other = (
        gr_isac("simulate", path, "--frames", 8, "--json", "--seed", seed, *faults)
        for seed in (3, 3, 4)
    )
    assert first.stdout == again.stdout != other.stdout
    assert "overflowed" in first.stderr and "dwells were discarded" in first.stderr


def test_background_hides_leakage_and_clutter_in_both_stages(tmp_path):
    def seen(background):
        (frame,), _ = run(example("x310", tmp_path, stations=1, scan__background=background), 1)
        return sorted(round(one["range_m"]) for one in frame["detections"]), frame["targets"]

    ranges, _ = seen("none")
    assert {0, 20} <= set(ranges)  # The leakage, and the clutter at (-4, 6).
    ranges, (target,) = seen("learnt")
    assert ranges == [13] and target["refined"]


def test_adaptive_background_finds_a_mover_that_was_always_there(tmp_path):
    scenario = example("x310", tmp_path, scan__background="adaptive", scan__background_frames=32)
    scenario = scenario.with_values({"targets[0].velocity_mps": [0.9, -0.33]})
    errors = errors_m(scenario, run(scenario, 4)[0])
    assert np.sum(errors < 0.1) == 4


def test_one_phased_array_takes_its_angle_from_stored_beams(tmp_path):
    scenario = example("phased_array", tmp_path, stations=1, refine__use_scan=False)
    frames, _ = run(scenario, 3)
    # The beams are 4 degrees apart, which is 0.9 m at the target.
    assert all(frame["targets"][0]["refined"] for frame in frames)
    assert errors_m(scenario, frames).max() < 0.25


def test_duty_cycle_stretches_the_frame_period(tmp_path):
    frames, _ = run(example("b210", tmp_path, radio__duty_cycle=0.01), 2)
    first, second = (frame["targets"][0]["time_s"] for frame in frames)
    assert second - first == pytest.approx(96 * 576 / 30.72e6 / 0.01, abs=3e-3)


def test_frames_may_follow_each_other_with_no_idle_time(tmp_path):
    scenario = example("b210", tmp_path, radio__duty_cycle=1, fusion__sharing="ideal")
    frames, network = run(scenario, 3)
    assert len(errors_m(scenario, frames)) == 3
    assert not network.front_ends["bs1"].trouble()


def test_frame_larger_than_any_default_buffer_goes_through(tmp_path):
    long = {"scan__directions": 1, "scan__symbols": 2048, "scan__doppler_fft": 2048}
    scenario = example("b210", tmp_path, stations=1, waveform__symbols_per_frame=2100, **long)
    (frame,), _ = run(scenario.with_values({"scan.background_frames": 1}), 1)
    assert frame["detections"][0]["range_m"] == pytest.approx(math.hypot(13, 3), abs=0.2)


def test_sense_runs_free_on_the_clock_and_ends(tmp_path):
    scenario = example("b210", tmp_path, scan__background_frames=6)
    patient = "--set=radio.lead_s=0.5", "--set=fusion.deadline_s=30"
    result = gr_isac("sense", scenario.source, "--emulate", "--frames", 10, "--json", *patient)
    frames = frames_of(result)
    assert [frame["frame"] for frame in frames] == list(range(10))
    errors = errors_m(scenario, frames)
    assert len(errors) and errors.max() < 0.5
    assert "keep the scene empty" in result.stderr


def test_bursts_that_the_host_makes_too_late_are_lost_and_counted(tmp_path, monkeypatch):
    scenario = example("b210", tmp_path, stations=1, scan__background="none")
    real_now, readings = Usrp.now_s, [itertools.repeat(0)]
    monkeypatch.setattr(Usrp, "now_s", lambda usrp: real_now(usrp) + 3600 * (next(readings[0]) > 4))
    radio = isac.usrp_front_end(scenario, "bs1", emulate=True)
    # After its first few readings the device's clock is an hour ahead of the bursts.
    readings[0] = itertools.count()
    results = list(isac.Network(scenario, 20, 0, lambda *_: radio, lock_step=False).results())
    assert len(results) == 20 and not results[-1].detections
    assert radio.counts()["late"] >= 5 and "late" in radio.trouble()


@pytest.mark.parametrize(
    ("script", "lines"), [(["replay.py"], 10), (["usrp_network.py", "--frames", "2"], 5)]
)
def test_example_script_runs(script, lines):
    command = [sys.executable, EXAMPLES / script[0], *script[1:]]
    output = subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout
    assert len(output.splitlines()) >= lines and "frame 1" in output
