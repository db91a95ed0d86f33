# SPDX-License-Identifier: GPL-3.0-or-later
"""Stations that hear each other, on clocks of their own, from paths of plain NumPy."""

import math

import numpy as np
import pytest
import traced_scenes as traced
from gnuradio import isac
from gnuradio.isac.flowgraphs.in_thread import simulate
from gnuradio.isac.model.pairs import MOST_TRANSMITTERS, pairs_of
from small_network import rms
from traced_scenes import YARD, Mover, Wall, circle, line

ROUTE = circle((1, 0, 1.5), 7, 1.4)
WALKER, WEAK, SIDEWAYS = Mover(ROUTE), Mover(ROUTE, rcs_m2=0.003), Mover(ROUTE, back_db=-60)
OFFSETS_S, ERRORS_PPM = np.array([0, 50, 20, 35]) * 1e-9, np.array([0, 2, 0.7, 1.4])
POSES = {one.name: one for one in YARD}


def yard(listen="all", poses=YARD, **values):
    return isac.as_scenario(traced.scenario_of(poses), {"fusion.listen": listen} | values)


@pytest.fixture
def play(tmp_path):
    def run(movers, frames, scenario=None, change=lambda arrays: arrays, poses=YARD, **scene):
        arrays = traced.trace(poses, movers, 0.1 * np.arange(frames), all_pairs=True, **scene)
        arrays = traced.on_own_clocks(arrays, OFFSETS_S, ERRORS_PPM)
        np.savez(tmp_path / "paths.npz", **change(arrays))
        return list(simulate(scenario or yard(), frames, paths=tmp_path / "paths.npz"))

    return run


def miss_m(item):
    return item.position_m - ROUTE(item.time_s)[:2]


def coverage(targets):
    misfits = [miss_m(one) @ np.linalg.solve(one.covariance_m2, miss_m(one)) for one in targets]
    return np.mean(np.less(misfits, 5.99))


def ids_of(results):
    return {track.id for result in results for track in result.tracks}


def half_path_m(receiver, transmitter, point_m):
    return sum(math.dist(POSES[name].position_m, point_m) for name in (receiver, transmitter)) / 2


def without_direct_path(arrays):
    """That between a and b, each way."""
    between = np.flatnonzero((arrays["frame"] < 0) & (arrays["tx"] + arrays["rx"] == 1))
    first = [min(between[arrays["tx"][between] == tx], key=arrays["delay_s"].item) for tx in (0, 1)]
    return {
        key: value if key in ("stations", "time_s") else np.delete(value, first, axis=0)
        for key, value in arrays.items()
    }


def test_direct_paths_give_the_clocks_and_the_bearings_and_no_target(play):
    [result] = play([], 1)
    assert not result.detections and len(result.direct_paths) == 12
    for name, other, path in result.direct_paths:
        ours, theirs = ("abcd".index(one) for one in (name, other))
        assert path.clock_error_ppm == pytest.approx(
            ERRORS_PPM[ours] - ERRORS_PPM[theirs], abs=1e-3
        )
        assert path.clock_offset_s == pytest.approx(OFFSETS_S[ours] - OFFSETS_S[theirs], abs=1e-9)
        way_m = np.subtract(POSES[other].position_m, POSES[name].position_m)
        heading = np.radians(POSES[name].heading_deg)
        sine = way_m @ (-np.sin(heading), np.cos(heading), 0) / np.linalg.norm(way_m)
        assert path.angle_deg == pytest.approx(np.degrees(np.arcsin(sine)), abs=0.01)


def test_a_pairs_range_is_half_the_path_and_its_velocity_that_ranges_rate(play):
    car = Mover(line((2, -1, 1), (14, 9, 0)), rcs_m2=10)
    [result] = play([car], 1)
    heard = [(name, one) for name, one in result.detections if one.transmitter != name]
    assert len(heard) == 8  # The diagonals pass too near it.
    for name, one in heard:
        now_m, soon_m = (
            half_path_m(name, one.transmitter, car.at(one.time_s + step)) for step in (0, 1e-3)
        )
        assert one.range_m == pytest.approx(now_m, abs=0.002)
        assert one.radial_velocity_mps == pytest.approx(1e3 * (soon_m - now_m), abs=2)
    assert {one["transmitter"] for one in result.as_dict()["detections"]} == set("abcd")


