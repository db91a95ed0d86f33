# SPDX-License-Identifier: GPL-3.0-or-later
"""The network from above, as a widget."""

import math
from collections import deque
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyqtgraph as pg

from ..model.geometry import Sites, in_space, is_range_only, point_at, user_angles_deg
from ..scenario import Scenario, Station
from .canvas import Canvas, small_font

_CHI_SQUARED_95 = -2 * math.log(0.05)
_CIRCLE = np.exp(2j * np.pi * np.linspace(0, 1, 49)).view(float).reshape(-1, 2)
_SQUARE = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]]) / 2
_TRAIL_POINTS = 200
_MOST_LABELS = 32
_BLUE, _ORANGE, _GREEN, _YELLOW, _PINK = "#56b4e9", "#e69f00", "#2fc79b", "#f0e442", "#e58fc0"
# By name, from the bottom up: the colour, and the sign in the legend.
_LAYERS = {
    "area": ("#d0d0d0", "┄"),
    "scanned sector": ("#66728a", "─"),
    "user beam": (_ORANGE, "┄"),
    "refining beam": ("#1d8a6c", "─"),
    "region": (_GREEN, "□"),
    "station": (_BLUE, "▲"),
    "user": (_ORANGE, "■"),
    "detection": (_BLUE, "•"),
    "track": (_PINK, "━"),
    "extent": (_PINK, "□"),
    "target": (_YELLOW, "+"),
    "95 % error": (_YELLOW, "○"),
}
_MARKS = {"▲": ("t1", 13), "■": ("s", 8), "•": ("o", 5), "+": ("+", 11)}


