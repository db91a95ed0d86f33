# SPDX-License-Identifier: GPL-3.0-or-later
"""One frame's coarse and refined maps, as in Fig. 2 of the paper."""

from collections import Counter
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from .._isac import RangeAngleMap, Region
from ..model.geometry import beamwidth, in_space, is_range_only, polar
from ..results import FrameResult, Target, Track
from ..scenario import Scenario
from .plane import (
    MOST_NAMES,
    area_m,
    draw_site,
    draw_stations,
    grid_m,
    label_plane,
    legend_below,
    mover_height_m,
    write_name,
)

_Extent = tuple[float, float, float, float]
_Maps = Mapping[str, RangeAngleMap]
_PIXELS = 500
_DYNAMIC_RANGE_DB = 30


def draw_frame(scenario: Scenario, result: FrameResult, maps: _Maps) -> Figure:
    """The whole area; then around the strongest target, the range-angle and likelihood maps."""
    target = next((one for one in result.targets if one.refined), None)
    target = target or next(iter(result.targets), None)
    region = _region_of(target, result) if target else None
    panels = 1 + bool(maps and target) + bool(region) + bool(maps and not target)
    figure = Figure(figsize=(5.2 * panels, 4.4), layout="constrained")
    first, *rest = figure.subplots(1, panels, squeeze=False)[0]
    _draw_area(first, scenario, result, maps)
    if maps and target:
        _draw_coarse(rest[0], scenario, maps, target, region)
    elif maps:
        _draw_profiles(rest[0], result, maps)
    if target and region:
        _draw_refined(rest[-1], target, region, result.likelihoods[region.id])
    return figure


def _region_of(target: Target, result: FrameResult) -> Region | None:
    for region in result.regions:
        apart_m = abs(target.position_m - region.centre_at(target.time_s)).max()
        if region.id in result.likelihoods and apart_m <= region.size_m / 2:
            return region
    return None


def _draw_area(axes: Axes, scenario: Scenario, result: FrameResult, maps: _Maps) -> None:
    left, right, bottom, top = extent = area_m(scenario)
    _draw_tracks(axes, result.tracks)
    if result.targets:
        x, y = np.array([target.position_m for target in result.targets]).T
        # The points of one body get small rings, which leave its box in view.
        points = Counter(target.object for target in result.targets)
        del points[None]
        sizes = [12 if points[target.object] > 1 else 150 for target in result.targets]
        axes.scatter(x, y, s=sizes, facecolors="none", edgecolors="red", label="targets", zorder=4)
        margin = (right - left) / 20
        extent = (
            min(left, x.min() - margin),
            max(right, x.max() + margin),
            min(bottom, y.min() - margin),
            max(top, y.max() + margin),
        )
    if maps:
        _draw_superimposed(axes, scenario, maps, extent, mover_height_m(scenario))
    draw_site(axes, scenario)
    draw_stations(axes, scenario)
    legend_below(axes)
    axes.set(xlim=extent[:2], ylim=extent[2:])
    label_plane(axes, f"Frame {result.frame}")


def _draw_tracks(axes: Axes, tracks: list[Track]) -> None:
    """Each with its number, and the box of its extent along its motion."""
    for index, track in enumerate(tracks):
        if track.extent_m.any():
            box = Rectangle(
                track.position_m - track.extent_m / 2,
                *track.extent_m,
                angle=np.degrees(np.arctan2(*track.velocity_mps[::-1])),
                rotation_point="center",
            )
            box.set(fill=False, edgecolor="magenta", zorder=4)
            axes.add_patch(box)
        axes.plot(*track.position_m, "m+", label="_" if index else "tracks", zorder=5)
        if index < MOST_NAMES:
            write_name(axes, str(track.id), track.position_m, None, above=True)


