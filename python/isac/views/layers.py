# SPDX-License-Identifier: GPL-3.0-or-later
"""The kinds of thing that a plan shows, with their colours and their legend."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pyqtgraph as pg

BLUE, ORANGE, GREEN, YELLOW, PINK = "#56b4e9", "#e69f00", "#2fc79b", "#f0e442", "#e58fc0"
# By name, from the bottom up: the colour, and the sign in the legend.
_LOOKS = {
    "area": ("#d0d0d0", "┄"),
    "wall": ("#b08968", "━"),
    "scanned sector": ("#66728a", "─"),
    "user beam": (ORANGE, "┄"),
    "refining beam": ("#175c49", "─"),
    "pair's range": ("#8c7ad6", "─"),
    "region": (GREEN, "□"),
    "station": (BLUE, "▲"),
    "user": (ORANGE, "■"),
    "detection": (BLUE, "•"),
    "truth": ("#ffffff", "◇"),
    "true body": ("#ffffff", "┄"),
    "track": (PINK, "━"),
    "extent": (PINK, "□"),
    "target": (YELLOW, "+"),
    "95 % error": (YELLOW, "○"),
}
_MARKS = {"▲": ("t1", 13), "■": ("s", 8), "•": ("o", 4), "+": ("+", 9), "◇": ("d", 15)}
_LEGEND_COLUMNS = 5


class Layers(dict[str, pg.GraphicsObject]):
    """One plot item for each kind, by its name in the legend, which lists those in use so far."""

    def __init__(self, plot: pg.PlotItem, legend: pg.LabelItem) -> None:
        super().__init__({name: _item(*look) for name, look in _LOOKS.items()})
        self._legend = legend
        self._used: set[str] = set()
        self._filled: set[str] = set()
        for item in self.values():
            plot.addItem(item)

    def set_marks(self, name: str, points: Any) -> None:
        """Replaces what a layer shows with these points."""
        points = np.reshape(points, (-1, 2))
        if len(points) or name in self._filled:
            self[name].setData(*points.T)
        (self._filled.add if len(points) else self._filled.discard)(name)
        if not self._filled <= self._used:
            self._used |= self._filled
            self._legend.setText(_legend([one for one in _LOOKS if one in self._used]), size="8pt")
            self._legend.setMinimumWidth(0)

    def set_lines(self, name: str, lines: Iterable[Any]) -> None:
        """One item draws all the lines of a layer, with a NaN between them."""
        parts = [part for line in lines for part in (np.array(line), [[np.nan, np.nan]])]
        self.set_marks(name, np.concatenate(parts) if parts else [])


def _item(colour: str, sign: str) -> pg.GraphicsObject:
    if sign in _MARKS:
        symbol, size = _MARKS[sign]
        pen, brush = (colour, None) if sign == "◇" else (None, colour)
        return pg.ScatterPlotItem(symbol=symbol, size=size, pen=pen, brush=brush)
    pen = pg.mkPen(colour, width=2 if sign == "━" else 1, dash=[4, 4] if sign == "┄" else None)
    return pg.PlotDataItem(pen=pen, connect="finite", antialias=True)


def _legend(names: list[str]) -> str:
    """Lines of text: pyqtgraph's own legend would cover a small plot."""
    keys = [f'<font color="{_LOOKS[name][0]}">{_LOOKS[name][1]} {name}</font>' for name in names]
    rows = (keys[first : first + _LEGEND_COLUMNS] for first in range(0, len(keys), _LEGEND_COLUMNS))
    return "<br>".join(("&nbsp;" * 3).join(row) for row in rows)
