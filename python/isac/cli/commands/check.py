# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr_isac check`."""

import json
from contextlib import ExitStack
from typing import Any

import click

from ...planning.summary import summarise
from ...plots import picture_file
from ...scenario import Station
from .. import options
from ..terminal import columns, warn

_FIGURES = {
    "bandwidth_hz": ("sensing bandwidth, MHz", 1e-6),
    "sample_rate_hz": ("sample rate, MS/s", 1e-6),
    "range_resolution_m": ("range resolution, m", 1),
    "range_cell_m": ("range cell, m", 1),
    "reach_m": ("reach, m", 1),
    "beamwidth_deg": ("beamwidth, deg", 1),
    "velocity_resolution_mps": ("velocity resolution, m/s", 1),
    "max_speed_mps": ("greatest radial speed, m/s", 1),
    "scan_s": ("scan, ms", 1e3),
}
_LINK_FIGURES = {"burst_gbps": "samples in a burst, Gb/s", "link_gbps": "the radio's link, Gb/s"}


@click.command("check")
@click.argument("path", metavar="[SCENARIO]", required=False)
@options.overrides
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@click.option("--plot", metavar="FILE", help="Save the position error bound over the area.")
def command(path: str | None, overrides: tuple[str, ...], as_json: bool, plot: str | None) -> None:
    """Validate a scenario, and print what follows from it."""
    scenario = options.load_scenario(path, overrides)
    if any(station.radio for station in scenario.stations):
        from ...radio.emulator.checking import check_devices

        for doubt in check_devices(scenario):
            warn(doubt)
    with ExitStack() as stack:
        picture = stack.enter_context(picture_file(plot)) if plot else None
        summary = summarise(scenario)
        for station, figures in zip(scenario.stations, summary["stations"], strict=True):
            figures |= _link_figures(station) if station.radio else {}
        click.echo(json.dumps(summary, allow_nan=False) if as_json else _text(summary))
        if picture:
            from ...plots.coverage import draw_coverage

            picture(draw_coverage(scenario))


def _link_figures(station: Station) -> dict[str, float | None]:
    from ...radio.emulator.link import link_load

    load = link_load(station)
    return {"burst_gbps": max(load.tx_gbps, load.rx_gbps), "link_gbps": load.link_gbps}


def _text(summary: dict[str, Any]) -> str:
    stations = summary["stations"]
    links = _LINK_FIGURES if any("burst_gbps" in one for one in stations) else {}
    alike: dict[tuple[str, ...], list[str]] = {}
    for station in stations:
        alike.setdefault(
            (*_column(station), *(_number(station.get(key), ".3g") for key in links)), []
        ).append(station["name"])
    labels = [label for label, _ in _FIGURES.values()]
    labels += ["frame occupancy of the scan", "regions a frame", *links.values()]
    names = [" ".join(same[:3]) + (" ..." if len(same) > 3 else "") for same in alike.values()]
    parts = [
        columns([["", *names], *zip(labels, *alike, strict=True)]),
        f"A frame begins every {1e3 * summary['frame_period_s']:.4g} ms.",
    ]
    if pairs := summary["pairs"]:
        heard: dict[str, list[str]] = {}
        for pair in pairs:
            heard.setdefault(pair["station"], []).append(pair["transmitter"])
        rows = [[name, " ".join(others)] for name, others in heard.items()]
        parts.append(columns([["station", "also hears"], *rows]))
    for index, target in enumerate(summary["targets"]):
        place = ", ".join(f"{axis_m:g}" for axis_m in target["position_m"])
        rows = [["link budget", "range m", "angle deg", "scan SNR dB", "refine SNR dB"]]
        for station in stations:
            figures = station["targets"][index].values()
            rows.append([station["name"], *(_number(value, ".1f") for value in figures)])
        bound = _number(target["error_bound_m"], ".3g", 100)
        parts.append(f"Target at ({place}) m: position error bound {bound} cm")
        parts[-1] += "\n" + columns(rows)
    return "\n\n".join(parts)


def _column(station: dict[str, Any]) -> tuple[str, ...]:
    used, frame = station["scan_symbols"], station["symbols_per_frame"]
    return (
        *(_number(station[key], ".5g", scale) for key, (_, scale) in _FIGURES.items()),
        f"{used} of {frame} symbols",
        str(station["regions_per_frame"]),
    )


def _number(value: float | None, form: str, scale: float = 1) -> str:
    return "-" if value is None else format(value * scale, form)
