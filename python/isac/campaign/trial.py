# SPDX-License-Identifier: GPL-3.0-or-later
"""One trial: frames from the product's own kernels and fusion center, scored against the truth."""

import json
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from .. import plugins
from .._isac import Look, ScanReport
from ..flowgraphs import in_thread
from ..fusion.estimator import Cue, Estimator
from ..results import FrameResult, Target, Track
from ..scenario import from_dict
from ..stations import chain
from .metrics import Switches, gospa
from .truth import Truth

METHODS = "average", "weighted", "wls", "covariance"
_ELLIPSE_95 = -2 * math.log(0.05)

# By name, what was observed: one number for each target, map or frame that had one.
Samples = dict[str, list[float]]


class Setup:
    """What the trials of one point share."""

    def __init__(
        self, scenario: dict[str, Any], frames: int, open_loop_m: float | None, cutoff_m: float
    ) -> None:
        self.scenario = from_dict(scenario)
        self.by_method = {one: self.scenario.with_values({"fusion.method": one}) for one in METHODS}
        self.truth = Truth(self.scenario)
        self.frames, self.open_loop_m, self.cutoff_m = frames, open_loop_m, cutoff_m

    def play(self, seed: int) -> Iterator[tuple[FrameResult, list[ScanReport]]]:
        """Each frame as the flowgraph gives it for this seed, with the reports that made it."""
        scenario = self.scenario
        reports: dict[int, list[ScanReport]] = defaultdict(list)

        def keep(message: ScanReport | Look) -> None:
            if isinstance(message, ScanReport):
                reports[message.frame].append(message)

        names = [station.name for station in scenario.stations]
        stations = {name: chain.SimulatedStation(scenario, name, seed) for name in names}
        for result in in_thread.run(scenario, stations, self.frames, self._cue(seed), keep):
            yield result, reports.pop(result.frame, [])

    def _cue(self, seed: int) -> Cue | None:
        """The paper's open loop: a region's centre is drawn from N(p, σ²/2 I)."""
        if self.open_loop_m is None or not len(self.truth):
            return None
        random, deviation_m = np.random.default_rng(seed), self.open_loop_m / math.sqrt(2)

        def cue(frame: int, coarse_m: np.ndarray) -> np.ndarray:
            true_m = self.truth.in_frame(frame + 1)  # Regions are lit at the end of their frame.
            nearest = np.linalg.norm(true_m - coarse_m, axis=1).argmin()
            return random.normal(true_m[nearest], deviation_m)

        return cue


def run_trial(setup_json: str, seed: int, stages: Iterable[plugins.Plugin] = ()) -> dict[str, Any]:
    """The samples of the `network`, and of each of the `stations`, in JSON's types."""
    plugins.run(stages)
    setup = _read(setup_json)
    score = _Score(setup)
    for result, reports in setup.play(seed):
        score.add(result, reports)
    return score.as_dict()


@lru_cache(maxsize=64)
def _read(setup_json: str) -> Setup:
    return Setup(**json.loads(setup_json))


class _Score:
    def __init__(self, setup: Setup) -> None:
        self._truth, self._cutoff_m = setup.truth, setup.cutoff_m
        self._estimators = {name: Estimator(one) for name, one in setup.by_method.items()}
        self._tracking = setup.frames >= setup.scenario.tracker.confirm_hits
        self._switches = Switches()
        self._network: Samples = defaultdict(list)
        self._stations: dict[str, Samples] = {
            station.name: defaultdict(list) for station in setup.scenario.stations
        }

    def add(self, result: FrameResult, reports: list[ScanReport]) -> None:
        detected = {target for report in reports for target in self._add_scan(report)}
        # An outlier stays in a lone target's RMSE, as in the paper. Among several targets there
        # is no telling whose it is, so it counts as one missed and one false.
        gate_m = math.inf if len(self._truth) == len(detected) == 1 else self._cutoff_m
        if reports:
            self._network["detected"] += [int(one in detected) for one in range(len(self._truth))]
        if reports and len(self._truth):
            self._add_errors("coarse", self._offsets_m(result.targets, "coarse_m"), gate_m)
            for name, estimator in self._estimators.items():
                targets = estimator.conclude(estimator.plan(result.frame, reports, ())).targets
                self._add_errors(name, self._offsets_m(targets, "coarse_m"), gate_m)
        self._add_targets(result.targets, gate_m)
        if self._tracking:
            self._add_tracks(result.tracks)

    def as_dict(self) -> dict[str, Any]:
        if self._tracking and len(self._truth):
            self._network["switches"] = [self._switches.count]
        return {
            "network": _rounded(self._network),
            "stations": {name: _rounded(samples) for name, samples in self._stations.items()},
        }

    def _add_scan(self, report: ScanReport) -> list[int]:
        sighting, samples = self._truth.judge(report), self._stations[report.station]
        samples["station_detected"] += [int(one in sighting.errors_m) for one in sighting.covered]
        samples["station_error_m"] += [e for e in sighting.errors_m.values() if e is not None]
        samples["false_alarms"].append(sighting.false_alarms)
        return list(sighting.errors_m)

    def _add_targets(self, targets: list[Target], gate_m: float) -> None:
        samples, offsets_m = self._network, self._offsets_m(targets)
        for true, index in self._add_errors("final", offsets_m, gate_m):
            offset_m, target = offsets_m[true, index], targets[index]
            surprise = offset_m @ np.linalg.solve(target.covariance_m2, offset_m)
            samples["in_ellipse"].append(int(surprise <= _ELLIPSE_95))
            samples["refined"].append(int(target.refined))
        score = gospa(np.linalg.norm(offsets_m, axis=-1), self._cutoff_m)
        samples["false"].append(score.false)
        if len(self._truth):
            samples["missed"].append(score.missed)
            samples["gospa_m"].append(score.distance_m)

    def _add_tracks(self, tracks: list[Track]) -> None:
        pairs = self._add_errors("track", self._offsets_m(tracks), self._cutoff_m)
        self._switches.update((true, tracks[index].id) for true, index in pairs)
        self._network["false_tracks"].append(len(tracks) - len(pairs))
        self._network["track_error_mps"] += [
            math.dist(tracks[index].velocity_mps, self._truth.velocity_mps[true])
            for true, index in pairs
        ]

    def _add_errors(self, name: str, offsets_m: np.ndarray, gate_m: float) -> list[tuple[int, int]]:
        """Keeps the errors of the pairs (target, estimate) within the gate, and returns those."""
        distance_m = np.linalg.norm(offsets_m, axis=-1)
        if math.isfinite(gate_m):
            pairs = gospa(distance_m, gate_m).pairs
        else:
            pairs = [(0, int(distance_m.argmin()))] if distance_m.size else []
        self._network[f"{name}_error_m"] += [float(distance_m[pair]) for pair in pairs]
        return pairs

    def _offsets_m(self, items: Sequence[Target | Track], field: str = "position_m") -> np.ndarray:
        """[target, item, 2]: each item's position less each target's at that item's time."""
        places_m = np.reshape([getattr(one, field) for one in items], (-1, 2))
        return places_m - self._truth.at([one.time_s for one in items])


def _rounded(samples: Samples) -> Samples:
    """To six digits, which halves the journal."""
    return {
        name: [one if isinstance(one, int) else float(f"{one:.6g}") for one in values]
        for name, values in samples.items()
        if values
    }
