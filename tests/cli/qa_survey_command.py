# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr_isac survey` reads what users have, and writes their scenario back."""

import json

import numpy as np
import pytest
from click.testing import CliRunner
from earth import ORIGIN, east_north_up, on_earth
from gnuradio import isac
from gnuradio.isac.cli import main
from gnuradio.isac.radio.calibration import path_of
from small_network import ROOT
from traced_scenes import YARD, Mover, Pose, circle, disturbed, scenario_of
from walks import ROUGH, aligned_errors_m, saved, walk

TRUE = disturbed(YARD, np.random.default_rng(0), 0.3, 2, 0.1)
TRUE_M = [one.position_m for one in TRUE]
YARD_TEXT = """\
# The yard, by tape and compass.
array: {tx_elements: 16, rx_elements: 16}   # both alike
stations:
  - &mast {name: a, position_m: [-20, -15, 4], heading_deg: 37, position_std_m: 0.3, heading_std_deg: 2, range_offset_std_m: 0.1}
  # The tall one
  - <<: *mast
    name: b
    position_m:
      - 20   # east
      - -15
      - 8
    heading_deg: 143
    user_angles_deg: [30]
  - {<<: *mast, name: c, position_m: [20, 15, 5], heading_deg: -143}
  - {<<: *mast, name: d, position_m: [-20, 15, 6.5], heading_deg: -37}  # on the shed
"""  # noqa: E501


@pytest.fixture(scope="module")
def lines():
    return walk(
        TRUE, np.random.default_rng(1), frames=60, movers=[Mover(circle((0, 0, 1.5), 9, 4))]
    )


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, lines):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "yard.yml").write_text(YARD_TEXT)
    saved(lines, tmp_path / "walk.jsonl")
    return tmp_path


def survey(*arguments, status=0, **keywords):
    done = CliRunner().invoke(
        main, ["survey", "--out", "new.yml", *arguments], catch_exceptions=False, **keywords
    )
    assert done.exit_code == status, done.output
    return done.output


def places_m(path="new.yml"):
    return np.array([one.position_m for one in isac.scenario.load(path).stations])


def test_new_scenario_keeps_comments_other_keys_and_what_was_set(folder):
    output = survey("yard.yml", "walk.jsonl", "--set", "scan.symbols=8", "--plot", "walk.png")
    text, new = (folder / "new.yml").read_text(), isac.scenario.load("new.yml")
    for kept in (
        "# The yard, by",
        "16}   # both alike",
        "# The tall one",
        "# east",
        "# on the shed",
    ):
        assert kept in text
    assert new.scan.symbols == 8
    assert [one.user_angles_deg for one in new.stations] == [(), (30,), (), ()]
    assert aligned_errors_m(places_m(), TRUE_M).max() < 0.03
    for station, true in zip(new.stations, TRUE, strict=True):
        assert station.position_m == pytest.approx(true.position_m, abs=3 * station.position_std_m)
        assert station.heading_deg == pytest.approx(
            true.heading_deg, abs=3 * station.heading_std_deg
        )
        assert station.range_offset_m == pytest.approx(
            true.range_offset_m, abs=3 * station.range_offset_std_m
        )
        assert station.own_position_std_m < 0.02 < station.position_std_m < 0.3
    assert "60 sightings in 60 frames" in output and "warning" not in output
    assert (folder / "walk.png").read_bytes().startswith(b"\x89PNG")


def test_a_station_that_saw_nothing_inherits_nothing_new(folder, lines):
    unseen = [
        one | {"detections": [found for found in one["detections"] if found["station"] != "b"]}
        for one in lines
    ]
    saved(unseen, folder / "walk.jsonl")
    assert "warning: b saw nothing that moved" in survey("yard.yml", "walk.jsonl")
    assert isac.scenario.load("new.yml").station("b") == isac.scenario.load("yard.yml").station("b")
    assert "# east" in (folder / "new.yml").read_text()


def test_a_second_survey_claims_no_better_frame():
    survey("yard.yml", "walk.jsonl")
    first = isac.scenario.load("new.yml")
    survey("new.yml", "walk.jsonl")
    assert isac.scenario.load("new.yml").shared_position_std_m > 0.99 * first.shared_position_std_m


