# SPDX-License-Identifier: GPL-3.0-or-later
"""Which stations listen to which, and every way of hearing as one list.

A *link* is a receiver and a transmitter: a station that hears itself, or a *pair*.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import islice

import numpy as np

from .. import _isac
from ..scenario import Scenario, Station
from .area import Area
from .geometry import ANGLE, RANGE, Sites, in_space, measure, points_at, range_resolution_m
from .schedule import Schedule

# So that the cost of a network grows with its stations, and not with their square.
MOST_TRANSMITTERS = 6
ONLY_SIMULATED = "fusion.listen: only simulated stations hear each other. These hear themselves."
_SAME_SIGNAL = "carrier_hz", "subcarrier_spacing_hz", "fft_size", "cyclic_prefix_samples", "kind"
_PLACES_A_SIDE = 24


@dataclass(frozen=True)
class Pair:
    """One station listening to another."""

    receiver: str
    transmitter: str

    @property
    def name(self) -> str:
        """As `link_name` gives it."""
        return link_name(self.receiver, self.transmitter)


def link_name(station: str, transmitter: str | None) -> str:
    """The station's own name, unless it is another that it hears."""
    return station if transmitter in (None, "", station) else f"{station} hearing {transmitter}"


def objection(scenario: Scenario, receiver: Station, transmitter: Station) -> str:
    """Why one cannot listen to the other, wherever they stand; empty if it can."""
    if scenario.users_of(transmitter):
        return f"only {transmitter.name} knows the data that it sends its users"
    if transmitter.waveform.kind == "nr_prs" or transmitter.scan.symbols < 2:
        return f"{transmitter.name} does not fill two symbols of a direction"
    if any(one.radio and one.radio.codebook_deg for one in (receiver, transmitter)):
        return "a phased array with a codebook has no pairs"
    keys = [("waveform", key) for key in _SAME_SIGNAL] + [("array", "spacing_wavelengths")]
    for section, key in keys:
        if len({getattr(getattr(one, section), key) for one in (receiver, transmitter)}) > 1:
            return f"they differ in {section}.{key}"
    return ""


def pairs_of(scenario: Scenario) -> tuple[Pair, ...]:
    """Each station's nearest others that face it, and that light a place which it can see."""
    return _chosen(scenario) if scenario.fusion.listen == "all" else ()


@lru_cache(maxsize=4)
def _chosen(scenario: Scenario) -> tuple[Pair, ...]:
    stations, sites, schedule = scenario.stations, Sites.of(scenario.stations), Schedule(scenario)
    area, height_m = Area(scenario.site.area_m), np.mean(scenario.target_height_m)
    range_m, angle_rad = sites.polar(sites.poses[:, :3])
    in_view = abs(angle_rad) < sites.field_rad
    in_view &= in_view.T & (range_m < 2 * sites.reach_m) & (range_m > 1e-3)
    shares = np.linspace(0.02, 1, _PLACES_A_SIDE)

    def heard_by(receiver: int) -> Iterator[Pair]:
        for other in np.argsort(range_m[:, receiver], kind="stable"):
            ends = stations[receiver], stations[other]
            if not in_view[receiver, other] or objection(scenario, *ends):
                continue
            out_m = min(2 * range_m[other, receiver], sites.reach_m[other]) * shares[:, None]
            across_rad = sites.sector_rad[other] * (2 * shares - 1)
            lit_m = points_at(sites.poses[other], out_m, across_rad, height_m).reshape(-1, 3)
            link = _sites_of(scenario, schedule, sites, np.array([[receiver, other]]))
            if any(area.holds(place[:2]) for place in lit_m[link.scans(lit_m)[:, 0]]):
                yield Pair(ends[0].name, ends[1].name)

    nearest = (islice(heard_by(index), MOST_TRANSMITTERS) for index in range(len(stations)))
    return tuple(pair for own in nearest for pair in own)


class Links:
    """A scenario's stations, in their order, and then its pairs.

    Attributes:
        receiver, transmitter: [link], the indices of its stations.
        repeats: [link], in how many pairs a pair's stations are; 1 if it is no pair. A station's
            pose and its bounces err alike in all of those, which together count as one.
    """

    def __init__(self, scenario: Scenario, schedule: Schedule) -> None:
        self.stations, self.pairs = scenario.stations, pairs_of(scenario)
        self.names = [one.name for one in (*self.stations, *self.pairs)]  # type: ignore[attr-defined]
        self.index = {name: index for index, name in enumerate(self.names)}
        own = [(index, index) for index in range(len(self.stations))]
        ends = np.array(
            own + [(self.index[one.receiver], self.index[one.transmitter]) for one in self.pairs]
        )
        self.receiver, self.transmitter = ends.T
        pairs = np.bincount(ends[len(own) :].ravel(), minlength=len(own))
        self.repeats = np.where(self.receiver == self.transmitter, 1, pairs[ends].max(1))
        self.sites = self.own_sites = Sites.of(self.stations)
        if self.pairs:
            self.sites = _sites_of(scenario, schedule, self.own_sites, ends)

    def __len__(self) -> int:
        return len(self.names)

    def ends(self) -> Iterator[tuple[Station, Station]]:
        """Each link's receiver and transmitter."""
        pairs = zip(self.receiver.tolist(), self.transmitter.tolist(), strict=True)
        return ((self.stations[one], self.stations[other]) for one, other in pairs)


def reflects_between(receiver: Station, transmitter: Station) -> bool:
    """Whether a ground could give their direct path a bounce."""
    return min(receiver.height_m, transmitter.height_m) > 0


def _sites_of(scenario: Scenario, schedule: Schedule, own: Sites, ends: np.ndarray) -> Sites:
    receiver, transmitter = ends.T
    poses = np.hstack([own.poses[receiver], own.poses[transmitter]])
    blind_m, field_rad = own.blind_m[receiver], own.field_rad[receiver]
    for link in np.flatnonzero(receiver != transmitter):
        hears, sends = (scenario.stations[index] for index in ends[link])
        image = poses[link].copy()
        image[2] *= -1 if reflects_between(hears, sends) else 1
        resolution_m = range_resolution_m(sends, schedule.slot(sends.name).scan_subcarriers)
        blind_m[link] = measure(image, image[:3])[RANGE]
        blind_m[link] += _isac.listening.BLIND_RESOLUTIONS * resolution_m
        field_rad[link] = np.pi if hears.array.rx_elements == 1 else np.pi / 2
    return replace(
        own,
        poses=poses,
        reach_m=own.reach_m[transmitter],
        field_rad=field_rad,
        sector_rad=own.sector_rad[transmitter],
        blind_m=blind_m,
        couple=np.where(receiver == transmitter, -1, ends.min(1) * len(own.poses) + ends.max(1)),
    )


def ellipse_m(pose: np.ndarray, range_m: float, height_m: float) -> np.ndarray:
    """Points of the map, [point, 2], at which a pair has this range: NaN where there are none."""
    angles_rad = np.linspace(-np.pi / 2, np.pi / 2, 181)
    points_m = points_at(pose, range_m, angles_rad, height_m)
    values = measure(pose, in_space(points_m))
    fits = np.isclose(values[:, RANGE], range_m) & np.isclose(values[:, ANGLE], angles_rad)
    return np.where(fits[:, None], points_m[:, :2], np.nan)
