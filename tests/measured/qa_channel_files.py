# SPDX-License-Identifier: GPL-3.0-or-later
"""`process` on channel files that plain NumPy made, and on two real captures."""

import math
import os
import zipfile
from pathlib import Path

import numpy as np
import pytest
from array_files import every_format
from soundings import PAIR, PERIOD_S, channel, process, saved, scenario_file

CAPTURES = Path(os.environ.get("GR_ISAC_CAPTURES", Path(__file__).parents[3] / "shared/captures"))
STILL = 7, 2, 0, 0, 1
needs_captures = pytest.mark.skipif(
    not CAPTURES.exists(), reason="the radar captures may not be redistributed"
)


def run(folder, values, *flags, status=0, arrays=(), **keys):
    path = saved(folder / "a.npz", values, **dict(arrays))
    return process(scenario_file(folder, **keys), f"a={path}", *flags, status=status)


@every_format
@pytest.mark.parametrize("axes", ["frame rx subcarrier", "Subcarrier, RX, frame, tx"])
def test_every_format_and_order_of_axes_gives_the_point(tmp_path, save, axes):
    values = channel([STILL], [0, 1, 2])[:, 0, 0]
    save(tmp_path / "a", {"channel": values if axes[0] == "f" else values.T, "axes": axes})
    done = process(scenario_file(tmp_path), f"a={tmp_path / 'a'}")
    assert [frame["frame"] for frame in done.frames] == [0, 1, 2] and done.stderr == ""
    assert all(math.dist(*done.positions(frame), STILL[:2]) < 0.05 for frame in range(3))
    assert done.frames[0]["targets"][0]["refined"]


def test_symbol_period_gives_the_radial_velocity(tmp_path):
    values = channel([(6, 0, 3, 0, 1)], symbols=16)
    done = run(tmp_path, values, arrays={"symbol_period_s": PERIOD_S}, symbols=16)
    [detection], [target] = done.frames[0]["detections"], done.frames[0]["targets"]
    assert detection["radial_velocity_mps"] == pytest.approx(3, abs=0.02)
    assert target["refined"] and target["time_s"] == pytest.approx(8 * PERIOD_S)
    assert target["position_m"] == pytest.approx([6 + 3 * 8 * PERIOD_S, 0], abs=0.01)


@pytest.mark.parametrize("origin_s", [0, 1.8e9])
def test_track_follows_a_walker_through_irregular_times(tmp_path, origin_s):
    time_s = np.cumsum(np.random.default_rng(0).uniform(0.03, 0.1, 20))
    values = channel([(7, 2, -1, 0.5, 1)], time_s)
    done = run(tmp_path, values, arrays={"time_s": origin_s + time_s})
    [track] = done.frames[-1]["tracks"]
    assert track["id"] == 1 and track["velocity_mps"] == pytest.approx([-1, 0.5], abs=0.3)
    found_s = [frame["targets"][0]["time_s"] - origin_s for frame in done.frames]
    assert found_s == pytest.approx(time_s, abs=1e-5)


@pytest.mark.parametrize("scale", [1e-20, 1, 3e15])
def test_power_is_in_the_files_units(tmp_path, scale):
    values = scale * channel([STILL], [0, 1], tx=2) * np.reshape([1, 10], (2, 1, 1, 1, 1))
    done = run(tmp_path, values, tx=2)
    found_db = [frame["detections"][0]["power_db"] for frame in done.frames]
    assert found_db == pytest.approx(20 * np.log10([scale, 10 * scale]), abs=0.3)


def test_noise_that_all_beams_share_is_counted_once(tmp_path):
    done = run(tmp_path, channel([STILL], range(150), noise=1), directions=41)
    targets = [frame["targets"][0] for frame in done.frames]
    offsets = np.array([target["position_m"] for target in targets]) - STILL[:2]
    claimed = np.mean([target["covariance_m2"] for target in targets], axis=0)
    for axis in np.array([[7, 2], [-2, 7]]):
        assert 0.5 < np.mean((offsets @ axis) ** 2) / (axis @ claimed @ axis) < 1.4


