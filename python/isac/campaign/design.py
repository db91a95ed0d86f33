# SPDX-License-Identifier: GPL-3.0-or-later
"""What a campaign tries: its points, and the seed of each trial."""

import hashlib
import itertools
import json
import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .. import plugins
from .._isac import VERSION
from ..channel.scene import bodies_at
from ..errors import InputError
from ..model.geometry import range_resolution_m
from ..model.schedule import Schedule
from ..scenario import Scenario, yaml_text
from ..spelling import quoted

FORMAT = 1  # of every file in a campaign's folder
MOST_POINTS = 10_000
_TRACK_POINTS = 9
_TRACKING_FRAMES = 20

_NUMBER = r"\s*([-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,2})?)\s*"
_COUNT = r"\s*([0-9]{1,9})\s*"


@dataclass(frozen=True)
class Point:
    """One scenario to try.

    Attributes:
        values: of the swept keys. The points that share them are a case.
        step: its place along the track.
        position_m: where the track puts the first target; None with no track.
    """

    scenario: Scenario
    values: dict[str, Any]
    step: int
    position_m: list[float] | None


@dataclass(frozen=True)
class Design:
    """All that decides a trial's outcome. The points are in the order of cases, then of steps."""

    scenario: Scenario
    track_m: list[list[float]]
    sweeps: dict[str, list[Any]]
    points: list[Point]
    frames: int
    seed: int
    open_loop_m: float | None
    cutoff_m: float
    version: str = VERSION

    def seed_of(self, point: int, trial: int) -> int:
        """Cases share their seeds, so that they differ by the swept keys and not by chance."""
        text = f"{self.seed} {self.points[point].step} {trial}"
        return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=6).digest(), "little")

    @cached_property
    def setups(self) -> list[str]:
        """For each point, the keywords of `trial.Setup` as JSON, which any worker can read."""
        shared = {"frames": self.frames, "open_loop_m": self.open_loop_m, "cutoff_m": self.cutoff_m}
        return [json.dumps(shared | {"scenario": one.scenario.as_dict()}) for one in self.points]

    def as_dict(self) -> dict[str, Any]:
        """In JSON's types. Trials may be pooled if and only if this is equal."""
        digest = hashlib.blake2b(digest_size=16)
        for setup in self.setups:
            digest.update(setup.encode())
        texts = [plugin.text.encode() for plugin in plugins.loaded()]
        return {
            "format": FORMAT,
            "version": self.version,
            "scenario": self.scenario.as_dict(),
            "track_m": self.track_m,
            "sweeps": [
                {"key": key, "values": typed(values)} for key, values in self.sweeps.items()
            ],
            "frames": self.frames,
            "seed": self.seed,
            "open_loop_m": self.open_loop_m,
            "cutoff_m": self.cutoff_m,
            "plugins": [hashlib.blake2b(text, digest_size=8).hexdigest() for text in texts] or None,
            "digest": digest.hexdigest(),
        }


def design(
    scenario: Scenario,
    track: str | None = None,
    sweeps: Iterable[str] = (),
    *,
    frames: int | None = None,
    seed: int = 0,
    open_loop_m: float | None = None,
    cutoff_m: float | None = None,
) -> Design:
    """Every combination of the sweeps' values at every step of the track, each validated.

    `track` and `sweeps` are written as on the command line.
    """
    track_m = [] if track is None else _read_track(track)
    swept: dict[str, list[Any]] = {}
    for key, values in map(_read_sweep, sweeps):
        if key in swept:
            raise InputError(f"--sweep: {quoted(key)} is swept twice. List its values in one.")
        swept[key] = values
    count = max(len(track_m), 1) * math.prod(map(len, swept.values()))
    if count > MOST_POINTS:
        raise InputError(
            f"--sweep: the campaign has {count} points, over the limit of {MOST_POINTS}.\n"
            "Use fewer values, or split it."
        )
    points = list(_points(scenario, track_m, swept))
    scenarios = [point.scenario for point in points]
    frames = frames or max(map(_frames_for, scenarios))
    cutoff_m = cutoff_m or max(map(_cutoff_for, scenarios))
    return Design(scenario, track_m, swept, points, frames, seed, open_loop_m, cutoff_m)


def typed(value: Any) -> Any:
    """A swept value, with numbers for the texts that are numbers."""
    if isinstance(value, list):
        return [typed(item) for item in value]
    if isinstance(value, dict):
        return {key: typed(item) for key, item in value.items()}
    if isinstance(value, str) and re.fullmatch(_NUMBER, value) and len(value) < 40:
        return int(value) if re.fullmatch(r"[-+]?[0-9]+", value) else float(value)
    return value


