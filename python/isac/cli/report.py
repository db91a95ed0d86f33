# SPDX-License-Identifier: GPL-3.0-or-later
"""Results on the terminal and in a picture, for every command that locates targets."""

import json
import math
import sys
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from contextlib import ExitStack, closing

from .._isac import LinkReport, RangeAngleMap
from ..files.geojson import track_file
from ..model.pairs import link_name
from ..plots import picture_file
from ..results import FrameResult, Reception
from ..scenario import Scenario
from .terminal import printable

_ROW = "{:>6}  {:>9}  {:>10}  {:>10}  {:>8}  {:>8}  {:>8}  {:<7}  {:>5}  {}"
_HEADINGS = "frame", "time s", "x m", "y m", "error cm", "vx m/s", "vy m/s", "stage", "track"


def report(
    scenario: Scenario,
    results: Iterable[FrameResult],
    *,
    frames: int | Callable[[], int] = 0,
    as_json: bool = False,
    plot: str | None = None,
    geojson: str | None = None,
    maps: Mapping[str, RangeAngleMap] | None = None,
) -> None:
    """Prints each result as it comes, under a progress bar if there is a terminal for one.

    `frames` is how many there will be, or 0, or a function that estimates it as they come.
    The picture shows the last frame and the `maps` as they then stand. It and the tracks in
    `geojson` are written after Ctrl-C too.
    """
    with ExitStack() as stack:
        picture = stack.enter_context(picture_file(plot)) if plot else None
        if isinstance(results, Generator):
            stack.enter_context(closing(results))
        tracks = stack.enter_context(track_file(geojson, scenario)) if geojson else None
        shown, interrupted = None, False
        try:
            for result in _printed(results, frames, as_json):
                shown = result if result.targets or not (shown and shown.targets) else shown
                if tracks:
                    tracks.add(result)
        except KeyboardInterrupt:
            interrupted = True
            if not shown:
                raise
        if picture:
            from ..plots.frame import draw_frame

            picture(draw_frame(scenario, shown or FrameResult(0), dict(maps or {})))
    if interrupted:
        raise KeyboardInterrupt


def _printed(
    results: Iterable[FrameResult], frames: int | Callable[[], int], as_json: bool
) -> Iterator[FrameResult]:
    total = frames if callable(frames) else lambda: frames
    with ExitStack() as stack:
        bar = None
        if sys.stderr.isatty() and total() != 1:
            from tqdm import tqdm

            bar = stack.enter_context(tqdm(total=total() or None, unit="frame", leave=False))
        for count, result in enumerate(results):
            lines = [json.dumps(result.as_dict(), allow_nan=False)] if as_json else _rows(result)
            if not (count or as_json):
                lines.insert(0, _ROW.format(*_HEADINGS, "stations"))
            if bar is not None:
                bar.clear()
            print(*lines, sep="\n", flush=True)
            if bar is not None:
                bar.total = max(total(), count + 1) if total() else None
                bar.update()
                bar.refresh()
            yield result


def reception_text(user: Reception | LinkReport) -> str:
    """A user's frame in words."""
    level = "no signal" if user.snr_db is None else f"{user.snr_db:.1f} dB"
    return (
        f"{user.name} hears {level}: {user.packets} packets, {user.bytes} bytes, {user.lost} lost"
    )


def _rows(result: FrameResult) -> list[str]:
    rows = []
    for target in result.targets:
        error_m = math.sqrt(target.covariance_m2.trace())
        ids = [one.id for one in result.tracks if one.time_s == target.time_s and not one.coasting]
        if len(ids) > 1:
            places = {one.id: one.position_m for one in result.tracks}
            ids.sort(key=lambda number: math.dist(places[number], target.position_m))
        row = _ROW.format(
            result.frame,
            f"{target.time_s:.4f}",
            *(f"{value:.3f}" for value in target.position_m),
            f"{100 * error_m:.2f}",
            *(f"{value:.2f}" for value in target.velocity_mps),
            "refined" if target.refined else "coarse",
            ids[0] if ids else "",
            " ".join(target.stations),
        )
        rows.append(row)
    if not rows:
        rows = [f"{result.frame:>6}  no target"]
        for name, one in result.detections:
            angle = "" if one.angle_deg is None else f", {one.angle_deg:.1f} deg"
            rows.append(
                f"{'':>6}  {link_name(name, one.transmitter)} detects {one.range_m:.2f} m{angle}, "
                f"{one.radial_velocity_mps:.1f} m/s, {one.snr_db:.1f} dB"
            )
    rows += [f"{'':>6}  {reception_text(one)}" for one in result.users]
    return [printable(row) for row in rows]
