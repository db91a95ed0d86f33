# SPDX-License-Identifier: GPL-3.0-or-later
"""A paths file as the channel: its formula, its frames and times, and what is refused."""

import json

import numpy as np
import pytest
import traced_scenes as traced
import yaml
from array_files import every_format
from dwell_streams import run
from equations import SPACING_HZ, SYMBOL_S, assert_close, gaussian
from gnuradio import gr, isac
from gnuradio.isac.channel.paths import Paths
from gnuradio.isac.flowgraphs import in_thread
from radios import example, frames_of, gr_isac
from small_network import ROOT, error_m

CANYON = ROOT.parent / "shared" / "traced" / "canyon"
FLAT = traced.flattened(traced.YARD)
SCENARIO = isac.scenario.from_dict(traced.scenario_of(FLAT))
START_M, VELOCITY_MPS = (-130, -58), (1.3, 0.6)  # It is in the yard 100 s later.
TIMES_S = 100 + np.array([0, 0.1, 0.25, 0.3, 0.5])
WALKER = traced.Mover(traced.line((*START_M, 0), (*VELOCITY_MPS, 0)))
WALK = traced.trace(FLAT, [WALKER], TIMES_S, all_pairs=True)


def saved(folder, arrays=WALK, **changes):
    kept = {key: value for key, value in (arrays | changes).items() if value is not None}
    np.savez(folder / "paths.npz", **kept)
    return folder / "paths.npz"


def random_paths(rng, static, moving):
    """Of one station. Some share a delay, and some have a Doppler shift, static ones too."""
    frame = np.r_[np.full(static, -1), rng.integers(0, 2, moving)]
    rows = len(frame)
    return {
        "stations": ["a"],
        "time_s": [7.0, 9.0],
        "frame": frame,
        "tx": np.zeros(rows),
        "rx": np.zeros(rows),
        "delay_s": rng.choice(rng.uniform(0, 5e-7, rows), rows),
        "gain": gaussian(rng, rows),
        "doppler_hz": rng.uniform(-3e3, 3e3, rows) * (rng.random(rows) < 0.1 + 0.7 * (frame >= 0)),
        "departure_deg": rng.uniform(-90, 90, (rows, 2)) * (2, 1),
        "arrival_deg": rng.uniform(-90, 90, (rows, 2)) * (2, 1),
    }


