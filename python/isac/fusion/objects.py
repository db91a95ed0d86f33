# SPDX-License-Identifier: GPL-3.0-or-later
"""Which points of a frame are one body."""

from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from ..model.geometry import point_at
from ..planning.link_budget import LinkBudget
from ..results import Target
from ..scenario import Scenario
from .bodies import PERSON_M, box_of
from .coarse import Candidate
from .motion import SPEED

# Sizes and cross-sections follow the bodies of 3GPP TR 38.901, section 7.9.
_VEHICLE_GAP_M = 3.2  # between neighbouring points of a car of 5 by 2 m, with their errors
_SHORTEST_VEHICLE_M, _NARROWEST_VEHICLE_M, _WIDEST_VEHICLE_M = 2.2, 0.8, 3.2
_CAR_M = 5.0, 2.0
_VEHICLE_DBSM = 5.0  # halfway between a person and a car
_WALKING_MPS = 2.2
_LIMBS_MPS = 0.5  # how much the speeds of one body's points differ
_SAME_MOTION = 12.0  # χ² of two degrees of freedom, exceeded once in 400
_REMEMBERED_FRAMES = 10


@dataclass(eq=False)
class _Cluster:
    """Some targets, with their mean place and velocity."""

    members: list[int]
    place_m: np.ndarray
    place_m2: np.ndarray
    velocity_mps: np.ndarray
    velocity_m2: np.ndarray

    def moves_with(self, other: "_Cluster") -> bool:
        apart = self.velocity_mps - other.velocity_mps
        spread = self.velocity_m2 + other.velocity_m2 + np.eye(2) * _LIMBS_MPS**2
        return bool(apart @ np.linalg.solve(spread, apart) < _SAME_MOTION)

    @property
    def least_speed_mps(self) -> float:
        speed_mps = float(np.hypot(*self.velocity_mps))
        ahead = self.velocity_mps / max(speed_mps, 1e-9)
        return speed_mps - 2 * float(np.sqrt(ahead @ self.velocity_m2 @ ahead))

    def joined(self, other: "_Cluster") -> "_Cluster":
        ours, theirs = (np.linalg.inv(one.velocity_m2) for one in (self, other))
        velocity_m2 = np.linalg.inv(ours + theirs)
        share = len(other.members) / (len(self.members) + len(other.members))
        return _Cluster(
            self.members + other.members,
            self.place_m + share * (other.place_m - self.place_m),
            min(self.place_m2, other.place_m2, key=np.trace),
            velocity_m2 @ (ours @ self.velocity_mps + theirs @ other.velocity_mps),
            velocity_m2,
        )


@dataclass(frozen=True)
class _Vehicle:
    """One that was found in an earlier frame, which says where to expect it."""

    time_s: float
    centre_m: np.ndarray
    velocity_mps: np.ndarray
    frames_in_doubt: int


class Objects:
    """Joins the points within a person's size, and then those that drive like a vehicle.

    People who walk side by side also move together. So a vehicle must be shaped like one, and be
    faster than they are or reflect more. The link budget that tells the last holds only if the
    echoes are not `measured`.
    """

    def __init__(self, scenario: Scenario, measured: bool) -> None:
        self._scenario, self._measured = scenario, measured
        self._vehicles: list[_Vehicle] = []

    def group(self, targets: list[Target], candidates: list[Candidate]) -> list[list[int]]:
        """Each object's targets, in the order of their first."""
        places_m = np.reshape([one.position_m for one in targets], (-1, 2))
        apart_m = np.linalg.norm(places_m[:, None] - places_m, axis=2)
        crowded = (apart_m < _VEHICLE_GAP_M).sum(1) > 1
        groups = [[index] for index in np.flatnonzero(~crowded).tolist()]
        known, self._vehicles = self._vehicles, []
        if crowded.any():
            points = [
                _alone(i, targets[i], candidates[i]) for i in np.flatnonzero(crowded).tolist()
            ]
            vehicles, others = [], []
            for parts in _convoys(_compact(points, candidates)):
                if self._is_vehicle(parts, targets, candidates, known):
                    vehicles.append(parts)
                else:
                    others += parts
            for parts in vehicles:
                # Blends of its echoes are at no point of it, and can have any speed.
                inside = _within(parts, others)
                groups.append(_whole(parts).members + [i for one in inside for i in one.members])
                others = [one for one in others if one not in inside]
            groups += [one.members for one in others]
        return sorted(map(sorted, groups))

    def _is_vehicle(
        self,
        parts: list[_Cluster],
        targets: list[Target],
        candidates: list[Candidate],
        known: list[_Vehicle],
    ) -> bool:
        if len(parts) < 2:
            return False
        whole, time_s = _whole(parts), targets[parts[0].members[0]].time_s
        centre_m, (length_m, width_m) = box_of(
            np.array([one.place_m for one in parts]), whole.velocity_mps
        )
        speed_mps, doubt = whole.least_speed_mps, _REMEMBERED_FRAMES
        for one in known:
            expected_m = one.centre_m + one.velocity_mps * (time_s - one.time_s)
            if np.hypot(*(expected_m - centre_m)) < _VEHICLE_GAP_M / 2:
                # One that has stopped can give no new evidence, and stays what it was.
                doubt = one.frames_in_doubt + (speed_mps > 0)
        # One station's Doppler shifts of people who part also fit a body that crosses fast.
        own_mps = float(np.median([one.least_speed_mps for one in parts]))
        if min(speed_mps, own_mps) > 0 and length_m > _SHORTEST_VEHICLE_M:
            shaped = len(parts) > 2 and width_m > _NARROWEST_VEHICLE_M
            fast = own_mps > _WALKING_MPS
            if (shaped and fast) or ((shaped or fast) and self._is_bright(whole, candidates)):
                doubt = 0
        if doubt < _REMEMBERED_FRAMES:
            self._vehicles.append(_Vehicle(time_s, centre_m, whole.velocity_mps, doubt))
        return doubt < _REMEMBERED_FRAMES

    def _is_bright(self, whole: _Cluster, candidates: list[Candidate]) -> bool:
        """By the mean over the stations of its brightest point."""
        brightest_db: dict[int, float] = {}
        for rows in (candidates[index].rows for index in whole.members):
            for station, level_db in (
                zip(rows.station, rows.strength_db, strict=True) if rows else ()
            ):
                brightest_db[station] = max(level_db, brightest_db.get(station, -np.inf))
        known_db = self._square_metre_db if brightest_db else []
        levels_db = [
            level - known_db[one] for one, level in brightest_db.items() if one < len(known_db)
        ]
        return bool(levels_db and np.mean(levels_db) > _VEHICLE_DBSM)

    @cached_property
    def _square_metre_db(self) -> list[float]:
        """Each station's `strength_db` for 1 m²; infinite where its gains are unknown."""
        levels_db = []
        for station in self._scenario.stations:
            range_m = station.waveform.reach_m / 2
            place_m = point_at(station, range_m + station.range_offset_m, 0)
            snr = (
                LinkBudget(self._scenario, station)
                .scan(np.array([[*place_m, station.height_m]]))
                .snr[0]
            )
            known = snr and not (station.radio or self._measured)
            levels_db.append(10 * np.log10(snr * range_m**4) if known else np.inf)
        return levels_db


