# SPDX-License-Identifier: GPL-3.0-or-later
"""The steps of a station's receiver: one table, for the flowgraph and for one thread."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _isac
from .._isac import Dwell, Look, RangeAngleMap, ScanReport
from .detectors import ScanDetector, is_native
from .settings import StationSettings


@dataclass(frozen=True)
class Step:
    """One step, in both of its forms.

    Attributes:
        name: of its settings, and of its block among the `receiver` block's attributes.
        takes: the streams at its inputs.
        gives: the stream at its output; or `reports`, which are messages.
        stage: the only dwells that it works on; None for all, and those for learning too.
        block: makes its block. It gives None for a detector in Python.
        kernel: makes the object that does the same in one thread.
        method: the kernel's, which takes a dwell and the samples of `takes`.
    """

    name: str
    takes: tuple[str, ...]
    gives: str
    stage: str | None
    block: Callable[[StationSettings], Any]
    kernel: Callable[[StationSettings], Any]
    method: str


_STEPS = (
    Step(
        "background",
        takes=("tx", "rx"),
        gives="rx",
        stage=None,
        block=lambda own: _isac.background_canceller(**own.background or {}),
        kernel=lambda own: _isac.Background(**own.background or {}),
        method="cancel",
    ),
    Step(
        "periodogram",
        takes=("tx", "rx"),
        gives="profiles",
        stage="scan",
        block=lambda own: _isac.periodogram(**own.periodogram),
        kernel=lambda own: _isac.Periodogram(**own.periodogram),
        method="profiles",
    ),
    Step(
        "detector",
        takes=("profiles",),
        gives="reports",
        stage="scan",
        block=lambda own: _isac.range_angle_detector(**own.detector) if is_native(own) else None,
        kernel=ScanDetector,
        method="take",
    ),
    Step(
        "refiner",
        takes=("tx", "rx"),
        gives="reports",
        stage="refine",
        block=lambda own: _isac.roi_refiner(**own.refiner),
        kernel=lambda own: _isac.Refiner(**own.refiner),
        method="observe",
    ),
)


def steps_of(settings: StationSettings) -> list[Step]:
    """The steps that this station takes, in order."""
    return [step for step in _STEPS if getattr(settings, step.name) is not None]


class Receiver:
    """What the `receiver` block does, in one thread."""

    def __init__(self, settings: StationSettings) -> None:
        steps = steps_of(settings)
        kernels = {step.name: step.kernel(settings) for step in steps}
        self._work = [(step, getattr(kernels[step.name], step.method)) for step in steps]
        self._detector: ScanDetector = kernels["detector"]

    def take(self, dwell: Dwell, tx: np.ndarray, rx: np.ndarray) -> ScanReport | Look | None:
        """A look for a region, a report for a scan's last direction, and otherwise nothing."""
        streams = {"tx": tx, "rx": rx}
        stage = None if dwell.learning else dwell.stage
        for step, work in self._work:
            if step.stage in (None, stage):
                output = work(dwell, *[streams[name] for name in step.takes])
                if step.gives == "reports":
                    return output
                dwell, streams[step.gives] = output
        return None

    def map(self) -> RangeAngleMap:
        """The picture of the last scan."""
        return self._detector.map()