def channel_of(arrays, dwell, tx_errors, rx_errors, subcarriers):
    """The file's formula as [symbol, subcarrier, rx, tx], with the delay of the dwell's middle."""
    time_s = dwell.time_s - dwell.frame_start_s + (np.arange(dwell.symbols) + 0.5) * SYMBOL_S
    f_hz = (dwell.first_subcarrier + np.arange(dwell.subcarriers) - subcarriers // 2) * SPACING_HZ
    doppler_hz = arrays["doppler_hz"]
    delay_s = arrays["delay_s"] - doppler_hz / 28e9 * time_s.mean()

    def array(key, errors):
        azimuth, elevation = np.radians(arrays[key]).T
        offsets = np.arange(len(errors)) - (len(errors) - 1) / 2
        return np.exp(1j * np.pi * np.outer(np.sin(azimuth) * np.cos(elevation), offsets))

    return np.einsum(
        "p,pm,pk,pr,pt->mkrt",
        arrays["gain"] * np.isin(arrays["frame"], (-1, dwell.frame)),
        np.exp(2j * np.pi * np.outer(doppler_hz, time_s)),
        np.exp(-2j * np.pi * np.outer(delay_s, f_hz)),
        array("arrival_deg", rx_errors) * rx_errors,
        array("departure_deg", tx_errors).conj() * tx_errors,
        optimize=True,
    )


@pytest.mark.parametrize(("static", "moving"), [(0, 8), (3, 90), (70, 8), (70, 90)])
def test_samples_follow_the_formula_however_the_paths_are_summed(tmp_path, static, moving):
    rng = np.random.default_rng(static)
    arrays = random_paths(rng, static, moving)
    scenario = isac.scenario.from_dict(
        {
            "waveform": {"subcarriers": 61, "noise_psd_w_per_hz": 0},
            "array": {"tx_elements": 4, "rx_elements": 5, "gain_error_db": 1, "phase_error_deg": 9},
            "stations": [{"name": "a", "position_m": [3, 4], "heading_deg": 50}],
        }
    )
    keywords = isac.StationSettings(scenario, "a", paths=saved(tmp_path, arrays)).channel
    channel, beams = isac.kernels.Channel(**keywords), gaussian(rng, 2, 4)
    for _ in range(60):
        stage, frame = rng.choice(["scan", "refine", "probe"]), int(rng.integers(-1, 2))
        first, width = [(0, 61), (10, 30), (35, 26)][rng.integers(3)]
        weights, per_element = beams[rng.integers(2)], rng.random() < 0.2
        rx_weights = gaussian(rng, rng.choice([0, 0, 1, 3]), 5)
        dwell = isac.Dwell(
            stage=stage, frame=frame, learning=frame < 0, region=isac.Region(), symbols=3,
            frame_start_s=0.01 * frame, time_s=0.01 * frame + rng.uniform(0, 5e-3),
            first_subcarrier=first, subcarriers=width, tx_weights=weights, rx_weights=rx_weights,
            weights_applied=per_element, ports=4 if per_element else 1,
        )  # fmt: skip
        symbols = gaussian(rng, 3, 1, width)
        sent = symbols * weights[:, None]
        back, received = channel.propagate(dwell, sent if per_element else symbols)

        matrix = channel_of(arrays, dwell, keywords["tx_errors"], keywords["rx_errors"], 61)
        expected = np.einsum("mkrt,mtk->mrk", matrix, sent)
        if len(rx_weights) or stage == "scan":
            beam = rx_weights if len(rx_weights) else np.full((1, 5), 5**-0.5)
            expected = (beam.conj()[..., None] * expected).sum(1, keepdims=True)
        assert_close(received, expected)
        if frame >= 0:
            assert back.frame_start_s == arrays["time_s"][frame]
            assert back.time_s - dwell.time_s == pytest.approx(back.frame_start_s - 0.01 * frame)


def test_command_refines_a_moving_point_to_a_centimetre_in_the_files_time(tmp_path):
    (tmp_path / "yard.yml").write_text(yaml.safe_dump(traced.scenario_of(FLAT)))
    times_s = 100 + 0.1 * np.arange(12)  # More frames than the command runs without a file.
    path = traced.write(tmp_path / "walk.npz", FLAT, [WALKER], times_s)
    lines = frames_of(gr_isac("simulate", tmp_path / "yard.yml", "--paths", path, "--json"))
    assert len(lines) == 12
    for line, start_s in zip(lines, times_s, strict=True):
        (target,) = line["targets"]
        assert target["refined"] and 0 < target["time_s"] - start_s < 1e-3
        assert np.linalg.norm(target["position_m"] - WALKER.at(target["time_s"])[:2]) < 0.01
    assert lines[-1]["tracks"][0]["velocity_mps"] == pytest.approx(VELOCITY_MPS, abs=0.1)


@pytest.mark.parametrize(("frames", "expected"), [(0, 5), (2, 2), (9, 5)])
def test_network_runs_the_files_frames_or_the_first_few(tmp_path, frames, expected):
    results = isac.Network(SCENARIO, frames, paths=saved(tmp_path)).results()
    assert [len(result.targets) for result in results] == [1] * expected


def test_channel_block_ends_the_flowgraph_after_the_last_frame(tmp_path):
    graph, center, results = gr.top_block(), isac.fusion_center(SCENARIO), []
    for pose in FLAT:
        station = isac.station(SCENARIO, pose.name)
        channel = isac.scenario_channel(SCENARIO, pose.name, paths=saved(tmp_path))
        graph.connect(station, channel, station)
        graph.msg_connect(station, "reports", center, "reports")
        graph.msg_connect(center, "commands", station, "commands")
    center.listen(results.append)
    run(graph)
    assert [len(result.targets) for result in results] == [1] * len(TIMES_S)


def test_static_paths_are_the_empty_scene_that_the_background_learns(tmp_path):
    rng = np.random.default_rng(0)
    clutter = np.c_[rng.uniform(-12, 12, (100, 2)), np.zeros(100), rng.uniform(1, 30, 100)]
    path = traced.write(tmp_path / "busy.npz", FLAT, [WALKER], TIMES_S[:2], clutter=clutter)
    scenario = SCENARIO.with_values({"scan.background": "learnt", "scan.background_frames": 8})
    results = list(in_thread.simulate(scenario, 2, paths=path))
    assert [len(result.targets) for result in results] == [1, 1]
    assert np.linalg.norm(error_m(results[1].targets[0], START_M, VELOCITY_MPS)) < 0.01


@every_format
def test_doubles_in_any_format_give_the_same_frames(tmp_path, save):
    doubles = {key: WALK[key].astype(float) for key in ("frame", "tx", "rx")}
    save(tmp_path / "paths.mat", WALK | doubles | {"stations": WALK["stations"].tolist()})
    ours, theirs = (
        [one.as_dict() for one in in_thread.simulate(SCENARIO, 2, paths=path)]
        for path in (saved(tmp_path), tmp_path / "paths.mat")
    )
    assert ours == theirs and ours[1]["targets"]


def changed(key, row, value):
    values = WALK[key].astype(np.result_type(WALK[key], np.asarray(value)))
    values[row] = value
    return {key: values}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"gain": None}, "gain: this array is missing"),
        ({"delay_s": None, "delays_s": WALK["delay_s"]}, "Rename 'delays_s'"),
        ({"frame": WALK["frame"][1:]}, "frame: it has 91 rows, and the others 92"),
        ({"gain": np.ones((40, 2))}, "gain: its shape is (40, 2)"),
        ({"arrival_deg": WALK["arrival_deg"].T}, "arrival_deg: its shape is (2, 92)"),
        ({"tx": np.array(["a"] * 92)}, "tx: it holds"),
        ({"stations": np.arange(4)}, "stations: it must hold names"),
        ({"stations": list("abcc")}, "stations: 'c' is there 2 times"),
        ({"stations": list("abcD")}, "stations: the scenario's 'd' is not there"),
        (changed("tx", 3, 4), "tx[3]: it is 4, but must be an index into `stations`"),
        (changed("rx", 3, 0.5), "rx[3]: it is 0.5"),
        (changed("frame", 7, 5), "frame[7]: it is 5, but must be -1, or an index"),
        (changed("frame", 7, -2), "frame[7]: it is -2"),
        (changed("delay_s", 2, -1e-9), "delay_s[2]: it is -1e-09"),
        (changed("gain", 9, np.nan), "gain[9]: it is nan"),
        (changed("doppler_hz", 1, np.inf), "doppler_hz[1]: it is inf"),
        (changed("doppler_hz", 1, 1j), "doppler_hz: it is complex"),
        (changed("departure_deg", (4, 1), 100), "departure_deg[4]: it is 100"),
        (changed("time_s", 2, 100.1), "time_s[2]: it is 100.1, but must be later"),
        ({"time_s": []}, "time_s: it is empty"),
        ({"delay_s": WALK["delay_s"] * 1e9}, "delay_s: the shortest is"),
        ({"tx": np.zeros(10_000_001, np.int8)}, "tx: its 10,000,001 numbers are over the limit"),
        ({"format": 2}, "format: this gr-isac reads format 1"),
    ],
)
def test_bad_file_gets_one_line_that_names_the_array(tmp_path, changes, words):
    with pytest.raises(isac.InputError) as caught:
        Paths(saved(tmp_path, **changes), SCENARIO)
    assert words in str(caught.value) and "\n" not in str(caught.value)


