# SPDX-License-Identifier: GPL-3.0-or-later
"""A trial's frames, scored against the truth."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._isac import ScanReport
from ..fusion.bodies import bodies_of
from ..fusion.estimator import Estimator
from ..results import FrameResult, Reception, Target, Track
from .metrics import Switches, gospa, is_in_ellipse
from .truth import Truth

# By name, what was observed: one number for each target, map or frame that had one.
Samples = dict[str, list[float]]


class Score:
    """The points of one body count as one object, at their centre.

    Args:
        poses: by station, where it really is.
        estimators: by name, other coarse fusions to score on the same scans.
        tracking: whether the trial is long enough to confirm a track.
    """

    def __init__(
        self,
        truth: Truth,
        cutoff_m: float,
        poses: Mapping[str, np.ndarray],
        estimators: Mapping[str, Estimator],
        tracking: bool,
    ) -> None:
        self._truth, self._cutoff_m, self._poses = truth, cutoff_m, poses
        self._estimators, self._tracking = estimators, tracking
        self._switches = Switches()
        self._network: Samples = defaultdict(list)
        self._stations: dict[str, Samples] = {name: defaultdict(list) for name in poses}

    def add(self, result: FrameResult, reports: list[ScanReport]) -> None:
        """Takes a frame, and the scans that made it."""
        detected = {target for report in reports for target in self._add_scan(report)}
        # An outlier stays in a lone target's RMSE, as in the paper. Among several targets there
        # is no telling whose it is, so it counts as one missed and one false.
        gate_m = math.inf if len(self._truth) == len(detected) == 1 else self._cutoff_m
        if reports:
            self._network["detected"] += [int(one in detected) for one in range(len(self._truth))]
        if reports and len(self._truth):
            self._add_errors("coarse", self._offsets_m(_coarse(result.targets)), gate_m)
            for name, estimator in self._estimators.items():
                targets = estimator.conclude(estimator.plan(result.frame, reports, ())).targets
                self._add_errors(name, self._offsets_m(_coarse(targets)), gate_m)
        self._add_objects(bodies_of(result.targets), gate_m)
        if self._tracking:
            self._add_tracks(result.tracks)

    def add_users(self, frames: Iterable[list[Reception]], period_s: float) -> None:
        """Takes what the users received in each frame."""
        samples = self._network
        for users in frames:
            samples["throughput_mbps"].append(8e-6 * sum(one.bytes for one in users) / period_s)
            samples["lost"] += [one.lost / n for one in users if (n := one.packets + one.lost)]
            samples["user_snr"] += [10 ** (one.snr_db / 10) for one in users if one.snr_db]

    def as_dict(self) -> dict[str, Any]:
        """The samples of the `network`, and of each of the `stations`."""
        if self._tracking and len(self._truth):
            self._network["switches"] = [self._switches.count]
        return {
            "network": _rounded(self._network),
            "stations": {name: _rounded(samples) for name, samples in self._stations.items()},
        }

    def _add_scan(self, report: ScanReport) -> list[int]:
        sighting, samples = (
            self._truth.judge(report, self._poses[report.station]),
            self._stations[report.station],
        )
        samples["station_detected"] += [int(one in sighting.errors_m) for one in sighting.covered]
        samples["station_error_m"] += [e for e in sighting.errors_m.values() if e is not None]
        samples["false_alarms"].append(sighting.false_alarms)
        return list(sighting.errors_m)

    def _add_objects(self, objects: list[Target], gate_m: float) -> None:
        samples, offsets_m = self._network, self._offsets_m(objects)
        for true, index in self._add_errors("final", offsets_m, gate_m):
            one = objects[index]
            samples["in_ellipse"].append(
                int(is_in_ellipse(offsets_m[true, index], one.covariance_m2))
            )
            samples["refined"].append(int(one.refined))
            if one.height_m is not None:
                samples["height_error_m"].append(
                    abs(one.height_m - self._truth.at(one.time_s)[true, 0, 2])
                )
        self._add_gospa(offsets_m, "gospa_m", "missed", "false")

    def _add_tracks(self, tracks: list[Track]) -> None:
        samples, offsets_m = self._network, self._offsets_m(tracks)
        velocity_mps = self._truth.velocity_mps([one.time_s for one in tracks])
        pairs = self._add_errors("track", offsets_m, self._cutoff_m)
        for true, index in pairs:
            one, size_m = tracks[index], self._truth.size_m[true, :2]
            samples["track_in_ellipse"].append(
                int(is_in_ellipse(offsets_m[true, index], one.covariance_m2))
            )
            samples["track_error_mps"].append(
                math.dist(one.velocity_mps, velocity_mps[true, index])
            )
            if size_m.any():
                samples["extent_error_m"].append(math.dist(one.extent_m, size_m))
        self._switches.update((true, tracks[index].id) for true, index in pairs)
        self._add_gospa(offsets_m, "track_gospa_m", "missed_tracks", "false_tracks")

    def _add_gospa(self, offsets_m: np.ndarray, distance: str, missed: str, false: str) -> None:
        """Keeps the metric and its counts under these names."""
        score = gospa(np.linalg.norm(offsets_m, axis=-1), self._cutoff_m)
        self._network[false].append(score.false)
        if len(self._truth):
            self._network[missed].append(score.missed)
            self._network[distance].append(score.distance_m)

    def _add_errors(self, name: str, offsets_m: np.ndarray, gate_m: float) -> list[tuple[int, int]]:
        """Keeps the errors of the pairs (target, estimate) within the gate, and returns those."""
        distance_m = np.linalg.norm(offsets_m, axis=-1)
        if math.isfinite(gate_m):
            pairs = gospa(distance_m, gate_m).pairs
        else:
            pairs = [(0, int(distance_m.argmin()))] if distance_m.size else []
        self._network[f"{name}_error_m"] += [float(distance_m[pair]) for pair in pairs]
        return pairs

    def _offsets_m(self, items: Sequence[Target | Track]) -> np.ndarray:
        """[target, item, 2]: each item's position less each target's at that item's time."""
        places_m = np.reshape([one.position_m for one in items], (-1, 2))
        return places_m - self._truth.at([one.time_s for one in items])[..., :2]


def _coarse(targets: list[Target]) -> list[Target]:
    """The objects as the first stage alone places them."""
    return bodies_of(replace(one, position_m=one.coarse_m) for one in targets)


def _rounded(samples: Samples) -> Samples:
    """To six digits, which halves the journal."""
    return {
        name: [one if isinstance(one, int) else float(f"{one:.6g}") for one in values]
        for name, values in samples.items()
        if values
    }
