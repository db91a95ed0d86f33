# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr_isac survey`."""

import json
import math
import os
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click
import numpy as np

from ...errors import InputError
from ...files.atomic import replacing
from ...files.result_lines import read_detections
from ...fusion.survey import Detections, Survey, SurveyedStation, survey
from ...fusion.survey.prior import HEADING, OFFSET, X, Y, Z
from ...plots import picture_file
from ...radio.calibration import path_of
from ...scenario import Scenario, Station
from ...scenario.surveyed import with_station_keys
from .. import options
from ..terminal import columns, printable, warn

_SHOWN = {
    "x cm": (X, 100, 1),
    "y cm": (Y, 100, 1),
    "z cm": (Z, 100, 1),
    "heading deg": (HEADING, 180 / math.pi, 3),
    "range offset cm": (OFFSET, 100, 1),
}


@click.command("survey")
@click.argument("paths", metavar="[SCENARIO] RESULTS", nargs=-1, required=True)
@click.option("--out", metavar="NEW", required=True, help="Where to write the surveyed scenario.")
@options.overrides
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@click.option("--plot", metavar="FILE", help="Save the walk, and its residuals before and after.")
def command(
    paths: tuple[str, ...], out: str, overrides: tuple[str, ...], as_json: bool, plot: str | None
) -> None:
    """Correct the stations' poses and range offsets from a walk through the site.

    RESULTS holds the --json lines of simulate, process, sense or fusion; - is standard input.
    NEW is SCENARIO with the corrected values and their deviations. The rest of its text is kept.
    """
    path, results = options.scenario_and_results(paths, out)
    scenario = options.load_scenario(path, overrides, simulated=False)
    with ExitStack() as stack:
        picture = stack.enter_context(picture_file(plot)) if plot else None
        new = stack.enter_context(replacing(out))
        lines = read_detections(results, [one.name for one in scenario.stations])
        for note in lines.notes:
            warn(note)
        try:
            found = survey(scenario, Detections.of(lines.columns), lines.bearings)
        except InputError as error:
            raise InputError(f"{results}: {error}") from None
        poses = [_keys(*pair) for pair in zip(scenario.stations, found.stations, strict=True)]
        changes = {
            index: poses[index] | _calibration(scenario, station, Path(out))
            for index, station in enumerate(scenario.stations)
        }
        new.write_bytes(with_station_keys(scenario, changes).encode())
        if picture:
            from ...plots.survey import draw_survey

            picture(draw_survey(scenario, found))
    for doubt in found.doubts:
        warn(doubt)
    if as_json:
        click.echo(json.dumps(_summary(found, poses, lines.frames), allow_nan=False))
    else:
        click.echo(f"{_text(found, lines.frames)}\nWrote {printable(out)}.")


def _keys(stated: Station, found: SurveyedStation) -> dict[str, Any]:
    """A station's new keys. One deviation stands for all axes, so it is the worst one's.

    The relative one leaves out heights, whose error is mostly a tilt of the whole network.
    """
    if not found.detections:
        return {}
    keys: dict[str, Any] = {
        "position_m": found.pose[: len(stated.position_m)].tolist(),
        "heading_deg": math.degrees(found.pose[HEADING]),
        "range_offset_m": found.pose[OFFSET],
    }
    deviations = {
        "position_std_m": found.std[:3].max(),
        "heading_std_deg": math.degrees(found.std[HEADING]),
        "range_offset_std_m": found.std[OFFSET],
        "relative_position_std_m": found.relative_std[X],
        "relative_heading_std_deg": math.degrees(found.relative_std[HEADING]),
    }
    return keys | {key: _rounded_up(value) for key, value in deviations.items()}


def _rounded_up(deviation: float) -> float:
    """To a millimetre, or a thousandth of a degree."""
    return math.ceil(1000 * deviation - 1e-6) / 1000


def _calibration(scenario: Scenario, station: Station, out: Path) -> dict[str, Any]:
    """A calibration is found by the scenario's name and folder, so the new one must name it."""
    if not station.radio or os.path.isabs(os.path.expanduser(station.radio.calibration)):
        return {}
    path = path_of(scenario, station)
    named = os.path.relpath(os.path.realpath(path.parent), os.path.realpath(out.parent))
    named = os.path.normpath(os.path.join(named, path.name))
    moved = path.exists() and named != station.radio.calibration
    return {"radio": {"calibration": named}} if moved else {}


def _rms(residuals: np.ndarray) -> dict[str, float | None]:
    range_m, angle_rad = (column[np.isfinite(column)] for column in residuals.T)
    angle_deg = math.degrees(math.sqrt(np.mean(angle_rad**2))) if len(angle_rad) else None
    return {"range_m": math.sqrt(np.mean(range_m**2)), "angle_deg": angle_deg}


def _summary(found: Survey, poses: list[dict[str, Any]], frames: int) -> dict[str, Any]:
    stations = [
        {"name": one.name, "detections": one.detections} | keys
        for one, keys in zip(found.stations, poses, strict=True)
    ]
    return {
        "frames": frames,
        "sightings": len(found.walk_m),
        "stations": stations,
        "residual_before": _rms(found.before),
        "residual_after": _rms(found.after),
        "warnings": found.doubts,
    }


def _text(found: Survey, frames: int) -> str:
    shown = {
        title: how
        for title, how in _SHOWN.items()
        if how[0] != Z or any(one.std[Z] for one in found.stations)
    }
    moved = [["moved by", "detections", *shown]]
    relative = [["against the others", "", *shown]]
    for one in found.stations:
        moved.append([one.name, str(one.detections)])
        relative.append([one.name, ""])
        for column, unit, digits in shown.values():
            change, std, own = (
                unit * row[column] for row in (one.change, one.std, one.relative_std)
            )
            moved[-1].append(f"{change:+.{digits}f} ± {std:.{digits}f}" if one.detections else "-")
            relative[-1].append(f"± {own:.{digits}f}" if one.detections else "-")
    before, after = _rms(found.before), _rms(found.after)
    residuals = [
        f"{unit * was:.3g} to {unit * now:.3g} {name}"
        for key, unit, name in (("range_m", 100, "cm"), ("angle_deg", 1, "deg"))
        if (was := before[key]) is not None and (now := after[key]) is not None
    ]
    return (
        f"{columns([*moved, [''] * len(moved[0]), *relative])}\n\n"
        f"{len(found.walk_m)} sightings in {frames} frames. "
        f"The RMS residual went from {', and from '.join(residuals)}."
    )
