# SPDX-License-Identifier: GPL-3.0-or-later
"""What a scenario means: defaults, overrides, derived figures and impossible combinations."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from gnuradio.isac.errors import InputError
from gnuradio.isac.scenario import from_dict, load

EXAMPLES = Path(__file__).resolve().parents[2] / "examples/scenarios"


def station(name="a", **keys):
    return {"name": name, "position_m": [0, 0], "heading_deg": 0} | keys


def test_built_in_scenario_is_the_default_example():
    assert load() == load(EXAMPLES / "default.yml")


def test_omitted_numbers_are_the_papers():
    best_algorithms = {
        "scan.normalise_power": True,
        "scan.threshold": "calibrated",
        "scan.peaks": "resolved",
        "fusion.method": "covariance",
        "refine.region_size_m": "auto",
        "refine.grid_step_m": "auto",
        "refine.off_grid": True,
        "refine.use_scan": True,
    }
    assert load(EXAMPLES / "paper.yml").with_values(best_algorithms) == load()


def test_derived_figures_are_those_of_5g_numerology_3():
    waveform = load().waveform
    assert waveform.sample_rate_hz == 491.52e6
    assert waveform.symbol_s == pytest.approx(8.92e-6, rel=1e-3)
    assert waveform.frame_s == pytest.approx(10e-3, rel=2e-3)
    assert waveform.wavelength_m == pytest.approx(10.707e-3, rel=1e-4)
    assert waveform.reach_m == pytest.approx(87.83, abs=0.01)
    assert waveform.noise_power_w / 4.8e-15 == pytest.approx(1)
    assert waveform.power_per_subcarrier_w == pytest.approx(0.3162e-3, rel=1e-3)


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.yml")), ids=lambda path: path.name)
def test_examples_survive_json_and_pickle(path):
    scenario = load(path)
    assert scenario.notes == ()
    assert from_dict(json.loads(json.dumps(scenario.as_dict(), allow_nan=False))) == scenario
    copy = pickle.loads(pickle.dumps(scenario))
    assert (copy, copy.source) == (scenario, str(path))


def test_scenario_cannot_be_changed():
    scenario = load()
    with pytest.raises(TypeError):
        scenario.stations[0].scan.symbols = 1
    scenario.with_values({"stations.bs1.heading_deg": 1})
    assert scenario.with_values({}) == load()


@pytest.mark.parametrize("through_dict", [False, True])
def test_shared_change_reaches_stations_that_do_not_override_it(through_dict):
    scenario = load(None, ["stations.bs2.scan.symbols=8"])
    scenario = from_dict(scenario.as_dict()) if through_dict else scenario
    changed = scenario.with_values({"scan.symbols": np.int64(16), "scan.directions": 9})
    assert [each.scan.symbols for each in changed.stations] == [16, 8, 16]
    assert [each.scan.directions for each in changed.stations] == [9, 9, 9]


def test_background_is_learnt_by_default_only_with_a_radio():
    stations = [station(), station("b", radio={})]
    scenario = from_dict({"stations": stations, "array": {"tx_elements": 2, "rx_elements": 2}})
    assert [each.scan.background for each in scenario.stations] == ["none", "learnt"]
    assert scenario.with_values({"scan.background": "none"}).stations[1].scan.background == "none"


@pytest.mark.parametrize("key", ["stations[1]", "stations.1", "stations.bs2", "Stations[bs2]"])
def test_list_item_is_addressed_by_index_or_name(key):
    scenario = load(None, [f"{key}.position_m=[1, 2]", f"{key}.position_m[1]=5"])
    assert [each.position_m for each in scenario.stations] == [(60, 0), (1, 5), (-30, -52)]


def test_one_number_of_a_default_pair_can_be_set():
    assert load(None, ["targets[0].velocity_mps[1]=3"]).targets[0].velocity_mps == (0, 3)


def test_unknown_station_gets_a_suggestion():
    with pytest.raises(InputError, match="Did you mean north"):
        from_dict({"stations": [station("north"), station("east")]}).station("nroth")


@pytest.mark.parametrize(
    "overrides",
    [
        ["waveform.symbols_per_frame=1100"],
        ["scan.directions=1", "scan.symbols=1", "scan.doppler_fft=1", "scan.half_angle_deg=0"],
        ["array.tx_elements=1", "array.rx_elements=7", "targets=[]"],
        ["waveform.subcarriers=61", "waveform.fft_size=301", "scan.range_fft=61"],
        ["scan.band_fraction=0.25", "scan.range_fft=1024"],
        ["refine.region_size_m=4", "refine.grid_step_m=0.002"],
    ],
)
def test_edge_is_valid(overrides):
    assert load(None, overrides) != load()


def test_hundreds_of_stations_are_valid():
    assert len(from_dict({"stations": [station(f"s{n}") for n in range(500)]}).stations) == 500


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("scan.symbols=30", "scan.symbols: 50 directions of 30 .* 1500.* 1120.*at most 22"),
        ("stations.bs2.scan.directions=99", r"stations\[1\].scan.symbols: 99 directions"),
        ("waveform.fft_size=2048", "waveform.subcarriers: .*at most 2048"),
        ("waveform.cyclic_prefix_samples=5000", "longer than the symbol"),
        ("waveform.carrier_hz=28e6", "below 0 Hz"),
        ("scan.range_fft=1024", "scan.range_fft: .*at least 3168"),
        ("scan.doppler_fft=16", "scan.doppler_fft: .*at least 22"),
        ("scan.half_angle_deg=0", "all 50 directions"),
        ("scan.band_fraction=1e-4", "scan.band_fraction: .*leaves 0"),
        ("refine.band_fraction=3e-4", "refine.band_fraction: .*leaves 1"),
        ("refine={region_size_m: 50, grid_step_m: 0.01}", "5001 points"),
        ("refine={region_size_m: 1, grid_step_m: 2}", "larger than the 1 m region"),
        ("refine.grid_step_m=fine", "not a number.*auto"),
        ("scan={range_fft: 1e6, doppler_fft: 65536}", "over the limit"),
        ("stations.bs3.name=bs1", r"stations\[2\].name: duplicate"),
        ("stations.bs3.name=''", "empty"),
        ("stations=[]", "at least one station"),
        ("stations=[{name: a, heading_deg: 0}]", "position_m: this key is missing"),
        ("targets.0.position_m=[60, 0]", "on top of station bs1"),
        ("targets[1].rcs_m2=2", "no item '1'.*0 to 0"),
        ("scan.symbols.x=2", "scan.symbols"),
        ("scan..symbols=2", "not a key"),
        ("scan.symbols", "KEY=VALUE"),
        ("scan.symbols=", "missing"),
        ("scan.symbols=[1", "not valid YAML"),
        ("format=2", "format 2 is newer"),
    ],
)
def test_impossible_value_names_its_key_and_cause(override, words):
    with pytest.raises(InputError, match=f"(?s){words}"):
        load(None, [override])


@pytest.mark.parametrize(
    "value",
    [True, 3.7, float("nan"), 10**5000, None, [1], object()],
    ids=lambda value: type(value).__name__,
)
def test_python_value_is_not_coerced_into_a_count(value):
    with pytest.raises(InputError, match=r"scan\.symbols"):
        load().with_values({"scan.symbols": value})
