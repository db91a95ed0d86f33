# SPDX-License-Identifier: GPL-3.0-or-later
"""What every picture of the shared plane has."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Polygon
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from ..model.geometry import Sites, point_at
from ..scenario import Scenario

MOST_NAMES = 20
_MARKED = {"color": "tab:orange", "zorder": 2}


def area_m(scenario: Scenario) -> tuple[float, float, float, float]:
    """A square (left, right, bottom, top) with the stations, and the area or else half of
    their reach ahead."""
    stations = scenario.stations
    share = 1 if len(stations) == 1 else 0.5
    ahead = [point_at(one, share * one.waveform.reach_m, 0) for one in stations]
    points = np.vstack([*(one.map_m for one in stations), *(scenario.site.area_m or ahead)])
    low, high = points.min(0), points.max(0)
    (x, y), half = (low + high) / 2, 0.65 * (high - low).max()
    return x - half, x + half, y - half, y + half


def grid_m(extent: tuple[float, float, float, float], points: int) -> np.ndarray:
    """[y, x, 2]: the centres of the pixels of an image with this extent."""
    fractions = (np.arange(points) + 0.5) / points
    left, right, bottom, top = extent
    axes = left + fractions * (right - left), bottom + fractions * (top - bottom)
    return np.stack(np.meshgrid(*axes), axis=-1)


def label_plane(axes: Axes, title: str) -> None:
    """Equal axes in metres. Ticks are written in full, so those of map coordinates are fewer."""
    axes.set(title=title, xlabel="x (m)", ylabel="y (m)", aspect="equal")
    axes.ticklabel_format(useOffset=False, style="plain")
    if max(map(abs, axes.get_xlim())) >= 1e4:
        axes.xaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10]))


def mover_height_m(scenario: Scenario) -> float:
    """The height at which a map is cut, if no target gives one."""
    return sum(scenario.target_height_m) / 2


def legend_below(axes: Axes) -> None:
    """Where it hides no station."""
    if axes.get_legend_handles_labels()[0]:
        axes.legend(
            loc="upper center", bbox_to_anchor=(0.5, -0.13), ncols=4, frameon=False, fontsize=8
        )


def draw_site(axes: Axes, scenario: Scenario) -> None:
    """The area in which targets are reported, and the simulator's walls."""
    if corners_m := scenario.site.area_m:
        axes.add_patch(Polygon(corners_m, fill=False, linestyle="--", label="area", **_MARKED))
    for index, wall in enumerate(scenario.walls):
        x, y = np.transpose([wall.from_m, wall.to_m])
        axes.plot(x, y, linewidth=3, label="_" if index else "walls", **_MARKED)


def draw_stations(axes: Axes, scenario: Scenario) -> None:
    """Each as a dot with an arrow along its heading, and its height if it has one."""
    sites = Sites.of(scenario.stations)
    x, y = sites.position_m.T
    ahead = np.cos(sites.heading_rad), np.sin(sites.heading_rad)
    style = {"color": "white", "edgecolor": "black", "linewidth": 0.6, "zorder": 3}
    axes.quiver(x, y, *ahead, scale=16, width=0.009, **style)
    axes.scatter(x, y, s=36, **style)
    for station, up in zip(scenario.stations[:MOST_NAMES], ahead[1], strict=False):
        # Clear of the arrow.
        write_name(axes, station.name, station.map_m, station.height_m or None, above=up <= 0.3)


def write_name(
    axes: Axes, name: str, place_m: ArrayLike, height_m: float | None, above: bool
) -> None:
    """A label beside a point, with the point's height if it has one."""
    axes.annotate(
        name if height_m is None else f"{name}, {height_m:.1f} m up",
        place_m,
        xytext=(0, 9 if above else -14),
        textcoords="offset points",
        ha="center",
        fontsize=8,
        parse_math=False,
        bbox={"boxstyle": "round,pad=0.15", "facecolor": "white", "linewidth": 0, "alpha": 0.8},
        zorder=6,
    )
