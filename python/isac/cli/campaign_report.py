# SPDX-License-Identifier: GPL-3.0-or-later
"""A campaign on the terminal: its progress, and its results."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import click

from ..campaign.design import Design, label
from ..campaign.figures import DEFINITIONS, Result
from ..campaign.running import Campaign
from .terminal import columns, printable

_LOG_EVERY_S = 10.0
_ALONG_THE_TRACK = {
    "detection_station": "one detects",
    "detection_any": "any detects",
    "rmse_coarse_m": "coarse cm",
    "rmse_final_m": "final cm",
    "bound_m": "bound cm",
}


@contextmanager
def progress(campaign: Campaign) -> Iterator[Callable[[], object]]:
    """Yields what to call after each trial: a bar on a terminal, and otherwise a line at times."""
    if sys.stderr.isatty():
        from tqdm import tqdm

        with tqdm(total=campaign.total, initial=campaign.done, unit="trial", smoothing=0.02) as bar:
            yield bar.update
        return
    due_s = 0.0

    def log() -> None:
        nonlocal due_s
        if time.monotonic() >= due_s or campaign.done == campaign.total:
            click.echo(f"{campaign.done}/{campaign.total} trials done", err=True)
            due_s = time.monotonic() + _LOG_EVERY_S

    log()
    yield log


def text(design: Design, trials: int, results: list[Result]) -> str:
    """The network's figures for each case, and the main ones along the track."""
    parts = [
        f"{_counted(len(design.points), 'point')}, {_counted(trials, 'trial')} a point, "
        f"{_counted(design.frames, 'frame')} a trial; GOSPA's cutoff is {design.cutoff_m:g} m."
    ]
    network = [one for one in results if one.station is None]
    for first in range(0, len(network), len(design.track_m) + 1):
        whole, *steps = network[first : first + len(design.track_m) + 1]
        heading = printable(label(whole.values)) + "\n" if whole.values else ""
        parts.append(heading + _figures(whole))
        if steps:
            parts.append(_track(steps))
    return "\n\n".join(parts)


def _figures(result: Result) -> str:
    rows = [["figure", "value", "95 % interval", "samples"]]
    for name, one in result.figures.items():
        unit = " cm" if name.endswith("_m") else " m/s" if name.endswith("_mps") else ""
        low, high = (_number(name, end) for end in (one.low, one.high))
        interval = "" if one.low is None else f"{low} to {high}"
        value = _number(name, one.value) + unit
        rows.append([DEFINITIONS[name].title, value, interval, str(one.samples or "")])
    return columns(rows)


def _track(steps: list[Result]) -> str:
    rows = [["x m", "y m", *_ALONG_THE_TRACK.values()]]
    for step in steps:
        values = {name: one.value for name, one in step.figures.items()}
        place = [f"{axis_m:.10g}" for axis_m in step.position_m or ()]
        rows.append(place + [_number(name, values.get(name)) for name in _ALONG_THE_TRACK])
    return columns(rows)


def _number(name: str, value: float | None) -> str:
    if value is None:
        return "-"
    if DEFINITIONS[name].statistic == "share":
        return f"{value:.4f}"
    value *= 100 if name.endswith("_m") else 1
    return f"{value:.0f}" if value >= 100 else f"{value:.3g}"


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