@pytest.mark.parametrize("mark", [0, np.nan])
def test_unmeasured_cells_and_frames_are_left_out(tmp_path, mark):
    values = channel([STILL], [0, 1, 2])
    values[..., 28:36] = values[1] = mark
    values[2, :, :, 3] = mark
    done = run(tmp_path, values)
    assert [frame["stations"] for frame in done.frames] == [["a"], [], ["a"]]
    assert all(math.dist(*done.positions(frame), STILL[:2]) < 0.05 for frame in (0, 2))
    assert "nothing in frame 1" in done.stderr and "tx 0 and rx 3" in done.stderr


@pytest.mark.parametrize("reciprocal", [False, True])
def test_both_arrays_steer_in_either_order_of_the_tx_axis(tmp_path, reciprocal):
    values = channel([STILL], tx=4, rx=4)[:, :, :: -1 if reciprocal else 1]
    done = run(tmp_path, values, tx=4, rx=4)
    assert math.dist(*done.positions(), STILL[:2]) < 0.05
    assert ("in reverse" in done.stderr) == reciprocal


@pytest.mark.parametrize("directions", [1, 3])
def test_too_few_directions_still_give_the_angle(tmp_path, directions):
    done = run(tmp_path, channel([STILL]), directions=directions)
    assert math.dist(*done.positions(), STILL[:2]) < 0.05
    assert ("too far apart" in done.stderr) == (directions > 1)


def test_two_stations_are_matched_by_time(tmp_path):
    times_s = {"a": np.arange(6) / 10, "b": np.array([0.13, 0.23, 0.43, 0.53, 0.63])}
    files = []
    for station in PAIR:
        time_s = times_s[name := station["name"]]
        values = channel([(7, 0, 1, 0, 1)], time_s, symbols=4, station=station)
        path = saved(tmp_path / f"{name}.npz", values, time_s=time_s, symbol_period_s=PERIOD_S)
        files.append(f"{name}={path}")
    done = process(scenario_file(tmp_path, symbols=4, stations=PAIR), *files)
    heard = ["".join(frame["stations"]) for frame in done.frames]
    assert heard == ["a", "ab", "ab", "a", "ab", "ab", "b"]
    for [target] in (frame["targets"] for frame in done.frames):
        assert math.dist(target["position_m"], (7 + target["time_s"], 0)) < 0.03


def test_stations_whose_clocks_share_no_frame_are_refused(tmp_path):
    values = channel([STILL], [0, 1])
    a, b = (saved(tmp_path / f"{at}.npz", values, time_s=[at, at + 1]) for at in (0, 900))
    done = process(scenario_file(tmp_path, stations=PAIR), f"a={a}", f"b={b}", status=2)
    assert "900.npz: time_s: it starts 899 s after" in done.stderr


def with_infinity(values):
    values[1, 0, 0, 0, 0] = np.inf
    return values


@pytest.mark.parametrize(
    ("change", "arrays", "words"),
    [
        (None, {"axes": "frames symbol tx rx subcarrier"}, "axes: 'frames' is no axis. Did you"),
        (None, {"axes": "frame rx rx"}, "axes: it names rx twice"),
        (None, {"axes": "rx subcarrier"}, "axes: it names 2 axes"),
        (None, {"axes": [1, 2]}, "axes: it is not text"),
        (
            None,
            {"axes": "frame symbol rx tx subcarrier"},
            "array.tx_elements of 1.\nCheck the order",
        ),
        (lambda values: values[..., :60], {}, "channel: its subcarrier axis has length 60"),
        (lambda values: values[:0], {}, "channel: it has 0 frames"),
        (np.real, {}, "channel: it is real"),
        (np.zeros_like, {}, "channel: every cell is 0"),
        (with_infinity, {}, "channel: frame 1, counting from 0, holds an infinity"),
        (lambda values: values * [[[[[1]]]], [[[[1e12]]]]], {}, "the same units"),
        (None, {"time_s": [0, 1, 2]}, "time_s: its shape is (3,)"),
        (None, {"time_s": [1, 1]}, "time_s: frame 1"),
        (None, {"time_s": [0, np.nan]}, "time_s: a time is complex, NaN"),
        (None, {"symbol_period_s": -1}, "symbol_period_s: give one real number"),
    ],
)
def test_bad_input_is_named(tmp_path, change, arrays, words):
    values = channel([STILL], [0, 1])
    done = run(tmp_path, change(values) if change else values, arrays=arrays, status=2)
    assert "a.npz: " in done.stderr and words in done.stderr


