# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's link, as a widget."""

from collections import deque

import numpy as np
import pyqtgraph as pg

from .._isac import LinkReport
from ..model.schedule import Schedule
from ..results import Reception
from ..scenario import Scenario
from .canvas import Canvas, small_font

_FRAMES_SHOWN = 200
_ORANGE, _BLUE = "#e69f00", "#56b4e9"


class LinkPlots(Canvas):
    """One user's constellation, and beside it the throughput of its last frames.

    `points` and `throughput` are the plot items. Hand it every frame, through `take`.
    """

    def __init__(self, scenario: Scenario, name: str) -> None:
        self._name = scenario.user(name).name
        super().__init__(self._name, "in phase", "quadrature")
        self.setMinimumSize(640, 280)
        self._every = scenario.fusion.scan_every
        self._period_s = Schedule(scenario).period_s * self._every
        self._history: deque[tuple[int, float]] = deque(maxlen=_FRAMES_SHOWN)
        self._lost = 0
        self.plot.setAspectLocked()
        self.plot.setRange(xRange=(-1.5, 1.5), yRange=(-1.5, 1.5))
        self.points = pg.ScatterPlotItem(size=2, pen=None, brush=_ORANGE)
        self.plot.addItem(self.points)
        self._rates = self.addPlot(labels={"bottom": "frame", "left": "Mbit/s"})
        for side in ("bottom", "left"):
            self._rates.getAxis(side).enableAutoSIPrefix(False)
            self._rates.getAxis(side).setTickFont(small_font())
        self.throughput = self._rates.plot(pen=pg.mkPen(_BLUE, width=2))
        for column in (0, 1):
            self.ci.layout.setColumnStretchFactor(column, 1)

    def take(self, frame: int, report: Reception | LinkReport) -> None:
        """For one thread at a time. This never blocks."""
        if report.name != self._name or frame % self._every:
            return
        if self._history and frame <= self._history[-1][0]:
            self._history.clear()
        last = self._history[-1][0] if self._history else frame
        if frame > last + self._every:  # Nothing came in between.
            self._history += [(last + self._every, 0.0), (frame - self._every, 0.0)]
        self._history.append((frame, 8e-6 * report.bytes / self._period_s))
        self._lost += report.lost
        self.offer((report, np.array(self._history), self._lost))

    def draw(self, picture: tuple[Reception | LinkReport, np.ndarray, int]) -> None:
        report, history, lost = picture
        symbols = np.nan_to_num(report.symbols)
        self.points.setData(symbols.real, symbols.imag)
        level = "no signal" if report.snr_db is None else f"{report.snr_db:.1f} dB"
        self.set_title(f"{self._name}, {level}")
        self.throughput.setData(*history.T)
        self._rates.setYRange(0, 1.1 * history[:, 1].max() or 1)
        self._rates.setTitle(f"{history[-1, 1]:.3g} Mbit/s; {lost} packets lost", size="10pt")
