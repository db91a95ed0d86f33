# SPDX-License-Identifier: GPL-3.0-or-later
"""The window of `gr_isac view`: a stored run on the plan, with a slider for time."""

import math
from collections.abc import Callable, Iterable, Iterator

import numpy as np
from PyQt5 import QtCore, QtGui, QtWidgets

from ..files.stored_run import StoredRun
from ..scenario import Scenario
from ..views.controls import Controls
from ..views.plan import TRAIL_FRAMES, Plan
from ..views.saving import animation_file, ask_and_save

MOST_PICTURES = 300
_SHORTEST_S, _LONGEST_S = 0.04, 0.5  # for which one picture is shown
_SHORTEST_RUN_S = 4.0


class ReplayWindow(QtWidgets.QWidget):
    """It plays at the run's own pace, within limits, and pauses at the end."""

    def __init__(self, run: StoredRun, scenario: Scenario | None, truth: bool) -> None:
        super().__init__()
        self.setWindowTitle("gr-isac")
        self._run = run
        self.plan = Plan(scenario, truth)
        if not scenario and run.corners_m is not None:
            self.plan.frame_points(run.corners_m, 0.15)
        self.slider = QtWidgets.QSlider(QtCore.Qt.Orientation.Horizontal)
        self.slider.setRange(0, len(run) - 1)
        self.slider.setFocusPolicy(QtCore.Qt.FocusPolicy.NoFocus)
        self.slider.valueChanged.connect(self._show)
        self.controls = controls = Controls(self, self._pause, lambda: self._move(1))
        controls.add("Back", "Left", self._back)
        controls.add("Save animation", "A", lambda: ask_and_save(self, "run.gif", self._save))
        controls.offer_ellipses(self.plan, scenario)
        self._paused = controls.buttons["Pause"]
        self.slider.sliderPressed.connect(lambda: self._paused.setChecked(True))
        column = QtWidgets.QVBoxLayout(self)
        column.addWidget(self.plan, 1)
        column.addWidget(self.slider)
        column.addLayout(controls)
        self.resize(960, 720)

        steps_s = np.diff(run.times_s)
        steps_s = steps_s[steps_s > 0]
        self._frame_s = float(np.median(steps_s)) if len(steps_s) else 0.1
        # A run of a few milliseconds is slowed down, or there would be nothing to see.
        self._frame_s = max(self._frame_s, _SHORTEST_RUN_S / len(run))
        self._stride = math.ceil(_SHORTEST_S / self._frame_s)
        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(self._play)
        self._timer.start(round(1e3 * self._shown_s(self._stride)))
        self._show(0)

    def export(self, save: Callable[[Iterable[QtGui.QPixmap], float], None]) -> int:
        """Hands `save` the plan of every nth frame, as it is zoomed. Returns n."""
        stride = max(self._stride, math.ceil(len(self._run) / MOST_PICTURES))

        def pictures() -> Iterator[QtGui.QPixmap]:
            for line in range((len(self._run) - 1) % stride, len(self._run), stride):
                self._show(line)
                yield self.plan.grab()

        self._paused.setChecked(True)
        self._show(len(self._run) - 1)  # The legend grows with what has been shown.
        self.plan.grab()
        QtWidgets.QApplication.processEvents()
        save(pictures(), self._shown_s(stride))
        self._show(self.slider.value())
        return stride

    def _shown_s(self, stride: int) -> float:
        return min(stride * self._frame_s, _LONGEST_S)

    def _save(self, path: str) -> None:
        with animation_file(path) as save:
            self.export(save)

    def _show(self, line: int) -> None:
        result, time_s = self._run.result(line, TRAIL_FRAMES), self._run.times_s[line]
        self.plan.offer(result)
        self.plan.step()
        if math.isfinite(time_s):
            self.plan.set_title(f"Frame {result['frame']}, {time_s:.2f} s")

    def _move(self, lines: int) -> None:
        self.slider.setValue(self.slider.value() + lines)

    def _back(self) -> None:
        self._paused.setChecked(True)
        self._move(-1)

    def _play(self) -> None:
        self._move(self._stride)
        self._paused.setChecked(self.slider.value() == self.slider.maximum())

    def _pause(self, paused: bool) -> None:
        if paused:
            return self._timer.stop()
        if self.slider.value() == self.slider.maximum():
            self.slider.setValue(0)
        self._timer.start()
