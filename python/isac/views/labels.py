# SPDX-License-Identifier: GPL-3.0-or-later
"""Labels on a plot that keep clear of each other, at any zoom."""

from typing import Any, NamedTuple

import numpy as np
import pyqtgraph as pg
from PyQt5 import QtCore

from .canvas import small_font

_MOST_LABELS = 64
_MARK_PX = 5  # half the size of what a label names
# From a mark to the edge of its label, in pixels, and the ways in which to try each: up first.
_GAPS_PX = np.array([5, 14, 24, 36, 50, 66, 84, 104, 130])
_WAYS = np.exp(2j * np.pi * (np.array([0, 6, 3, 9, 1, 11, 5, 7, 2, 10, 4, 8]) / 12 - 0.25))


class Label(NamedTuple):
    """Some text, and the point of the plot that it names."""

    text: str
    place: Any
    colour: str


class Labels:
    """Each label takes the nearest free room, with a line to its point if that is not beside it.

    Earlier labels choose first. One whose point is out of sight, or that finds no room, is hidden.
    None goes under the `cover`.
    """

    def __init__(self, plot: pg.PlotItem, cover: pg.TextItem) -> None:
        self._plot, self._box, self._cover = plot, plot.getViewBox(), cover
        self._labels: list[Label] = []
        self._items: list[pg.TextItem] = []
        self._lines = pg.PlotDataItem(pen=pg.mkPen("#808080"), connect="pairs")
        plot.addItem(self._lines, ignoreBounds=True)
        self._box.sigTransformChanged.connect(self.arrange)

    @property
    def shown(self) -> list[pg.TextItem]:
        """The items that can be seen."""
        return [item for item in self._items if item.isVisible()]

    def set(self, labels: list[Label]) -> None:
        """Replaces all of them."""
        old, self._labels = self._labels, labels[:_MOST_LABELS]
        for number, label in enumerate(self._labels):
            if number == len(self._items):
                self._items.append(pg.TextItem(anchor=(0.5, 0.5)))
                self._items[-1].setFont(small_font())
                self._items[-1].textItem.document().setDocumentMargin(1)
                self._plot.addItem(self._items[-1], ignoreBounds=True)
            if number >= len(old) or old[number][::2] != label[::2]:
                self._items[number].setText(label.text, label.colour)
        self.arrange()

    def arrange(self, *_: Any) -> None:
        """Places them anew."""
        room = self._box.sceneBoundingRect()
        low, high = (np.array([one.x(), one.y()]) for one in (room.topLeft(), room.bottomRight()))
        pixels = [self._box.mapViewToScene(QtCore.QPointF(*one.place)) for one in self._labels]
        marks = np.reshape([(one.x(), one.y()) for one in pixels], (-1, 2))
        taken, halves = marks, np.full_like(marks, _MARK_PX)
        if self._cover.isVisible():
            box = self._cover.sceneBoundingRect()
            taken = np.vstack([taken, (box.center().x(), box.center().y())])
            halves = np.vstack([halves, (box.width() / 2, box.height() / 2)])
        ways, lines = _WAYS.view(float).reshape(-1, 2), []
        for item in self._items[len(marks) :]:
            item.hide()
        for item, label, mark in zip(self._items, self._labels, marks, strict=False):
            size = item.textItem.boundingRect()
            half = np.array([size.width(), size.height()]) / 2
            to_edge = 1 / (abs(ways) / half).max(1)
            centres = (mark + (_GAPS_PX[:, None] + to_edge)[..., None] * ways).reshape(-1, 2)
            free = (abs(centres[:, None] - taken) >= half + halves).any(2).all(1)
            free &= ((centres - half >= low) & (centres + half <= high)).all(1)
            item.setVisible(bool(free.any() and (low <= mark).all() and (mark <= high).all()))
            if item.isVisible():
                gap, way = divmod(best := int(free.argmax()), len(ways))
                taken, halves = np.vstack([taken, centres[best]]), np.vstack([halves, half])
                item.setPos(*self._in_view(centres[best]))
                if gap:
                    lines += [label.place, self._in_view(mark + _GAPS_PX[gap] * ways[way])]
        self._lines.setData(*np.reshape(lines, (-1, 2)).T)

    def _in_view(self, pixel: np.ndarray) -> tuple[float, float]:
        point = self._box.mapSceneToView(QtCore.QPointF(*pixel))
        return point.x(), point.y()
