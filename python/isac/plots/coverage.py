# SPDX-License-Identifier: GPL-3.0-or-later
"""The position error bound over the area."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, LogLocator

from ..model.pairs import pairs_of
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
    """For a Swerling I target of 1 m²; grey where the stations cannot fix a position.

    Where stations could hear each other, it shows the bound with and without that.
    """
    extent, variants = area_m(scenario), _variants(scenario)
    bounds_cm = [100 * position_error_bound(one, grid_m(extent, _POINTS)) for one in variants]
    finite = np.ma.masked_invalid(bounds_cm).compressed()
    low, high = np.percentile(finite, [0.5, 98]) if finite.size else (0.1, 100)
    figure = Figure(figsize=(1.6 + 5.4 * len(variants), 5.8), layout="constrained")
    panels = figure.subplots(1, len(variants), squeeze=False)[0]
    for axes, variant, bound_cm in zip(panels, variants, bounds_cm, strict=True):
        image = axes.imshow(
            np.ma.masked_invalid(bound_cm),
            extent=extent,
            origin="lower",
            norm=LogNorm(low, min(max(high, 10 * low), 1000 * low)),
            cmap=colormaps["viridis_r"].with_extremes(bad="0.85"),
        )
        _draw_scene(axes, scenario)
        axes.set(xlim=extent[:2], ylim=extent[2:])
        label_plane(axes, f"fusion.listen: {variant.fusion.listen}" * (len(variants) > 1))
    figure.colorbar(
        image,
        ax=panels,
        label="least RMSE (cm)",
        extend="max",
        ticks=LogLocator(subs=(1, 2, 5)),
        format=FormatStrFormatter("%g"),
    )
    height = "" if scenario.is_flat else f", {mover_height_m(scenario):.3g} m up"
    figure.suptitle(f"Position error bound for 1 m², Swerling I{height}")
    return figure


def _variants(scenario: Scenario) -> list[Scenario]:
    own, paired = (
        scenario.copy(update={"fusion": scenario.fusion.copy(update={"listen": listen})})
        for listen in ("own", "all")
    )
    return [own, paired] if pairs_of(paired) else [own]


def _draw_scene(axes: Axes, scenario: Scenario) -> None:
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
