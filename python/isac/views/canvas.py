# SPDX-License-Identifier: GPL-3.0-or-later
"""The widget under every view, and the heat map under three of them."""

import html
import logging
import time
from collections import deque
from collections.abc import Callable
from typing import Any, cast

import numpy as np
import pyqtgraph as pg
from PyQt5 import QtCore, QtGui, QtWidgets, sip

from ..errors import RunError
from .saving import ask_and_save

_SHORTEST_PAUSE_MS = 100
# Drawing holds the interpreter's lock, which Python blocks need too.
_REST_PER_WORK = 15
# Python's collector may run in the middle of a paint event. If it frees the window that is being
# painted, Qt crashes. So a window with a view is kept for as long as it can be seen.
_shown_windows: set[QtWidgets.QWidget] = set()
_FONT_POINTS = 9


def _forget_hidden_windows() -> None:
    hidden = [one for one in _shown_windows if sip.isdeleted(one) or not one.isVisible()]
    _shown_windows.difference_update(hidden)


def small_font() -> QtGui.QFont:
    """For ticks and labels, so that several map coordinates fit along an axis."""
    font = QtGui.QFont()
    font.setPointSize(_FONT_POINTS)
    return font


class _FullTicks(pg.AxisItem):
    """pyqtgraph would label every tick of a map coordinate 5.4e+06."""

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:  # noqa: N802
        decimals = len(f"{spacing:.9f}".rstrip("0").partition(".")[2])
        return [f"{round(value, decimals) + 0.0:.{decimals}f}" for value in values]


class Canvas(pg.GraphicsLayoutWidget):
    """A plot that any thread may offer pictures to. It draws only the newest, at its leisure.

    Attributes:
        paused: it keeps its picture, until `step` draws the newest.
        is_on_screen: as `isVisible`, for any thread.
        whole: what `show_whole` shows; None for all that is drawn.
    """

    def __init__(self, title: str, x_label: str, y_label: str) -> None:
        if QtCore.QCoreApplication.instance() is None:
            raise RunError("a view needs a QApplication. Make one first, or use the QT GUI option.")
        super().__init__()
        self.setMinimumSize(420, 300)
        axes = {side: _FullTicks(side) for side in ("bottom", "left")}
        self.plot = self.addPlot(axisItems=axes, labels={"bottom": x_label, "left": y_label})
        for axis in axes.values():
            axis.enableAutoSIPrefix(False)
            axis.setTickFont(small_font())
        self.set_title(title)
        self.pictures_drawn = 0
        self.paused = self.is_on_screen = False
        self.whole: QtCore.QRectF | None = None
        self._paint_s = 0.0
        self._newest: deque[Any] = deque(maxlen=1)
        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(self.refresh)
        self._timer.start(_SHORTEST_PAUSE_MS)

    def offer(self, picture: Any) -> None:
        """Replace the picture that waits. This never blocks."""
        self._newest.append(picture)

    @property
    def is_behind(self) -> bool:
        """Whether a picture still waits to be drawn."""
        return bool(self._newest)

    def draw(self, picture: Any) -> None:
        """Turn a picture into plot items. Each view has its own; it runs on Qt's thread."""

    def set_title(self, text: str) -> None:
        """Show the text as it is, though pyqtgraph reads titles as HTML."""
        self.plot.setTitle(html.escape(text), size="10pt")
        self.plot.titleLabel.setMinimumWidth(0)  # Or a long one pushes the colour bar out.

    def show_whole(self) -> None:
        """Undoes any zoom."""
        if self.whole is None:
            self.plot.enableAutoRange()
        else:
            self.plot.setRange(self.whole, padding=0)

    def keyPressEvent(self, event: QtGui.QKeyEvent) -> None:  # noqa: N802
        """In Companion's window a view has no buttons. Ours takes these keys first."""
        key = QtCore.Qt.Key
        actions: dict[int, Callable[[], None]] = {
            key.Key_Space: lambda: setattr(self, "paused", not self.paused),
            key.Key_Right: self.step,
            key.Key_Home: self.show_whole,
            key.Key_S: lambda: ask_and_save(self),
        }
        actions.get(event.key(), event.ignore)()

    def paintEvent(self, event: QtGui.QPaintEvent) -> None:  # noqa: N802
        """Most of a picture's cost comes here, after `draw`."""
        started = time.thread_time()
        super().paintEvent(event)
        self._paint_s = time.thread_time() - started

    def showEvent(self, event: QtGui.QShowEvent) -> None:  # noqa: N802
        """Companion's window opens smaller than the views in its scroll area, so widen it."""
        super().showEvent(event)
        self.is_on_screen, window = True, self.window()
        _shown_windows.add(window)
        if area := window.findChild(QtWidgets.QScrollArea):
            wanted = area.widget().minimumSizeHint() + QtCore.QSize(40, 40)
            room = QtWidgets.QApplication.primaryScreen().availableSize()
            window.resize(window.size().expandedTo(wanted.boundedTo(room)))

    def hideEvent(self, event: QtGui.QHideEvent) -> None:  # noqa: N802
        """The window may be freed once Qt has finished with it."""
        super().hideEvent(event)
        self.is_on_screen = False
        QtCore.QTimer.singleShot(0, _forget_hidden_windows)

    def refresh(self) -> None:
        """Draw the picture that waits, if the canvas can be seen and is not paused."""
        if self.isVisible() and not self.paused:
            self.step()

    def step(self) -> None:
        """Draw the picture that waits."""
        if not self._newest:
            return
        started = time.thread_time()
        try:
            self.draw(self._newest.pop())
        except Exception as error:
            # PyQt aborts the process on an exception in a slot.
            logging.getLogger(__package__).error("a view dropped a bad picture: %s", error)
            return
        self.pictures_drawn += 1
        work_ms = 1e3 * (time.thread_time() - started + self._paint_s)
        self._timer.setInterval(max(_SHORTEST_PAUSE_MS, round(_REST_PER_WORK * work_ms)))


