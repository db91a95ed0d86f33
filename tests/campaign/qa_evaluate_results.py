# SPDX-License-Identifier: GPL-3.0-or-later
"""A small version of the table in docs/results.md.

With so few trials a figure is uncertain, so one near its limit must have an interval that
reaches the limit.
"""

import pytest
from campaigns import EXAMPLES, measure
from gnuradio.isac import scenario

TRACK, BANDS = "15,-20:15,20:9", ["refine.band_fraction=1,0.6"]


def test_the_papers_algorithms_give_the_papers_figures():
    paper = scenario.load(EXAMPLES / "paper.yml")
    full, part = measure(paper, 4, TRACK, BANDS, open_loop_m=0.7)
    assert full["detection_station"].value >= 0.97
    assert full["detection_any"].value == 1
    assert 0.2 < full["rmse_weighted_m"].value <= 0.4
    assert full["rmse_wls_m"].value <= 0.4
    assert full["rmse_final_m"].value <= 0.02
    assert full["rmse_final_m"].value < part["rmse_final_m"].value <= 0.04


def test_the_defaults_are_four_times_as_accurate():
    full, part = measure(scenario.load(EXAMPLES / "default.yml"), 6, TRACK, BANDS)
    assert full["rmse_coarse_m"].value <= 0.03
    for figures, limit_m, bound_m in (full, 0.005, 0.0039), (part, 0.006, 0.0047):
        assert figures["bound_m"].value == pytest.approx(bound_m, rel=0.1)
        assert figures["rmse_final_m"].value <= limit_m
        assert figures["ellipse_coverage"].low <= 0.98
        assert figures["ellipse_coverage"].high >= 0.9


def test_a_very_different_scenario_is_near_its_bound():
    (figures,) = measure(scenario.load(EXAMPLES / "harbour.yml"), 60, "90,80:210,170:3")
    assert 0.8 <= figures["rmse_final_m"].value / figures["bound_m"].value <= 1.3


@pytest.mark.parametrize("modulation", ["qpsk", "64qam"])
@pytest.mark.parametrize("symbols", [1, 22])
@pytest.mark.parametrize("asked", [0.1, 0.01])
def test_an_empty_scene_has_the_false_alarms_asked_for(asked, symbols, modulation):
    values = {
        "targets": [],
        "waveform.modulation": modulation,
        "scan.directions": 2,
        "scan.symbols": symbols,
        "scan.false_alarms_per_map": asked,
    }
    empty = scenario.load(EXAMPLES / "default.yml").with_values(values)
    (figures,) = measure(empty, 1, frames=400)
    ratio = figures["false_alarm_ratio"]
    assert ratio.samples == 1200
    assert ratio.low <= 1.5 and ratio.high >= 0.5
    assert asked < 0.1 or 0.5 <= ratio.value <= 1.5
