# SPDX-License-Identifier: GPL-3.0-or-later
"""The network from above, as a widget."""

import math
from collections import deque
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt5 import QtCore

from ..channel.scene import bodies_at
from ..model.geometry import (
    Sites,
    in_space,
    is_range_only,
    point_at,
    points_at,
    pose_of,
    user_angles_deg,
)
from ..model.pairs import ellipse_m
from ..model.schedule import Schedule
from ..scenario import Scenario, Station
from .canvas import Canvas, small_font
from .labels import Label, Labels
from .layers import BLUE, ORANGE, PINK, YELLOW, Layers

TRAIL_FRAMES = 200
_CHI_SQUARED_95 = -2 * math.log(0.05)
_CIRCLE = np.exp(2j * np.pi * np.linspace(0, 1, 49)).view(float).reshape(-1, 2)
_SQUARE = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]]) / 2
# With more objects than this, a label is only a number, and the beams to them are left out.
_FEW = 4
_CLICK_PX = 20

_Plain = dict[str, Any]


class Plan(Canvas):
    """Its picture is a message of the fusion center's `results`, as plain data.

    It keeps the tracks' trails, unless a picture brings its own `trails`, by id. With no scenario
    it shows only what the results place on the map.

    Attributes:
        layers: the plot items by their names in the legend.
        chosen: the id of the track that was clicked, whose numbers are in `details`; or None.
    """

    chose = QtCore.pyqtSignal(object)

    def __init__(self, scenario: Scenario | None, truth: bool = False) -> None:
        super().__init__("Plan", "x (m)", "y (m)")
        self.plot.setAspectLocked()
        self.layers = Layers(self.plot, self.addLabel("", row=1, col=0))
        self.details = pg.TextItem(color="w", fill=(0, 0, 0, 200), border=PINK)
        self.details.setFont(small_font())
        self.details.setParentItem(self.plot.getViewBox())
        self.details.hide()
        self.labels = Labels(self.plot, self.details)
        self.chosen: int | None = None
        self._truth, self._ellipses = truth, False
        self._detections: list[_Plain] = []
        self._trails: dict[int, deque[list[float]]] = {}
        self._tracks: list[_Plain] = []
        self._names: list[Label] = []
        self._scenario = self._drawn_scenario = scenario
        self.scene().sigMouseClicked.connect(self._clicked)
        if scenario:
            self._draw_site(scenario)
            self._frame_site(scenario)
            self.labels.set(self._names)

    def set_scenario(self, scenario: Scenario) -> None:
        """Show this scenario's stations and beams from the next picture on. For any thread."""
        self._scenario = scenario

    def offer(self, picture: _Plain) -> None:
        """Every picture adds to the trails, though few are drawn."""
        tracks = picture.get("tracks", ())
        trails = {
            one["id"]: self._trails.get(one["id"]) or deque(maxlen=TRAIL_FRAMES) for one in tracks
        }
        for track in tracks:
            trails[track["id"]].append(track["position_m"])
        self._trails = trails
        super().offer({"trails": trails} | picture)

    def draw(self, picture: _Plain) -> None:
        targets, self._tracks = picture.get("targets", []), picture.get("tracks", [])
        if scenario := self._scenario:
            if self._drawn_scenario is not scenario:
                self._draw_site(scenario)
            self._detections = picture.get("detections", [])
            self._draw_detections(scenario, self._detections)
            self._draw_regions(picture.get("regions", ()), picture.get("stations", ()))
            if self._truth:
                self._draw_truth(scenario, picture["frame"], targets)
        self.layers.set_marks("target", [one["position_m"] for one in targets])
        self.layers.set_lines("95 % error", map(_ellipse, targets))
        self.layers.set_lines("track", map(list, picture["trails"].values()))
        bodies = (one for one in self._tracks if any(one.get("extent_m") or ()))
        self.layers.set_lines("extent", map(_extent, bodies))
        self._show_details()
        self.labels.set(self._names + _labels_of(self._tracks, targets))
        self.set_title(f"Plan, frame {picture['frame']}")

    def show_ellipses(self, shown: bool) -> None:
        """For each detection of a pair, all the places that have its range."""
        self._ellipses = shown
        if self._drawn_scenario:
            self._draw_detections(self._drawn_scenario, self._detections)

    def choose(self, track: int | None) -> None:
        """Shows a track's numbers, as a click on it does."""
        self.chosen = track
        self._show_details()
        self.labels.arrange()
        self.chose.emit(track)

    def frame_points(self, points_m: np.ndarray, margin: float) -> None:
        """Makes the whole view these points, with a share of their spread around them."""
        low_m, high_m = points_m.min(axis=0), points_m.max(axis=0)
        margin_m = margin * math.dist(low_m, high_m) or 1
        self.whole = QtCore.QRectF(*low_m - margin_m, *high_m - low_m + 2 * margin_m)
        self.show_whole()

    def _clicked(self, event: Any) -> None:
        if event.button() != QtCore.Qt.MouseButton.LeftButton:
            return
        box, apart_px = self.plot.getViewBox(), {None: float(_CLICK_PX)}
        for track in self._tracks:
            offset = box.mapViewToScene(QtCore.QPointF(*track["position_m"])) - event.scenePos()
            apart_px[track["id"]] = math.hypot(offset.x(), offset.y())
        self.choose(min(apart_px, key=apart_px.__getitem__))

    def _show_details(self) -> None:
        own = [one for one in self._tracks if one["id"] == self.chosen]
        self.details.setVisible(self.chosen is not None)
        if self.chosen is not None:
            self.details.setText(_numbers(own[0]) if own else f"track {self.chosen}: not in view")

    def _frame_site(self, scenario: Scenario) -> None:
        """Show the site's area; else the sectors whole, unless they would dwarf the network."""
        area_m = scenario.site.area_m
        ends_m = (end for wall in scenario.walls for end in (wall.from_m, wall.to_m))
        points_m = np.array([*self._sites.position_m, *area_m, *ends_m])
        if area_m or 0 < 2 * np.hypot(*np.ptp(points_m, axis=0)) < self._sites.reach_m.max():
            self.frame_points(points_m, 0.05 if area_m else 0.5)
        else:
            sectors = map(_sector, scenario.stations, self._sites.sector_rad)
            self.frame_points(np.vstack([points_m, *sectors]), 0.02)

    def _draw_site(self, scenario: Scenario) -> None:
        stations, area_m, layers = scenario.stations, scenario.site.area_m, self.layers
        self._drawn_scenario, self._sites = scenario, Sites.of(stations)
        self._poses = {station.name: pose_of(station) for station in stations}
        self._period_s = Schedule(scenario).period_s
        layers.set_lines("area", [[*area_m, area_m[0]]] if area_m else [])
        layers.set_lines("wall", ([one.from_m, one.to_m] for one in scenario.walls))
        layers.set_marks("station", self._sites.position_m)
        layers.set_lines("scanned sector", map(_sector, stations, self._sites.sector_rad))
        beams = (
            point_at(station, [0, station.waveform.reach_m / 2], angle_deg)
            for station in stations
            for angle_deg in user_angles_deg(scenario, station)
        )
        layers.set_lines("user beam", beams)
        layers.set_marks("user", [one.map_m for one in scenario.users])
        self._names = [
            *(Label(one.name + _height(one.height_m or None), one.map_m, BLUE) for one in stations),
            *(Label(one.name, one.map_m, ORANGE) for one in scenario.users),
        ]

    def _draw_detections(self, scenario: Scenario, detections: Iterable[_Plain]) -> None:
        """A station measures no height, so its detections are drawn at the targets' mean."""
        height_m, points, ellipses = np.mean(scenario.target_height_m), [], []
        for one in detections:
            names = one["station"], one.get("transmitter") or one["station"]
            if not self._poses.keys() >= set(names):
                continue
            pose = np.concatenate([self._poses[name] for name in names])
            if (angle_deg := one.get("angle_deg")) is not None:
                points.append(points_at(pose, one["range_m"], np.radians(angle_deg), height_m)[:2])
            if self._ellipses and names[0] != names[1]:
                ellipses.append(ellipse_m(pose, one["range_m"], float(height_m)))
        self.layers.set_marks("detection", points)
        self.layers.set_lines("pair's range", ellipses)

    def _draw_regions(self, regions: list[_Plain], heard: list[str]) -> None:
        centres = np.reshape([one["centre_m"] for one in regions], (-1, 2))
        sides = [(one["points"] - 1) * one["step_m"] for one in regions]
        self.layers.set_lines("region", centres[:, None] + np.multiply.outer(sides, _SQUARE))
        points_m = in_space(centres, [one.get("height_m", 0) for one in regions])
        lit = self._sites.can_light(points_m) & [name in heard for name in self._poses]
        beams = [[self._sites.position_m[site], centres[area]] for area, site in np.argwhere(lit)]
        self.layers.set_lines("refining beam", beams if len(regions) <= _FEW else [])

    def _draw_truth(self, scenario: Scenario, frame: int, targets: list[_Plain]) -> None:
        """Each body at the time of its nearest target, so that a zoom shows that one's error."""
        truth = bodies_at(scenario, [one["time_s"] for one in targets] or frame * self._period_s)
        found_m = [one["position_m"] for one in targets] or [0, 0]
        nearest = np.linalg.norm(truth.position_m[..., :2] - found_m, axis=2).argmin(1)
        own = np.arange(len(nearest)), nearest
        places_m, sizes_m = truth.position_m[own][:, :2], truth.size_m[:, :2]
        self.layers.set_marks("truth", places_m)
        bodies = zip(places_m, sizes_m, truth.heading_rad[own], strict=True)
        self.layers.set_lines("true body", (_box(*one) for one in bodies if one[1].any()))


