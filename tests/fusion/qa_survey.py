# SPDX-License-Identifier: GPL-3.0-or-later
"""A walk corrects the stations' poses, and the survey says how well."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import isac
from gnuradio.isac.files.result_lines import read_detections
from gnuradio.isac.fusion.survey import Detections, survey
from traced_scenes import YARD, Mover, Wall, circle, disturbed, flattened, line, scenario_of
from walks import ROUGH, WALKER, aligned_errors_m, alignment, saved, walk

ON_THE_GROUND = Mover(circle((0, 0, 0), 7, 1.4))
CART = Mover(line((-12, -6, 1), (0.8, 0.3, 0)))
MIRRORED = Mover(lambda time_s: Wall((0, 14), (1, 14)).image(WALKER.at(time_s)))
COMPANION = Mover(circle((1, 0, 1.5), 7, 1.4))
POSTS = [Mover(line((x, y, 1), (0, 0, 0))) for x, y in [(3, 2), (-9, 5), (10, -8)]]
UTM = tuple(replace(one, position_m=tuple(np.add(one.position_m, (5e5, 5.4e6, 0)))) for one in YARD)


@pytest.fixture
def surveyed(tmp_path):
    def run(lines, stated=YARD, keys=ROUGH, **sections):
        scenario = isac.scenario.from_dict(scenario_of(stated, **keys) | sections)
        path = saved(lines, tmp_path / "walk.jsonl")
        columns = read_detections(str(path), [one.name for one in stated]).columns
        return survey(scenario, Detections.of(columns))

    return run


def rough(poses, seed=0, errors=(0.3, 2, 0.1), **keys):
    rng = np.random.default_rng(seed)
    true = disturbed(poses, rng, *errors)
    return true, walk(true, rng, **keys)


def table(poses):
    return np.array(
        [[*one.position_m, np.radians(one.heading_deg), one.range_offset_m] for one in poses]
    )


def column(found, name):
    return np.array([getattr(one, name) for one in found.stations])


@pytest.mark.parametrize(
    ("poses", "scene"),
    [
        (YARD, {}),
        (flattened(YARD), {"movers": [ON_THE_GROUND]}),
        (YARD, {"movers": [WALKER, CART, MIRRORED, *POSTS], "misses": 0.25, "ghosts": 1.5}),
        (
            YARD,
            {"movers": [Mover(lambda t: WALKER.at(t) + np.array([0, 0, 0.05 * WALKER.at(t)[0]]))]},
        ),
        (YARD, {"movers": [WALKER, COMPANION], "misses": 0.3}),
        (UTM, {"movers": [Mover(circle((5e5, 5.4e6, 1.5), 7, 1.4))]}),
    ],
    ids=["masts", "flat", "busy", "sloping", "companion", "utm"],
)
def test_rough_poses_come_within_three_centimetres(surveyed, poses, scene):
    true, lines = rough(poses, **scene)
    found = surveyed(lines, poses)
    assert aligned_errors_m(table(poses), table(true)).max() > 0.15
    assert aligned_errors_m(column(found, "pose"), table(true)).max() < 0.03
    assert (abs(column(found, "pose") - table(true)) <= 3.5 * column(found, "std")).all()
    assert np.std(found.after[:, 0]) < 0.005 < np.std(found.before[:, 0])
    assert not found.doubts


def test_deviations_are_those_of_the_errors_even_if_a_body_glints(surveyed):
    whole, relative = [], []
    for seed in range(6):
        true, lines = rough(YARD, seed, frames=80, glint_m=0.02)
        found = surveyed(lines)
        poses, error = column(found, "pose"), column(found, "pose") - table(true)
        whole.append(error / column(found, "std"))
        moved, turn_deg = alignment(poses, table(true))
        error[:, :2] = moved(poses) - table(true)[:, :2]
        error[:, 2:4] += -error[:, 2].mean(), np.radians(turn_deg)
        relative.append(error / column(found, "relative_std"))
    for scores in (whole, relative):
        rms = np.sqrt(np.mean(np.square(scores), axis=(0, 1)))
        assert (rms > 0.4).all() and (rms < 1.4).all()


@pytest.mark.parametrize(("keys", "errors"), [({}, (0.3, 2, 0.1)), (ROUGH, (1.5, 6, 0.5))])
def test_poses_that_are_worse_than_stated_are_found_and_named(surveyed, keys, errors):
    true, lines = rough(YARD, 1, errors, ghosts=1)
    found = surveyed(lines, keys=keys)
    assert aligned_errors_m(column(found, "pose"), table(true)).max() < 0.03
    assert (abs(column(found, "pose") - table(true)) <= 3.5 * column(found, "std")).all()
    assert "farther off than their deviations allow" in found.doubts[0]


def test_exact_poses_stay_and_place_a_station_that_was_knocked(surveyed):
    true = (replace(YARD[0], position_m=(-20.2, -15, 4), heading_deg=45), *YARD[1:])
    found = surveyed(walk(true, np.random.default_rng(0)), keys={})
    assert not column(found, "change")[1:].any()
    assert found.stations[0].pose == pytest.approx(table(true)[0], abs=0.02)
    assert found.doubts[0].startswith("a is farther off")


def test_two_well_known_stations_fix_the_frame_though_no_offset_is_stated(surveyed):
    drawn, _ = rough(YARD)
    true = [replace(one, position_m=YARD[index].position_m) for index, one in enumerate(drawn[:2])]
    true += drawn[2:]
    stations = scenario_of(YARD, position_std_m=0.3, heading_std_deg=2)["stations"]
    stations[0]["position_std_m"] = stations[1]["position_std_m"] = 0.01
    found = surveyed(walk(true, np.random.default_rng(0)), stations=stations)
    assert column(found, "pose")[:, :2] == pytest.approx(table(true)[:, :2], abs=0.03)
    assert column(found, "std")[:, :2].max() < 0.05


def test_single_antennas_are_surveyed_from_ranges_alone(surveyed):
    true, lines = rough(flattened(YARD), movers=[Mover(circle((0, 0, 0), 12, 2.5))], angles=False)
    found = surveyed(lines, flattened(YARD), array={"tx_elements": 1, "rx_elements": 1})
    assert aligned_errors_m(column(found, "pose"), table(true)).max() < 0.03
    assert not column(found, "change")[:, 3].any()


@pytest.mark.parametrize(
    ("poses", "scene", "doubt"),
    [
        (YARD, {"movers": [CART]}, "the walk is a straight line"),
        (YARD[:2], {}, "only two stations saw the walk"),
        (YARD, {"movers": [Mover(circle((0, 0, 1.5), 0.7, 0.14))]}, "cannot tell the range offset"),
    ],
)
def test_a_weak_walk_is_called_so_and_its_deviations_still_hold(surveyed, poses, scene, doubt):
    true, lines = rough(poses, **scene)
    found = surveyed(lines, poses)
    assert any(doubt in one for one in found.doubts)
    assert (abs(column(found, "pose") - table(true)) <= 4 * column(found, "std")).all()


@pytest.mark.parametrize(("ghosts", "doubt"), [(0, "that moved"), (2, "that the others saw")])
def test_a_station_that_missed_the_walk_is_left_as_it_was(surveyed, ghosts, doubt):
    true, _ = rough(YARD)
    rng = np.random.default_rng(0)
    lines = walk(true[:3], rng)
    for ours, blind in zip(lines, walk(true[3:], rng, POSTS, ghosts=ghosts), strict=True):
        ours["detections"] += blind["detections"][0 if ghosts == 0 else 3 :]
    found = surveyed(lines)
    assert found.doubts[0].startswith(f"d saw nothing {doubt}")
    assert not found.stations[3].detections and not found.stations[3].change.any()
    assert aligned_errors_m(column(found, "pose")[:3], table(true)[:3]).max() < 0.03


@pytest.mark.parametrize(
    ("poses", "scene", "cause"),
    [
        (YARD, {"movers": []}, "nothing moved"),
        (YARD, {"movers": POSTS}, "nothing moved|no two stations"),
        (YARD, {"movers": [], "ghosts": 2}, "no two stations"),
        (YARD, {"frames": 1}, "no two stations"),
        (YARD[:1], {}, "no two stations"),
    ],
)
def test_results_with_no_walk_are_refused(surveyed, poses, scene, cause):
    with pytest.raises(isac.InputError, match=cause):
        surveyed(rough(poses, **scene)[1], poses)
