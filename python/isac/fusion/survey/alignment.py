# SPDX-License-Identifier: GPL-3.0-or-later
"""A first guess of the poses, with no association: RANSAC lays one station's walk on another's.

Points of the map are complex numbers here, so a rigid motion is `turn * point + shift`.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.sparse.csgraph import breadth_first_order, connected_components, minimum_spanning_tree

from ...model.geometry import ANGLE, RANGE, points_at
from .prior import HEADING, X
from .walk import Detections

# Two stations are matched if so many of their detections, and this share of the frames, agree.
_LEAST_MATCHES, _LEAST_SHARE = 6, 0.1
_DRAWS, _HYPOTHESES = 20_000, 200
_GATE_DEVIATIONS = 4


@dataclass(frozen=True)
class _View:
    """One station's detections, where its stated pose puts them."""

    frame: np.ndarray
    point_m: np.ndarray
    noise_m: np.ndarray
    doubt_m: np.ndarray  # how far a wrong pose may have moved each


@dataclass(frozen=True)
class _Match:
    votes: float
    turn: complex
    shift_m: complex


def aligned(
    found: Detections, poses: np.ndarray, loose: np.ndarray, slack: np.ndarray, height_m: float
) -> np.ndarray:
    """The poses under which the stations see the same walk. One that matches none keeps its own.

    Args:
        loose: [station, 5], how far each pose may be off.
        slack: [station, 3], the deviations that stand for heights and range offsets.
    """
    found, centre_m = found[found.has_angle], poses[:, :2].mean(0)
    range_m, station = found.value[:, RANGE], found.station
    placed_m = points_at(poses[station], range_m, found.value[:, ANGLE], height_m)
    spread = found.variance + slack[station] ** 2
    columns = (
        found.frame,
        (placed_m[:, :2] - centre_m) @ [1, 1j],
        np.sqrt(spread[:, RANGE] + spread[:, ANGLE] * range_m**2),
        np.hypot(loose[station, X], loose[station, HEADING] * range_m),
    )
    views = [_View(*(one[station == index] for one in columns)) for index in range(len(poses))]
    matches = {
        pair: match
        for pair in combinations(np.unique(station).tolist(), 2)
        if (match := _matched(views[pair[0]], views[pair[1]]))
    }
    turn, shift_m = _chained(matches, (poses[:, :2] - centre_m) @ [1, 1j])
    moved_m = turn * ((poses[:, :2] - centre_m) @ [1, 1j]) + shift_m
    guess = poses.copy()
    guess[:, :2] = centre_m + np.stack([moved_m.real, moved_m.imag], axis=1)
    guess[:, HEADING] += np.angle(turn)
    return guess


def _matched(fixed: _View, moved: _View) -> _Match | None:
    """The motion that takes the most of `moved` onto `fixed`; of equals, the smaller."""
    one, other = np.nonzero(fixed.frame[:, None] == moved.frame)
    shared_frames = len(np.unique(fixed.frame[one]))
    doubt_m = np.hypot(fixed.doubt_m[one], moved.doubt_m[other])
    near = abs(fixed.point_m[one] - moved.point_m[other]) < _GATE_DEVIATIONS * doubt_m
    one, other, doubt_m = one[near], other[near], doubt_m[near]
    if len(one) < _LEAST_MATCHES:
        return None
    there, here = fixed.point_m[one], moved.point_m[other]
    gate_m = 2 * np.hypot(fixed.noise_m[one], moved.noise_m[other])

    first, second = np.random.default_rng(0).integers(len(one), size=(2, _DRAWS))
    spans = there[second] - there[first], here[second] - here[first]
    rigid = abs(abs(spans[0]) - abs(spans[1])) < np.minimum(gate_m[first], gate_m[second]) / 2
    tried = np.flatnonzero(rigid)[:_HYPOTHESES]
    turn = np.exp(1j * np.angle(spans[0] * spans[1].conj()))[tried, None]
    shift_m = there[first[tried], None] - turn * here[first[tried], None]
    apart = abs(turn * here + shift_m - there) / gate_m
    # Close matches count far more, or a shift to between two companions would win.
    agree = np.exp(-8 * apart**2)

    # What stays in one place says less than what moves on.
    cell = np.round(there / np.median(gate_m))
    _, which, crowd = np.unique(cell, return_inverse=True, return_counts=True)
    votes = agree @ crowd[which] ** -0.5
    surprise = (agree @ abs((there - here) / doubt_m) ** 2) / agree.sum(1)
    best = int(np.argmax(votes / (1 + surprise / _GATE_DEVIATIONS)))
    kept = apart[best] < 0.5
    if kept.sum() < max(_LEAST_MATCHES, _LEAST_SHARE * shared_frames):
        return None
    return _Match(votes[best], *_rigid_fit(here[kept], there[kept], np.median(gate_m)))


def _rigid_fit(here: np.ndarray, there: np.ndarray, slack_m: float) -> tuple[complex, complex]:
    """Least squares. Points that spread less than `slack_m` tell no turn, and get little."""
    turn = np.exp(1j * np.angle(np.vdot(here - here.mean(), there - there.mean()) + slack_m**2))
    return turn, there.mean() - turn * here.mean()


def _chained(
    matches: dict[tuple[int, int], _Match], places_m: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each station's motion, along the strongest matches. Each group as a whole stays put."""
    count = len(places_m)
    turn, shift_m = np.ones(count, complex), np.zeros(count, complex)
    cost = np.zeros((count, count))
    for pair, match in matches.items():
        cost[pair] = 1 / match.votes
    tree = minimum_spanning_tree(cost)
    _, group = connected_components(tree, directed=False)
    for root in np.unique(group, return_index=True)[1]:
        order, parents = breadth_first_order(tree, root, directed=False)
        for child in order[1:]:
            parent = parents[child]
            match = matches[min(parent, child), max(parent, child)]
            step = match.turn, match.shift_m
            if parent > child:
                step = 1 / match.turn, -match.shift_m / match.turn
            turn[child] = turn[parent] * step[0]
            shift_m[child] = turn[parent] * step[1] + shift_m[parent]
        back = np.exp(-1j * np.angle(turn[order].sum()))
        turn[order] *= back
        shift_m[order] *= back
        shift_m[order] += np.mean((1 - turn[order]) * places_m[order] - shift_m[order])
    return turn, shift_m
