# SPDX-License-Identifier: GPL-3.0-or-later
"""The order of a survey: a first guess, then association and adjustment in turn."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...errors import InputError
from ...model.geometry import RANGE, is_range_only
from ...scenario import Scenario
from .adjustment import Adjustment, Fit
from .alignment import aligned
from .bearings import Bearings
from .findings import Survey, conclude
from .prior import HEADING, OFFSET, PLANE, Evidence, Posterior, Prior, X, Y, by_station
from .sightings import GATE, SPEED_MPS, Sightings, associate
from .walk import Detections, movers, resolutions

# In resolutions of range, angle and rate: what wrong heights and offsets leave after the guess.
_FIRST_EXCESS = np.array([0.75, 0.05, 0.1])
# A wide band resolves finer than a height or a cable can be guessed.
_LEAST_FIRST_EXCESS_M = 0.25
# The early passes need only enough frames to settle the gates.
_EARLY_FRAMES = 500
# Heights that spread more about a plane are not one mover's, and would only bend the fit.
_LEVEL_M = 0.1
# With fewer, five unknowns can make chance matches fit.
_LEAST_DETECTIONS, _OVER_CHANCE = 8, 3
_MEND = "Record a walk of several metres that two arrays, or three single antennas, see at once."


def survey(scenario: Scenario, found: Detections, bearings: np.ndarray | None = None) -> Survey:
    """Fits the stations' poses to what moved among them. Raises InputError if nothing did.

    The stations' own detections settle the fit. Then their pairs' join in, and the `bearings`.
    """
    prior, resolution = Prior(scenario), resolutions(scenario)
    moving = movers(found, scenario)
    if moving.of_pairs.all():
        raise InputError(f"nothing moved in these results, so they cannot tell any pose.\n{_MEND}")
    heard = np.bincount(moving.station, minlength=len(scenario.stations))
    early = moving[~moving.of_pairs].of_some_frames(_EARLY_FRAMES)
    first, gate = _first_guess(scenario, prior, early, resolution)

    def fitted(
        seen: Sightings, fit: Fit, weigh: Callable[[Evidence], Posterior], steps: int
    ) -> Adjustment:
        adjustment = Adjustment(_checked(seen), fit, prior, resolution)
        adjustment.locate()
        for _ in range(steps):
            adjustment.adjust(weigh)
        return adjustment

    guessed = prior.poses + by_station(first.change)
    seen = associate(early, guessed, gate, prior.height_m, prior.height_std_m)
    fit = fitted(seen, first, prior.distrusting, 12).fit
    credible = _beyond_chance(early, fit, prior, resolution)
    early = early[credible[early.station]]
    moving = moving[credible[moving.station] & credible[moving.transmitter]]
    fit = fitted(_sighted(early, fit, prior, resolution), fit, prior.reconciled, 8).fit
    if fit.height_spread_m > _LEVEL_M:
        fit = replace(fit, height_spread_m=first.height_spread_m, learns_heights=False)
    between = Bearings(np.empty((0, 4)) if bearings is None else bearings, credible)

    def with_bearings(walk: Evidence) -> Posterior:
        alone = prior.reconciled(walk)
        whole = between.added_to(walk, prior.poses, alone)
        return alone if whole is walk else Posterior.of(whole, alone.prior_std)

    after = fitted(_sighted(moving, fit, prior, resolution), fit, with_bearings, 5)

    before = _under_stated_poses(after, prior, resolution, first.height_spread_m)
    return conclude(scenario, prior, after, before, heard)


def _under_stated_poses(
    after: Adjustment, prior: Prior, resolution: np.ndarray, height_spread_m: float
) -> np.ndarray:
    """The same sightings' residuals, with ranges and angles weighed by how far the poses moved."""
    moved = np.sqrt(np.mean(by_station(after.fit.change) ** 2, axis=0))
    errors = np.array(
        [np.linalg.norm(moved[[X, Y, OFFSET]]), moved[HEADING], moved[HEADING] * SPEED_MPS]
    )
    excess = np.hypot(after.fit.excess, errors / np.median(resolution, 0))
    stated = Fit(np.zeros_like(prior.loose), excess, height_spread_m, learns_heights=False)
    before = Adjustment(after.seen, stated, prior, resolution)
    before.locate(steps=3)
    return before.residual


def _first_guess(
    scenario: Scenario, prior: Prior, found: Detections, resolution: np.ndarray
) -> tuple[Fit, np.ndarray]:
    """And how far each station's detections may lie from it: [station, 3]."""
    loose, excess = by_station(prior.loose), _FIRST_EXCESS * resolution
    excess[:, RANGE] = np.maximum(excess[:, RANGE], _LEAST_FIRST_EXCESS_M)
    guess = aligned(found, prior.poses, loose, excess, prior.height_m)
    change = np.zeros_like(prior.loose)
    by_station(change)[:] = guess - prior.poses
    spread_m = max(prior.height_std_m, 1e-4)
    fit = Fit(change, np.median(excess / resolution, 0), spread_m, prior.height_std_m > 0)
    unguessed = np.array([is_range_only(one) for one in scenario.stations])
    excess[unguessed, RANGE] += loose[unguessed, X] / 2
    return fit, excess


def _sighted(found: Detections, fit: Fit, prior: Prior, resolution: np.ndarray) -> Sightings:
    """Gates of twice the scatter let in what the last pass's poses kept out."""
    poses, height_m = prior.poses + by_station(fit.change), prior.height_m + fit.change[PLANE][0]
    return associate(found, poses, 2 * fit.excess * resolution, height_m, prior.height_std_m)


def _beyond_chance(found: Detections, fit: Fit, prior: Prior, resolution: np.ndarray) -> np.ndarray:
    """Which stations agree with others far more often than they do with the frames shuffled."""
    frames, index = np.unique(found.frame, return_inverse=True)
    orders = np.random.default_rng(0).permuted(np.tile(frames, (len(prior.poses), 1)), axis=1)
    shuffled = replace(found, frame=orders[found.station, index], time_s=0 * found.time_s)

    def agreeing(rows: Detections) -> np.ndarray:
        seen = _sighted(rows, fit, prior, resolution)
        if len(seen.found):
            located = Adjustment(seen, fit, prior, resolution)
            located.locate(steps=3)
            seen = seen.keeping(located.misfit[:, :2].sum(1) < GATE)
        return np.bincount(seen.found.station, minlength=len(orders))

    return agreeing(found) >= _LEAST_DETECTIONS + _OVER_CHANCE * agreeing(shuffled)


def _checked(seen: Sightings) -> Sightings:
    """Without the stations that have too few detections among them."""
    while len(seen.found):
        found = seen.found
        counts = np.bincount(found.station, minlength=found.transmitter.max() + 1)
        enough = np.minimum(counts[found.station], counts[found.transmitter]) >= _LEAST_DETECTIONS
        if enough.all():
            return seen
        seen = seen.keeping(enough)
    raise InputError(
        f"no two stations saw the same mover, so the results cannot tell any pose.\n{_MEND}\n"
        "If this was one, raise position_std_m and heading_std_deg."
    )
