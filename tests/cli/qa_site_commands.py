# SPDX-License-Identifier: GPL-3.0-or-later
"""Whole runs on sites with rough poses, in latitude and longitude, and in map coordinates."""

import json
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner
from earth import ORIGIN, east_north_up, on_earth
from gnuradio import isac
from gnuradio.isac.cli import main
from gnuradio.isac.files.geojson import track_file
from gnuradio.isac.plots.frame import draw_frame
from traced_scenes import YARD, Mover, circle, disturbed, line, scenario_of, write
from walks import ROUGH, aligned_errors_m, alignment, saved

CROSSING = Mover(line((-9, 4, 1.5), (1.2, -0.6, 0)))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def run(*arguments, status=0):
    done = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code == status, done.output
    return done.output


def simulate(scenario, *arguments):
    if isinstance(scenario, dict):
        with open("site.yml", "w") as file:
            json.dump(scenario, file)
    output = run("simulate", "site.yml", "--json", *arguments)
    return [json.loads(one) for one in output.splitlines() if one.startswith("{")]


def test_after_one_walk_another_is_within_two_centimetres(folder):
    true = disturbed(YARD, np.random.default_rng(0), 0.3, 2, 0.1)
    write("first.npz", true, [Mover(circle((0, 0, 1.5), 7, 1.4))], 0.4 * np.arange(80))
    saved(
        simulate(scenario_of(YARD, **ROUGH), "--paths", "first.npz", "--set", "refine.enabled=no"),
        folder / "walk.jsonl",
    )
    run("survey", "site.yml", "walk.jsonl", "--out", "site.yml")
    found_m = [one.position_m for one in isac.scenario.load("site.yml").stations]
    true_m = [one.position_m for one in true]
    assert aligned_errors_m(found_m, true_m).max() < 0.03

    write("second.npz", true, [CROSSING], 0.5 * np.arange(20))
    targets = [one for frame in simulate(None, "--paths", "second.npz") for one in frame["targets"]]
    targets = [one for one in targets if len(one["stations"]) > 1]  # The rest are false alarms.
    assert len(targets) == 20
    places_m = np.array([one["position_m"] for one in targets])
    walk_m = np.array([CROSSING.at(one["time_s"])[:2] for one in targets])
    errors_m = alignment(found_m, true_m)[0](places_m) - walk_m
    assert np.sqrt(np.mean(np.sum(errors_m**2, axis=1))) < 0.02
    for one, error_m in zip(targets, places_m - walk_m, strict=True):
        assert error_m @ np.linalg.solve(one["covariance_m2"], error_m) < 9


def test_the_same_site_on_earth_or_on_a_map_gives_the_same_positions(folder):
    paths = "--paths", write("walk.npz", YARD, [CROSSING], 0.2 * np.arange(6))
    stations = [{"name": one.name, **on_earth(one)} for one in YARD]
    earthly = scenario_of(YARD) | {"stations": stations, "site": {"origin": ORIGIN}}
    corner_m = np.array([712_345.6, 9_876_543.2, 0])
    mapped = [replace(one, position_m=one.position_m + corner_m) for one in YARD]
    local = simulate(scenario_of(YARD), *paths)
    runs = (
        simulate(earthly, *paths, "--geojson", "tracks.geojson"),
        simulate(scenario_of(mapped), *paths),
    )
    for kind in ("targets", "tracks"):
        here, on_globe, on_map = (
            [one for frame in frames for one in frame[kind]] for frames in (local, *runs)
        )
        assert len(here) > 3
        for plain, geodetic, far in zip(here, on_globe, on_map, strict=True):
            point_m = pytest.approx([*plain["position_m"], plain["height_m"]], abs=1e-3)
            assert east_north_up(geodetic["geodetic"]) == point_m
            assert [*far["position_m"], far["height_m"]] - corner_m == point_m
            assert "geodetic" not in plain

    (feature,) = json.loads((folder / "tracks.geojson").read_text())["features"]
    assert feature["geometry"]["type"] == "LineString"
    for (longitude, latitude, height_m), time_s in zip(
        feature["geometry"]["coordinates"], feature["properties"]["time_s"], strict=True
    ):
        assert east_north_up((latitude, longitude, height_m)) == pytest.approx(
            CROSSING.at(time_s), abs=0.1
        )


def test_the_example_yard_saves_a_track_on_the_earth(folder):
    yard = isac.example_path("scenarios/yard.yml")
    run("simulate", yard, "--frames", 4, "--geojson", "tracks.geojson")
    (feature,) = json.loads((folder / "tracks.geojson").read_text())["features"]
    longitude, latitude, height_m = feature["geometry"]["coordinates"][0]
    assert east_north_up((latitude, longitude, height_m)) == pytest.approx([-9.2, -6, 1.5], abs=1)


def test_geojson_needs_a_site_on_earth(folder):
    assert "add site.origin" in run("simulate", "--geojson", "tracks.geojson", status=2)
    assert not list(folder.iterdir())


def test_tracks_are_kept_when_a_run_fails(folder):
    scenario = isac.scenario.load().with_values({"site.origin": ORIGIN})
    first = isac.Track(1, 0, np.zeros(2), np.zeros(2), np.eye(2), geodetic=(44.0, 12.0, 3.0))
    frames = (
        [first],
        [replace(first, coasting=True)],
        [replace(first, id=2)],
        [replace(first, id=2, time_s=1)],
    )
    with pytest.raises(isac.RunError), track_file("tracks.geojson", scenario) as file:
        for tracks in frames:
            file.add(isac.FrameResult(0, tracks=tracks))
        raise isac.RunError("a radio is gone")
    features = json.loads((folder / "tracks.geojson").read_text())["features"]
    assert [one["geometry"] for one in features] == [
        {"type": "Point", "coordinates": [12, 44, 3]},
        {"type": "LineString", "coordinates": [[12, 44, 3]] * 2},
    ]


def test_a_map_has_full_ticks_and_shows_the_area_walls_and_extents():
    corner_m = np.array([712_345.6, 9_876_543.2])
    corners_m = corner_m + np.array([[0, 0], [40, 0], [40, 30]])
    scenario = isac.scenario.from_dict(
        {
            "stations": [{"name": "a", "position_m": [*corner_m, 6], "heading_deg": 20}],
            "site": {"area_m": corners_m},
            "walls": [{"from_m": corners_m[1], "to_m": corners_m[2], "height_m": 3}],
        }
    )
    car = isac.Track(7, 0, corner_m + 9, np.array([0, 4]), np.eye(2), extent_m=np.array([5, 2]))
    figure = draw_frame(scenario, isac.FrameResult(0, tracks=[car]), {})
    figure.draw_without_rendering()
    (axes,) = figure.axes
    for axis, start in (axes.xaxis, "712"), (axes.yaxis, "9876"):
        assert all(one.get_text().startswith(start) for one in axis.get_ticklabels())
    assert {one.get_text() for one in axes.get_legend().texts} == {"area", "walls", "tracks"}
    assert {one.get_text() for one in axes.texts} == {"7", "a, 6.0 m up"}
    box_m = axes.patches[0].get_corners() - corner_m
    assert [*box_m.min(0), *box_m.max(0)] == pytest.approx([8, 6.5, 10, 11.5])
