# SPDX-License-Identifier: GPL-3.0-or-later
"""A survey's walk, and its residuals under the stated poses and under the new ones."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..fusion.survey import Survey
from ..model.geometry import ANGLE, RANGE
from ..scenario import Scenario
from .plane import draw_site, draw_stations, label_plane, legend_below

_MOST_NAMED = 10
_RESIDUALS = (RANGE, 100, "range residual (cm)"), (ANGLE, 180 / np.pi, "angle residual (deg)")


def draw_survey(scenario: Scenario, found: Survey) -> Figure:
    """The map; then range and angle, before and after. Each panel has its own scale."""
    figure = Figure(figsize=(15, 5.6), layout="constrained")
    panels = figure.subplot_mosaic([["map", "0 before", "0 after"], ["map", "1 before", "1 after"]])
    _draw_walk(panels["map"], scenario, found)
    for column, unit, label in _RESIDUALS:
        for when, residuals in (("before", found.before), ("after", found.after)):
            axes = panels[f"{column} {when}"]
            _draw_residuals(axes, found, unit * residuals[:, column])
            axes.set(title=when.capitalize() * (column == RANGE), ylabel=label)
            axes.set_xlabel("frame" * (column == ANGLE))
    named = found.stations[:_MOST_NAMED]
    lines = panels["0 after"].lines[: len(named)]
    legend = panels["0 after"].legend(
        lines, [f" {one.name}" for one in named], loc="upper left", bbox_to_anchor=(1, 1)
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
    return figure


def _draw_walk(axes: Axes, scenario: Scenario, found: Survey) -> None:
    draw_site(axes, scenario)
    draw_stations(axes, scenario)
    axes.plot(*found.walk_m[:, :2].T, ".", markersize=3, color="0.3", label="walk", rasterized=True)
    places_m = np.array([one.pose[:2] for one in found.stations])
    axes.plot(*places_m.T, "r+", markersize=9, label="surveyed stations", zorder=5)
    axes.margins(0.17)
    legend_below(axes)
    label_plane(axes, "The walk")


def _draw_residuals(axes: Axes, found: Survey, residuals: np.ndarray) -> None:
    for index in range(len(found.stations)):
        own = found.station == index
        axes.plot(found.frame[own], residuals[own], ".", markersize=3, rasterized=True)
    axes.axhline(0, color="black", linewidth=0.6)
    axes.grid(alpha=0.3)
