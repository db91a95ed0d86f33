# SPDX-License-Identifier: GPL-3.0-or-later
"""Scenarios and commands for the tests of the radio path."""

import json
import math
from pathlib import Path

import numpy as np
import yaml
from click.testing import CliRunner
from gnuradio import isac
from gnuradio.isac.cli import main

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
C_MPS = 299_792_458


def example(device, folder, stations=3, **values):
    """A copy of a shipped scenario that learns for less long. `a__b` stands for the key a.b."""
    document = yaml.safe_load((EXAMPLES / f"scenarios/{device}.yml").read_text())
    document["stations"] = document["stations"][:stations]
    document["scan"]["background_frames"] = 6
    path = Path(folder, "site.yml")
    path.write_text(yaml.safe_dump(document))
    return isac.scenario.load(path).with_values({k.replace("__", "."): values[k] for k in values})


def gr_isac(*arguments, status=0):
    # Click keeps the two streams apart by itself from version 8.2.
    apart = {"mix_stderr": False} if hasattr(CliRunner(), "mix_stderr") else {}
    result = CliRunner(**apart).invoke(main, list(map(str, arguments)), "", None, False)
    assert result.exit_code == status, result.stderr
    return result


def frames_of(result):
    return [json.loads(line) for line in result.stdout.splitlines()]


def run(scenario, frames, seed=0):
    network = isac.Network(scenario, frames, seed)
    return [result.as_dict() for result in network.results()], network


def errors_m(scenario, frames):
    """How far each reported target is from the scenario's only one, at its own time."""
    (truth,) = scenario.targets
    start, velocity = np.array(truth.position_m), np.array(truth.velocity_mps)
    targets = [target for frame in frames for target in frame["targets"]]
    return np.array([math.dist(t["position_m"], start + t["time_s"] * velocity) for t in targets])
