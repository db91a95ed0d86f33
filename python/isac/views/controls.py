# SPDX-License-Identifier: GPL-3.0-or-later
"""The row of buttons under a window's views."""

import threading
from collections.abc import Callable

from PyQt5 import QtCore, QtWidgets

from ..model.pairs import pairs_of
from ..scenario import Scenario
from .canvas import canvases_in
from .plan import Plan
from .saving import ask_and_save

_HINT = "Drag to pan, scroll to zoom, and click a track for its numbers."


class Controls(QtWidgets.QHBoxLayout):
    """Pause, step, undo the zoom, and save a picture of the window. `buttons` are by their text."""

    def __init__(
        self, window: QtWidgets.QWidget, pause: Callable[[bool], None], step: Callable[[], None]
    ) -> None:
        super().__init__()
        self.buttons: dict[str, QtWidgets.QPushButton] = {}

        def stop_and_step() -> None:
            paused.setChecked(True)
            step()

        def show_whole() -> None:
            for canvas in canvases_in(window):
                canvas.show_whole()

        paused = self.add("Pause", "Space", lambda: None)
        paused.setCheckable(True)
        paused.toggled.connect(pause)
        self.add("Step", "Right", stop_and_step)
        self.add("Whole view", "Home", show_whole)
        self.add("Save picture", "S", lambda: ask_and_save(window))
        self.addWidget(QtWidgets.QLabel(_HINT), 1, QtCore.Qt.AlignmentFlag.AlignRight)

    def offer_ellipses(self, plan: Plan, scenario: Scenario | None) -> None:
        """Adds a switch for the ellipses of pairs, if the scenario has any."""
        if scenario and pairs_of(scenario):
            button = self.add("Pairs' ellipses", "E", lambda: None)
            button.setCheckable(True)
            button.toggled.connect(plan.show_ellipses)

    def add(self, text: str, key: str, action: Callable[[], None]) -> QtWidgets.QPushButton:
        """Another button, with its key."""
        button = self.buttons[text] = QtWidgets.QPushButton(text)
        button.setShortcut(key)
        button.setToolTip(key)
        button.setFocusPolicy(QtCore.Qt.FocusPolicy.NoFocus)
        button.clicked.connect(lambda: action())
        self.insertWidget(len(self.buttons) - 1, button)
        return button


class Gate:
    """Holds a thread that calls `wait` while it is closed, but for the steps that are allowed."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._closed, self._steps = False, 0

    def set_closed(self, closed: bool) -> None:
        """Opening it forgets the steps that are left."""
        with self._changed:
            self._closed, self._steps = closed, 0
            self._changed.notify_all()

    def step(self) -> None:
        """Lets one call through."""
        with self._changed:
            self._steps += 1
            self._changed.notify_all()

    def wait(self, *_: object) -> None:
        """Returns when it is open, or a step is allowed."""
        with self._changed:
            self._changed.wait_for(lambda: self._steps or not self._closed)
            self._steps -= self._closed
