# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr_isac station`."""

import os

import click

from ...errors import InputError
from ...flowgraphs.network import simulated_front_end
from ...flowgraphs.remote_station import RemoteStation
from ...link.address import DEFAULT
from ...link.tally import log, summary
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
@radios.record
@radios.interruptible()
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
    record: str | None,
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
    make = simulated_front_end if simulate else radios.on_air(emulate)
    done, centers = False, 0
    while not done:
        centers += 1
        # Each center of a simulation counts from frame 0, so each has a recording of its own.
        folder = os.path.join(record, f"center-{centers}") if record and centers > 1 else record
        graph = RemoteStation(
            scenario, name, seed, simulate, address=address, keys=keys, insecure=insecure
        )
        front_end = radios.recording(make, folder, lock_step=simulate)(scenario, name, seed)
        try:
            with radios.accounting([front_end]):
                done = graph.serve(front_end)
        finally:
            if graph.drops:
                log.warning("%s", summary(graph.drops))
