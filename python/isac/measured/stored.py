# SPDX-License-Identifier: GPL-3.0-or-later
"""What the front ends for files share: each holds one frame at a time."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .._isac import Command, Framer
from ..errors import InputError
from ..files.measurement import MAX_REGIONS
from ..stations.front_end import FrontEnd, Received
from ..stations.settings import StationSettings

# A frame's power over the first one's, within which single precision holds both.
_WIDEST_SCALE = 4.0**30


class StoredFrontEnd(FrontEnd):
    """Answers from the frame that was last given to `load`.

    Args:
        power_scale: of the first frame. Later ones are brought to it.
        warn: is told of what cannot be done.
    """

    def __init__(
        self, settings: StationSettings, power_scale: float, warn: Callable[[str], None]
    ) -> None:
        self.power_scale = power_scale
        self._station, self._warn = settings.station, warn
        self._refines = settings.scenario.refine.enabled
        # The dwells were measured already, so no region has to wait for free symbols.
        frame = settings.frame
        frame["symbols_per_frame"] += MAX_REGIONS * frame["refine_symbols"]
        self._framer = Framer(**frame | {"probe_beams": 0})
        self._start_s: float | None = None
        self.correction: np.ndarray | None = None  # multiplies [tx, rx, subcarrier]

    def load(self, frame: Any, start_s: float) -> None:
        """Holds a frame; or None, if the station did not measure this one."""
        self._start_s = None
        if frame is None or frame.is_silent:
            return
        self.source = frame.source or self.source
        scale = self.power_scale / frame.power_scale
        if not 1 / _WIDEST_SCALE <= scale <= _WIDEST_SCALE:
            raise InputError(
                f"{self.source}: its scale is too far from that of the station's first frame.\n"
                "Save all frames, and the empty scene, in the same units."
            )
        self._hold(frame, math.sqrt(scale))
        self._start_s = start_s

    def answer(self, command: Command) -> Iterator[Received]:
        if self._start_s is not None:
            yield from self._answer(command.replace(frame_start_s=self._start_s))

    def _hold(self, frame: Any, gain: float) -> None:
        raise NotImplementedError

    def _answer(self, command: Command) -> Iterator[Received]:
        raise NotImplementedError