def _labels_of(tracks: list[_Plain], targets: list[_Plain]) -> list[Label]:
    """For the tracks; until there are any, for each object at its best known point."""
    if tracks:
        few = len(tracks) <= _FEW
        texts = (f"{one['id']}: {_error(one)}" if few else str(one["id"]) for one in tracks)
        return [
            Label(text, one["position_m"], PINK) for text, one in zip(texts, tracks, strict=True)
        ]
    objects: dict[int, _Plain] = {}
    for target in sorted(targets, key=lambda one: np.trace(one["covariance_m2"])):
        objects.setdefault(id(target) if target.get("object") is None else target["object"], target)
    labels = [Label(_error(one), one["position_m"], YELLOW) for one in objects.values()]
    return labels if len(labels) <= _FEW else []


def _radii_m(item: _Plain) -> tuple[np.ndarray, np.ndarray]:
    """The half-axes of its 95 % ellipse, and their directions."""
    variances, axes = np.linalg.eigh(item["covariance_m2"])
    return np.sqrt(_CHI_SQUARED_95 * np.maximum(variances, 0)), axes


def _ellipse(target: _Plain) -> np.ndarray:
    radii_m, axes = _radii_m(target)
    return target["position_m"] + (_CIRCLE * radii_m) @ axes.T