def test_too_many_frames_are_refused_from_the_header_alone(tmp_path):
    np.savez(tmp_path / "a.npz", axes="frame rx subcarrier")
    with (
        zipfile.ZipFile(tmp_path / "a.npz", "a") as archive,
        archive.open("channel.npy", "w") as to,
    ):
        header = {"descr": "<c8", "fortran_order": False, "shape": (10**12, 8, 64)}
        np.lib.format.write_array_header_1_0(to, header)
    done = process(scenario_file(tmp_path), f"a={tmp_path / 'a.npz'}", status=2)
    assert "channel: it has 1000000000000 frames" in done.stderr


@pytest.mark.parametrize(
    ("flags", "arrays", "words"),
    [
        (["--set=fusion.scan_every=3"], {}, "fusion.scan_every"),
        (["--set=refine.symbols=2"], {}, "refine.symbols"),
        (["--set=scan.background=learnt"], {}, "scan.background: learnt needs 33 frames"),
        (["--set=waveform.symbol_period_s=1"], {"symbol_period_s": 2}, "takes the place"),
        (["--set=targets=[]"], {}, "only the simulator"),
        ([], {"times_s": [0, 1]}, "Did you mean time_s?"),
    ],
)
def test_setting_that_cannot_apply_is_warned_of(tmp_path, flags, arrays, words):
    done = run(tmp_path, channel([STILL], [0, 1]), *flags, arrays=arrays)
    assert words in done.stderr and [len(frame["detections"]) for frame in done.frames] == [1, 1]


@needs_captures
def test_real_radar_shows_its_two_movers():
    folder = CAPTURES / "two-movers-77g"
    [frame] = process(folder / "scenario.yml", f"radar={folder / 'moving.npz'}").frames
    found = []
    for target in sorted(frame["targets"], key=lambda one: -one["power_db"])[:2]:
        place, velocity = complex(*target["position_m"]), complex(*target["velocity_mps"])
        found.append([abs(place), np.angle(place, deg=True), (velocity / place * abs(place)).real])
    misses = np.array(sorted(found)) - [[2.935, -7.4, 0.60], [3.00, 16.8, -0.475]]
    assert (abs(misses) <= [0.02, 1, 0.03]).all()
    assert len(frame["targets"]) <= 30
    assert len({one["object"] for one in frame["targets"][:2]}) == 2


@needs_captures
def test_real_radar_follows_a_reflector_in_the_hand():
    folder = CAPTURES / "hand-held-77g"
    frames = process(folder / "scenario.yml", f"radar={folder / 'walk.npz'}").frames
    strongest = np.loadtxt(folder / "strongest.csv", delimiter=",", skiprows=1) @ [0, 1, 1j]
    hits = 0
    for frame, wanted in zip(frames, strongest, strict=True):
        places = np.array([complex(*target["position_m"]) for target in frame["targets"]])
        near = abs(abs(places) - abs(wanted)) <= 0.05
        hits += any(near & (abs(np.angle(places / wanted, deg=True)) <= 3))
    assert len(frames) == 500 and hits >= 475
    assert len({track["id"] for frame in frames for track in frame["tracks"]}) <= 8
