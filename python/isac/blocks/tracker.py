# SPDX-License-Identifier: GPL-3.0-or-later
"""The tracker as a block."""

from typing import Any

import numpy as np

from .. import _isac
from ..fusion import Tracker
from ..fusion.bodies import bodies_of
from ..fusion.motion import SPEED_PRIOR_MPS
from ..results import Target, as_plain
from .message_block import MessageBlock

_OPTIONAL: dict[str, Any] = {
    "object": int,
    "power_db": float,
    "height_m": float,
    "height_std_m": float,
}


class tracker(MessageBlock):
    """Follows targets across frames, with settings of its own or targets from your own fusion.

    In: `results`, each a dictionary with `frame` and `targets`. A target has `time_s`,
    `position_m` and `covariance_m2`, and may have what else the fusion center's do.
    Those that share an `object` number get one track.
    Out: `tracks`, each a dictionary with `frame` and `tracks`.

    Args:
        acceleration_mps2: standard deviation of a target's acceleration.
        confirm_hits: targets before a track is reported.
        coast_frames: frames that a track survives unseen.
        slack_m: deviation that the gate allows beyond the covariances.
    """

    def __init__(
        self,
        acceleration_mps2: float = 5.0,
        confirm_hits: int = 3,
        coast_frames: int = 10,
        slack_m: float = 0.2,
    ) -> None:
        super().__init__("tracker", outputs=("tracks",))
        self._tracker = Tracker(acceleration_mps2, confirm_hits, coast_frames, slack_m)
        self._first: tuple[int, float] | None = None
        self._period_s = 0.0
        self.handle("results", self._take, _frame_of)

    def _take(self, result: tuple[int, list[Target]]) -> None:
        frame, targets = result
        tracks = self._tracker.update(self._time_of(frame, targets), bodies_of(targets))
        self.emit("tracks", {"frame": frame, "tracks": [as_plain(track) for track in tracks]})

    def _time_of(self, frame: int, targets: list[Target]) -> float:
        """An empty frame has no time of its own, so the pace is learnt from the others."""
        if targets:
            time_s = max(target.time_s for target in targets)
            self._first = first_frame, first_s = self._first or (frame, time_s)
            self._period_s = (time_s - first_s) / max(frame - first_frame, 1)
        first_frame, first_s = self._first or (frame, 0.0)
        return first_s + (frame - first_frame) * self._period_s


def _frame_of(message: Any) -> tuple[int, list[Target]]:
    try:
        result = _isac.unpack(message)
        return int(result["frame"]), [_target(**one) for one in result["targets"]]
    except (KeyError, TypeError) as error:
        raise ValueError(f"expected a frame's result: {error}") from None


def _target(
    time_s: float,
    position_m: Any,
    covariance_m2: Any,
    velocity_mps: Any = (0, 0),
    velocity_covariance_m2_per_s2: Any = ((SPEED_PRIOR_MPS**2, 0), (0, SPEED_PRIOR_MPS**2)),
    lasting_covariance_m2: Any = ((0, 0), (0, 0)),
    stations: Any = (),
    **rest: Any,
) -> Target:
    position, velocity = (np.array(one, float).reshape(2) for one in (position_m, velocity_mps))
    spreads = [covariance_m2, velocity_covariance_m2_per_s2, lasting_covariance_m2]
    whole, of_velocity, lasting = np.array(spreads, float).reshape(3, 2, 2)
    known = {key: kind(rest[key]) for key, kind in _OPTIONAL.items() if rest.get(key) is not None}
    numbers = [time_s, *position, *velocity, *np.ravel([whole, of_velocity, lasting])]
    if not np.isfinite([*numbers, *known.values()]).all():
        raise ValueError("a target is not finite")
    if np.linalg.eigvalsh([whole, whole - lasting, of_velocity]).min() <= 0:
        raise ValueError("a covariance is not positive definite")
    parts = (
        time_s,
        position,
        whole,
        velocity,
        of_velocity,
        position,
        False,
        tuple(map(str, stations)),
    )
    return Target(*parts, lasting_covariance_m2=lasting, **known)
