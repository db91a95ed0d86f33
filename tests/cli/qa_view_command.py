# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr_isac view`: a stored run in a window, or as an animation."""

import json
import os
import subprocess
from contextlib import closing

import numpy as np
from gnuradio import isac
from gnuradio.isac.cli.replay_window import ReplayWindow
from gnuradio.isac.files.stored_run import StoredRun
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image
from small_network import GR_ISAC
from widgets import points

NO_DISPLAY = {key: value for key, value in os.environ.items() if "DISPLAY" not in key}


def line_of(frame):
    state = {"time_s": frame / 10, "position_m": [frame, 2.0], "velocity_mps": [10, 0]}
    state["covariance_m2"] = [[0.01, 0], [0, 0.01]]
    return {"frame": frame, "detections": [], "targets": [state], "tracks": [state | {"id": 7}]}


def written(path, lines, encoding="utf-8"):
    path.write_text("".join(json.dumps(line) + "\n" for line in lines), encoding=encoding)
    return str(path)


def view(*arguments, **environment):
    command, env = [*GR_ISAC, "view", *map(str, arguments)], NO_DISPLAY | environment
    return subprocess.run(command, env=env, capture_output=True, text=True, timeout=120)


def test_slider_goes_back_and_forth_with_the_trail_so_far(application, tmp_path):
    path = written(tmp_path / "run.jsonl", map(line_of, range(300)), "utf-16")
    with closing(StoredRun(path)) as run:
        window = ReplayWindow(run, None, False)
        for frame, first in ((250, 51), (3, 0)):
            window.slider.setValue(frame)
            np.testing.assert_equal(points(window.plan, "track")[:, 0], range(first, frame + 1))
        for button in ("Step", "Step", "Back"):
            window.controls.buttons[button].click()
        assert window.plan.plot.titleLabel.text == "Frame 4, 0.40 s"
        assert window.controls.buttons["Pause"].isChecked()


def test_animation_needs_no_display_and_keeps_the_runs_pace(tmp_path):
    path = written(tmp_path / "run.jsonl", map(line_of, range(45)))
    done = view(path, "--out", tmp_path / "run.gif", QT_QPA_PLATFORM="xcb")
    assert done.returncode == 0 and "all 45 frames" in done.stdout, done.stderr
    with Image.open(tmp_path / "run.gif") as animation:
        assert (animation.n_frames, animation.info["duration"]) == (45, 100)


def test_no_display_points_to_the_animation(tmp_path):
    done = view(written(tmp_path / "run.jsonl", [line_of(0)]), QT_QPA_PLATFORM="xcb")
    assert done.returncode == 2 and "--out FILE.gif" in done.stderr


def test_bad_line_is_named_and_no_file_is_left(tmp_path):
    bad = line_of(1) | {"tracks": [{"id": 1}]}
    done = view(written(tmp_path / "run.jsonl", [line_of(0), bad]), "--out", tmp_path / "run.gif")
    assert done.returncode == 2 and "line 2: the time_s of one of its tracks" in done.stderr
    assert [one.name for one in tmp_path.iterdir()] == ["run.jsonl"]


VALUES = st.recursive(st.none() | st.floats() | st.text(max_size=2), st.lists, max_leaves=5)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.sampled_from([*line_of(0)["tracks"][0], "extent_m", "height_m", "geodetic"]), VALUES)
def test_any_track_is_drawn_or_refused(application, tmp_path_factory, key, value):
    line = line_of(0)
    line["tracks"][0][key] = value
    try:
        run = StoredRun(written(tmp_path_factory.getbasetemp() / "any.jsonl", [line]))
    except isac.InputError as error:
        assert key in str(error)
    else:
        with closing(run):
            window = ReplayWindow(run, None, False)
            window.controls.buttons["Pause"].click()
            assert window.plan.pictures_drawn == 1
