# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulated scene: heights, walls, the ground, bodies, routes, and errors of the survey."""

import math

import numpy as np
import pytest
import traced_scenes as traced
from equations import WAVELENGTH_M, C, radar_amplitude
from gnuradio import isac
from gnuradio.isac import _isac
from gnuradio.isac.channel.scene import bodies_at
from radios import example

MAST = {"name": "a", "position_m": [0, 0, 6], "heading_deg": 0}
WALL = {"from_m": [-50, 8], "to_m": [50, 8], "height_m": 20}


def scene(station=MAST, **keys):
    return isac.scenario.from_dict({"stations": [station]} | keys)


def paths_of(scenario, time_s=0.0, seed=0, rx="a", tx="a"):
    """Gains, and rows of delay, Doppler shift, departure and arrival."""
    both = (isac.StationSettings(scenario, name, seed).channel for name in (rx, tx))
    return _isac.scene_paths(*both, time_s)


def moving(scenario, **keywords):
    gain, rows = paths_of(scenario, **keywords)
    return gain[rows[:, 1] != 0], rows[rows[:, 1] != 0]


def walker(*position_m, **keys):
    return {"position_m": list(position_m), "velocity_mps": [1, 0.3], "fluctuation": "none"} | keys


def rcs_dbsm(gain, rows):
    return 20 * np.log10(abs(gain) / radar_amplitude(rows[:, 0] * C / 2))


@pytest.mark.parametrize("seed", range(6))
def test_paths_are_those_of_the_image_method_between_any_two_stations(seed):
    rng = np.random.default_rng(seed)
    poses = traced.disturbed(traced.YARD, rng, 1, 10, 0.5)
    start_m, velocity_mps = rng.uniform((-9, -9, 0.5), (9, 9, 3)), rng.uniform(-5, 5, 2)
    ends_m = [-400, 20 + rng.uniform(-9, 9)], [400, 35]
    keys = traced.scenario_of(poses) | {
        "ground": True,
        "walls": [{"from_m": ends_m[0], "to_m": ends_m[1], "permittivity": 1e9}],
        "targets": [walker(*start_m.tolist(), velocity_mps=velocity_mps.tolist())],
    }
    mover = traced.Mover(traced.line(start_m, (*velocity_mps, 0)))
    file = traced.trace(
        poses, [mover], [0.3], ground=1, walls=[traced.Wall(*ends_m, -1)], all_pairs=True
    )
    for tx, rx in (0, 0), (1, 1), (0, 1), (3, 1):
        gain, rows = moving(isac.scenario.from_dict(keys), time_s=0.3, tx="abcd"[tx], rx="abcd"[rx])
        echoes = (file["tx"] == tx) & (file["rx"] == rx) & (file["frame"] == 0)
        own = {key: file[key][echoes] for key in list(file)[2:]}
        angles = np.radians([own["departure_deg"], own["arrival_deg"]])
        cosines = np.sin(angles[..., 0]) * np.cos(angles[..., 1])
        expected = np.c_[own["delay_s"], own["doppler_hz"], cosines.T]
        ours, theirs = (np.argsort(each @ (C, 0, 1, 0.1)) for each in (rows, expected))
        assert len(rows) == len(expected) >= 4
        assert (abs(rows[ours] - expected[theirs]) < (1e-15, 0.1, 1e-9, 1e-9)).all()
        # The first way is straight. The others lose only what a real reflection does.
        ratio = gain[ours] / own["gain"][theirs]
        assert ratio[0] == pytest.approx(1) and abs(ratio.imag).max() < 1e-6
        assert abs(ratio).max() < 1 + 1e-6


def test_wall_returns_its_mirror_image_by_fresnel_and_scatters_more_weakly():
    facing = scene(MAST | {"heading_deg": 90}, walls=[WALL | {"permittivity": 9}])
    gain, rows = paths_of(facing)
    mirror = abs(gain).argmax()
    assert rows[mirror] == pytest.approx([16 / C, 0, 0, 0], abs=1e-15)
    free_space = WAVELENGTH_M / (4 * np.pi * 16) * np.exp(-2j * np.pi * 16 / WAVELENGTH_M)
    assert gain[mirror] == pytest.approx((1 - 3) / (1 + 3) * free_space)
    assert len(gain) == 101 and np.sort(abs(gain))[-2] < 0.1 * abs(gain[mirror])


