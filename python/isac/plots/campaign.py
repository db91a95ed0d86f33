# SPDX-License-Identifier: GPL-3.0-or-later
"""A campaign's results, in the manner of the paper's Fig. 3. Bars are 95 % confidence intervals."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

from ..campaign.design import Design, label, spelt, typed
from ..campaign.figures import DEFINITIONS, Result
from ..campaign.statistics import Estimate
from ..campaign.trial import METHODS

_PANEL_INCHES = 6.6, 4.8
_MOST_NAMED = 16
_LONGEST_NAME = 70
_RATE = "throughput_mbps"
_LEAST_LABEL_GAP = 0.06  # of a panel
_BARS: dict[str, Any] = {
    "marker": "o",
    "markersize": 4,
    "linewidth": 1.2,
    "elinewidth": 0.7,
    "capsize": 2,
}
_SCENE = (
    "gospa_m",
    "missed_per_frame",
    "false_per_frame",
    "gospa_track_m",
    "false_tracks_per_frame",
    "switches_per_trial",
)


@dataclass
class _Curve:
    name: str
    estimates: list[Estimate | None]
    mean: Estimate | None  # over the track
    style: dict[str, Any] = field(default_factory=dict)


class Pictures:
    """The abscissa is the track or, without one, the sweep with the most values."""

    def __init__(self, design: Design, results: list[Result]) -> None:
        self._design, self._results = design, results
        self._key = max(design.sweeps, key=lambda key: len(design.sweeps[key]), default=None)
        self._ticks: list[Any] = []
        if design.track_m:
            self._key = None
            self._abscissa, self._ticks = _along(np.array(design.track_m))
        elif self._key:
            self._abscissa, self._ticks = self._key, design.sweeps[self._key]
        self._stations = list(dict.fromkeys(one.station for one in results if one.station))

    def all(self) -> Iterator[tuple[str, Figure]]:
        """Each picture that has something to show, with the name of its file."""
        scenes = [point.scenario.targets for point in self._design.points]
        if any(scenes):
            yield "fig3a.png", _figure([self._detection])
            yield "fig3b.png", _figure([self._one_station])
            yield "fig3c.png", _figure([self._fused])
        if any(scenes) and (self._design.frames > 1 or max(map(len, scenes)) > 1):
            yield "scene.png", _figure([self._plain(name) for name in _SCENE], columns=3)
        if self._has_trade_off():
            yield "tradeoff.png", self._trade_off()
        if not all(scenes):
            yield "alarms.png", _figure([self._alarms])

    def overview(self) -> Figure:
        """The three panels side by side; with users, the trade-off; else the false alarms."""
        if self._has_trade_off():
            return self._trade_off()
        if any(point.scenario.targets for point in self._design.points):
            return _figure([self._detection, self._one_station, self._fused], columns=3)
        return _figure([self._alarms])

    def _has_trade_off(self) -> bool:
        scenarios = [point.scenario for point in self._design.points]
        return bool(self._design.sweeps) and any(one.users and one.targets for one in scenarios)

    def _trade_off(self) -> Figure:
        sides = {
            "detection_station": "probability of detection",
            "rmse_final_m": "position RMSE (m)",
        }
        return _figure(
            [partial(self._against_throughput, *one) for one in sides.items()], columns=2
        )

    def _against_throughput(self, figure: str, abscissa: str, axes: Axes) -> None:
        """A curve runs along the power split, or else along the longest sweep."""
        sweeps = self._design.sweeps
        key = max(sweeps, key=lambda key: (key.endswith("power_fraction"), len(sweeps[key])))
        cases: dict[str, list[Result]] = {}
        for one in self._results:
            if one.station is one.position_m is None and {figure, _RATE} <= one.figures.keys():
                others = {name: value for name, value in one.values.items() if name != key}
                cases.setdefault(label(others), []).append(one)
        marked: list[np.ndarray] = []
        for case, results in cases.items():
            x, y = (
                _with_margins([one.figures[name] for one in results]) for name in (figure, _RATE)
            )
            axes.errorbar(x[0], y[0], y[1], x[1], label=_shortened(case) or "_", **_BARS)
        if figure.endswith("_m") and axes.dataLim.x1 > 0:
            axes.set_xscale("log")
            _plain_ticks(axes.xaxis, *axes.get_xlim())
        axes.set(xlabel=abscissa, ylabel="throughput (Mbit/s)", title=f"Along {key}")
        axes.set_ylim(-0.03 * axes.get_ylim()[1], 1.08 * axes.get_ylim()[1])
        for one in (one for results in cases.values() for one in results):
            place = one.figures[figure].value, one.figures[_RATE].value
            share = (axes.transScale + axes.transLimits).transform(place)
            if all(np.abs(share - other).max() > _LEAST_LABEL_GAP for other in marked):
                marked.append(share)
                text = _shortened(spelt(one.values[key]))
                axes.annotate(text, place, (4, 5), textcoords="offset points", size=8)
        axes.grid(alpha=0.3)
        _legend(axes)

    def _detection(self, axes: Axes) -> None:
        curves = self._by_station("detection_station")
        curves += self._curves("detection_any", "any station", color="black")
        self._draw(axes, curves, "(a) Detection", "probability of detection")
        low, high = axes.get_ylim()
        axes.set_ylim(max(low, -0.02), min(high, 1.02))

    def _one_station(self, axes: Axes) -> None:
        wholes = [one for one in self._results if one.station is one.position_m is None]
        ranked = [
            [one.figures.get(f"error_station_p{n}_m") for n in (20, 50, 80)] for one in wholes
        ]
        curves = self._by_station("rmse_station_m")
        for index, (rank, dashes) in enumerate({20: ":", 50: "--", 80: "-."}.items()):
            name, style = f"{rank}th percentile", {"color": "0.4", "linestyle": dashes}
            if ranked.count(ranked[0]) < len(ranked):
                curves += self._curves(f"error_station_p{rank}_m", name, linestyle=dashes)
            elif pooled := ranked[0][index]:
                axes.axhline(pooled.value, label=f"{name}: {pooled.value:.3g} m", **style)
        self._draw(axes, curves, "(b) One station", "RMSE (m)", logarithmic=True, means=True)

    def _fused(self, axes: Axes) -> None:
        curves = [one for name in METHODS for one in self._curves(f"rmse_{name}_m", name)]
        refines = any(point.scenario.refine.enabled for point in self._design.points)
        curves += self._curves("rmse_final_m", "refined" if refines else "final", marker="s")
        bounds = self._curves("bound_m", "bound", color="black", marker="_", markersize=8)
        for bound, dashes in zip(bounds, cycle(("-", "-.", ":"))):
            bound.style = bound.style | {"linestyle": dashes}
        curves += bounds
        self._draw(axes, curves, "(c) Stations together", "RMSE (m)", logarithmic=True, means=True)

    def _alarms(self, axes: Axes) -> None:
        axes.axhline(1, color="0.4", linestyle="--")
        self._plain("false_alarm_ratio")(axes)

    def _plain(self, name: str) -> Callable[[Axes], None]:
        def draw(axes: Axes) -> None:
            unit = " (m)" if name.endswith("_m") else ""
            self._draw(axes, self._curves(name, ""), "", DEFINITIONS[name].title + unit)
            axes.set_ylim(bottom=0)

        return draw

    def _by_station(self, figure: str) -> list[_Curve]:
        curves = [one for name in self._stations for one in self._curves(figure, name, name)]
        return curves if len(curves) <= _MOST_NAMED else self._curves(figure, "one station")

    def _curves(
        self, figure: str, name: str, station: str | None = None, **style: Any
    ) -> list[_Curve]:
        """One for each setting of the keys off the abscissa, unless they change nothing."""
        curves: dict[str, _Curve] = {}
        for result in (one for one in self._results if one.station == station):
            case = label({key: one for key, one in result.values.items() if key != self._key})
            curve = curves.setdefault(case, _Curve(name, [], None, style))
            if not self._design.track_m or result.position_m:
                curve.estimates.append(result.figures.get(figure))
            else:
                curve.mean = result.figures.get(figure)
        first, *others = curves.values()
        if all(other.estimates == first.estimates for other in others):
            return [first] if any(first.estimates) else []
        for case, curve in curves.items():
            curve.name = f"{name}, {case}".lstrip(", ")
        return [curve for curve in curves.values() if any(curve.estimates)]

    def _draw(
        self,
        axes: Axes,
        curves: list[_Curve],
        title: str,
        ordinate: str,
        logarithmic: bool = False,
        means: bool = False,
    ) -> None:
        axes.set(title=title, ylabel=ordinate)
        axes.grid(alpha=0.3)
        if not curves:
            axes.text(0.5, 0.5, "no samples", ha="center", transform=axes.transAxes)
            return
        if self._ticks:
            self._draw_lines(axes, curves, means)
        else:
            _side_by_side(axes, curves)
        if logarithmic:
            _log_ordinate(axes)
        _legend(axes)

    def _draw_lines(self, axes: Axes, curves: list[_Curve], means: bool) -> None:
        places = typed(self._ticks)
        if not all(isinstance(place, int | float) for place in places):
            places = list(range(len(places)))
            axes.set_xticks(places, [_shortened(spelt(tick)) for tick in self._ticks])
        elif min(places) > 0 and max(places) >= 50 * min(places):
            axes.set_xscale("log")
            axes.xaxis.set_major_formatter(FormatStrFormatter("%g"))
        axes.set_xlabel(self._abscissa)
        for curve in curves:
            # A station has fewer points than there are ticks if the stations are swept.
            bars = _bars(axes, places[: len(curve.estimates)], curve)
            name = _shortened(curve.name)
            if means and curve.mean:
                name += f": {curve.mean.value:.3g} m"
                if curve.mean.samples:
                    colour = bars.lines[0].get_color()
                    axes.axhline(curve.mean.value, color=colour, linestyle="--", linewidth=0.7)
            # Matplotlib hides a label that begins with an underscore.
            bars.set_label(f" {name}" if name.startswith("_") else name or "_")


def _figure(panels: list[Callable[[Axes], None]], columns: int = 1) -> Figure:
    rows, (width, height) = math.ceil(len(panels) / columns), _PANEL_INCHES
    with rc_context({"text.parse_math": False, "text.usetex": False}):
        figure = Figure(figsize=(width * columns, height * rows**0.5), layout="constrained")
        for draw, axes in zip(
            panels, figure.subplots(rows, columns, squeeze=False).flat, strict=True
        ):
            draw(axes)
    return figure


def _along(track_m: np.ndarray) -> tuple[str, list[float]]:
    """The coordinate that changes more."""
    axis = int(np.ptp(track_m, axis=0).argmax())
    return f"target's {'xy'[axis]} (m)", track_m[:, axis].tolist()


def _side_by_side(axes: Axes, curves: list[_Curve]) -> None:
    """For a campaign of one point."""
    for place, curve in enumerate(curves):
        _bars(axes, [place], curve)
        for one in filter(None, curve.estimates):
            axes.annotate(
                f"{one.value:.3g}", (place, one.value), (6, -3), textcoords="offset points", size=8
            )
    names = [_shortened(curve.name) for curve in curves]
    axes.set_xticks(range(len(curves)), names, rotation=20, ha="right")
    axes.set_xlim(-0.5, len(curves) - 0.3)


def _with_margins(estimates: Sequence[Estimate | None]) -> tuple[np.ndarray, np.ndarray]:
    rows = [(one.value, one.low, one.high) if one else (None,) * 3 for one in estimates]
    value, low, high = np.array(rows, float).T
    return value, np.maximum(np.nan_to_num([value - low, high - value]), 0)


def _bars(axes: Axes, places: list[float], curve: _Curve) -> Any:
    order = np.argsort(places)
    value, margins = _with_margins([curve.estimates[index] for index in order])
    return axes.errorbar(np.array(places)[order], value, margins, **_BARS | curve.style)


def _log_ordinate(axes: Axes) -> None:
    if axes.dataLim.y1 > 0:
        axes.set_yscale("log")
        _plain_ticks(axes.yaxis, *axes.get_ylim())


def _plain_ticks(axis: Any, low: float, high: float) -> None:
    """For a logarithmic axis."""
    steps = range(1, 10) if high < 5 * low else (1, 2, 5) if high < 2000 * low else (1,)
    axis.set_major_locator(LogLocator(subs=steps))
    axis.set_major_formatter(FormatStrFormatter("%g"))
    axis.set_minor_formatter(NullFormatter())


def _legend(axes: Axes) -> None:
    handles, names = axes.get_legend_handles_labels()
    if names:
        more = len(names) - _MOST_NAMED
        axes.legend(
            handles[:_MOST_NAMED],
            names[:_MOST_NAMED],
            title=f"{more} more are not named" if more > 0 else None,
            loc="upper center",
            bbox_to_anchor=(0.5, -0.17),
            ncols=1 if max(map(len, names)) > 48 else 2,
            fontsize=8,
            frameon=False,
        )


def _shortened(name: str) -> str:
    name = "".join(letter if letter.isprintable() else " " for letter in name)
    return name if len(name) <= _LONGEST_NAME else f"{name[:30]}...{name[-37:]}"
