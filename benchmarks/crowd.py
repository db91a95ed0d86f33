# SPDX-License-Identifier: GPL-3.0-or-later
"""How a frame's time grows with the targets, and memory with the frames."""

import itertools
import json
import math
import sys
import time
from collections.abc import Callable

import numpy as np
from gnuradio import isac
from gnuradio.isac.fusion.coarse import Candidate
from gnuradio.isac.fusion.following import Following
from gnuradio.isac.fusion.motion import Motion
from harness import Row, at_most, interleaved, peak_memory_mb
from scenes import scatterer, spread_out

SMALL_WAVEFORM = [
    "waveform={subcarriers: 200, fft_size: 256, cyclic_prefix_samples: 72, symbols_per_frame: 48}",
    "waveform.subcarrier_spacing_hz=480e3",
    "waveform.power_per_subcarrier_dbm=35",
    "array={tx_elements: 8, rx_elements: 8}",
    "scan={directions: 10, symbols: 4, range_fft: 256, false_alarms_per_map: 0.1}",
]


def targets(count: int) -> str:
    points_m = spread_out(np.random.default_rng(count), count, apart_m=4)
    return f"targets={json.dumps([scatterer(point) for point in points_m])}"


def frame_ms(count: int, frames: int = 10) -> float:
    results = isac.Network(isac.scenario.load(None, [targets(count)]), 1 + frames).results()
    times_s = [time.perf_counter() for _ in results]
    return 1e3 * (times_s[-1] - times_s[0]) / frames


def memory_mb(frames: int) -> float:
    command = [sys.executable, "-m", "gnuradio.isac", "simulate", "--json", f"--frames={frames}"]
    return peak_memory_mb(command + [f"--set={each}" for each in (*SMALL_WAVEFORM, targets(4))])


def objects_ms(people: int) -> Callable[[], float]:
    """A sampler of grouping and tracking, for a crowd of one density that all walks one way."""
    scenario, side = isac.scenario.load(), math.ceil(math.sqrt(people))
    following, frames = Following(scenario, measured=False), itertools.count()
    places_m = 2.0 * np.transpose(np.divmod(np.arange(people), side))
    velocity_mps, spread = np.array([1.2, 0.3]), np.diag([1e-4, 1e-4, 0.1, 0.1, 1e-6])

    def sample() -> float:
        time_s, found = 0.1 * next(frames), []
        for place_m in places_m + time_s * velocity_mps:
            parts = time_s, place_m, spread[:2, :2], velocity_mps, spread[2:4, 2:4], place_m
            motion = Motion(time_s, np.r_[place_m, velocity_mps, 0], spread)
            found.append((isac.Target(*parts, True, ("bs1",)), Candidate(motion)))
        start_s = time.thread_time()
        targets, _ = following.update(time_s, found, None, [])
        assert len({one.object for one in targets}) == people
        return 1e3 * (time.thread_time() - start_s)

    return sample


def measure() -> list[Row]:
    few_ms, many_ms = interleaved(lambda: frame_ms(2), lambda: frame_ms(20), rounds=5)
    group_ms, crowd_ms = interleaved(objects_ms(20), objects_ms(200), rounds=9)
    short_mb, long_mb = memory_mb(500), memory_mb(5000)
    return [
        Row("A frame with 20 targets", many_ms, "ms", few_ms, "2 targets", at_most(10)),
        Row(
            "Ten times the objects: grouping, tracking", crowd_ms, "ms", group_ms, "20", at_most(13)
        ),
        Row("Memory, 5,000 small frames", long_mb, "MB", short_mb, "500 frames", at_most(1.05)),
    ]
