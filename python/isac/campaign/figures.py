# SPDX-License-Identifier: GPL-3.0-or-later
"""From the trials' samples to the figures that a campaign reports."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from ..model.schedule import Schedule
from ..planning.bound import position_error_bound
from ..scenario import Scenario
from .design import Design, Point
from .scoring import Samples
from .statistics import Estimate, Histogram, Mean, average
from .trial import METHODS
from .truth import Truth


@dataclass(frozen=True)
class Definition:
    """A figure's title, the samples that it is made of, and how: a method of `Mean`, or a
    percentile. One with no samples follows from the scenario."""

    title: str
    samples: str = ""
    statistic: str | int = ""


DEFINITIONS = {
    "detection_station": Definition("detection by one station", "station_detected", "share"),
    "detection_any": Definition("detection by any station", "detected", "share"),
    "false_alarms_per_map": Definition("false alarms a map", "false_alarms", "rate"),
    "false_alarm_ratio": Definition("false alarms over those asked for"),
    "rmse_station_m": Definition("RMSE, one station", "station_error_m", "root"),
    **{
        f"error_station_p{rank}_m": Definition(f"  {rank}th percentile", "station_error_m", rank)
        for rank in (20, 50, 80)
    },
    **{f"rmse_{one}_m": Definition(f"RMSE, {one}", f"{one}_error_m", "root") for one in METHODS},
    "rmse_coarse_m": Definition("RMSE, coarse", "coarse_error_m", "root"),
    "rmse_final_m": Definition("RMSE, final", "final_error_m", "root"),
    **{
        f"error_final_p{rank}_m": Definition(f"  {rank}th percentile", "final_error_m", rank)
        for rank in (50, 95)
    },
    "rmse_height_m": Definition("RMSE, height", "height_error_m", "root"),
    "bound_m": Definition("position error bound"),
    "refined": Definition("share refined", "refined", "share"),
    "ellipse_coverage": Definition("truth inside the 95 % ellipse", "in_ellipse", "share"),
    "gospa_m": Definition("GOSPA", "gospa_m", "positive"),
    "missed_per_frame": Definition("missed targets a frame", "missed", "rate"),
    "false_per_frame": Definition("false targets a frame", "false", "rate"),
    "rmse_track_m": Definition("RMSE, tracks", "track_error_m", "root"),
    "rmse_track_mps": Definition("RMSE, tracks' velocity", "track_error_mps", "root"),
    "rmse_extent_m": Definition("RMSE, tracks' extent", "extent_error_m", "root"),
    "track_ellipse_coverage": Definition(
        "truth inside a track's ellipse", "track_in_ellipse", "share"
    ),
    "gospa_track_m": Definition("GOSPA, tracks", "track_gospa_m", "positive"),
    "missed_tracks_per_frame": Definition("untracked targets a frame", "missed_tracks", "rate"),
    "false_tracks_per_frame": Definition("false tracks a frame", "false_tracks", "rate"),
    "switches_per_trial": Definition("track switches a trial", "switches", "rate"),
    "throughput_mbps": Definition("throughput of all users, Mbit/s", "throughput_mbps", "positive"),
    "packet_loss": Definition("share of a user's packets lost", "lost", "share"),
    "user_snr_db": Definition("users' signal-to-noise ratio, dB", "user_snr", "decibels"),
}
_SQUARED = {one.samples for one in DEFINITIONS.values() if one.statistic == "root"}
_RANKED = {one.samples for one in DEFINITIONS.values() if isinstance(one.statistic, int)}


@dataclass(frozen=True)
class Result:
    """The figures of one case. A figure with no samples is left out.

    Attributes:
        values: of the swept keys.
        position_m: on the track; None for the whole of it, or if there is no track.
        station: None for the network, in which `_station` figures pool all stations.
    """

    values: dict[str, Any]
    position_m: list[float] | None
    station: str | None
    figures: dict[str, Estimate]


class _Pool:
    """The statistics of every kind of sample."""

    def __init__(self, parts: Iterable["_Pool"] = ()) -> None:
        self._means: dict[str, Mean] = defaultdict(Mean)
        self._histograms: dict[str, Histogram] = defaultdict(Histogram)
        for part in parts:
            for name, mean in part._means.items():
                self._means[name].merge(mean)
            for name, histogram in part._histograms.items():
                self._histograms[name].merge(histogram)

    def add(self, samples: Samples) -> None:
        for name, values in samples.items():
            self._means[name].add([x * x for x in values] if name in _SQUARED else values)
            if name in _RANKED:
                self._histograms[name].add(values)

    def figures(self) -> dict[str, Estimate]:
        return {
            name: self._histograms[one.samples].percentile(one.statistic)
            if isinstance(one.statistic, int)
            else getattr(self._means[one.samples], one.statistic)()
            for name, one in DEFINITIONS.items()
            if one.samples in self._means
        }


class Tally:
    """Takes a design's trials in any order, and gives its results."""

    def __init__(self, design: Design) -> None:
        self._design = design
        self._pools: dict[tuple[int, str | None], _Pool] = defaultdict(_Pool)

    def add(self, record: dict[str, Any]) -> None:
        """Takes one trial, as the journal holds it."""
        point, pooled = record["point"], defaultdict(list, record["network"])
        for station, samples in record["stations"].items():
            self._pools[point, station].add(samples)
            for name, values in samples.items():
                pooled[name] = pooled[name] + values
        self._pools[point, None].add(pooled)

    def results(self) -> list[Result]:
        """For each case: the network, then each station; each as a whole, then along the track."""
        numbered = enumerate(self._design.points)
        results: list[Result] = []
        for _, group in groupby(numbered, lambda item: item[1].values):
            case = dict(group)
            stations = next(iter(case.values())).scenario.stations
            for station in (None, *(one.name for one in stations)):
                results += self._results_of(case, station)
        return results

    def _results_of(self, case: dict[int, Point], station: str | None) -> Iterator[Result]:
        pools = [self._pools[index, station] for index in case]
        points, steps = list(case.values()), [pool.figures() for pool in pools]
        if station is None:
            for point, figures in zip(points, steps, strict=True):
                figures |= _bound(point.scenario, self._design.frames)
        whole = _Pool(pools).figures()
        # As in the paper, an RMSE is taken at each point and then averaged over the points.
        for name in DEFINITIONS:
            found = [figures[name] for figures in steps if name in figures]
            if found and (name == "bound_m" or DEFINITIONS[name].statistic == "root"):
                whole[name] = average(found)
        yield _result(points[0], None, station, whole)
        if self._design.track_m:
            for point, figures in zip(points, steps, strict=True):
                yield _result(point, point.position_m, station, figures)


