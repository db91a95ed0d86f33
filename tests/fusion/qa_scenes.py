# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's network at full scale: its own scenario, and a few of each kind of random scene."""

import sys

import pytest
from gnuradio import isac
from small_network import ROOT, error_m, rms

sys.path.append(str(ROOT / "benchmarks"))
import scenes

SCENARIOS = ROOT / "examples" / "scenarios"


@pytest.mark.parametrize(
    ("name", "band_fraction", "most_m"),
    [("paper", 1, 0.02), ("paper", 0.6, 0.04), ("default", 1, 0.007)],
)
def test_target_is_refined_in_every_frame(name, band_fraction, most_m):
    scenario = isac.scenario.load(
        SCENARIOS / f"{name}.yml", f"refine.band_fraction={band_fraction}"
    )
    targets = [result.targets[0] for result in isac.Network(scenario, frames=100).results()]
    assert [target.refined for target in targets] == [True] * 100
    assert rms(error_m(target, (15, -20)) for target in targets) <= most_m


def test_crowd_is_located_with_no_false_target():
    figures = scenes.figures_of(scenes.crowd, 5)
    assert figures["within 5 cm"] >= 0.97
    assert figures["false targets a frame"] <= 0.05


def test_near_target_is_reported_once():
    assert scenes.figures_of(scenes.near, 8)["exactly one target"] >= 0.96


def test_weak_target_is_found_near_a_strong_one():
    assert scenes.figures_of(scenes.unequal, 5)["both within 0.5 m"] >= 0.95


@pytest.mark.parametrize("scene", [scenes.fast, scenes.fast_in_turns])
def test_fast_target_is_placed_at_its_own_time(scene):
    figures = scenes.figures_of(scene, 3)
    assert figures["RMS error, cm"] <= 2
    assert figures["track's velocity within 0.3 m/s"] == 1


def test_passing_targets_keep_their_ids():
    assert scenes.figures_of(scenes.passing, 2)["ids kept"] == 1


def test_walker_is_found_among_clutter():
    figures = scenes.figures_of(scenes.walker, 1)
    assert figures["within 5 cm"] >= 0.95
    assert figures["tracks on clutter"] == 0


@pytest.mark.parametrize(("name", "count"), [("crowd", 8), ("walker", 1)])
def test_shipped_scene_gives_a_track_for_each_target(name, count):
    scenario = isac.scenario.load(SCENARIOS / f"{name}.yml")
    *_, last = isac.Network(scenario, frames=5).results()
    assert len(last.tracks) == count
    for truth in scenario.targets:
        errors = [error_m(track, truth.position_m, truth.velocity_mps) for track in last.tracks]
        assert min(rms([error]) for error in errors) < 0.05
