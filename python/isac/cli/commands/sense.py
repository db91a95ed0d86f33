# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr_isac sense`."""

import click

from ...errors import InputError
from ...flowgraphs import Network
from ...radio.usrp import require_own_devices
from ...scenario import Scenario
from ...stations.settings import StationSettings
from .. import options, radios, transfers
from ..live import reporter
from ..terminal import warn


@click.command("sense")
@options.scenario_path
@options.frames(default=0)
@radios.emulate
@options.seed
@options.overrides
@options.as_json
@options.plot
@options.geojson
@options.gui
@radios.record
@transfers.send
@transfers.receive
@radios.interruptible()
def command(
    path: str,
    frames: int,
    emulate: bool,
    seed: int,
    overrides: tuple[str, ...],
    as_json: bool,
    plot: str | None,
    geojson: str | None,
    gui: bool,
    record: str | None,
    send: tuple[str, ...],
    receive: tuple[str, ...],
) -> None:
    """Run the network on the radios of this host. This transmits.

    Every station needs a `radio` section, and a USRP needs a file from `gr_isac calibrate`.
    """
    scenario = options.load_scenario(path, overrides, simulated=emulate)
    require_own_devices(scenario, emulate)
    files = transfers.Transfers(scenario, send, receive)
    if receive and not emulate:
        raise InputError("--receive: a real user has a radio of its own. Run gr_isac user there.")
    carriers_hz = {one.waveform.carrier_hz for one in scenario.stations}
    if scenario.fusion.sharing == "ideal" and len(carriers_hz) < len(scenario.stations):
        warn("fusion.sharing: real stations that send at once hear each other. Use time.")

    front_end = radios.recording(radios.on_air(emulate), record, lock_step=False)
    network = Network(files.scenario, frames, seed, front_end, False, simulate_users=emulate)
    maps = network.keep_maps() if plot else None
    report = reporter(gui, network)
    _announce_learning(scenario)
    with radios.accounting(network.front_ends.values()), files.attached(network, record):
        report(
            scenario,
            files.counted(network.results()),
            frames=frames,
            as_json=as_json,
            plot=plot,
            geojson=geojson,
            maps=maps,
        )


def _announce_learning(scenario: Scenario) -> None:
    learners = (one.name for one in scenario.stations if one.scan.background == "learnt")
    frames = [StationSettings(scenario, name).frame for name in learners]
    if frames:
        seconds = max(one["learning_frames"] * one["frame_period_s"] for one in frames)
        click.echo(f"Learning the background for {seconds:.1f} s: keep the scene empty.", err=True)