class Plan(Canvas):
    """Its picture is a message of the fusion center's `results`, as plain data.

    `layers` holds the plot items by their names in the legend.
    """

    def __init__(self, scenario: Scenario) -> None:
        super().__init__("Plan", "x (m)", "y (m)")
        self.plot.setAspectLocked()
        self.layers = {name: _layer(*look) for name, look in _LAYERS.items()}
        for layer in self.layers.values():
            self.plot.addItem(layer)
        self.addLabel(_legend(), row=1, col=0, size="8pt")
        self._labels: dict[str, list[pg.TextItem]] = {_BLUE: [], _ORANGE: [], _YELLOW: []}
        self._trails: dict[int, deque[list[float]]] = {}
        self._scenario = self._drawn_scenario = scenario
        self._draw_stations()
        self._frame_stations()

    def set_scenario(self, scenario: Scenario) -> None:
        """Show this scenario's stations and beams from the next picture on. For any thread."""
        self._scenario = scenario

    def draw(self, picture: dict[str, Any]) -> None:
        if self._drawn_scenario is not self._scenario:
            self._drawn_scenario = self._scenario
            self._draw_stations()
        self._draw_detections(picture.get("detections", ()))
        self._draw_regions(picture.get("regions", ()), picture.get("stations", ()))
        self._draw_targets(picture.get("targets", ()))
        self._draw_tracks(picture.get("tracks", ()))
        self.set_title(f"Plan, frame {picture['frame']}")

    def _frame_stations(self) -> None:
        """Show the site's area; else the sectors whole, unless they would dwarf the network."""
        area_m = self._drawn_scenario.site.area_m
        points_m = np.array([*self._sites.position_m, *area_m])
        low_m, high_m = points_m.min(axis=0), points_m.max(axis=0)
        across_m = math.dist(low_m, high_m)
        if area_m or 0 < 2 * across_m < self._sites.reach_m.max():
            margin_m = across_m / (10 if area_m else 2)
            x_m, y_m = np.transpose([low_m - margin_m, high_m + margin_m])
            self.plot.setRange(xRange=x_m, yRange=y_m)
        else:
            self.plot.autoRange()

    def _draw_stations(self) -> None:
        stations, area_m = self._drawn_scenario.stations, self._drawn_scenario.site.area_m
        self._set_lines("area", [[*area_m, area_m[0]]] if area_m else [])
        self._stations = {station.name: station for station in stations}
        self._sites = Sites.of(stations)
        self._set_marks("station", self._sites.position_m)
        self._set_lines("scanned sector", map(_sector, stations, self._sites.sector_rad))
        self._set_lines(
            "user beam",
            (
                point_at(station, [0, station.waveform.reach_m / 2], angle_deg)
                for station in stations
                for angle_deg in user_angles_deg(self._drawn_scenario, station)
            ),
        )
        users = self._drawn_scenario.users
        self._set_marks("user", [one.map_m for one in users])
        self._set_labels(_ORANGE, [(one.name, one.map_m) for one in users])
        self._set_labels(
            _BLUE, [(one.name + _height(one.height_m or None), one.map_m) for one in stations]
        )

    def _draw_detections(self, detections: Iterable[dict[str, Any]]) -> None:
        """A station measures no height, so its detections are drawn at the targets' mean."""
        height_m = np.mean(self._drawn_scenario.target_height_m)
        points = [
            point_at(self._stations[one["station"]], one["range_m"], one["angle_deg"], height_m)
            for one in detections
            if one["angle_deg"] is not None and one["station"] in self._stations
        ]
        self._set_marks("detection", points)

    def _draw_regions(self, regions: list[dict[str, Any]], heard: list[str]) -> None:
        centres = np.reshape([one["centre_m"] for one in regions], (-1, 2))
        sides = [(one["points"] - 1) * one["step_m"] for one in regions]
        self._set_lines("region", centres[:, None] + np.multiply.outer(sides, _SQUARE))
        points_m = in_space(centres, [one.get("height_m", 0) for one in regions])
        lit = self._sites.can_light(points_m) & [name in heard for name in self._stations]
        beams = ([self._sites.position_m[site], centres[area]] for area, site in np.argwhere(lit))
        self._set_lines("refining beam", beams)

    def _draw_targets(self, targets: list[dict[str, Any]]) -> None:
        """An object has one label, at its best known point."""
        ellipses = []
        labels: dict[int, tuple[str, Any]] = {}
        for target in sorted(targets, key=lambda one: np.trace(one["covariance_m2"])):
            variances, axes = np.linalg.eigh(target["covariance_m2"])
            radii_m = np.sqrt(_CHI_SQUARED_95 * np.maximum(variances, 0))
            ellipses.append(target["position_m"] + (_CIRCLE * radii_m) @ axes.T)
            # An ellipse of centimetres shows only when zoomed in, so its size is spelt out.
            text = f"±{100 * radii_m.max():.1f} cm" + _height(target.get("height_m"))
            body = id(target) if target.get("object") is None else target["object"]
            labels.setdefault(body, (text, target["position_m"]))
        self._set_marks("target", [target["position_m"] for target in targets])
        self._set_lines("95 % error", ellipses)
        self._set_labels(_YELLOW, list(labels.values()))

    def _draw_tracks(self, tracks: list[dict[str, Any]]) -> None:
        self._trails = {
            track["id"]: self._trails.get(track["id"], deque(maxlen=_TRAIL_POINTS))
            for track in tracks
        }
        for track in tracks:
            self._trails[track["id"]].append(track["position_m"])
        self._set_lines("track", self._trails.values())
        self._set_lines(
            "extent", (_outline(one) for one in tracks if any(one.get("extent_m") or ()))
        )

    def _set_marks(self, layer: str, points: Any) -> None:
        self.layers[layer].setData(*np.reshape(points, (-1, 2)).T)

    def _set_lines(self, layer: str, lines: Iterable[Any]) -> None:
        """One item draws all the lines of a layer, with a NaN between them."""
        parts = [part for line in lines for part in (np.array(line), [[np.nan, np.nan]])]
        self._set_marks(layer, np.concatenate(parts) if parts else [])

    def _set_labels(self, colour: str, labels: list[tuple[str, Any]]) -> None:
        items, labels = self._labels[colour], labels[:_MOST_LABELS]
        while len(items) < len(labels):
            items.append(pg.TextItem(color=colour, anchor=(0.5, -0.2 if colour == _BLUE else 1.2)))
            items[-1].setFont(small_font())
            self.plot.addItem(items[-1], ignoreBounds=True)
        for item, (text, position_m) in zip(items, labels, strict=False):
            item.setText(text)
            item.setPos(*position_m)
        for number, item in enumerate(items):
            item.setVisible(number < len(labels))


def _layer(colour: str, sign: str) -> pg.GraphicsObject:
    if sign in _MARKS:
        symbol, size = _MARKS[sign]
        return pg.ScatterPlotItem(symbol=symbol, size=size, pen=None, brush=colour)
    pen = pg.mkPen(colour, width=2 if sign == "━" else 1, dash=[4, 4] if sign == "┄" else None)
    return pg.PlotDataItem(pen=pen, connect="finite", antialias=True)


def _legend() -> str:
    """Lines of text: pyqtgraph's own legend would cover a small plot."""
    keys = [
        f'<span style="color: {colour}">{sign} {name}</span>'
        for name, (colour, sign) in _LAYERS.items()
    ]
    return "<br>".join(("&nbsp;" * 4).join(row) for row in (keys[:4], keys[4:8], keys[8:]))


def _height(height_m: float | None) -> str:
    return "" if height_m is None else f", z {height_m:.1f} m"


def _outline(track: dict[str, Any]) -> np.ndarray:
    """An object's length lies along its motion."""
    turn = np.exp(1j * np.angle(complex(*track["velocity_mps"])))
    corners = (_SQUARE * track["extent_m"]).view(complex) * turn
    return track["position_m"] + corners.view(float)


def _sector(station: Station, half_angle_rad: float) -> np.ndarray:
    angles_deg = np.degrees(half_angle_rad) * np.linspace(-1, 1, 61)
    arc = point_at(station, station.waveform.reach_m, angles_deg)
    return arc if is_range_only(station) else np.vstack([station.map_m, arc, station.map_m])