def test_ground_reflects_nothing_at_brewsters_angle_and_all_at_grazing():
    def bounce_over_straight(distance_m):
        gain, rows = moving(scene(ground=True, targets=[walker(distance_m, 0, 2)]))
        return abs(gain[rows[:, 0].argsort()[1]] / gain[rows[:, 0].argmin()])

    assert bounce_over_straight(8 * math.sqrt(5.24)) < 1e-6
    assert bounce_over_straight(5000) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(
    ("wall", "paths"),
    [
        ({"from_m": [10, -1], "to_m": [10, 1], "height_m": 4.1}, 0),
        ({"from_m": [10, -1], "to_m": [10, 1], "height_m": 3.9}, 1),
        ({"from_m": [10, 0.1], "to_m": [10, 5], "height_m": 9}, 1),
        (WALL | {"height_m": 4.1}, 4),
        (WALL | {"height_m": 3.9}, 1),
        (WALL | {"to_m": [9.9, 8]}, 1),
    ],
)
def test_wall_blocks_and_mirrors_only_within_its_edges(wall, paths):
    assert len(moving(scene(walls=[wall], targets=[walker(20, 0, 2)]))[0]) == paths


def test_hidden_target_is_still_seen_by_way_of_a_wall():
    screen = {"from_m": [10, -1], "to_m": [10, 1]}
    _, rows = moving(scene(walls=[WALL, screen], targets=[walker(20, 0, 2)]))
    assert rows[:, 0] * C / 2 == pytest.approx([math.hypot(20, 16, 4)])


@pytest.mark.parametrize(
    ("kind", "mean_dbsm", "spread_db"), [("human", -1.37, 3.94), ("uav", -12.81, 3.74)]
)
def test_body_fluctuates_as_tr_38_901_says(kind, mean_dbsm, spread_db):
    targets = [{"kind": kind, "position_m": [20, 3, 2]}] * 4000
    levels_db = rcs_dbsm(*paths_of(scene(targets=targets)))
    assert 10 * np.log10(np.mean(10 ** (levels_db / 10))) == pytest.approx(mean_dbsm, abs=0.3)
    assert levels_db.std() == pytest.approx(spread_db, abs=0.15)


def test_vehicle_is_five_points_that_turn_with_it_and_shows_its_side():
    car = walker(20, 0, kind="vehicle", velocity_mps=[0, 4])
    gain, rows = paths_of(scene(targets=[car]))
    points_m = [(20, 2.5, 0.8), (19, 0, 0.8), (20, -2.5, 0.8), (21, 0, 0.8), (20, 0, 1.6)]
    assert rows[:, 0] * C / 2 == pytest.approx([math.dist(one, (0, 0, 6)) for one in points_m])
    side_dbsm = 20.60 - 12 * ((math.degrees(math.atan2(19, 5.2)) - 79.70) / 44.42) ** 2
    floors_dbsm = [0.08, side_dbsm, 0.08, 0.08, 0.07]
    assert rcs_dbsm(gain, rows) == pytest.approx(floors_dbsm, abs=0.01)


@pytest.mark.parametrize(("heading_deg", "dbsm"), [(180, 13.02), (0, 11.01), (135, -10.27)])
def test_agv_has_lobes_by_aspect(heading_deg, dbsm):
    cart = walker(20, 0, kind="agv", velocity_mps=[0, 0], heading_deg=heading_deg)
    flat = scene(MAST | {"position_m": [0, 0]}, targets=[cart])
    assert rcs_dbsm(*paths_of(flat)) == pytest.approx([dbsm], abs=0.01)


def test_route_is_walked_at_its_speed_and_stops_or_loops():
    corners_m = [[10, 0], [14, 0], [14, 3]]
    targets = [
        {"kind": "human", "waypoints_m": route, "speed_mps": 2}
        for route in (corners_m, [*corners_m, corners_m[0]])
    ]
    scenario = scene(targets=targets)
    truth = bodies_at(scenario, [1, 3, 7])
    places_m = [[(12, 0), (14, 2), (14, 3)], [(12, 0), (14, 2), (12, 0)]]
    np.testing.assert_allclose(truth.position_m[..., :2], places_m, atol=1e-9)
    np.testing.assert_allclose(truth.velocity_mps[0], [(2, 0, 0), (0, 2, 0), (0, 0, 0)], atol=1e-9)
    assert np.degrees(truth.heading_rad[0]) == pytest.approx([0, 90, 90])
    assert (truth.position_m[..., 2] == 1.5).all() and truth.size_m[0] == pytest.approx(
        [0.5, 0.5, 1.75]
    )
    range_m = math.dist((14, 2, 1.5), (0, 0, 6))
    heard = [2 * range_m / C, -2 * (2 * 2 / range_m) / WAVELENGTH_M]
    assert paths_of(scenario, time_s=3)[1][0, :2] == pytest.approx(heard)
    assert isac.scenario.from_dict(scenario.as_dict()) == scenario


