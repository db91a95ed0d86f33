# SPDX-License-Identifier: GPL-3.0-or-later
"""The default detector's statistics: false alarms, honest errors, and each target once."""

import math

import equations
import numpy as np
import pytest
from gnuradio import isac
from gnuradio.isac import kernels
from gnuradio.isac.stations.chain import SimulatedStation
from hypothesis import given, settings
from hypothesis import strategies as st
from small_network import small, steady


def alone(*targets, users=(), **values):
    station = {"name": "a", "position_m": [0, 0], "heading_deg": 0, "user_angles_deg": list(users)}
    return small(stations=[station], targets=list(targets), **values)


def at(range_m, angle_deg, receding_mps=0, **keys):
    along = np.array([math.cos(math.radians(angle_deg)), math.sin(math.radians(angle_deg))])
    return steady(*(range_m * along).tolist(), velocity_mps=(receding_mps * along).tolist(), **keys)


def scans(scenario, count):
    station = SimulatedStation(scenario, "a")
    return [next(station.obey(isac.Command(frame=n, scan=True))).detections for n in range(count)]


@pytest.mark.parametrize(
    "values",
    [
        {},
        {"scan__symbols": 1},
        {"scan__symbols": 22, "waveform__modulation": "64qam"},
        {"scan__symbols": 1, "waveform__modulation": "256qam"},
        {"scan__range_fft": 2048, "scan__band_fraction": 0.4},
        {"scan__range_fft": 400, "scan__doppler_fft": 8, "scan__peaks": "strongest"},
        {"scan__peaks": "strongest"},
    ],
    ids=str,
)
def test_empty_scene_gives_the_false_alarms_asked_for(values):
    scenario = alone(scan__directions=3, scan__false_alarms_per_map=0.1, **values)
    assert 0.7 < sum(map(len, scans(scenario, 1500))) / 150 < 1.3


def test_papers_threshold_gives_far_more():
    values = {"scan__threshold": "paper", "scan__peaks": "strongest", "scan__symbols": 22}
    scenario = alone(scan__directions=3, scan__false_alarms_per_map=1e-3, **values)
    assert sum(map(len, scans(scenario, 1000))) > 25


@pytest.mark.parametrize("angle_deg", [3, 26.7, -41, -45, -49])
def test_errors_are_unbiased_and_as_large_as_reported_beside_a_user(angle_deg):
    found = scans(alone(at(60.3, angle_deg, 7), users=[-45]), 150)
    strongest = [detections[0] for detections in found]
    scores = np.array(
        [
            (
                (one.range_m - 60.3 - 7 * one.time_s) / one.range_std_m,
                (one.angle_deg - angle_deg) / one.angle_std_deg,
                (one.radial_velocity_mps - 7) / one.radial_velocity_std_mps,
            )
            for one in strongest
        ]
    )
    assert abs(scores.mean(0)).max() < 0.35
    assert scores.std(0).min() > 0.5
    assert scores.std(0).max() < 1.25


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.floats(4, 85), st.floats(-58, 58), st.floats(-60, 60), st.floats(0, 20))
def test_one_target_is_one_detection_however_strong(range_m, angle_deg, speed_mps, rcs_db):
    target = at(range_m, angle_deg, speed_mps, rcs_m2=10 ** (rcs_db / 10))
    [[found]] = scans(alone(target, users=[-45], scan__false_alarms_per_map=1e-6), 1)
    assert abs(found.range_m - range_m - speed_mps * found.time_s) < 5 * found.range_std_m + 2e-3
    assert abs(found.angle_deg - angle_deg) < 5 * found.angle_std_deg


@pytest.mark.parametrize(
    ("second", "key", "expected"),
    [
        (at(42, 10, rcs_m2=0.1), "range_m", [40, 42]),
        (at(40, 10, 500), "radial_velocity_mps", [0, 500]),
        (at(40, 28), "angle_deg", [10, 28]),
    ],
)
def test_weak_target_beside_a_strong_one_is_found(second, key, expected):
    [found] = scans(alone(at(40, 10, rcs_m2=30), second), 1)
    values = sorted(getattr(one, key) for one in found)
    assert values == pytest.approx(expected, abs=0.05 * (expected[1] - expected[0]))


def test_single_antenna_measures_range_only():
    values = {"array__tx_elements": 1, "array__rx_elements": 1, "scan__directions": 1}
    [[found]] = scans(alone(at(8, 140), **values), 1)
    assert found.angle_deg is None
    assert found.range_m == pytest.approx(8, abs=0.05)


def detect(rx, tx):
    """One single-antenna dwell of the paper's numerology."""
    keys = {"tx_elements": 1, "rx_elements": 1}
    dwell = isac.Dwell(symbols=len(tx), subcarriers=tx.shape[1])
    detector = kernels.Detector(**keys)
    detector.add(*kernels.Periodogram(**keys).profiles(dwell, tx, rx))
    return detector.finish().detections


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_scale_of_the_data_does_not_matter(scale):
    rng = np.random.default_rng(0)
    tx = equations.qam16(rng, 8, 3168)
    rx = 0.2 * tx * equations.delay_doppler(8, np.arange(3168), 31.17) + equations.gaussian(
        rng, 8, 3168
    )
    [found] = detect(scale * rx, tx)
    assert found.range_m == pytest.approx(31.17, abs=0.03)
    assert found.snr_db == pytest.approx(10 * math.log10(0.04 * tx.size / 1.89), abs=1)


def test_threshold_follows_a_band_of_clutter():
    rng = np.random.default_rng(0)
    tx = np.ones((22, 3168))
    rx = equations.gaussian(rng, 22, 3168) + 0.05 * equations.delay_doppler(22, np.arange(3168), 20)
    for range_m in rng.uniform(50, 75, 300):
        rx += (
            0.015
            * equations.gaussian(rng, 22, 1)
            * equations.delay_doppler(22, np.arange(3168), range_m)
        )
    assert [round(one.range_m) for one in detect(rx, tx)] == [20]


@pytest.mark.parametrize("second_db", [None, -20])
def test_phase_jitter_makes_no_targets_and_hides_no_real_one(second_db):
    rng = np.random.default_rng(1)
    rx = 8 * equations.echo(np.ones((22, 3168)), 1, 30, 0)[:, 0]
    if second_db:
        rx += 8 * 10 ** (second_db / 20) * equations.echo(np.ones((22, 3168)), 1, 30, 0, 2e4)[:, 0]
    rx *= np.exp(1j * np.radians(3) * rng.normal(size=(22, 1)))
    found = detect(rx + equations.gaussian(rng, 22, 3168), np.ones((22, 3168)))
    assert len(found) == (2 if second_db else 1)
