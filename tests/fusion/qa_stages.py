# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's own fusion and tracker, from a file, a package and a script."""

import csv
import json
import math
import re
import subprocess
import sys

import numpy as np
import pytest
from gnuradio import isac
from gnuradio.isac import stages
from gnuradio.isac.flowgraphs.in_thread import simulate
from small_network import GR_ISAC, ROOT, small

EXAMPLE = ROOT / "examples" / "own_stages.py"
TRUTH_M = 5, -8


def gr_isac(*arguments, **keywords):
    command = [*GR_ISAC, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=300, **keywords)


@pytest.fixture
def lab(tmp_path):
    (tmp_path / "lab.yml").write_text(json.dumps(small().as_dict()))
    return tmp_path / "lab.yml"


@pytest.mark.parametrize("scan_every", [1, 2])
def test_examples_fusion_and_tracker_follow_the_target(scan_every):
    stages.load(EXAMPLE)
    values = {"fusion__method": "my_fusion", "tracker__method": "MY_TRACKER"}
    results = list(isac.Network(small(fusion__scan_every=scan_every, **values), frames=4).results())
    assert [[track.id for track in result.tracks] for result in results] == [[1]] * 4
    for result in results:
        [target] = result.targets
        assert target.refined and math.dist(target.position_m, TRUTH_M) < 0.05


def test_stages_position_is_the_coarse_one():
    stages.register("fusion", "fixed")(lambda frame: [(5.2, -8.1), stages.Fix([0], (-9, 3))])
    [result] = simulate(small(fusion__method="fixed"))
    assert [one.coarse_m.tolist() for one in result.targets] == [[5.2, -8.1], [-9, 3]]
    assert result.targets[0].position_m == pytest.approx(TRUTH_M, abs=0.05)


@pytest.mark.parametrize(
    ("stage", "words"),
    [
        (lambda frame: 1 / 0, "(?s)Traceback.*qa_stages.py.*ZeroDivisionError"),
        (lambda frame: int("x"), "ValueError: invalid literal"),
        (lambda frame: sys.exit(0), "SystemExit"),
        (lambda frame: None, "not iterable"),
        (lambda frame: np.array([5.0, -8.0]), r"finite \[x, y\] for each target"),
        (lambda frame: [(math.nan, 0)], r"finite \[x, y\]"),
        (lambda frame: [stages.Fix([7])], "rows from 0 to 2"),
        (lambda frame: [stages.Fix([0, 0])], "one row a station"),
    ],
)
def test_fusion_that_fails_ends_the_run_with_the_cause(stage, words):
    stages.register("fusion", "failing")(stage)
    with pytest.raises(isac.RunError, match=words):
        list(isac.Network(small(fusion__method="failing"), frames=2).results())


def test_tracker_that_returns_something_else_ends_the_run():
    @stages.register("tracker", "echo")
    class Echo:
        def __init__(self, scenario):
            pass

        def update(self, time_s, objects):
            return objects

    with pytest.raises(isac.RunError, match=r"(?s)tracker stage echo failed.*isac\.Track"):
        list(simulate(small(tracker__method="echo")))


def test_unknown_stage_names_the_key_and_the_way_to_load_one():
    with pytest.raises(isac.InputError, match=r"(?s)tracker\.method: .*kalman.*--plugin"):
        small(tracker__method="kallman")


def test_built_in_name_cannot_be_taken():
    with pytest.raises(ValueError, match="has a fusion named wls"):
        stages.register("fusion", "WLS")(lambda frame: [])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (None, "cannot read"),
        (b"def (", "SyntaxError"),
        (b"\xff\xfe\0", "UTF-8"),
        (b"import q9", "q9"),
    ],
)
def test_file_that_cannot_be_loaded_says_why(tmp_path, text, words):
    if text:
        (tmp_path / "mine.py").write_bytes(text)
    with pytest.raises(isac.InputError, match=rf"(?s)mine\.py.*{words}"):
        stages.load(tmp_path / "mine.py")


def test_installed_package_gives_its_stages(tmp_path, monkeypatch):
    (tmp_path / "lab_stages.py").write_text(
        "from gnuradio.isac import stages\nstages.register('fusion', 'blind')(lambda frame: [])"
    )
    (info := tmp_path / "lab_stages-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Name: lab-stages\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[gr_isac.stages]\nlab = lab_stages\n")
    monkeypatch.syspath_prepend(tmp_path)
    [result] = simulate(small(fusion__method="blind"))
    assert result.detections and not result.targets


def test_campaign_compares_a_users_method_on_two_workers(lab, tmp_path):
    plugin = tmp_path / "mine.py"
    plugin.write_text(EXAMPLE.read_text())
    sweep = "--sweep", "fusion.method=covariance,my_fusion", "--plugin", plugin
    command = "evaluate", lab, *sweep, "--workers", 2, "--out", tmp_path / "out", "--trials"
    done = gr_isac(*command, 2)
    assert done.returncode == 0 and "my_fusion" in done.stdout, done.stderr
    with (tmp_path / "out" / "results.csv").open() as table:
        assert {row["fusion.method"] for row in csv.DictReader(table)} == {
            "covariance",
            "my_fusion",
        }
    plugin.write_text(EXAMPLE.read_text().replace("np.median", "np.mean"))
    assert "plugins[0]" in gr_isac(*command, 3).stderr


def test_snippets_of_the_page_run():
    page = (ROOT / "docs" / "stages.md").read_text()
    scope = {"__name__": "stages_page"}
    for snippet in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        exec(snippet, scope)
    assert math.dist(scope["result"].targets[0].position_m, (15, -20)) < 0.05
