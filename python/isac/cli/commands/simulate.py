# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr_isac simulate`."""

import click

from ...flowgraphs import Network
from ...flowgraphs.network import simulated_front_end
from .. import options, radios
from ..live import reporter


@click.command("simulate")
@click.argument("path", metavar="[SCENARIO]", required=False)
@options.frames(default=10)
@options.seed
@options.overrides
@options.as_json
@options.plot
@options.gui
@radios.record
def command(
    path: str | None,
    frames: int,
    seed: int,
    overrides: tuple[str, ...],
    as_json: bool,
    plot: str | None,
    gui: bool,
    record: str | None,
) -> None:
    """Run the whole network on the simulated channel.

    With no SCENARIO, it is the paper's three stations and target, with the default algorithms.
    A station with a `radio` section runs on the emulated USRP.
    """
    scenario = options.load_scenario(path, overrides)
    network = Network(scenario, frames, seed, radios.recording(simulated_front_end, record, True))
    maps = network.keep_maps() if plot else None
    report = reporter(gui, network)
    with radios.accounting(network.front_ends.values()):
        report(scenario, network.results(), frames=frames, as_json=as_json, plot=plot, maps=maps)
