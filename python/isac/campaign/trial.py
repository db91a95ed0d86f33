# SPDX-License-Identifier: GPL-3.0-or-later
"""One trial: frames from the product's own kernels and fusion center, scored against the truth."""

import json
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from functools import lru_cache
from typing import Any

import numpy as np

from .. import plugins
from .._isac import Look, ScanReport
from ..flowgraphs import in_thread
from ..flowgraphs.emulated_station import EmulatedStation
from ..fusion.estimator import Cue, Estimator
from ..model.schedule import Schedule
from ..results import FrameResult
from ..scenario import from_dict
from ..stations import chain
from ..stations.settings import StationSettings
from ..users.simulated import receptions
from .scoring import Score
from .truth import Truth

METHODS = "average", "weighted", "wls", "covariance"


class Setup:
    """What the trials of one point share."""

    def __init__(
        self, scenario: dict[str, Any], frames: int, open_loop_m: float | None, cutoff_m: float
    ) -> None:
        busy = [user | {"test_traffic": True} for user in scenario.get("users", ())]
        self.scenario = from_dict(scenario | {"users": busy})
        self.by_method = {
            one: self.scenario.with_values({"fusion.method": one, "fusion.listen": "own"})
            for one in METHODS
        }
        self.truth = Truth(self.scenario)
        self.frames, self.open_loop_m, self.cutoff_m = frames, open_loop_m, cutoff_m

    def play(self, seed: int) -> Iterator[tuple[FrameResult, list[ScanReport]]]:
        """Each frame as the flowgraph gives it for this seed, with the reports that made it."""
        scenario = self.scenario
        reports: dict[int, list[ScanReport]] = defaultdict(list)

        def keep(message: ScanReport | Look) -> None:
            if isinstance(message, ScanReport) and not message.transmitter:
                reports[message.frame].append(message)

        with ExitStack() as radios:
            stations: dict[str, in_thread.Station] = {
                one.name: radios.enter_context(EmulatedStation(scenario, one.name, seed).running())
                if one.radio
                else chain.SimulatedStation(scenario, one.name, seed)
                for one in scenario.stations
            }
            listeners, cue = in_thread.listeners_of(scenario, seed), self._cue(seed)
            for result in in_thread.run(
                scenario, stations, self.frames, cue, keep, listeners=listeners
            ):
                yield result, reports.pop(result.frame, [])

    def score(self, seed: int) -> Score:
        """An empty one, which knows the poses that this seed draws."""
        scenario, poses = self.scenario, {}
        for name in (station.name for station in scenario.stations):
            drawn = StationSettings(scenario, name, seed).channel
            rest = drawn["height_m"], math.radians(drawn["heading_deg"]), drawn["range_offset_m"]
            poses[name] = np.array([*drawn["position_m"], *rest])
        estimators = {name: Estimator(one) for name, one in self.by_method.items()}
        tracking = self.frames >= scenario.tracker.confirm_hits
        return Score(self.truth, self.cutoff_m, poses, estimators, tracking)

    def _cue(self, seed: int) -> Cue | None:
        """The paper's open loop: a region's centre is drawn from N(p, σ²/2 I)."""
        if self.open_loop_m is None or not len(self.truth):
            return None
        random, deviation_m = np.random.default_rng(seed), self.open_loop_m / math.sqrt(2)

        def cue(frame: int, coarse_m: np.ndarray) -> np.ndarray:
            true_m = self.truth.in_frame(frame + 1)[
                :, :2
            ]  # Regions are lit at the end of their frame.
            nearest = np.linalg.norm(true_m - coarse_m, axis=1).argmin()
            return random.normal(true_m[nearest], deviation_m)

        return cue


def run_trial(setup_json: str, seed: int, stages: Iterable[plugins.Plugin] = ()) -> dict[str, Any]:
    """The samples of the `network`, and of each of the `stations`, in JSON's types."""
    plugins.run(stages)
    setup = _read(setup_json)
    score, scenario = setup.score(seed), setup.scenario
    for result, reports in setup.play(seed):
        score.add(result, reports)
    if scenario.users:
        score.add_users(receptions(scenario, setup.frames, seed), Schedule(scenario).period_s)
    return score.as_dict()


@lru_cache(maxsize=64)
def _read(setup_json: str) -> Setup:
    return Setup(**json.loads(setup_json))
