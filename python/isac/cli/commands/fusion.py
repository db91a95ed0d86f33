# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr_isac fusion`."""

from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing

import click

from ...link.address import DEFAULT, DEFAULT_FOR_RESULTS
from ...link.keys import secured
from ...link.publisher import Publisher
from ...link.server import Server
from ...link.tally import log
from ...link.timeline import WAIT_S
from ...results import FrameResult
from .. import link_options, options
from ..live import reporter


@click.command("fusion")
@options.scenario_path
@click.option(
    "--listen", metavar="ADDRESS", default=DEFAULT, show_default=True, help="Where stations join."
)
@options.frames(default=0)
@click.option(
    "--wait",
    "wait_s",
    type=click.FloatRange(min=0),
    metavar="SECONDS",
    default=WAIT_S,
    show_default=True,
    help="How long after the last simulated station came to wait for the missing ones.",
)
@click.option(
    "--publish",
    metavar="ADDRESS",
    help=f"Also send each JSON line to ZeroMQ subscribers, as at {DEFAULT_FOR_RESULTS}.",
)
@link_options.keys
@link_options.insecure
@options.overrides
@options.as_json
@options.plot
@options.geojson
@options.gui
def command(
    path: str,
    listen: str,
    frames: int,
    wait_s: float,
    publish: str | None,
    keys: str | None,
    insecure: bool,
    overrides: tuple[str, ...],
    as_json: bool,
    plot: str | None,
    geojson: str | None,
    gui: bool,
) -> None:
    """Run the fusion center, for stations in other processes.

    After --frames the stations exit too. After Ctrl-C they wait for another center.
    """
    scenario = options.load_scenario(path, overrides, simulated=False)
    link_options.show_link_news()
    outlet = secured(publish, keys, insecure, "center") if publish is not None else None
    with ExitStack() as stack:
        server = Server(
            scenario, listen, keys=keys, insecure=insecure, frames=frames, wait_s=wait_s
        )
        stack.enter_context(closing(server))
        results = stack.enter_context(closing(server.results()))
        if outlet:
            publisher = stack.enter_context(closing(Publisher(*outlet)))
            log.info("publishing on %s", publisher.address)
            results = _published(results, publisher)
        report = reporter(gui, stop=server.stop)
        report(scenario, results, frames=frames, as_json=as_json, plot=plot, geojson=geojson)


def _published(
    results: Iterator[FrameResult], publisher: Publisher
) -> Generator[FrameResult, None, None]:
    for result in results:
        publisher.publish(result.as_dict())
        yield result
