# SPDX-License-Identifier: GPL-3.0-or-later
"""The radio path on the emulated USRP: accuracy across restarts, and one X410 in real time."""

import itertools
import json
import math
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from gnuradio import isac
from harness import Row, at_least, at_most, interleaved_ms
from kernel_speed import fftw_transforms

SCENARIOS = Path(__file__).resolve().parents[1] / "examples/scenarios"
RESTARTS, RESTART_FRAMES = 10, 20
LEAKAGE_OVER_ECHO_DB = 40
FRAME_RATE_HZ = 25
SETTLED_FRAME, LAST_FRAME = 100, 600


def with_target(scenario: isac.scenario.Scenario, x_m: float, y_m: float) -> isac.scenario.Scenario:
    """The target at this place, under leakage that exceeds the strongest station's echo."""
    nearest_m = min(math.dist(one.position_m, (x_m, y_m)) for one in scenario.stations)
    echo = scenario.waveform.wavelength_m**2 / (4 * math.pi) ** 3 / nearest_m**4
    echo_db = 10 * math.log10(echo) + 2 * scenario.array.element_gain_dbi
    leakage_db = echo_db + LEAKAGE_OVER_ECHO_DB
    return scenario.with_values(
        {"targets[0].position_m": [x_m, y_m], "radio.emulator.leakage_db": leakage_db}
    )


def errors_cm(scenario: isac.scenario.Scenario, frames: int, seed: int) -> list[float]:
    (truth,) = scenario.targets
    return [
        100
        * math.dist(one.position_m, truth.position_m + one.time_s * np.array(truth.velocity_mps))
        for result in isac.Network(scenario, frames, seed).results()
        for one in result.targets
    ]


def accuracy(device: str, limit_cm: float) -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "site.yml")
        path.write_bytes((SCENARIOS / f"{device}.yml").read_bytes())
        scenario = isac.scenario.load(path)
        for station in scenario.stations:
            command = ["-m", "gnuradio.isac", "calibrate", str(path), station.name, "--emulate"]
            subprocess.run([sys.executable, *command], check=True, stdout=subprocess.DEVNULL)
        rmse_cm, located = [], 0
        for seed in range(RESTARTS):
            turn = 2 * math.pi * seed / RESTARTS
            placed = with_target(scenario, 4 * math.cos(turn), 4 * math.sin(turn))
            errors = errors_cm(placed, RESTART_FRAMES, seed)
            rmse_cm.append(math.sqrt(np.mean(np.square(errors))))
            located += len(errors)
        rates = {f"radio.emulator.{fault}_rate": 0.05 for fault in ("overflow", "late")}
        faulty = errors_cm(scenario.with_values(rates), 200, 0)
    name, share = f"three {device.upper()}", 100 * located / (RESTARTS * RESTART_FRAMES)
    return [
        Row(
            f"{name}: RMSE in the worst restart", max(rmse_cm), "cm", requirement=at_most(limit_cm)
        ),
        Row(f"{name}: frames with a position", share, "%"),
        Row(f"{name}, with faults: worst error", max(faulty), "cm", requirement=at_most(limit_cm)),
        Row(f"{name}, with faults: frames with a position", len(faulty) / 2, "%"),
    ]


def run_in_real_time() -> dict[str, float]:
    """One station and its fusion center on two cores, against an emulator on the host's clock."""
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])
    whole = isac.scenario.load(SCENARIOS / "x410.yml").as_dict()
    scenario = isac.scenario.from_dict(whole | {"stations": whole["stations"][:1]})
    duty_cycle = scenario.waveform.frame_s * FRAME_RATE_HZ
    changes = {"targets[0].velocity_mps": [0, 0.1], "radio.duty_cycle": duty_cycle}
    scenario = scenario.with_values(changes)
    radio = isac.usrp_front_end(scenario, "bs1", emulate=True)
    assert radio.emulator
    marks, refined = [], 0
    for result in isac.Network(scenario, LAST_FRAME + 1, 0, lambda *_: radio, False).results():
        refined += result.frame > SETTLED_FRAME and any(one.refined for one in result.targets)
        if result.frame in (SETTLED_FRAME, LAST_FRAME):
            own_s = time.process_time() - radio.emulator.busy_s
            peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6
            marks.append((time.monotonic(), own_s, radio.counts()["lost_dwells"], peak_mb))
    wall_s, own_s, lost, _ = np.subtract(marks[1], marks[0])
    return {
        "rate_hz": refined / wall_s,
        "work_ms": 1e3 * own_s / (LAST_FRAME - SETTLED_FRAME),
        "lost": lost,
        "early_mb": marks[0][3],
        "late_mb": marks[1][3],
    }


def floor_ms() -> float:
    """A frame's transforms, each way on each channel and then in range; and one read of it."""
    own = isac.scenario.load(SCENARIOS / "x410.yml").stations[0]
    waveform, channels = own.waveform, own.array.tx_elements + own.array.rx_elements
    symbols = waveform.symbols_per_frame
    transforms = fftw_transforms(symbols * (channels + 1), waveform.fft_size)
    samples = round(own.array.rx_elements * waveform.frame_s * waveform.sample_rate_hz)
    fresh = itertools.cycle(np.ones((40, samples), np.complex64))

    def work() -> None:
        transforms()
        np.vdot(frame := next(fresh), frame)

    return interleaved_ms(work, rounds=40)[0]


def real_time() -> list[Row]:
    output = subprocess.check_output([sys.executable, __file__, "--real-time"])
    run = json.loads(output.splitlines()[-1])  # GNU Radio logs to the same stream.
    name = "One X410, 4 by 4"
    return [
        Row(f"{name}: refined frames", run["rate_hz"], "/s", requirement=at_least(20)),
        Row(f"{name}: lost dwells", run["lost"], "", requirement=at_most(0)),
        Row(
            f"{name}: processor time a frame, less the emulator's",
            run["work_ms"],
            baseline=floor_ms(),
            baseline_name="its transforms and one read of its samples",
            requirement=at_most(3),
        ),
        Row(
            f"{name}: peak memory by frame {LAST_FRAME}",
            run["late_mb"],
            "MB",
            baseline=run["early_mb"],
            baseline_name=f"by frame {SETTLED_FRAME}",
            requirement=at_most(1.1),
        ),
    ]


def measure() -> list[Row]:
    return [*real_time(), *accuracy("x410", 5), *accuracy("b210", 50)]


if __name__ == "__main__":
    if sys.argv[1:] == ["--real-time"]:
        print(json.dumps(run_in_real_time()))
    else:
        print(*measure(), sep="\n")
