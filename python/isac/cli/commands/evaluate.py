# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr_isac evaluate`."""

import json
import math
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ... import scenario as scenarios
from ...errors import InputError
from ...planning.feasibility import warnings_for
from ...plots import picture_file
from .. import options
from ..terminal import printable, warn

if TYPE_CHECKING:
    from ...campaign.design import Design

_MOST_WARNINGS = 10


def _metres(_context: click.Context, _option: click.Parameter, value: float | None) -> float | None:
    if value is not None and not (math.isfinite(value) and 1e-6 <= value <= 1e6):
        raise click.BadParameter(f"{value:g} is not a distance. Give 1e-6 to 1e6 metres.")
    return value


@click.command("evaluate")
@click.argument("path", metavar="[SCENARIO]", required=False)
@click.option(
    "--trials",
    type=click.IntRange(1, 10**12),
    metavar="N",
    default=250,
    help="Trials at each point. A larger number extends a finished campaign.  [default: 250]",
)
@click.option("--out", metavar="DIR", required=True, help="Folder for trials, tables and pictures.")
@click.option(
    "--track",
    metavar="X,Y:X,Y:POINTS",
    help="Put the first target at points along a line. The paper's is 15,-20:15,20:9.",
)
@click.option(
    "--sweep",
    "sweeps",
    multiple=True,
    metavar="KEY=A,B,...",
    help="Try these values of a key, or KEY=FROM:TO:COUNT. Repeat it for every combination.",
)
@click.option(
    "--open-loop",
    "open_loop_m",
    type=float,
    callback=_metres,
    metavar="METRES",
    help="Centre regions on the truth with this RMS error, as the paper does with 0.7.",
)
@click.option(
    "--frames",
    type=click.IntRange(1, 10**6),
    metavar="N",
    help="Frames in a trial.  [default: 1 for a lone still target, otherwise 20]",
)
@click.option(
    "--cutoff",
    "cutoff_m",
    type=float,
    callback=_metres,
    metavar="METRES",
    help="GOSPA's cutoff: an estimate farther off is false, and its target missed.  "
    "[default: the range resolution, and at least 1]",
)
@click.option(
    "--workers",
    type=click.IntRange(1, 1024),
    metavar="N",
    help="Processes on this host.  [default: one a core]",
)
@click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at tcp://HOST:PORT.")
@options.seed
@options.overrides
@click.option("--json", "as_json", is_flag=True, help="Print results.json, on one line.")
@click.option("--plot", metavar="FILE", help="Also save the three panels as one picture.")
def command(
    path: str | None,
    trials: int,
    out: str,
    workers: int | None,
    scheduler: str | None,
    overrides: tuple[str, ...],
    as_json: bool,
    plot: str | None,
    **choices: Any,
) -> None:
    """Measure detection, accuracy and tracking in a Monte Carlo campaign.

    It tries the scene as it is written, unless --track or --sweep varies it. Each finished trial
    is kept in DIR, so after any interruption the same command goes on from there.
    """
    # These bring in SciPy, which `gr_isac --help` should not wait for.
    from ...campaign import cluster, journal, tables
    from ...campaign.design import design
    from ...campaign.running import Campaign
    from .. import campaign_report

    if not out:
        raise InputError("--out: the name is empty. Give a folder.")
    if scheduler is not None:
        if workers:
            raise InputError("--workers: a cluster has its own. Leave out this or --scheduler.")
        cluster.check_address(scheduler)
    chosen, folder = design(scenarios.load(path, overrides), **choices), Path(out)
    _warn_about(chosen)
    with ExitStack() as stack:
        kept = stack.enter_context(journal.opened(folder, chosen))
        chosen = kept.design
        picture = stack.enter_context(picture_file(plot)) if plot else None
        campaign = Campaign(chosen, kept, trials)
        if kept.damaged:
            warn(f"{folder / journal.TRIALS_FILE}: damaged lines are left out: {kept.damaged}.")
        try:
            with campaign_report.progress(campaign) as advance:
                campaign.run(workers, scheduler, advance, warn)
        except KeyboardInterrupt:
            done = f"{campaign.done} of {campaign.total} trials"
            click.echo(f"Stopped with {done} kept. The same command goes on.", err=True)
            raise
        results = campaign.results()
        tables.write_tables(folder, chosen, trials, results)

        from ...plots.campaign import Pictures

        pictures = Pictures(chosen, results)
        for name, figure in pictures.all():
            with picture_file(folder / name) as save:
                save(figure)
        if picture:
            picture(pictures.overview())
    if as_json:
        click.echo(json.dumps(tables.as_dict(chosen, trials, results), allow_nan=False))
    else:
        click.echo(campaign_report.text(chosen, trials, results))
        click.echo(f"\nTables and pictures are in {printable(out)}")


def _warn_about(design: "Design") -> None:
    texts: dict[str, None] = {}
    for scenario in (point.scenario for point in design.points):
        found = warnings_for(scenario)
        if design.open_loop_m and scenario.refine.region_size_m == "auto":
            found.append(
                "--open-loop: regions are sized for the coarse error, and so may miss the target. "
                "Set refine.region_size_m."
            )
        texts |= dict.fromkeys(found)
    for text in list(texts)[:_MOST_WARNINGS]:
        warn(text)
    if len(texts) > _MOST_WARNINGS:
        warn(f"and {len(texts) - _MOST_WARNINGS} more.")
