# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr_isac keys`."""

import click

from ... import scenario as scenarios
from ...link.keys import make_keys
from .. import options
from ..terminal import printable


@click.command("keys")
@options.scenario_path
@click.option("--out", metavar="DIR", default="keys", show_default=True, help="Their folder.")
@options.overrides
def command(path: str, out: str, overrides: tuple[str, ...]) -> None:
    """Make the keys that a center and its stations need beyond loopback.

    Copy each file to its own host only, and name it there with --keys. Run this again after
    adding a station: keys that the folder's center knows are kept.
    """
    scenario = scenarios.load(path, overrides)
    written = make_keys(out, [station.name for station in scenario.stations])
    click.echo(printable("\n".join(map(str, written)) or f"{out}: every station has its key."))
