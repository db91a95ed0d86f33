# SPDX-License-Identifier: GPL-3.0-or-later
"""How the time and the memory of `simulate` grow with the work, and how soon it prints."""

import json
import math
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

from gnuradio import isac
from harness import Row, at_most, interleaved, peak_memory_mb

RING = [
    {
        "name": f"bs{i}",
        "position_m": [60 * math.cos(math.tau * i / 30), 60 * math.sin(math.tau * i / 30)],
        "heading_deg": 12 * i - 180,
        "user_angles_deg": [-45],
    }
    for i in range(30)
]
TENFOLD = {
    "directions": ["scan.directions=500", "waveform.symbols_per_frame=11020"],
    "subcarriers": [
        "waveform.subcarriers=31680",
        "waveform.fft_size=40960",
        "waveform.cyclic_prefix_samples=2880",
        "scan.range_fft=40960",
    ],
    "antennas": ["array.tx_elements=500", "array.rx_elements=500"],
    "stations": [f"stations={json.dumps(RING)}"],
}


def frame_ms(overrides: list[str], frames: int = 4) -> float:
    results = isac.Network(isac.scenario.load(None, overrides), 1 + frames).results()
    times_s = [time.perf_counter() for _ in results]
    return 1e3 * (times_s[-1] - times_s[0]) / frames


def memory_mb(overrides: list[str], frames: int) -> float:
    command = [sys.executable, "-m", "gnuradio.isac", "simulate", "--json", f"--frames={frames}"]
    return peak_memory_mb(command + [f"--set={each}" for each in overrides])


def first_line_s() -> float:
    start_s = time.perf_counter()
    command = [Path(__file__).resolve().parents[1] / "run", "simulate", "--json", "--frames=1"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as child:
        json.loads(child.stdout.readline())
        return time.perf_counter() - start_s


def measure() -> list[Row]:
    usual_mb, paper = memory_mb([], 30), "the paper's scale"
    (wait_s,) = interleaved(first_line_s, rounds=5)
    rows = [
        Row("First line of `./run simulate`", wait_s, "s", requirement=at_most(2)),
        Row("Memory of three stations, 30 frames", usual_mb, "MB", requirement=at_most(400)),
        Row("Memory, 300 frames", memory_mb([], 300), "MB", usual_mb, "30 frames", at_most(1.05)),
    ]
    samplers = [partial(frame_ms, overrides) for overrides in TENFOLD.values()]
    usual_ms, *grown = interleaved(partial(frame_ms, [], 20), *samplers, rounds=3)
    for (what, overrides), grown_ms in zip(TENFOLD.items(), grown, strict=True):
        name, grown_mb = f"Ten times the {what}", memory_mb(overrides, 5)
        rows.append(Row(f"{name}: a frame", grown_ms, "ms", usual_ms, paper, at_most(13)))
        rows.append(Row(f"{name}: memory", grown_mb, "MB", usual_mb, paper, at_most(10)))
    return rows
