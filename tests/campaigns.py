# SPDX-License-Identifier: GPL-3.0-or-later
"""What the tests of `gr_isac evaluate` share."""

import json
import subprocess
import sys
from pathlib import Path

from click.testing import CliRunner
from gnuradio.isac import scenario
from gnuradio.isac.campaign.design import design
from gnuradio.isac.campaign.figures import Tally
from gnuradio.isac.campaign.trial import run_trial
from gnuradio.isac.cli import main

EXAMPLES = Path(__file__).resolve().parents[1] / "examples/scenarios"
# The paper's sites, with a waveform and arrays that make a frame a few milliseconds' work.
SMALL = {
    "waveform": {
        "subcarrier_spacing_hz": 960e3,
        "subcarriers": 128,
        "fft_size": 128,
        "cyclic_prefix_samples": 80,
        "symbols_per_frame": 140,
        "power_per_subcarrier_dbm": 35,
    },
    "array": {"tx_elements": 12, "rx_elements": 12},
    "scan": {"directions": 16, "symbols": 8, "range_fft": 256, "doppler_fft": 16},
    "stations": [
        {"name": "bs1", "position_m": [60, 0], "heading_deg": 180},
        {"name": "bs2", "position_m": [-30, 52], "heading_deg": -60},
        {"name": "bs3", "position_m": [-30, -52], "heading_deg": 60},
    ],
    "targets": [{"position_m": [5, -8]}],
}


def small(**values):
    """Double underscores in a keyword stand for the dots of a key."""
    changes = {key.replace("__", "."): value for key, value in values.items()}
    return scenario.from_dict(SMALL).with_values(changes)


def small_file(folder):
    path = folder / "small.yml"
    path.write_text(json.dumps(SMALL))
    return path


def evaluate(*arguments):
    """Runs the command in this process. `.output` has both of its streams."""
    return CliRunner().invoke(main, ["evaluate", *map(str, arguments)], catch_exceptions=False)


def launch(*arguments, **keywords):
    command = [sys.executable, "-m", "gnuradio.isac", "evaluate", *map(str, arguments)]
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(command, **streams, **keywords)


def measure(network, trials, *arguments, **choices):
    """The network's figures for each case, from trials run in this process."""
    chosen = design(network, *arguments, **choices)
    tally = Tally(chosen)
    for point, setup in enumerate(chosen.setups):
        for trial in range(trials):
            tally.add({"point": point} | run_trial(setup, chosen.seed_of(point, trial)))
    return [one.figures for one in tally.results() if one.station is one.position_m is None]
