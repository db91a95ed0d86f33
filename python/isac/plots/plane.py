# SPDX-License-Identifier: GPL-3.0-or-later
"""What every picture of the shared plane has."""

import numpy as np
from matplotlib.axes import Axes

from ..model.geometry import Sites, point_at
from ..scenario import Scenario

_MOST_NAMES = 20


def area_m(scenario: Scenario) -> tuple[float, float, float, float]:
    """A square (left, right, bottom, top) with the stations and half of their reach ahead."""
    stations = scenario.stations
    shares = np.array([0, 1 if len(stations) == 1 else 0.5])
    points = np.vstack([point_at(one, shares * one.waveform.reach_m, 0) for one in stations])
    low, high = points.min(0), points.max(0)
    (x, y), half = (low + high) / 2, 0.6 * (high - low).max()
    return x - half, x + half, y - half, y + half


def grid_m(extent: tuple[float, float, float, float], points: int) -> np.ndarray:
    """[y, x, 2]: the centres of the pixels of an image with this extent."""
    fractions = (np.arange(points) + 0.5) / points
    left, right, bottom, top = extent
    axes = left + fractions * (right - left), bottom + fractions * (top - bottom)
    return np.stack(np.meshgrid(*axes), axis=-1)


def label_plane(axes: Axes, title: str) -> None:
    """Equal axes in metres."""
    axes.set(title=title, xlabel="x (m)", ylabel="y (m)", aspect="equal")
    axes.ticklabel_format(useOffset=False)


def draw_stations(axes: Axes, scenario: Scenario) -> None:
    """Each as a dot with an arrow along its heading."""
    sites = Sites.of(scenario.stations)
    x, y = sites.position_m.T
    ahead = np.cos(sites.heading_rad), np.sin(sites.heading_rad)
    style = {"color": "white", "edgecolor": "black", "linewidth": 0.6, "zorder": 3}
    axes.quiver(x, y, *ahead, scale=16, width=0.009, **style)
    axes.scatter(x, y, s=36, **style)
    for station, up in zip(scenario.stations[:_MOST_NAMES], ahead[1], strict=False):
        axes.annotate(
            station.name,
            station.position_m,
            xytext=(0, -14 if up > 0.3 else 9),  # Clear of the arrow.
            textcoords="offset points",
            ha="center",
            fontsize=8,
            parse_math=False,
            bbox={"boxstyle": "round,pad=0.15", "facecolor": "white", "linewidth": 0, "alpha": 0.8},
        )