def spelt(value: Any) -> str:
    """A swept value as `--set` takes it."""
    if isinstance(value, list):
        return f"[{', '.join(map(spelt, value))}]"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {spelt(item)}" for key, item in value.items()) + "}"
    return str(value)


def label(values: dict[str, Any]) -> str:
    """The name of a case."""
    return ", ".join(f"{key}={spelt(value)}" for key, value in values.items())


def _read_track(text: str) -> list[list[float]]:
    match = re.fullmatch(f"{_NUMBER},{_NUMBER}:{_NUMBER},{_NUMBER}(?::{_COUNT})?", text)
    if not match:
        raise InputError(
            f"--track {quoted(text)}: this is not a track.\n"
            "Write X,Y:X,Y:POINTS in metres, as in 15,-20:15,20:9."
        )
    x0, y0, x1, y1, count = match.groups()
    place, count = f"--track {quoted(text)}", int(count or _TRACK_POINTS)
    axes = _spaced(x0, x1, count, place), _spaced(y0, y1, count, place)
    track_m = [[float(x), float(y)] for x, y in zip(*axes, strict=True)]
    if track_m[0] == track_m[-1]:
        raise InputError(f"{place}: it ends where it begins. Give two different ends.")
    return track_m


def _read_sweep(text: str) -> tuple[str, list[Any]]:
    key, _, listed = (part.strip() for part in text.partition("="))
    place = f"--sweep {quoted(text)}"
    if match := re.fullmatch(f"{_NUMBER}:{_NUMBER}:{_COUNT}", listed):
        return key, _spaced(match[1], match[2], int(match[3]), place)
    values, _ = yaml_text.parse(f"[{listed}]", place, numbered=False)
    if not values or not isinstance(values, list):
        raise InputError(
            f"{place}: there are no values.\n"
            "Write KEY=A,B,C or KEY=FROM:TO:COUNT, as in refine.band_fraction=0.6,1."
        )
    return key, list(values)


def _spaced(first: str, last: str, count: int, place: str) -> list[str]:
    if not 2 <= count <= MOST_POINTS:
        raise InputError(f"{place}: {count} is not a number of points. Use 2 to {MOST_POINTS}.")
    steps = np.arange(count)  # Weighing the ends puts the middle of -0.3 and 0.3 at exactly 0.
    values = (float(first) * steps[::-1] + float(last) * steps) / (count - 1)
    return [f"{value + 0:.12g}" for value in values]


def _points(
    scenario: Scenario, track_m: list[list[float]], swept: dict[str, list[Any]]
) -> Iterator[Point]:
    seen: dict[Scenario, dict[str, Any]] = {}
    for combination in itertools.product(*swept.values()):
        values = dict(zip(swept, combination, strict=True))
        try:
            case = scenario.with_values(values)
        except InputError as error:
            raise InputError(f"--sweep {quoted(label(values))}: {error}") from None
        points = _along(case, values, track_m) if track_m else [Point(case, values, 0, None)]
        if (twin := seen.setdefault(points[0].scenario, values)) is not values:
            raise InputError(
                f"--sweep: {quoted(label(twin))} and {quoted(label(values))} are the same "
                "scenario.\nGive each value once, and do not sweep what --track moves."
            )
        yield from points


def _along(case: Scenario, values: dict[str, Any], track_m: list[list[float]]) -> list[Point]:
    if not case.targets:
        raise InputError(
            f"--track: {case.source} has no target to move.\n"
            "Add one, as with --set 'targets=[{position_m: [0, 0]}]'."
        )
    if case.targets[0].waypoints_m:
        raise InputError(
            f"--track: the first target of {case.source} follows a route, so it cannot be moved.\n"
            "Leave --track out, or give that target position_m in place of waypoints_m."
        )
    height = list(case.targets[0].position_m[2:])
    try:
        return [
            Point(
                case.with_values({"targets[0].position_m": place_m + height}), values, step, place_m
            )
            for step, place_m in enumerate(track_m)
        ]
    except InputError as error:
        raise InputError(f"--track: {error}") from None


def _frames_for(scenario: Scenario) -> int:
    """One frame tells all about a lone still target; anything else needs time for tracks."""
    moving = any(target.moves for target in scenario.targets)
    every = scenario.fusion.scan_every
    if len(scenario.targets) > 1 or moving or every > 1:
        return max(_TRACKING_FRAMES, 2 * every * scenario.tracker.confirm_hits)
    return 1


def _cutoff_for(scenario: Scenario) -> float:
    schedule = Schedule(scenario)
    resolution_m = min(
        range_resolution_m(station, schedule.slot(station.name).scan_subcarriers)
        for station in scenario.stations
    )
    half_body_m = bodies_at(scenario, ()).size_m[:, 0].max(initial=0) / 2
    return max(1.0, float(f"{max(resolution_m, half_body_m):.2g}"))
