# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr_isac view`."""

import os
from contextlib import ExitStack, closing

import click

from ...errors import InputError
from ...files.stored_run import StoredRun
from ...spelling import quoted
from .. import options
from ..live import qt_application, run_until
from ..terminal import printable, warn


@click.command("view")
@click.argument("paths", metavar="[SCENARIO] RESULTS", nargs=-1, required=True)
@click.option("--out", metavar="FILE", help="Save a .gif or .webp animation, and open no window.")
@click.option("--truth", is_flag=True, help="Show the scenario's targets too, after a simulation.")
@options.overrides
def command(
    paths: tuple[str, ...], out: str | None, truth: bool, overrides: tuple[str, ...]
) -> None:
    """Replay a stored run on the map, with a slider for time.

    RESULTS holds the --json lines of simulate, process, sense or fusion; - is standard input.
    With its SCENARIO, the map also has the stations, their detections, the area and the walls.
    """
    from ...views.saving import animation_file
    from ..replay_window import ReplayWindow

    path, results = options.scenario_and_results(paths, out)
    if (truth or overrides) and not path:
        raise InputError("--truth and --set need the run's scenario. Name it before the results.")
    scenario = options.load_scenario(path, overrides, simulated=False) if path else None
    with ExitStack() as stack:
        save = None
        if out is not None:
            save = stack.enter_context(animation_file(out))
            os.environ["QT_QPA_PLATFORM"] = "offscreen"
        application = qt_application("view", "save an animation with --out FILE.gif")
        run = stack.enter_context(closing(StoredRun(results)))
        for note in run.notes:
            warn(note)
        if scenario and (strangers := run.stations - {one.name for one in scenario.stations}):
            names = quoted(", ".join(sorted(strangers)))
            warn(f"{results}: the scenario has no station {names}; those detections are left out.")
        window = ReplayWindow(run, scenario, truth)
        window.show()
        if not save:
            if run_until(application, lambda: False):
                raise KeyboardInterrupt
            return
        stride = window.export(save)
        window.close()
    frames = f"one in {stride} of" if stride > 1 else "all"
    click.echo(printable(f"Wrote {out}, with {frames} {len(run)} frames."))