def test_stations_may_come_from_set_or_be_the_built_in_ones(folder):
    (folder / "bare.yml").write_text("scan: {symbols: 8}  # short\n")
    stations = json.dumps(scenario_of(YARD, **ROUGH)["stations"])
    survey("bare.yml", "walk.jsonl", "--set", f"stations={stations}")
    assert aligned_errors_m(places_m(), TRUE_M).max() < 0.03
    assert "# short" in (folder / "new.yml").read_text()

    stated = [Pose(one.name, one.point_m, one.heading_deg) for one in isac.scenario.load().stations]
    rng = np.random.default_rng(2)
    true = disturbed(stated, rng, 0.3, 2)
    saved(walk(true, rng, [Mover(circle((0, 0, 0), 15, 8))], 60), folder / "paper.jsonl")
    assert "farther off" in survey("paper.jsonl")
    assert aligned_errors_m(places_m(), [one.position_m for one in true]).max() < 0.05


@pytest.mark.parametrize(("origin", "site"), [(ORIGIN, {"origin": ORIGIN}), ((*ORIGIN[:2], 0), {})])
def test_geodetic_stations_stay_geodetic(folder, origin, site):
    local = json.loads(survey("yard.yml", "walk.jsonl", "--json"))["stations"]
    stations = [{"name": one.name, **on_earth(one, origin), **ROUGH} for one in YARD]
    keys = {"array": {"tx_elements": 16, "rx_elements": 16}, "site": site, "stations": stations}
    (folder / "earth.yml").write_text(json.dumps(keys, indent=1))
    survey("earth.yml", "walk.jsonl")
    new = isac.scenario.load("new.yml")
    assert new.site.origin == isac.scenario.load("earth.yml").site.origin
    for written, station, twin in zip(
        new.document.tree["stations"], new.stations, local, strict=True
    ):
        place_m = east_north_up([float(one) for one in written["geodetic"]], origin)
        assert place_m == pytest.approx(twin["position_m"], abs=1e-3)
        assert station.heading_deg == pytest.approx(twin["heading_deg"], abs=1e-3)
        assert "azimuth_deg" in written


def test_calibrations_are_still_found(folder):
    text = (ROOT / "examples/scenarios/x410.yml").read_text()
    (folder / "lab").mkdir()
    (folder / "lab/x410.yml").write_text(text)
    old = isac.scenario.load("lab/x410.yml")
    for station in old.stations:
        path_of(old, station).touch()
    poses = [Pose(one.name, one.point_m, one.heading_deg) for one in old.stations]
    mover = Mover(circle((*old.targets[0].map_m, 0), 3, 2))
    saved(walk(poses, np.random.default_rng(0), [mover], 40), folder / "lab.jsonl")
    survey("lab/x410.yml", "lab.jsonl")
    new = isac.scenario.load("new.yml")
    assert [path_of(new, one) for one in new.stations] == [
        path_of(old, one) for one in old.stations
    ]


def test_results_may_be_piped_saved_by_windows_or_cut_off(folder):
    survey("yard.yml", "walk.jsonl")
    expected, text = places_m(), (folder / "walk.jsonl").read_text()
    survey("yard.yml", "-", input=text)
    assert (places_m() == expected).all()
    damaged = text.replace("\n", "\r\n\r\n") + text[:200]
    (folder / "walk.jsonl").write_bytes(damaged.encode("utf-16"))
    assert "line 121: the last line is cut off" in survey("yard.yml", "walk.jsonl")
    assert (places_m() == expected).all()


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: "", "there are no results"),
        (lambda text: " frame  time s\n" + text, "line 1: this is not a line of JSON"),
        (lambda text: text + "[1]\n", "line 61: this is not a frame's result"),
        (lambda text: text.replace('"range_m"', '"r"'), "line 1: a detection's range_m is missing"),
        (lambda text: text.replace('"snr_db": ', '"snr_db": NaN, "x": '), "snr_db is 'nan'"),
        (lambda text: text.replace('"station": "', '"station": "x'), "no station 'xa, xb, xc, xd'"),
        (lambda text: text.partition("\n")[0], "walk.jsonl: no two stations saw"),
    ],
)
def test_bad_results_are_named_and_nothing_is_overwritten(folder, damage, message):
    (folder / "walk.jsonl").write_text(damage((folder / "walk.jsonl").read_text()))
    (folder / "new.yml").write_text("mine")
    assert message in survey("yard.yml", "walk.jsonl", "--plot", "walk.png", status=2)
    assert (folder / "new.yml").read_text() == "mine"
    assert {one.name for one in folder.iterdir()} == {"yard.yml", "walk.jsonl", "new.yml"}


def test_the_results_are_not_overwritten():
    assert "holds the results" in survey("yard.yml", "walk.jsonl", "--out", "walk.jsonl", status=2)
