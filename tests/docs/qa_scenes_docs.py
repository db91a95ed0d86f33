# SPDX-License-Identifier: GPL-3.0-or-later
"""The examples of docs/scenes.md do what it says."""

import re

import numpy as np
import pytest
import yaml
from gnuradio import isac
from gnuradio.isac.channel.scene import bodies_at
from gnuradio.isac.files import paths
from gnuradio.isac.flowgraphs import in_thread
from small_network import ROOT

PAGE = (ROOT / "docs/scenes.md").read_text(encoding="utf-8")
NARROW = {"waveform.subcarriers": 792, "scan.range_fft": 1024, "scan.background_frames": 2}


def test_snippet_writes_a_walk_that_is_found(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(re.search("```python\n(.*?)```", PAGE, re.DOTALL)[1], {})
    station = {"name": "west", "position_m": [0, 0], "heading_deg": 0}
    scenario = isac.scenario.from_dict({"stations": [station]})
    (target,) = list(in_thread.simulate(scenario, 2, paths="site.npz"))[-1].targets
    expected_m = (20 + 1.4 * target.time_s) * np.exp(1j * np.radians(10))
    assert abs(complex(*target.position_m) - expected_m) < 0.01


def test_scene_on_the_page_loads():
    scenario = isac.scenario.from_dict(
        yaml.safe_load(re.search("```yaml\n(.*?)```", PAGE, re.DOTALL)[1])
    )
    assert [one.height_m for one in scenario.targets] == [1.5, 0.8]


@pytest.mark.parametrize("name", ["street", "hall"])
def test_each_body_of_a_shipped_scene_is_found(name):
    scenario = isac.scenario.load(ROOT / f"examples/scenarios/{name}.yml").with_values(NARROW)
    (result,) = in_thread.simulate(scenario)
    truth = bodies_at(scenario, 0)
    found_m = np.array([one.position_m for one in result.targets])
    nearest_m = np.linalg.norm(truth.position_m[..., :2] - found_m, axis=-1).min(1)
    assert (nearest_m < truth.size_m[:, 0] / 2 + 0.3).all()


def test_each_limit_is_stated():
    limits = [value for name, value in vars(paths).items() if name.startswith("MAX_")]
    assert len(limits) == 3 and all(f"{value:,} " in PAGE for value in limits)
