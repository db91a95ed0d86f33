# SPDX-License-Identifier: GPL-3.0-or-later
"""Folders, backgrounds, antennas and calibrations, in each kind of file that `process` takes."""

import json
import math
import tracemalloc
from types import SimpleNamespace

import numpy as np
import pytest
import recordings
from gnuradio import isac
from gnuradio.isac.measured.timeline import together
from gnuradio.isac.radio import calibration
from gnuradio.isac.radio.recording import Recording, Writer
from gnuradio.isac.radio.replay import ReplayFrontEnd
from gnuradio.isac.stations import chain
from hypothesis import given, settings
from hypothesis import strategies as st
from soundings import PAIR, SUBCARRIERS, channel, process, saved, scenario_file, steering

POINT, WALL = (7, 2, 0, 0, 1), (7.2, 1.2, 0, 0, 10)


def as_grids(path, values, directions=1, **arrays):
    """Frames as directions, each through the beam towards its own angle."""
    sines = np.sin(np.radians(np.linspace(-60, 60, directions) * (directions > 1)))
    beams = np.array([steering(values.shape[2], sine) for sine in sines])
    tx = 1j ** np.random.default_rng(0).integers(4, size=(directions, 1, SUBCARRIERS))
    rx = np.einsum("dmtnk,dt,dmk->dmnk", values, beams, tx)
    np.savez(path, scan_tx=tx, scan_rx=rx, **arrays)
    return path


every_kind = pytest.mark.parametrize("save", [saved, as_grids])


@every_kind
def test_folder_is_read_in_natural_order_with_its_times(tmp_path, save):
    (folder := tmp_path / "take").mkdir()
    for number in (1, 2, 10, 11):
        values = channel([(5, 1, 1, 0, 1)], [number / 10], seed=number)
        save(folder / f"Frame{number}.npz", values, time_s=number / 10)
    for stranger in ("notes.txt", "._Frame1.npz"):
        (folder / stranger).write_text("not a frame")
    done = process(scenario_file(tmp_path, directions=1), f"a={folder}")
    found = [
        (frame["targets"][0]["time_s"], *done.positions(n)[0])
        for n, frame in enumerate(done.frames)
    ]
    expected = [(time_s, 5 + time_s, 1) for time_s in (0.1, 0.2, 1, 1.1)]
    assert np.abs(np.subtract(found, expected)).max() < 0.05 and done.frames[-1]["tracks"]

    save(folder / "Frame3.npz", values)
    refused = process(scenario_file(tmp_path, directions=1), f"a={folder}", status=2)
    assert "Frame3.npz: time_s: it is missing" in refused.stderr


def test_shorter_station_drops_out_with_a_warning(tmp_path):
    a, b = (
        saved(tmp_path / f"{one['name']}.npz", channel([POINT], range(frames), station=one))
        for one, frames in zip(PAIR, (3, 2), strict=True)
    )
    done = process(scenario_file(tmp_path, stations=PAIR), f"a={a}", f"b={b}")
    assert [frame["stations"] for frame in done.frames] == [["a", "b"], ["a", "b"], ["a"]]
    assert "b measured nothing in frame 2" in done.stderr


@every_kind
@pytest.mark.parametrize("tx", [1, 2])
def test_empty_scene_uncovers_a_point_beside_a_wall(tmp_path, save, tx):
    wall = 7.5, 1.9, 0, 0, 10  # In the only echo's own cell, one dwell cannot tell it from drift.
    path = save(tmp_path / "a.npz", channel([POINT, wall], tx=tx))
    empty = save(tmp_path / "empty.npz", channel([wall], tx=tx, seed=1))
    done = process(scenario_file(tmp_path, tx, directions=1), f"a={path}", f"--empty=a={empty}")
    assert math.dist(*done.positions(), POINT[:2]) < 0.05
    assert done.frames[0]["targets"][0]["refined"] and done.stderr == ""


@pytest.mark.parametrize("aimed", [True, False])
def test_refine_dwells_lose_their_background_only_through_a_known_beam(tmp_path, aimed):
    def grids(name, points, seed):
        lit = channel(points, tx=2, seed=seed + 2)[0].sum(axis=1)
        arrays = {"refine_tx": np.ones(SUBCARRIERS), "refine_rx": lit}
        arrays |= {"region_centre_m": POINT[:2]} if aimed else {}
        return as_grids(tmp_path / name, channel(points, tx=2, seed=seed), **arrays)

    files = f"a={grids('a.npz', [POINT, WALL], 0)}", f"--empty=a={grids('empty.npz', [WALL], 1)}"
    done = process(scenario_file(tmp_path, 2, directions=1), *files)
    assert math.dist(*done.positions(), POINT[:2]) < 0.08
    assert done.frames[0]["targets"][0]["refined"] == aimed == ("stays coarse" not in done.stderr)