def _draw_coarse(
    axes: Axes, scenario: Scenario, maps: _Maps, target: Target, region: Region | None
) -> None:
    half_m = max(
        12 * max(one.range_cell_m for one in maps.values()), region.size_m if region else 0
    )
    height_m = region.height_m if region else mover_height_m(scenario)
    _draw_superimposed(axes, scenario, maps, _square(target.coarse_m, half_m), height_m)
    axes.plot(*target.coarse_m, "wx", label="coarse position")
    if region:
        left, _, bottom, _ = _square(region.centre_at(target.time_s), region.size_m / 2)
        size_m = region.size_m
        axes.add_patch(
            Rectangle((left, bottom), size_m, size_m, fill=False, ec="w", label="region")
        )
    axes.legend(loc="upper right", facecolor="0.6")
    label_plane(axes, "Range-angle maps, superimposed")


def _draw_refined(axes: Axes, target: Target, region: Region, likelihood: np.ndarray) -> None:
    extent = _square(region.centre_at(target.time_s), (region.size_m + region.step_m) / 2)
    image = axes.imshow(likelihood, extent=extent, origin="lower", interpolation="bicubic", vmin=0)
    axes.figure.colorbar(image, ax=axes, label="log-likelihood")
    axes.plot(*target.coarse_m, "wx", label="coarse position")
    if target.refined:
        x_m, y_m = target.position_m
        height = "" if target.height_m is None else f", {target.height_m:.2f}"
        label = f"refined: ({x_m:.3f}, {y_m:.3f}{height}) m"
        axes.plot(x_m, y_m, "r+", markersize=12, label=label)
    axes.legend(loc="upper right", facecolor="0.6")
    axes.locator_params(nbins=5)
    label_plane(axes, "Likelihood maps, summed")


def _draw_profiles(axes: Axes, result: FrameResult, maps: _Maps) -> None:
    lines = []
    for picture in maps.values():
        range_m = np.arange(picture.cells) * picture.range_cell_m
        lines += axes.plot(range_m, _decibels(_over_noise(picture).max(0)), linewidth=1)
    for name, detection in result.detections:
        if detection.transmitter in ("", name):
            axes.plot(detection.range_m, detection.snr_db, "rv", markersize=4)
    for text in axes.legend(lines, list(maps), loc="upper right").get_texts():
        text.set_parse_math(False)
    axes.set(title="Strongest cell at each range", xlabel="range (m)", ylabel="dB over the noise")


def _draw_superimposed(
    axes: Axes, scenario: Scenario, maps: _Maps, extent: _Extent, height_m: float
) -> None:
    points_m = in_space(grid_m(extent, _PIXELS), height_m)
    total = np.zeros(points_m.shape[:2])
    for name, picture in maps.items():
        station = scenario.station(name)
        range_m, angle_rad = polar(station, points_m)
        scan, angle_deg = station.scan, np.degrees(angle_rad)
        cell = np.rint(range_m / picture.range_cell_m).astype(int)
        if scan.directions > 1:
            place = (angle_deg / scan.half_angle_deg + 1) / 2 * (scan.directions - 1)
        else:
            place = angle_rad / min(beamwidth(station), np.pi) * (not is_range_only(station))
        direction = np.rint(place).astype(int)
        inside = (
            (cell >= 0) & (cell < picture.cells) & (direction >= 0) & (direction < scan.directions)
        )
        total[inside] += _over_noise(picture)[direction[inside], cell[inside]]
    level_db = _decibels(total)
    top_db = max(level_db.max(), 20)
    image = axes.imshow(
        level_db,
        extent=extent,
        origin="lower",
        vmin=max(top_db - _DYNAMIC_RANGE_DB, 0),
        vmax=top_db,
    )
    axes.figure.colorbar(image, ax=axes, label="dB over the noise")


def _over_noise(picture: RangeAngleMap) -> np.ndarray:
    return picture.power.reshape(-1, picture.cells).astype(float) / (picture.noise_power or 1)


def _decibels(ratio: np.ndarray) -> np.ndarray:
    return 10 * np.log10(np.maximum(ratio, 0.1))


def _square(centre_m: np.ndarray, half_m: float) -> _Extent:
    x, y = centre_m
    return x - half_m, x + half_m, y - half_m, y + half_m
