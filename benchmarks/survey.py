# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr_isac survey`, from its start to the written scenario, against the length of the walk."""

import json
import resource
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
from gnuradio import isac
from gnuradio.isac.model import geometry
from harness import Row, at_most, interleaved

YARD = isac.example_path("scenarios/yard.yml")
FRAME_S = 0.2
NOISE = np.array([0.002, 0.02, 0.2])  # m, deg, m/s
FIELDS = "range_m", "angle_deg", "radial_velocity_mps"
DEVIATIONS = "range_std_m", "angle_std_deg", "radial_velocity_std_mps"


def write_walk(path: Path, frames: int) -> None:
    """A walker on a circle, missed in a tenth of the scans, and a false detection in each scan."""
    random, stations = np.random.default_rng(0), isac.scenario.load(YARD).stations
    poses = random.normal(geometry.Sites.of(stations).poses, [0.3, 0.3, 0.3, np.radians(2), 0.1])
    turn = np.exp(0.2j * FRAME_S * np.arange(frames))[:, None, None]
    places = np.where([True, False], 7 * turn, random.uniform(-12, 12, (frames, 4, 2, 2)) @ [1, 1j])
    points_m = geometry.in_space(np.stack([places.real, places.imag], axis=-1), 1.5)
    velocities_mps = 1.4 * np.stack([-turn.imag, turn.real], axis=-1)
    values = geometry.measure(poses[:, None], points_m, velocities_mps)[..., :3]
    values = random.normal(values * [1, 180 / np.pi, 1], NOISE)
    with path.open("w") as file:
        for frame, scans in enumerate(values.tolist()):
            found = [
                {"station": station.name, "time_s": frame * FRAME_S, "snr_db": random.normal(35, 4)}
                | dict(zip(FIELDS + DEVIATIONS, [*row, *NOISE], strict=True))
                for station, scan in zip(stations, scans, strict=True)
                for row in scan[random.random() < 0.1 :]
            ]
            print(json.dumps({"frame": frame, "detections": found}), file=file)


def sampler(folder: Path, frames: int) -> Callable[[], float]:
    """Of the command's processor time, in seconds."""
    walk = folder / f"{frames}.jsonl"
    write_walk(walk, frames)
    command = [sys.executable, "-m", "gnuradio.isac", "survey", YARD, walk, "--json"]

    def sample() -> float:
        start_s = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        summary = json.loads(subprocess.check_output([*command, "--out", folder / "new.yml"]))
        assert summary["sightings"] > 0.95 * frames, summary
        assert summary["residual_after"]["range_m"] < NOISE[0], summary
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - start_s

    return sample


def measure() -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        samplers = (sampler(Path(folder), frames) for frames in (4_000, 10_000, 40_000))
        short_s, usual_s, long_s = interleaved(*samplers, rounds=1, warm_up=False)
    return [
        Row("`survey` of four stations, 10,000 frames", usual_s, "s", requirement=at_most(10)),
        Row("Ten times the walk: `survey`", long_s, "s", short_s, "4,000 frames", at_most(13)),
    ]