def _result(
    point: Point, position_m: list[float] | None, station: str | None, figures: dict[str, Estimate]
) -> Result:
    stations = [one for one in point.scenario.stations if station in (None, one.name)]
    asked = math.fsum(one.scan.false_alarms_per_map for one in stations) / len(stations)
    if measured := figures.get("false_alarms_per_map"):
        figures = figures | {"false_alarm_ratio": measured.scaled(1 / asked)}
    ordered = {name: figures[name] for name in DEFINITIONS if name in figures}
    return Result(point.values, position_m, station, ordered)


def _bound(scenario: Scenario, frames: int) -> dict[str, Estimate]:
    """The root mean square of the bounds of the point targets that have one, each as if alone."""
    places_m, stages = Truth(scenario).in_frame(frames / 2), _stages_used(scenario)
    alike: dict[tuple[float, str], list[int]] = defaultdict(list)
    for index, target in enumerate(scenario.targets):
        if target.kind == "point":
            alike[target.rcs_m2, target.fluctuation].append(index)
    bounds_m = [
        bound_m
        for (rcs_m2, fluctuation), indices in alike.items()
        for bound_m in position_error_bound(
            scenario, places_m[indices], rcs_m2, fluctuation, stages
        ).tolist()
        if math.isfinite(bound_m)
    ]
    return {"bound_m": Estimate(math.hypot(*bounds_m) / len(bounds_m) ** 0.5)} if bounds_m else {}


def _stages_used(scenario: Scenario) -> Sequence[str]:
    schedule = Schedule(scenario)
    if not any(schedule.slot(station.name).room for station in scenario.stations):
        return ("scan",)
    return ("scan", "refine") if scenario.refine.use_scan else ("refine",)
