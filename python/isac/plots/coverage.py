# SPDX-License-Identifier: GPL-3.0-or-later
"""The position error bound over the area."""

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, LogLocator

from ..planning.bound import position_error_bound
from ..scenario import Scenario
from .plane import (
    area_m,
    draw_site,
    draw_stations,
    grid_m,
    label_plane,
    legend_below,
    mover_height_m,
)

_POINTS = 120


def draw_coverage(scenario: Scenario) -> Figure:
    """For a Swerling I target of 1 m²; grey where the stations cannot fix a position."""
    extent = area_m(scenario)
    bound_cm = 100 * position_error_bound(scenario, grid_m(extent, _POINTS))
    finite = bound_cm[np.isfinite(bound_cm)]
    low, high = np.percentile(finite, [0.5, 98]) if finite.size else (0.1, 100)
    figure = Figure(figsize=(7, 5.6), layout="constrained")
    axes = figure.subplots()
    image = axes.imshow(
        np.ma.masked_invalid(bound_cm),
        extent=extent,
        origin="lower",
        norm=LogNorm(low, min(max(high, 10 * low), 1000 * low)),
        cmap=colormaps["viridis_r"].with_extremes(bad="0.85"),
    )
    figure.colorbar(
        image,
        label="least RMSE (cm)",
        extend="max",
        ticks=LogLocator(subs=(1, 2, 5)),
        format=FormatStrFormatter("%g"),
    )
    draw_site(axes, scenario)
    draw_stations(axes, scenario)
    if scenario.targets:
        places = np.array([target.map_m for target in scenario.targets])
        axes.scatter(*places.T, marker="x", color="red", label="targets", zorder=4)
    for route_m in (
        np.array([at[:2] for at in one.waypoints_m]) for one in scenario.targets if one.waypoints_m
    ):
        axes.plot(*route_m.T, ":", color="red")
    legend_below(axes)
    axes.set(xlim=extent[:2], ylim=extent[2:])
    height = "" if scenario.is_flat else f", {mover_height_m(scenario):.3g} m up"
    label_plane(axes, f"Position error bound for 1 m², Swerling I{height}")
    return figure
