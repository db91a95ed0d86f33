# SPDX-License-Identifier: GPL-3.0-or-later
"""Sliders that change a running network."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from PyQt5 import QtCore, QtWidgets

from ..model.geometry import Sites
from ..scenario import Scenario
from ..spelling import quoted

_ROWS = 2


class _Knob(NamedTuple):
    label: str
    start: float
    stops: np.ndarray
    changes: Callable[[float], dict[str, Any]]  # From a value to the scenario's keys.


class Sliders(QtWidgets.QWidget):
    """Calls `apply` with a changed scenario at each move, and for each value that is typed.

    `by_label` holds the QSliders, and `fields` their QLineEdits. `problem` says why a typed value
    was refused.
    """

    def __init__(self, scenario: Scenario, apply: Callable[[Scenario], None], scene: bool) -> None:
        super().__init__()
        self._scenario, self._apply = scenario, apply
        self.by_label: dict[str, QtWidgets.QSlider] = {}
        self.fields: dict[str, QtWidgets.QLineEdit] = {}
        self.problem = QtWidgets.QLabel()
        self.problem.setWordWrap(True)
        self.problem.setTextFormat(QtCore.Qt.TextFormat.PlainText)
        grid = QtWidgets.QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        knobs = [*_station_knobs(scenario), *(_target_knobs(scenario) if scene else ())]
        for number, knob in enumerate(knobs):
            column, row = divmod(number, _ROWS)
            for offset, widget in enumerate(self._widgets(knob)):
                grid.addWidget(widget, row, 3 * column + offset)
        grid.addWidget(self.problem, _ROWS, 0, 1, -1)
        self.problem.hide()

    def _widgets(self, knob: _Knob) -> tuple[QtWidgets.QWidget, ...]:
        slider = self.by_label[knob.label] = QtWidgets.QSlider(QtCore.Qt.Orientation.Horizontal)
        slider.setRange(0, len(knob.stops) - 1)
        field = self.fields[knob.label] = QtWidgets.QLineEdit()
        field.setFixedWidth(100)
        value = knob.start

        def show() -> None:
            with QtCore.QSignalBlocker(slider):
                slider.setValue(int(np.argmin(abs(knob.stops - value))))
            field.setText(f"{value:.3f}" if abs(value) >= 1000 else f"{value:.6g}")
            field.setCursorPosition(0)

        def change(wanted: float | str) -> None:
            nonlocal value
            try:
                changed = self._scenario.with_values(knob.changes(number := _number(wanted)))
                self._apply(changed)
            except ValueError as error:
                self.problem.setText(f"{knob.label}: {error}")
                self.problem.show()
            else:
                self._scenario, value = changed, number
                self.problem.hide()
            show()

        show()
        slider.valueChanged.connect(lambda stop: change(knob.stops[stop]))
        field.editingFinished.connect(lambda: change(field.text()) if field.isModified() else None)
        return QtWidgets.QLabel(knob.label), slider, field


def _station_knobs(scenario: Scenario) -> Iterator[_Knob]:
    """Each moves every station, also one that has a value of its own."""
    stations = dict(enumerate(scenario.stations))

    def everywhere(key: str) -> Callable[[float], dict[str, Any]]:
        return lambda value: {f"stations[{index}].{key}": value for index in stations}

    serving = {index: one for index, one in stations.items() if one.user_angles_deg}
    if splitting := [*serving.values(), *filter(scenario.users_of, scenario.stations)]:
        first = splitting[0]
        fractions, key = np.arange(1, 101) / 100, "scan.power_fraction"
        yield _Knob("Sensing power fraction", first.scan.power_fraction, fractions, everywhere(key))
    if serving:
        yield _Knob(
            "User angle (°)",
            first.user_angles_deg[0],
            np.arange(-90, 91),
            lambda angle: {
                f"stations[{index}].user_angles_deg": [angle, *one.user_angles_deg[1:]]
                for index, one in serving.items()
            },
        )
    rate, rates = stations[0].scan.false_alarms_per_map, _decades(-6, 1)
    yield _Knob("False alarms a map", rate, rates, everywhere("scan.false_alarms_per_map"))


def _target_knobs(scenario: Scenario) -> Iterator[_Knob]:
    """For the first target, over all that the stations reach. A route fixes its place."""
    if not scenario.targets:
        return
    target, sites = scenario.targets[0], Sites.of(scenario.stations)
    for axis, name in enumerate("" if target.waypoints_m else "xy"):
        start_m, key = target.position_m[axis], f"targets[0].position_m[{axis}]"
        span_m = np.max(abs(sites.position_m[:, axis] - start_m) + sites.reach_m)
        step_m = 10 ** np.floor(np.log10(span_m / 200))
        steps = int(span_m / step_m)
        stops = np.clip(start_m + step_m * np.arange(-steps, steps + 1), -1e8, 1e8)
        yield _Knob(f"Target {name} (m)", start_m, stops, _setting(key))
    yield _Knob("Target RCS (m²)", target.rcs_m2, _decades(-4, 3), _setting("targets[0].rcs_m2"))


def _number(typed: float | str) -> float:
    """With a decimal point or a decimal comma."""
    try:
        return float(str(typed).replace(",", ".").replace("−", "-"))
    except ValueError:
        raise ValueError(f"{quoted(typed)} is not a number.") from None


def _setting(key: str) -> Callable[[float], dict[str, Any]]:
    return lambda value: {key: value}


def _decades(first: int, last: int) -> np.ndarray:
    return np.append(np.outer(10.0 ** np.arange(first, last), [1, 2, 5]), 10.0**last)