class HeatMap(Canvas):
    """A power on a regular grid, in decibels, with a colour bar."""

    def __init__(self, title: str, x_label: str, y_label: str, span_db: float) -> None:
        if not span_db > 0:
            raise ValueError(f"span_db is {span_db}, but must be above 0")
        super().__init__(title, x_label, y_label)
        self.span_db = span_db
        self.image = pg.ImageItem(axisOrder="row-major")
        self.plot.addItem(self.image)
        self.plot.getViewBox().setDefaultPadding(0)
        self.bar = pg.ColorBarItem(
            (0, span_db), width=12, colorMap="viridis", label="dB over noise", interactive=False
        )
        self.bar.axis.setWidth(30)
        self.bar.setImageItem(self.image, insert_in=self.plot)

    def show_power(self, power: np.ndarray, noise: float, x: np.ndarray, y: np.ndarray) -> None:
        """Show [y, x] cells, whose centres are at these evenly spaced coordinates."""
        power = np.nan_to_num(power)
        # A simulation may have no noise, and single precision spans little more than this.
        noise = max(noise, 1e-14 * float(power.max()), 1e-37)
        decibels = 10 * np.log10(np.maximum(power / np.float32(noise), 1e-6))
        self.image.setImage(decibels, autoLevels=False)
        (left, width), (bottom, height) = _extent(x), _extent(y)
        self.image.setRect(QtCore.QRectF(left, bottom, width, height))
        self.bar.setLevels(self.levels_db(float(decibels.min()), float(decibels.max())))

    def levels_db(self, floor_db: float, peak_db: float) -> tuple[float, float]:
        """They rise at once and sink slowly, so that a fading target makes no flashes."""
        sunk_db = self.bar.levels()[1] - 1 if self.pictures_drawn else 0
        top_db = max(peak_db, sunk_db, 20)
        return max(top_db - self.span_db, 0), top_db


def _extent(centres: np.ndarray) -> tuple[float, float]:
    """The outer edge of the first cell, and the length of all of them."""
    step = (centres[-1] - centres[0]) / (len(centres) - 1) if len(centres) > 1 else 0
    step = step or 1
    return float(centres[0] - step / 2), float(step * len(centres))


def canvases_in(window: QtWidgets.QWidget) -> list[Canvas]:
    """Every view of a window, hidden ones too."""
    return cast(list[Canvas], window.findChildren(Canvas))
