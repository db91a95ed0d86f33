# SPDX-License-Identifier: GPL-3.0-or-later
"""What a survey found: the poses, how well they are known, and what the walk could not tell."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...model.geometry import RANGE
from ...scenario import Scenario
from .adjustment import Adjustment
from .prior import HEADING, OFFSET, Posterior, Prior, X, Y, Z, by_station

_QUANTITIES = {"position": X, "height": Z, "heading": HEADING, "range offset": OFFSET}
# A walk narrower than this share of its length is a straight line.
_STRAIGHT = 0.05


@dataclass(frozen=True)
class SurveyedStation:
    """The arrays are poses: x, y, z, heading in radians, and range offset.

    Attributes:
        detections: those that the fit used. With none, the pose is the stated one.
        std: in the scenario's frame. x and y both have that of the worse direction.
        relative_std: against the other stations, after the best rigid alignment.
    """

    name: str
    detections: int
    pose: np.ndarray
    change: np.ndarray
    std: np.ndarray
    relative_std: np.ndarray


@dataclass(frozen=True)
class Survey:
    """The outcome of a survey.

    Attributes:
        doubts: what the walk could not tell, and where it contradicts the scenario.
        walk_m: [sighting, 3].
        frame, station: of each detection that the fit used.
        before, after: their residuals in range and angle, under the stated poses and the new.
    """

    stations: list[SurveyedStation]
    doubts: list[str]
    walk_m: np.ndarray
    frame: np.ndarray
    station: np.ndarray
    before: np.ndarray
    after: np.ndarray


def conclude(
    scenario: Scenario,
    prior: Prior,
    after: Adjustment,
    before: np.ndarray,
    heard: np.ndarray,
) -> Survey:
    """`before` holds the residuals under the stated poses; `heard` counts each station's movers."""
    found, posterior, evidence = after.seen.found, after.fit.posterior, after.fit.evidence
    assert posterior and evidence
    kept = after.trust[:, RANGE] > 0.5
    names = np.array([one.name for one in scenario.stations])
    used = np.bincount(found.station[kept], minlength=len(names))
    took_part = np.isin(np.arange(len(names)), found.station)
    change = by_station(posterior.mean)
    poses = prior.poses + change
    aligning = _aligning(poses, took_part)
    std = _deviations(posterior.covariance)
    relative = np.minimum(_deviations(aligning @ posterior.covariance @ aligning.T), std)
    # What an earlier survey left to the whole network was taken as each station's own, and so
    # seemed to average out. No walk can lessen it.
    std = np.maximum(std, np.hypot(relative, prior.shared))
    stations = [
        SurveyedStation(str(name), int(count), *rows)
        for name, count, *rows in zip(names, used, poses, change, std, relative, strict=True)
    ]

    # What is stated as exact, or was found wrong, is judged against a rough pose.
    trusted = (posterior.prior_std == prior.stated) & (prior.stated > 0)
    yardstick = np.where(trusted, prior.stated, prior.loose / 4)
    known, unknown = (
        _deviations(aligning @ covariance @ aligning.T)
        for covariance in (Posterior.of(evidence, yardstick).covariance, np.diag(yardstick**2))
    )
    untold = (known > unknown / 2) & (by_station(yardstick) > 0) & took_part[:, None]
    widened = (by_station(posterior.prior_std) > by_station(prior.stated)).any(1) & took_part
    walk_m = after.seen.keeping(kept).states[:, :3]
    doubts = [
        *_contradictions(names[widened]),
        *_absences(names[~took_part], heard[~took_part]),
        *_weaknesses(walk_m, int(took_part.sum())),
        *(
            f"the walk cannot tell the {quantity} of {', '.join(names[untold[:, column]])}: it "
            "rests mostly on what is stated. Walk nearer, and in more directions."
            for quantity, column in _QUANTITIES.items()
            if untold[:, column].any()
        ),
    ]
    rows = found.frame[kept], found.station[kept], before[kept, :2], after.residual[kept, :2]
    angles = np.where(found.has_angle[kept, None], 1, [1, np.nan])
    return Survey(stations, doubts, walk_m, *rows[:2], rows[2] * angles, rows[3] * angles)


def _aligning(poses: np.ndarray, among: np.ndarray) -> np.ndarray:
    """The matrix that takes out of the unknowns the shift and turn that best fit these stations."""
    east_m, north_m = (poses[:, :2] - poses[among, :2].mean(0)).T
    motions = np.zeros((len(poses), 5, 4))
    motions[:, :3, :3] = np.eye(3)
    motions[:, X, 3], motions[:, Y, 3], motions[:, HEADING, 3] = -north_m, east_m, 1
    motions[~among] = 0
    fitted = motions.copy()
    fitted[:, HEADING] = 0
    motions, fitted = (
        np.vstack([one.reshape(-1, 4), np.zeros((3, 4))]) for one in (motions, fitted)
    )
    return np.eye(len(motions)) - motions @ np.linalg.pinv(fitted)


def _deviations(covariance: np.ndarray) -> np.ndarray:
    variance = by_station(covariance.diagonal()).copy()
    poses = variance.size
    xx, yy, xy = variance[:, X], variance[:, Y], covariance.diagonal(1)[X:poses:5]
    variance[:, :2] = ((xx + yy) / 2 + np.hypot((xx - yy) / 2, xy))[:, None]
    return np.sqrt(np.maximum(variance, 0))


def _contradictions(names: np.ndarray) -> Iterator[str]:
    if len(names) == 1:
        yield f"{names[0]} is farther off than its deviations allow, so the others place it."
    elif len(names):
        yield "the poses are farther off than their deviations allow, so wider ones were used."


def _absences(names: np.ndarray, heard: np.ndarray) -> Iterator[str]:
    for name, count in zip(names, heard, strict=True):
        saw = "saw nothing that the others saw" if count else "saw nothing that moved"
        yield f"{name} {saw}, so the walk cannot tell its pose. It is left as it was."


def _weaknesses(walk_m: np.ndarray, stations: int) -> Iterator[str]:
    if stations == 2:
        yield (
            "only two stations saw the walk, so it cannot tell which of them is off, and their "
            "ranges cannot check each other: the fit rests on their angles."
        )
    if len(walk_m) > 2:
        width, length = np.sqrt(abs(np.linalg.eigvalsh(np.cov(walk_m[:, :2].T))))
        if width < _STRAIGHT * length:
            yield (
                "the walk is a straight line, which cannot tell how the fit holds away from it, "
                "and tells heights and range offsets poorly. Walk a loop through the site."
            )