def _error(item: _Plain) -> str:
    """An ellipse of centimetres shows only when zoomed in, so its size is spelt out."""
    return f"±{100 * _radii_m(item)[0].max():.1f} cm" + _height(item.get("height_m"))


def _height(height_m: float | None) -> str:
    return "" if height_m is None else f", z {height_m:.1f} m"


def _numbers(track: _Plain) -> str:
    (x_m, y_m), velocity = track["position_m"], complex(*track["velocity_mps"])
    lines = [
        f"track {track['id']}" + ", coasting" * bool(track.get("coasting")),
        f"x {x_m:.3f} m, y {y_m:.3f} m",
        _error(track),
        f"{abs(velocity):.2f} m/s towards {np.angle(velocity, deg=True):.0f}°",
    ]
    if any(extent_m := track.get("extent_m") or ()):
        lines.append("{:.1f} by {:.1f} m".format(*extent_m))
    if geodetic := track.get("geodetic"):
        lines.append("{:.7f}°, {:.7f}°".format(*geodetic))
    return "\n".join(lines)


def _extent(track: _Plain) -> np.ndarray:
    """An object's length lies along its motion."""
    return _box(track["position_m"], track["extent_m"], math.atan2(*track["velocity_mps"][::-1]))


def _box(centre_m: Any, size_m: Any, heading_rad: float) -> np.ndarray:
    return centre_m + ((_SQUARE * size_m).view(complex) * np.exp(1j * heading_rad)).view(float)


def _sector(station: Station, half_angle_rad: float) -> np.ndarray:
    angles_deg = np.degrees(half_angle_rad) * np.linspace(-1, 1, 61)
    arc = point_at(station, station.waveform.reach_m, angles_deg)
    return arc if is_range_only(station) else np.vstack([station.map_m, arc, station.map_m])
