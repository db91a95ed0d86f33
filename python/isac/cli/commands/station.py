# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr_isac station`."""

import click

from ...errors import InputError
from ...flowgraphs.network import simulated_front_end
from ...flowgraphs.remote_station import RemoteStation
from ...link.address import DEFAULT
from ...link.tally import log, summary
from ...radio import radio_front_end
from .. import link_options, options, radios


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
@click.option("--simulate", is_flag=True, help="Sense the scenario's scene, in lock step.")
@radios.emulate
@options.seed
@link_options.keys
@link_options.insecure
@options.overrides
def command(
    path: str,
    name: str,
    address: str,
    simulate: bool,
    emulate: bool,
    seed: int,
    keys: str | None,
    insecure: bool,
    overrides: tuple[str, ...],
) -> None:
    """Run one station, for a fusion center in another process.

    It waits for the center, and for a new one if that is lost. It exits when the center has all
    its frames. Without --simulate or --emulate it transmits.
    """
    if simulate and emulate:
        raise InputError("--simulate follows the center, and --emulate the clock. Give only one.")
    scenario = options.load_scenario(path, overrides, simulated=simulate or emulate)
    name = scenario.station(name).name
    if not simulate and scenario.station(name).radio is None:
        raise InputError(
            f"{scenario.source}: {name} has no `radio` section, so nothing is transmitted.\n"
            "Add one, or give --simulate."
        )
    link_options.show_link_news()
    done = False
    while not done:
        graph = RemoteStation(
            scenario, name, seed, simulate, address=address, keys=keys, insecure=insecure
        )
        if simulate:
            front_end = simulated_front_end(scenario, name, seed)
        else:
            front_end = radio_front_end(scenario, name, emulate=emulate, seed=seed)
        try:
            with radios.accounting([front_end]):
                done = graph.serve(front_end)
        finally:
            if graph.drops:
                log.warning("%s", summary(graph.drops))