def _alone(index: int, target: Target, candidate: Candidate) -> _Cluster:
    velocity = target.velocity_mps, target.velocity_covariance_m2_per_s2
    if trail := candidate.trail:
        velocity = trail.mean[SPEED], trail.covariance[SPEED, SPEED]
    fresh_m2 = target.covariance_m2 - target.lasting_covariance_m2
    # What is left of the floor when a body's points are joined keeps their mean honest.
    return _Cluster(
        [index], target.position_m, fresh_m2, velocity[0], velocity[1] + np.eye(2) * 0.04
    )


def _whole(parts: list[_Cluster]) -> _Cluster:
    return reduce(_Cluster.joined, parts)


def _within(vehicle: list[_Cluster], others: list[_Cluster]) -> list[_Cluster]:
    """The others that leave the vehicle's box about as large as it is, or as a car."""
    places_m, velocity_mps = [one.place_m for one in vehicle], _whole(vehicle).velocity_mps
    most_m = np.maximum(box_of(np.array(places_m), velocity_mps)[1], _CAR_M) + PERSON_M
    return [
        one
        for one in others
        if (box_of(np.array([*places_m, one.place_m]), velocity_mps)[1] < most_m).all()
    ]


def _neighbours(places_m: np.ndarray, within_m: float) -> np.ndarray:
    """[pair, 2]: the indices of places that are nearer to each other than that, nearest first."""
    from scipy.spatial import KDTree  # Slow to import, and a lone target does not need it.

    pairs = KDTree(places_m).query_pairs(within_m, output_type="ndarray")
    gaps_m = np.linalg.norm(places_m[pairs[:, 0]] - places_m[pairs[:, 1]], axis=1)
    return pairs[np.lexsort((*pairs.T[::-1], gaps_m))]


def _compact(clusters: list[_Cluster], candidates: list[Candidate]) -> list[_Cluster]:
    """Joins the nearest two for as long as their centres are within a person's size."""
    while len(clusters) > 1:
        places_m = np.array([one.place_m for one in clusters])
        spread = 2 * np.array([one.place_m2 for one in clusters])
        widest_m2 = 2 * spread.trace(axis1=1, axis2=2).max() + PERSON_M**2
        first, second = _neighbours(places_m, np.sqrt(widest_m2)).T
        apart_m = (places_m[first] - places_m[second])[..., None]
        reach_m2 = spread[first] + spread[second] + np.eye(2) * PERSON_M**2
        distance = (apart_m * np.linalg.solve(reach_m2, apart_m)).sum((1, 2))
        for pair in sorted(np.flatnonzero(distance < 1), key=distance.__getitem__):
            one, other = clusters[first[pair]], clusters[second[pair]]
            if one.moves_with(other) and not _were_apart(one, other, candidates):
                clusters = [c for c in clusters if c is not one and c is not other]
                clusters.append(one.joined(other))
                break
        else:
            break
    return clusters


def _were_apart(one: _Cluster, other: _Cluster, candidates: list[Candidate]) -> bool:
    """Whether their strongest points have moved against each other by more than a body can."""
    ours, theirs = (candidates[min(cluster.members)].trail for cluster in (one, other))
    return bool(ours and theirs and ours.has_left(theirs, PERSON_M))


def _convoys(bodies: list[_Cluster]) -> list[list[_Cluster]]:
    """Neighbours that move together, in groups no wider than a vehicle."""
    convoy = {index: [index] for index in range(len(bodies))}
    wholes = list(bodies)  # by a convoy's first body
    places_m = np.array([one.place_m for one in bodies])
    for one, other in _neighbours(places_m, _VEHICLE_GAP_M).tolist():
        if convoy[one] is convoy[other]:
            continue
        ours, theirs = (wholes[convoy[side][0]] for side in (one, other))
        both = convoy[one] + convoy[other]
        width_m = box_of(places_m[both], ours.joined(theirs).velocity_mps)[1][1]
        if width_m < _WIDEST_VEHICLE_M and ours.moves_with(theirs):
            wholes[both[0]] = _whole([ours, *(bodies[index] for index in convoy[other])])
            convoy |= dict.fromkeys(both, both)
    return [[bodies[index] for index in own] for first, own in convoy.items() if own[0] == first]
