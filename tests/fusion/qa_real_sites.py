# SPDX-License-Identifier: GPL-3.0-or-later
"""Masts, survey errors, walls and bodies, from paths that share no code with the product."""

import math
from dataclasses import replace

import numpy as np
import pytest
import traced_scenes as traced
from gnuradio import isac
from gnuradio.isac.flowgraphs.in_thread import simulate
from small_network import rms
from traced_scenes import CAR_POINTS_M, YARD, Mover, Wall, circle, line

WALKER = Mover(circle((1, 0, 1.5), 7, 1.4), spread_db=3.94)
CAR = Mover(line((-8, -3, 0), (3.8, 1.25, 0)), CAR_POINTS_M, rcs_m2=2.7, spread_db=3.41)
SURVEY = {"position_std_m": 0.1, "heading_std_deg": 1, "range_offset_std_m": 0.05}
NORTH_WALL = Wall((-30, 18), (30, 18))


@pytest.fixture
def play(tmp_path):
    def run(movers, frames, true=YARD, stated=None, keys=None, values=None, seed=0, **scene):
        time_s = 0.1 * np.arange(frames)
        path = traced.write(tmp_path / "scene.npz", true, movers, time_s, seed=seed, **scene)
        scenario = isac.as_scenario(traced.scenario_of(stated or true, **keys or {}), values)
        return list(simulate(scenario, frames, seed, paths=path))

    return run


def miss_m(item, mover):
    return item.position_m - mover.at(item.time_s)[:2]


def inside(item, mover):
    return miss_m(item, mover) @ np.linalg.solve(item.covariance_m2, miss_m(item, mover)) < 5.99


def ids_of(results):
    return {track.id for result in results for track in result.tracks}


def test_masts_give_the_place_and_the_height(play, caplog):
    results = play([WALKER], 60)
    targets = [result.targets[0] for result in results]
    assert all(target.refined for target in targets) and ids_of(results) == {1}
    assert rms(miss_m(target, WALKER) for target in targets) < 0.02
    assert 0.88 <= np.mean([inside(target, WALKER) for target in targets]) <= 0.99
    assert [target.height_m for target in targets] == pytest.approx([1.5] * 60, abs=0.1)
    assert results[-1].tracks[0].height_m == pytest.approx(1.5, abs=0.1)
    assert not caplog.records


def test_height_that_one_station_cannot_tell_widens_the_position(play):
    high = Mover(line((-8, -6, 2.3), (1, 0, 0)))
    for result in play([high], 3, true=[replace(YARD[0], position_m=(-20, -15, 8))]):
        [target] = result.targets
        assert target.height_std_m == pytest.approx(2.5 / math.sqrt(12), rel=0.02)
        assert np.hypot(*miss_m(target, high)) > 0.3 and inside(target, high)


def test_flat_site_has_no_heights(play):
    [result] = play([Mover(line((2, 1, 0), (1, 0, 0)))], 1, true=traced.flattened(YARD))
    [target] = result.as_dict()["targets"]
    assert (target["height_m"], target["height_std_m"], target["object"]) == (None, None, 0)


def test_stated_survey_errors_are_covered_and_stay_out_of_the_velocity(play, caplog):
    covered = []
    for seed in range(25):
        true = traced.disturbed(YARD, np.random.default_rng(seed), *SURVEY.values())
        *_, last = results = play([WALKER], 5, true, YARD, SURVEY, seed=seed)
        assert [len(result.targets) for result in results] == [1] * 5 and ids_of(results) == {1}
        [target], [track] = last.targets, last.tracks
        assert math.dist(track.velocity_mps, WALKER.velocity(track.time_s)[:2]) < 0.3
        assert track.covariance_m2.trace() > 0.95 * target.covariance_m2.trace()
        covered.append(inside(track, WALKER))
        assert 0.05 < math.sqrt(target.covariance_m2.trace()) < 0.15
    assert np.mean(covered) >= 0.88 and not caplog.records


def test_bound_says_what_a_survey_allows(play):
    [result] = play([WALKER], 1, keys=SURVEY)
    scenario = isac.as_scenario(traced.scenario_of(YARD, **SURVEY))
    bound_m = isac.position_error_bound(scenario, WALKER.at(0))
    assert bound_m == pytest.approx(math.sqrt(result.targets[0].covariance_m2.trace()), rel=0.05)