def test_true_pose_and_elements_are_drawn_from_the_stated_deviations_and_receivers_get_neither():
    loose = {"position_std_m": 0.1, "heading_std_deg": 2, "range_offset_std_m": 0.05}
    array = {"gain_error_db": 1, "phase_error_deg": 8}
    scenario = scene(MAST | loose | {"range_offset_m": 3}, array=array)
    settings = [isac.StationSettings(scenario, "a", seed) for seed in range(400)]
    drawn = [one.channel for one in settings]

    def pose(keys):
        return [*keys["position_m"], keys["height_m"], keys["heading_deg"], keys["range_offset_m"]]

    errors = (np.array([pose(one) for one in drawn]) - [0, 0, 6, 0, 3]) / [0.1, 0.1, 0.1, 2, 0.05]
    assert errors.T @ errors / len(errors) == pytest.approx(np.eye(5), abs=0.25)
    factors = np.array([[one["tx_errors"], one["rx_errors"]] for one in drawn])
    assert np.std(20 * np.log10(abs(factors))) == pytest.approx(1, rel=0.02)
    assert np.angle(factors, deg=True).std() == pytest.approx(8, rel=0.02)
    assert pose(settings[0].channel) == pose(drawn[0])
    assert pose(settings[0].refiner) == pose(settings[0].precoder) == [0, 0, 6, 0, 3]
    flat = scene(MAST | loose | {"position_m": [0, 0]})
    assert isac.StationSettings(flat, "a").channel["height_m"] == 0


def test_surveyed_stations_are_off_together():
    surveyed = MAST | {"position_std_m": 0.2, "relative_position_std_m": 0.005}
    scenario = scene(stations=[surveyed, surveyed | {"name": "b"}])
    drawn_m = np.array(
        [
            [isac.StationSettings(scenario, name, seed).channel["position_m"] for name in "ab"]
            for seed in range(200)
        ]
    )
    assert drawn_m.std() == pytest.approx(0.2, rel=0.15)
    assert np.diff(drawn_m, axis=1).std() == pytest.approx(0.005 * math.sqrt(2), rel=0.15)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"targets": [{"waypoints_m": [[1, 2], [3, 4]]}]}, "speed_mps: a route needs a speed"),
        ({"targets": [walker(1, 2, speed_mps=1)]}, "speed_mps: this is the speed along a route"),
        ({"targets": [walker(1, 2, waypoints_m=[[3, 4]], speed_mps=1)]}, "place of velocity_mps"),
        ({"targets": [{"waypoints_m": [1, 2], "speed_mps": 1}]}, r"waypoints_m\[0\]: expected 2"),
        ({"targets": [walker(1, 2, kind="car")]}, "kind: 'car' is not a choice"),
        ({"targets": [walker(1, 2, fluctuation="lognormal")]}, "fluctuation: lognormal takes"),
        ({"walls": [WALL | {"to_m": WALL["from_m"]}]}, "to_m: the wall ends where it starts"),
        ({"ground": True, "station": MAST | {"position_m": [0, 0]}}, "ground: a is not above it"),
    ],
)
def test_scene_that_cannot_be_is_refused_by_its_key(keys, words):
    with pytest.raises(isac.InputError, match=words):
        scene(**keys)


def test_emulated_radio_hears_heights_cables_and_walls(tmp_path):
    changes = {"stations[0].position_m": [0, 0, 5], "stations[0].heading_deg": 0}
    changes |= {"stations[0].range_offset_m": 3, "walls": [WALL | {"permittivity": 1e6}]}
    scenario = example("x410", tmp_path, 1).with_values(changes | {"targets": [walker(12, 0, 1)]})
    (result,) = isac.Network(scenario, 1).results()
    straight_m, mirrored_m = math.hypot(12, 4) + 3, math.hypot(12, 16, 4) + 3
    ranges_m = np.array([one.range_m for _, one in result.detections])
    for expected_m in straight_m, (straight_m + mirrored_m) / 2:
        assert abs(ranges_m - expected_m).min() < 0.1
