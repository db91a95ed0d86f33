# SPDX-License-Identifier: GPL-3.0-or-later
"""Arguments and options that several commands share."""

import os
from collections.abc import Callable, Iterable
from typing import Any

import click

from .. import plugins
from .. import scenario as scenarios
from ..errors import InputError
from ..planning.feasibility import warnings_for
from ..scenario import Scenario
from .terminal import warn

scenario_path = click.argument("path", metavar="SCENARIO")
_set = click.option(
    "--set",
    "overrides",
    multiple=True,
    metavar="KEY=VALUE",
    help="Change a key of the scenario, as in refine.band_fraction=0.6. Repeatable.",
)


def _load_plugins(context: click.Context, _: click.Parameter, paths: tuple[str, ...]) -> None:
    for path in () if context.resilient_parsing else paths:
        plugins.load(path)


_plugin = click.option(
    "--plugin",
    multiple=True,
    metavar="FILE.py",
    expose_value=False,
    callback=_load_plugins,
    help="Load your own detector, fusion or tracker from a Python file. Repeatable.",
)


def overrides(command: Callable[..., Any]) -> Callable[..., Any]:
    """The options of every command that reads a scenario: --set and --plugin."""
    return _set(_plugin(command))


as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON, one line a frame.")
plot = click.option(
    "--plot", metavar="FILE", help="Save the last frame's maps as a .png, .pdf or .svg picture."
)
geojson = click.option(
    "--geojson", metavar="FILE", help="Save the tracks in latitude and longitude, as GeoJSON."
)
seed = click.option(
    "--seed", type=int, default=0, show_default=True, help="Seed of all random numbers."
)


def _run_until_closed(context: click.Context, _: click.Parameter, gui: bool) -> bool:
    if gui:
        context.default_map = {"frames": 0}
    return gui


gui = click.option(
    "--gui",
    is_flag=True,
    is_eager=True,
    callback=_run_until_closed,
    help="Show live maps in a window. Without --frames, run until it is closed.",
)


def frames(default: int) -> Callable[[Any], Any]:
    """The --frames option."""
    return click.option(
        "--frames",
        type=click.IntRange(0, 10**15),
        metavar="N",
        default=default,
        help=f"Stop after N frames; 0 runs until Ctrl-C.  [default: {default}]",
    )


def scenario_and_results(paths: tuple[str, ...], out: str | None) -> tuple[str | None, str]:
    """From the arguments `[SCENARIO] RESULTS` of a command that writes `out`."""
    if len(paths) > 2:
        raise InputError("give one scenario and one file of results. Join several runs with cat.")
    results = paths[-1]
    if out and os.path.exists(out) and os.path.exists(results) and os.path.samefile(out, results):
        raise InputError(f"{out}: this file holds the results. Give --out another.")
    return paths[0] if len(paths) > 1 else None, results


def load_scenario(path: str | None, changes: Iterable[str], simulated: bool = True) -> Scenario:
    """The scenario, with its warnings printed. Its scene is judged only if `simulated`."""
    scenario = scenarios.load(path, changes)
    for text in warnings_for(scenario, simulated):
        warn(text)
    return scenario
