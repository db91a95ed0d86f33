# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr_isac user`."""

import json
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing
from itertools import islice
from pathlib import Path
from typing import Any

import click
import numpy as np

from ... import _isac
from ...errors import InputError, RunError
from ...flowgraphs.user_radio import UserRadio
from ...radio.stored import file_name
from ...scenario import Scenario
from ...users.files import received_file, sample_recording
from ...users.settings import receiver_arguments
from ...users.sources import recorded_samples, simulated_samples
from .. import options
from ..report import reception_text
from ..terminal import printable, warn

# How long a radio listens in vain before it says so.
_PATIENCE_S = 5.0


@click.command("user")
@options.scenario_path
@click.argument("name")
@click.argument("recording", required=False)
@click.option("--receive", metavar="FILE", help="Write the packets that it decodes to a file.")
@click.option("--emulate", is_flag=True, help="Hear test packets from a simulated station.")
@click.option("--record", metavar="FOLDER", help="Record the samples there, as SigMF.")
@options.frames(default=0)
@options.seed
@options.overrides
@options.as_json
def command(
    path: str,
    name: str,
    recording: str | None,
    receive: str | None,
    emulate: bool,
    record: str | None,
    frames: int,
    seed: int,
    overrides: tuple[str, ...],
    as_json: bool,
) -> None:
    """Receive as one of the scenario's users. This never transmits.

    It listens on the user's own `radio`, or reads a RECORDING: SigMF, or a raw file such as .cf32.
    """
    scenario = options.load_scenario(path, overrides, simulated=emulate)
    user = scenario.user(name)
    if emulate and recording is not None:
        raise InputError("--emulate: the samples come from the recording. Leave out one of them.")
    totals = Counter[str]()
    with ExitStack() as stack:
        sinks: list[Callable[[Any], object]] = []
        if receive is not None:
            sinks.append(stack.enter_context(received_file(receive.removeprefix(f"{name}="))).write)
        if recording is not None:
            samples = recorded_samples(scenario, name, recording)
        elif emulate:
            samples = simulated_samples(scenario, name, seed)
        else:
            samples = stack.enter_context(closing(UserRadio(scenario, name).samples()))
        if record is not None:
            waveform = scenario.station(user.station).waveform
            file = stack.enter_context(sample_recording(Path(record, file_name(name)), waveform))
            samples = _shown_to(file.write, samples)
        stack.callback(_sum_up, user.name, totals)
        for report in islice(_reports(scenario, name, samples, sinks), frames or None):
            totals.update(frames=1, packets=report.packets, bytes=report.bytes, lost=report.lost)
            fields = {key: value for key, value in report.fields().items() if key != "symbols"}
            text = printable(f"{report.frame:>6}  {reception_text(report)}")
            print(json.dumps(fields, allow_nan=False) if as_json else text, flush=True)
        if not totals["frames"]:
            kind = RunError if recording is None else InputError
            raise kind(f"{recording or user.name}: {_silence(user.station)}")


def _shown_to(keep: Callable[[Any], object], samples: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
    for piece in samples:
        keep(np.ascontiguousarray(piece))
        yield piece


def _reports(
    scenario: Scenario,
    name: str,
    samples: Iterable[np.ndarray],
    sinks: list[Callable[[Any], object]],
) -> Iterator[_isac.LinkReport]:
    """Each frame's, once its packets have gone to the sinks."""
    station = scenario.station(scenario.user(name).station)
    receiver = _isac.users.Receiver(*receiver_arguments(scenario, name))
    packets: list[tuple[int, int, bytes]] = []
    silent_s, has_packets = 0.0, False

    def taken() -> Iterator[_isac.LinkReport]:
        nonlocal silent_s, has_packets
        packets.extend(receiver.take_packets())
        for report in receiver.take_reports():
            count = next(
                (i for i, one in enumerate(packets) if one[1] != report.frame), len(packets)
            )
            for sequence, _, content in packets[:count]:
                if sequence and sinks and not has_packets:
                    warn(f"{name} begins at packet {sequence}: those before it are missing.")
                has_packets = True
                for write in sinks:
                    write(content)
            del packets[:count]
            silent_s = 0.0
            yield report

    for piece in samples:
        receiver.push(piece)
        before_s, silent_s = silent_s, silent_s + len(piece) / station.waveform.sample_rate_hz
        if before_s < _PATIENCE_S <= silent_s:
            warn(f"{name}: for {_PATIENCE_S:g} s, {_silence(station.name)}")
        yield from taken()
    receiver.finish()
    yield from taken()


def _silence(station: str) -> str:
    return (
        f"no frame of station {station} was found.\nCheck that it sends with the same scenario and "
        "its `users`, and check the carrier, the gain and the type of the samples."
    )


def _sum_up(name: str, totals: Counter[str]) -> None:
    if totals["frames"]:
        text = f"{name} received {totals['bytes']} bytes in {totals['packets']} packets."
        click.echo(printable(text), err=True)
    if totals["lost"]:
        warn(f"{name}: {totals['lost']} packets were lost.")
