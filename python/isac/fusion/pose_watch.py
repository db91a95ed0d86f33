# SPDX-License-Identifier: GPL-3.0-or-later
"""Notices when the stations disagree, frame after frame, by more than their survey allows."""

import logging
import math
from collections import deque

import numpy as np

from ..model.geometry import ANGLE, RANGE
from ..scenario import Scenario
from .measurements import Measurements
from .motion import Motion

_FRAMES = 16
_SIGMAS = 4.0
# Multipath and the arrays' errors bias a range and an angle by about this share of a resolution.
_FLOOR = np.array([0.04, 0.004])
# A station's strongest echo, if this near to a target that has no neighbour, is that target's.
_NEAR_M = 3.0
_BOUNCE_DB = 18.0  # So much weaker than at another station, it is a bounce of a hidden target.


class PoseWatch:
    """Follows each station's residuals on the strongest target, and warns once."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._history: deque[np.ndarray] = deque(maxlen=_FRAMES)
        self._frames = 0
        self._done = len(scenario.stations) < 2

    def add(self, frame: Measurements, targets: list[Motion]) -> None:
        """Takes a frame's detections, and its targets, strongest first."""
        self._frames += 1
        # After the start, one frame in eight notices a knocked mast soon enough.
        if self._done or not targets or (len(self._history) == _FRAMES and self._frames % 8):
            return
        if not len(frame := frame.take(~frame.of_pairs)):
            return
        state = targets[0].at(frame.time_s).mean
        residual = frame.residuals(state)[:, :2]
        residual[:, ANGLE] *= frame.has_angle
        miss_m = np.hypot(residual[:, RANGE], residual[:, ANGLE] * frame.value[:, RANGE])
        strength_db = np.where(miss_m < _NEAR_M, frame.strength_db, -np.inf)
        near = np.flatnonzero(strength_db > strength_db.max() - _BOUNCE_DB)
        # [station, the residual or its allowed variance, range or angle]
        seen = np.full((len(self._scenario.stations), 2, 2), np.nan)
        for station in set(frame.station[near].tolist()):
            own = near[frame.station[near] == station]
            *others, row = own[np.argsort(frame.snr[own])]
            if others and frame.snr[others[-1]] > frame.snr[row] / 10:
                return  # Two targets, or a long one: the stations may see different points.
            allowed = frame.variance[row, :2] + (_FLOOR * frame.resolution[row, :2]) ** 2
            seen[station] = residual[row], allowed
        self._history.append(seen)
        if len(self._history) == _FRAMES:
            self._judge(np.array(self._history))

    def _judge(self, history: np.ndarray) -> None:
        often = np.flatnonzero(np.isfinite(history[:, :, 0, 0]).mean(0) > 0.75)
        if len(often) < 2:
            return
        residual, allowed = history[:, often, 0], history[:, often, 1]
        bias = np.nanmedian(residual, axis=0)
        scatter = np.nanmean((residual - bias) ** 2, axis=0)
        sigmas = abs(bias) / np.sqrt(np.nanmedian(allowed, axis=0) + scatter / 4)
        if sigmas.max() > _SIGMAS:
            self._done = True
            worst, kind = np.unravel_index(sigmas.argmax(), sigmas.shape)
            size = abs(bias[worst, kind])
            amount = (
                f"{100 * size:.1f} cm in range"
                if kind == RANGE
                else f"{math.degrees(size):.2f} degrees in angle"
            )
            logging.getLogger(__name__).warning(
                "the stations' poses seem worse than stated: %s keeps differing from the others "
                "by %s. Record a walk with --json and run `gr_isac survey`, or raise "
                "position_std_m, heading_std_deg and range_offset_std_m.",
                self._scenario.stations[often[worst]].name,
                amount,
            )