def test_what_is_not_used_is_warned_of(tmp_path):
    keys = traced.scenario_of(FLAT[:3]) | {"targets": [{"position_m": [5, 5]}]}
    (tmp_path / "three.yml").write_text(yaml.safe_dump(keys))
    path = saved(tmp_path, **changed("delay_s", 0, 1e-5))
    done = gr_isac("simulate", tmp_path / "three.yml", "--paths", path, "--frames", 1, "--json")
    assert len(json.loads(done.stdout)["targets"]) == 1
    assert [line.split(": ")[2] for line in done.stderr.splitlines()] == [
        "targets",
        "stations",
        "delay_s",
    ]


@pytest.mark.skipif(not CANYON.exists(), reason="the ray-traced street is not on this machine")
def test_traced_street_runs_its_frames_and_finds_the_walker():
    quick = "--set=waveform.subcarriers=792", "--set=scan.background_frames=4"
    files = CANYON / "scenario.yml", "--paths", CANYON / "paths.npz"
    lines = frames_of(gr_isac("simulate", *files, *quick, "--json"))
    truth = np.loadtxt(CANYON / "truth.csv", delimiter=",", skiprows=1)
    nearest_m = [
        min((np.linalg.norm(one["position_m"] - true[1:3]) for one in line["targets"]), default=9)
        for line, true in zip(lines, truth, strict=True)
    ]
    assert len(lines) == 40 and np.median(nearest_m) < 0.05
    assert sum(len(line["tracks"]) > 1 for line in lines) <= 2


def test_emulated_radio_takes_its_channel_and_its_time_from_the_file(tmp_path):
    scenario = example("x410", tmp_path, 1, targets=[], clutter=[])
    poses = [traced.Pose(one.name, one.point_m, one.heading_deg) for one in scenario.stations]
    walker = traced.Mover(traced.line((2 - 50, -3, 0), (0.5, 0, 0)))
    path = traced.write(
        tmp_path / "walk.npz", poses, [walker], TIMES_S[:3], clutter=[(0, 2, 0, 5)],
        carrier_hz=scenario.waveform.carrier_hz,
    )  # fmt: skip
    found = [
        one for result in isac.Network(scenario, paths=path).results() for one in result.targets
    ]
    assert [one.time_s for one in found] == pytest.approx(TIMES_S[:3], abs=0.01)
    for one in found:
        assert one.refined and np.linalg.norm(one.position_m - walker.at(one.time_s)[:2]) < 0.05