@pytest.mark.parametrize("errors", [(0.02, 0.2), (0.1, 1)])
def test_poses_worse_than_stated_give_one_track_and_one_warning(play, caplog, errors):
    true = traced.disturbed(YARD, np.random.default_rng(0), *errors)
    assert ids_of(play([WALKER], 25, true, YARD)) == {1}
    [warning] = caplog.messages
    assert "gr_isac survey" in warning


@pytest.mark.parametrize(
    ("ground", "wall"), [(-0.4, NORTH_WALL), (-0.8, Wall((23, -30), (24, 30), -0.8))]
)
def test_unknown_wall_and_ground_make_no_other_track(play, ground, wall):
    results = play([WALKER], 30, ground=ground, walls=[wall])
    assert np.mean([len(result.tracks) > 1 for result in results]) <= 0.1
    assert all(np.hypot(*miss_m(result.tracks[0], WALKER)) < 0.3 for result in results[2:])


@pytest.mark.parametrize("ground", [-0.4, -0.8])
def test_error_bars_hold_over_a_reflecting_ground(play, ground):
    results = play([WALKER], 30, ground=ground)
    targets = [min(one.targets, key=lambda t: np.hypot(*miss_m(t, WALKER))) for one in results]
    assert np.median([np.hypot(*miss_m(target, WALKER)) for target in targets]) < 0.1
    assert np.mean([inside(target, WALKER) for target in targets]) >= 0.85
    assert np.mean([inside(one.tracks[0], WALKER) for one in results[2:]]) >= 0.85
    claimed_m = np.median([math.sqrt(target.covariance_m2.trace()) for target in targets])
    assert claimed_m < 3 * rms(miss_m(target, WALKER) for target in targets)


def test_targets_outside_the_area_are_not_reported(play):
    movers = [Mover(line((x, 0, 1), (0, 1, 0))) for x in (-6, 0, 6)]
    notched = [[-9, -5], [9, -5], [9, 5], [3, 5], [0, -2], [-3, 5], [-9, 5]]
    [result] = play(movers, 1, values={"site.area_m": notched})
    assert sorted(round(target.position_m[0]) for target in result.targets) == [-6, 6]


def test_weak_target_that_only_one_station_can_see_is_tracked(play):
    hidden = Mover(line((30, 21, 1.5), (-1, 0.3, 0)), rcs_m2=0.1)  # behind c, and far from b and d
    *_, last = play([WALKER, hidden], 12, true=[YARD[0], YARD[2]])
    assert [target.stations for target in last.targets] == [("a", "c"), ("a",)]
    assert len(last.tracks) == 2


@pytest.mark.parametrize("scene", [{}, {"ground": -0.4}])
def test_vehicle_is_one_track_with_its_centre_and_length(play, scene):
    results = play([CAR], 15, **scene)
    assert ids_of(results) == {1}
    for result in results[5:]:
        [track] = result.tracks
        assert np.hypot(*miss_m(track, CAR)) < 0.5 and 3.5 < track.extent_m[0] < 6
        assert math.dist(track.velocity_mps, (3.8, 1.25)) < 0.5
        assert len(result.targets) > 2 and {one.object for one in result.targets} == {0}


@pytest.mark.parametrize(
    "places_m", [[(0, 0), (0, 1)], [(0, 0), (1, 0)], [(0, 0), (0, 1), (1.3, 0.5), (2.5, 0)]]
)
def test_people_who_walk_together_stay_apart(play, places_m):
    people = [Mover(line((x - 3, y, 1.5), (1.4, 0, 0)), rcs_m2=0.73) for x, y in places_m]
    *_, last = results = play(people, 10)
    assert len(ids_of(results)) == len(people)
    for person in people:
        assert min(np.hypot(*miss_m(track, person)) for track in last.tracks) < 0.25


def test_body_of_three_points_keeps_a_sane_velocity(play):
    points_m = (0.17, 0, 0), (-0.08, 0.13, 0), (-0.08, -0.13, 0)
    body = Mover(line((2, -3, 0), (-0.5, 1, 0)), points_m, rcs_m2=0.3, spread_db=6)
    results = play([body], 15, true=traced.flattened(YARD))
    assert ids_of(results) == {1}
    assert max(np.hypot(*one.velocity_mps) for result in results for one in result.targets) < 15
    velocities_mps = [result.tracks[0].velocity_mps for result in results[5:]]
    assert np.mean(velocities_mps, axis=0) == pytest.approx([-0.5, 1], abs=0.2)