def test_walker_who_reflects_only_sideways_is_tracked(play):
    results = play([SIDEWAYS], 40)
    targets = [one.targets[0] for one in results]
    assert ids_of(results) == {1} and rms(map(miss_m, targets)) < 0.003
    assert 0.88 <= coverage(targets) <= 0.99
    assert not any(one.targets for one in play([SIDEWAYS], 5, yard("own")))


def test_weak_walker_is_placed_near_the_multistatic_bound(play):
    own, paired = (
        [one.targets[0] for one in play([WEAK], 100, yard(listen))] for listen in ("own", "all")
    )
    places_m = [ROUTE(one.time_s) for one in paired]
    bound_m = rms(isac.position_error_bound(yard(), places_m, WEAK.rcs_m2, "none")[:, None])
    assert bound_m < rms(map(miss_m, paired)) < min(0.7 * rms(map(miss_m, own)), 1.5 * bound_m)
    assert 0.88 <= coverage(paired) <= 0.99


@pytest.mark.parametrize("scene", [{}, {"ground": -0.4, "walls": [Wall((-30, 18), (30, 18))]}])
def test_pair_with_no_direct_path_stands_aside(play, caplog, scene):
    scenario = yard(**{"scan.background": "learnt", "scan.background_frames": 2})
    results = play([SIDEWAYS], 4, scenario, without_direct_path, **scene)
    for result in results:
        assert {(name, other) for name, other, _ in result.direct_paths}.isdisjoint(
            {("a", "b"), ("b", "a")}
        )
        assert np.hypot(*miss_m(result.targets[0])) < 0.06
    assert ids_of(results) == {1}
    assert sum("finds no direct path" in message for message in caplog.messages) == 2


def test_direct_path_sixty_decibels_up_hides_nothing_with_uneven_elements(play):
    errors = {"array.gain_error_db": 0.5, "array.phase_error_deg": 4}
    faint = Mover(ROUTE, rcs_m2=0.001)  # A direct path is then 60 to 64 dB above its echo.
    results = play([faint], 4, yard(**errors, **{"waveform.power_per_subcarrier_dbm": 25}))
    for result in results:
        assert len(result.detections) >= 12 and len(result.targets) == 1
        assert np.hypot(*miss_m(result.targets[0])) < 0.01


def test_learnt_clutter_leaves_only_the_walker(play):
    posts = [(-9, 5, 1, 30), (12, -6, 2, 100), (3, 9, 1, 10)]
    scenario = yard(**{"scan.background": "learnt", "scan.background_frames": 4})
    for result in play([WALKER], 3, scenario, clutter=posts):
        [target] = result.targets
        assert target.refined and np.hypot(*miss_m(target)) < 0.003


def test_covariance_is_long_across_a_lone_pairs_baseline(play):
    def across_m(north_m):
        mover = Mover(line((0, north_m, 1.5), (1, 0, 0)), back_db=-80)
        scenario = yard(poses=YARD[:2], **{"site.target_height_m": [1.5, 1.5]})
        [result] = play([mover], 1, scenario, poses=YARD[:2])
        return [math.sqrt(one.covariance_m2[1, 1]) for one in result.targets]

    assert across_m(-5)[0] > across_m(0)[0] and not across_m(-14)


def test_large_network_has_pairs_in_proportion_to_its_stations():
    def street(count):
        stations = [
            {"name": f"s{n}", "position_m": [20 * n, 30 * (n % 2)], "heading_deg": 90 - n % 2 * 180}
            for n in range(count)
        ]
        return pairs_of(isac.as_scenario(stations, {"fusion.listen": "all"}))

    assert len(street(60)) - len(street(20)) == 40 * MOST_TRANSMITTERS
    assert all(int(one.receiver[1:]) % 2 != int(one.transmitter[1:]) % 2 for one in street(20))


@pytest.mark.parametrize(
    "values", [{"fusion.method": "wls"}, {"scan.peaks": "cells"}, {"scan.background": "adaptive"}]
)
def test_keys_that_pairs_cannot_serve_are_refused(values):
    with pytest.raises(isac.InputError, match=f"(?s)fusion.listen.*{next(iter(values))}"):
        yard(**values)
