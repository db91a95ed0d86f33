# SPDX-License-Identifier: GPL-3.0-or-later
"""Accuracy in random scenes on the paper's network: `benchmarks/scenes.py [SCENES [NAME...]]`."""

import math
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio import isac
from gnuradio.isac.flowgraphs.in_thread import simulate

Random = np.random.Generator
Figures = dict[str, float]


def run(random: Random, frames: int, values: dict[str, Any]) -> list[isac.FrameResult]:
    scenario = isac.scenario.load().with_values(values)
    return list(simulate(scenario, frames, seed=int(random.integers(2**32))))


def direction(random: Random) -> np.ndarray:
    angle = random.uniform(0, 2 * math.pi)
    return np.array([math.cos(angle), math.sin(angle)])


def place(random: Random, radius_m: float = 20) -> np.ndarray:
    return radius_m * math.sqrt(random.uniform()) * direction(random)


def spread_out(random: Random, count: int, apart_m: float) -> np.ndarray:
    points: list[np.ndarray] = []
    while len(points) < count:
        point = place(random)
        if all(math.dist(point, other) >= apart_m for other in points):
            points.append(point)
    return np.array(points)


def scatterer(position_m: np.ndarray, **rest: Any) -> dict[str, Any]:
    keys = {"position_m": position_m, **rest}
    return {key: np.asarray(value).tolist() for key, value in keys.items()}


def distances_m(truths_m: np.ndarray, found: list[Any]) -> np.ndarray:
    """[truth, found], with a last column of infinity so that every row has a least."""
    points_m = np.array([*(one.position_m for one in found), (np.inf, np.inf)])
    return np.linalg.norm(truths_m[:, None] - points_m, axis=2)


def crowd(random: Random) -> Figures:
    """8 still targets at least 4 m apart."""
    truths_m = spread_out(random, 8, 4)
    within, false = [], []
    for result in run(random, 4, {"targets": [scatterer(point) for point in truths_m]}):
        nearest_m = distances_m(truths_m, result.targets).min(1)
        within.append((nearest_m < 0.05).mean())
        false.append(len(result.targets) - (nearest_m < 1).sum())
    return {"within 5 cm": np.mean(within), "false targets a frame": np.mean(false)}


def near(random: Random) -> Figures:
    """One target 15 m from a station."""
    station = isac.scenario.load().stations[random.integers(3)]
    bearing = math.radians(station.heading_deg + random.uniform(-60, 60))
    truth_m = station.position_m + 15 * np.array([math.cos(bearing), math.sin(bearing)])
    results = run(random, 4, {"targets": [scatterer(truth_m)]})
    return {"exactly one target": np.mean([len(result.targets) == 1 for result in results])}


def unequal(random: Random) -> Figures:
    """0.1 m² and 10 m², 5 m apart."""
    middle_m, half_m = place(random, 17.5), 2.5 * direction(random)
    truths_m = np.array([middle_m + half_m, middle_m - half_m])
    targets = [scatterer(truths_m[0], rcs_m2=0.1), scatterer(truths_m[1], rcs_m2=10)]
    results = run(random, 4, {"targets": targets})
    return {
        "both within 0.5 m": np.mean(
            [distances_m(truths_m, result.targets).min(1).max() < 0.5 for result in results]
        )
    }


def fast(random: Random, sharing: str = "ideal") -> Figures:
    """One target at 30 m/s."""
    start_m, velocity_mps = place(random), 30 * direction(random)
    target = scatterer(start_m, velocity_mps=velocity_mps)
    results = run(random, 8, {"targets": [target], "fusion.sharing": sharing})
    errors_m = [
        min(
            math.dist(one.position_m, start_m + velocity_mps * one.time_s) for one in result.targets
        )
        for result in results
    ]
    off_mps = math.dist(results[-1].tracks[0].velocity_mps, velocity_mps)
    return {
        "RMS error, cm": 1e4 * np.mean(np.square(errors_m)),
        "RMS error of the track's velocity, m/s": off_mps**2,
        "track's velocity within 0.3 m/s": off_mps < 0.3,
    }


def fast_in_turns(random: Random) -> Figures:
    """The same under `time` sharing."""
    return fast(random, "time")


def passing(random: Random) -> Figures:
    """Two targets that pass 1 m apart, at 5 to 15 m/s each."""
    frames, middle_s = 40, 0.2
    ahead = direction(random)
    side_m = 0.5 * np.array([-ahead[1], ahead[0]])
    velocities_mps = np.outer(random.uniform(5, 15, 2) * (1, -1), ahead)
    starts_m = place(random, 17) + np.array([side_m, -side_m]) - velocities_mps * middle_s
    targets = [scatterer(p, velocity_mps=v) for p, v in zip(starts_m, velocities_mps, strict=True)]
    ids: list[set[int]] = [set(), set()]
    for result in run(random, frames, {"targets": targets})[5:]:
        for own, start_m, velocity_mps in zip(ids, starts_m, velocities_mps, strict=True):
            off_m = {
                track.id: math.dist(track.position_m, start_m + velocity_mps * track.time_s)
                for track in result.tracks
            }
            nearest = min(off_m, key=off_m.__getitem__, default=0)
            own.add(nearest if off_m.get(nearest, math.inf) < 0.5 else 0)
    return {"ids kept": all(len(own) == 1 and 0 not in own for own in ids)}


def walker(random: Random, background: str = "learnt") -> Figures:
    """A walker at 1.4 m/s among 30 static scatterers up to 20 dB stronger."""
    start_m, velocity_mps = place(random), 1.4 * direction(random)
    values = {
        "targets": [scatterer(start_m, velocity_mps=velocity_mps)],
        "clutter": [scatterer(place(random), rcs_m2=10 ** random.uniform(0, 2)) for _ in range(30)],
        "scan.background": background,
    }
    within, strays = [], set()
    for result in run(random, 12, values):
        off_m = [math.dist(t.position_m, start_m + velocity_mps * t.time_s) for t in result.targets]
        within.append(min(off_m, default=math.inf) < 0.05)
        strays |= {track.id for track in result.tracks if math.dist(track.position_m, start_m) > 1}
    return {"within 5 cm": np.mean(within), "tracks on clutter": len(strays)}


def walker_adaptive(random: Random) -> Figures:
    """The same with `background: adaptive`."""
    return walker(random, "adaptive")


SCENES = crowd, near, unequal, fast, fast_in_turns, passing, walker, walker_adaptive


def figures_of(scene: Callable[[Random], Figures], count: int) -> Figures:
    """The mean over scenes 0 to count - 1. Those named RMS come as squares."""
    drawn = [
        scene(np.random.default_rng([number, *scene.__name__.encode()])) for number in range(count)
    ]
    means = {key: float(np.mean([figures[key] for figures in drawn])) for key in drawn[0]}
    return {key: math.sqrt(mean) if key.startswith("RMS") else mean for key, mean in means.items()}


if __name__ == "__main__":
    count, *names = sys.argv[1:] or ["50"]
    for scene in SCENES:
        if not names or scene.__name__ in names:
            figures = figures_of(scene, int(count))
            print(
                scene.__doc__,
                *(f"  {key}: {value:.4g}" for key, value in figures.items()),
                sep="\n",
                flush=True,
            )
