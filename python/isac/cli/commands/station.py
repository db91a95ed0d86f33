# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr_isac station`."""

from collections import Counter

import click

from ...errors import InputError
from ...flowgraphs.network import simulated_front_end
from ...flowgraphs.remote_station import RemoteStation
from ...link.address import DEFAULT
from ...link.tally import log, summary
from .. import link_options, options


@click.command("station")
@options.scenario_path
@click.argument("name")
@click.option(
    "--fusion",
    "address",
    metavar="ADDRESS",
    default=DEFAULT,
    show_default=True,
    help="Where the fusion center listens.",
)
@click.option("--simulate", is_flag=True, help="Sense the scenario's scene, with no radio.")
@options.seed
@link_options.keys
@link_options.insecure
@options.overrides
def command(
    path: str,
    name: str,
    address: str,
    simulate: bool,
    seed: int,
    keys: str | None,
    insecure: bool,
    overrides: tuple[str, ...],
) -> None:
    """Run one station, for a fusion center in another process.

    It waits for the center, and for a new one if that is lost. It exits when the center has all
    its frames. Without --simulate it transmits.
    """
    scenario = options.load_scenario(path, overrides, simulated=simulate)
    name = scenario.station(name).name
    if not simulate and scenario.station(name).radio is None:
        raise InputError(
            f"{scenario.source}: {name} has no `radio` section, so nothing is transmitted.\n"
            "Add one, or give --simulate."
        )
    link_options.show_link_news()
    drops: Counter[str] = Counter()
    done = False
    while not done:
        graph = RemoteStation(scenario, name, seed, address=address, keys=keys, insecure=insecure)
        try:
            done = graph.serve(simulated_front_end(scenario, name, seed))
        finally:
            drops += graph.drops
            if drops:
                log.warning("%s", summary(drops))