@pytest.mark.parametrize("way", ["learnt", "adaptive"])
def test_background_comes_from_the_first_frames(tmp_path, way):
    values = np.r_[channel([WALL], range(8)), channel([WALL, POINT], seed=1)]
    flags = f"--set=scan.background={way}", "--set=scan.background_frames=8"
    done = process(scenario_file(tmp_path), f"a={saved(tmp_path / 'a.npz', values)}", *flags)
    assert [len(frame["targets"]) for frame in done.frames] == [0] * 8 + [1]
    assert math.dist(*done.positions(8), POINT[:2]) < 0.05
    assert ("taken as empty" in done.stderr) == (way == "learnt")


def test_empty_scene_must_match_a_measurement(tmp_path):
    scenario, values = scenario_file(tmp_path, directions=1, stations=PAIR), channel([POINT])
    a, grids = saved(tmp_path / "a.npz", values), as_grids(tmp_path / "grids.npz", values)
    np.savez(tmp_path / "formed.npz", scan_tx=np.ones(64), scan_rx=values[0, 0, 0, 0])
    for file, empty, words in (
        (a, f"b={a}", "--empty: b has no measurement"),
        (a, f"a={grids}", "the empty scene holds grids"),
        (a, f"a={saved(tmp_path / 'zeros.npz', 0 * values)}", "zeros.npz: every cell is 0"),
        (grids, f"a={tmp_path / 'formed.npz'}", "scan_rx: its shape is (1, 1, 8, 64), but another"),
    ):
        done = process(scenario, f"a={file}", "--empty", empty, status=2)
        assert words in done.stderr


@pytest.mark.parametrize(("tx", "directions"), [(1, 1), (1, 2), (2, 3), (4, 5)])
@pytest.mark.parametrize("angle_deg", [-47, 17])
def test_antennas_of_a_sparse_scan_give_the_angle(tmp_path, tx, directions, angle_deg):
    place = 7 * np.exp(1j * np.radians(angle_deg))
    values = channel([(place.real, place.imag, 0, 0, 1)], range(directions), tx=tx, rx=16)
    path = as_grids(tmp_path / "a.npz", values, directions)
    done = process(scenario_file(tmp_path, tx, 16, directions=directions), f"a={path}")
    [detection] = done.frames[0]["detections"]
    assert detection["angle_deg"] == pytest.approx(angle_deg, abs=0.2) and done.stderr == ""


def test_one_formed_beam_is_warned_of(tmp_path):
    np.savez(tmp_path / "a.npz", scan_tx=np.ones(64), scan_rx=channel([POINT]).sum(axis=3).ravel())
    done = process(
        scenario_file(tmp_path, directions=1),
        f"a={tmp_path / 'a.npz'}",
        "--set=refine.off_grid=false",
    )
    assert "one beam measures no angle" in done.stderr and "neither antennas" in done.stderr


def calibration_file(scenario, phases_deg, delay_samples, leakage_deg):
    def response(phase_deg, delay=delay_samples):
        shape = [[1, 0]] + [[0, 0]] * 24
        return {"delay_samples": delay, "gain_db": 0, "phase_deg": phase_deg, "shape": shape}

    document = {
        "kind": "gr-isac calibration",
        "format": 1,
        "emulated": False,
        "settings": calibration.settings_of(scenario.stations[0]),
        "tx": [response(0, 0)],
        "rx": list(map(response, phases_deg)),
        "leakage": [[response(sum(pair))] for pair in zip(phases_deg, leakage_deg, strict=True)],
    }
    calibration.path_of(scenario, scenario.stations[0]).write_text(json.dumps(document))


def test_samples_of_another_start_are_calibrated_by_their_leakage(tmp_path):
    (path := tmp_path / "lab.yml").write_text(recordings.SCENARIO)
    changes = "array.rx_elements=4", "radio={calibration: unit.json}", "scan.background=none"
    leakage_deg, start_deg = [0, 20, -35, 10], [15, 170, -60, 95]
    calibration_file(isac.scenario.load(path, changes), [0, 70, -100, 40], 30, leakage_deg)
    tx = recordings.modulated(recordings.qpsk())
    sent = np.r_[np.zeros(500), tx, np.zeros(500)]
    echo = recordings.heard(sent, noise_db=-200) - sent
    rx = np.outer(sent, np.exp(1j * np.radians(leakage_deg))) + np.outer(echo, steering(4, 0.5))
    rx = rx * np.exp(1j * np.radians(start_deg)) + recordings.noise(rx.shape, -40)
    recordings.raw(tmp_path / "rx.sigmf-data", rx)
    keys = {"core:datatype": "cf32_le", "core:num_channels": 4}
    (tmp_path / "rx.sigmf-meta").write_text(json.dumps({"global": keys}))
    files = f"a={tmp_path / 'rx'}", "--tx", recordings.raw(tmp_path / "tx.cf32", tx)
    [frame] = process(path, *files, *(f"--set={change}" for change in changes)).frames
    [found] = (one for one in frame["detections"] if one["range_m"] > 20)
    assert (found["range_m"], found["angle_deg"]) == pytest.approx((40, 30), abs=0.3)


