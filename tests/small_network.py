# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's geometry with a waveform that takes a millisecond a frame, and the command."""

import json
import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import yaml
from gnuradio import isac

ROOT = Path(__file__).resolve().parents[1]
GR_ISAC = [sys.executable, "-m", "gnuradio.isac"]
SMALL = {
    "waveform": {
        "subcarrier_spacing_hz": 480e3,
        "subcarriers": 400,
        "fft_size": 512,
        "cyclic_prefix_samples": 144,
        "symbols_per_frame": 168,
        "power_per_subcarrier_dbm": 28,
    },
    "array": {"tx_elements": 16, "rx_elements": 16},
    "scan": {"directions": 20, "symbols": 8, "range_fft": 512, "doppler_fft": 64},
    "stations": [
        {"name": "bs1", "position_m": [60, 0], "heading_deg": 180, "user_angles_deg": [-45]},
        {"name": "bs2", "position_m": [-30, 52], "heading_deg": -60, "user_angles_deg": [-45]},
        {"name": "bs3", "position_m": [-30, -52], "heading_deg": 60, "user_angles_deg": [-45]},
    ],
    "targets": [{"position_m": [5, -8], "fluctuation": "none"}],
}


def small(**values):
    """Keywords are keys, with two underscores for the dot."""
    changes = {key.replace("__", "."): value for key, value in values.items()}
    return isac.scenario.from_dict(SMALL).with_values(changes)


def steady(*position_m, **keys):
    return {"position_m": list(position_m), "fluctuation": "none", **keys}


def written(scenario, folder):
    path = folder / "scenario.yml"
    path.write_text(
        yaml.safe_dump(scenario.as_dict() | {"stations": SMALL["stations"]}), encoding="utf-8"
    )
    return path


def gr_isac(*arguments):
    command = [*GR_ISAC, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=300, check=False)


def lines_of(*arguments):
    done = gr_isac(*arguments, "--json")
    assert done.returncode == 0, done.stderr
    return [json.loads(line) for line in done.stdout.splitlines()]


def error_m(target, start_m, velocity_mps=(0, 0)):
    return target.position_m - start_m - np.multiply(velocity_mps, target.time_s)


def rms(errors):
    return math.sqrt(np.mean([np.dot(error, error) for error in errors]))