@every_kind
def test_named_calibration_undoes_the_channels(tmp_path, save):
    path = scenario_file(tmp_path, rx=4, directions=1, radio={"calibration": "unit.json"})
    phases_deg, delay_samples = [0, 70, -100, 40], 2.5
    calibration_file(isac.scenario.load(path), phases_deg, delay_samples, [0] * 4)
    late = np.exp(-2j * np.pi * delay_samples * np.arange(SUBCARRIERS) / SUBCARRIERS)
    values = channel([POINT], rx=4) * np.outer(np.exp(1j * np.radians(phases_deg)), late)
    done = process(path, f"a={save(tmp_path / 'a.npz', values)}")
    assert math.dist(*done.positions(), POINT[:2]) < 0.1


def recording_of(folder, scenario, frames):
    station, front_end = scenario.stations[0], chain.SimulatedStation(scenario, "a").front_end
    writer = Writer(folder, station, lock_step=True)
    for frame in range(frames):
        for received in front_end.answer(isac.Command(frame=frame, scan=True)):
            writer.add(*received)
    return writer.path


def test_recording_takes_its_background_from_another(tmp_path):
    target = {"position_m": [7, 2], "fluctuation": "none"}
    path = scenario_file(tmp_path, clutter=[{"position_m": [4, -2]}], targets=[target])
    scenario = isac.scenario.load(path, ["waveform.power_per_subcarrier_dbm=20"])
    recording_of(tmp_path / "take", scenario, 2)
    recording_of(tmp_path / "empty", scenario.with_values({"targets": []}), 5)
    bare = process(
        path,
        f"a={tmp_path / 'take'}",
        "--set=scan.background=learnt",
        "--set=scan.half_angle_deg=50",
    )
    assert "scan.half_angle_deg: it was recorded with another" in bare.stderr
    assert len(bare.positions(1)) == 2 and "nothing was recorded to learn" in bare.stderr
    done = process(path, f"a={tmp_path / 'take'}", f"--empty=a={tmp_path / 'empty'}")
    assert math.dist(*done.positions(1), (7, 2)) < 0.2


def test_rewritten_metadata_replays_the_same(tmp_path):
    path = scenario_file(tmp_path, targets=[{"position_m": [4, 1], "rcs_m2": 100}])
    meta = recording_of(tmp_path, isac.scenario.load(path), 2)
    lines, text = process(path, f"a={meta}").frames, meta.read_text()
    for rewritten in (
        json.dumps(json.loads(text), indent=1),
        text.replace(', "isac:d', ',\n"isac:d'),
    ):
        meta.write_text(rewritten)
        assert process(path, f"a={meta}").frames == lines and lines[1]["detections"]


def test_replay_holds_only_a_few_frames(tmp_path):
    scenario = isac.scenario.load(scenario_file(tmp_path, directions=2))
    meta = recording_of(tmp_path, scenario, 200)
    tracemalloc.start()
    front_end = ReplayFrontEnd(Recording(meta, scenario.stations[0]))
    for frame in range(200):
        command = isac.Command(frame=frame, scan=True, regions=[isac.Region(frame=frame)])
        assert len(list(front_end.answer(command))) == 2
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < meta.stat().st_size / 2


@settings(derandomize=True, deadline=None, max_examples=100)
@given(st.lists(st.lists(st.floats(0, 9), max_size=6, unique=True), min_size=1, max_size=3))
def test_every_frame_joins_one_frame_of_the_network_in_order(times_s):
    stations = {
        str(index): [SimpleNamespace(start_s=time_s) for time_s in sorted(own)]
        for index, own in enumerate(times_s)
    }
    frames = list(together(stations, 1.0))
    for name, own in stations.items():
        assert [frame[name][0] for frame in frames if name in frame] == own
    starts_s = [min(start_s for _, start_s in frame.values()) for frame in frames]
    assert starts_s == sorted(starts_s)
