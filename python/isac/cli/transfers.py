# SPDX-License-Identifier: GPL-3.0-or-later
"""`--send` and `--receive`: files to and from the users of a network."""

from collections import Counter
from collections.abc import Generator, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from os.path import realpath
from pathlib import Path

import click

from ..errors import InputError
from ..flowgraphs import Network
from ..radio.stored import file_name
from ..results import FrameResult
from ..scenario import Scenario
from ..spelling import quoted
from ..users.files import FileSender, received_file, sample_recording
from .terminal import printable, warn

send = click.option(
    "--send", multiple=True, metavar="USER=FILE", help="Send a file to a user. Repeatable."
)
receive = click.option(
    "--receive",
    multiple=True,
    metavar="USER=FILE",
    help="Write the packets that a simulated user decoded to a file. Repeatable.",
)


class Transfers:
    """The files of one run. Make the network from `scenario`, and run it within `attached`."""

    def __init__(self, scenario: Scenario, sent: Iterable[str], received: Iterable[str]) -> None:
        self.sent = _by_user(scenario, "--send", sent)
        self.received = _by_user(scenario, "--receive", received)
        if len(set(map(realpath, self.received.values()))) < len(self.received):
            raise InputError("--receive: two users would write one file. Give each its own.")
        quiet = {
            f"users[{index}].test_traffic": False
            for index, user in enumerate(scenario.users)
            if user.test_traffic and user.name in self.sent
        }
        self.scenario = scenario.with_values(quiet) if quiet else scenario
        self._senders: dict[str, FileSender] = {}
        self._totals = {user.name: Counter[str]() for user in scenario.users}

    @contextmanager
    def attached(self, network: Network, record: str | None = None) -> Iterator[None]:
        """Opens the files, and at the end says what became of each that was sent."""
        with ExitStack() as stack:
            for name, path in self.received.items():
                network.users[name].on_packet.append(stack.enter_context(received_file(path)).write)
            for name, path in self.sent.items():
                downlink = network.stations[self.scenario.user(name).station].downlink
                self._senders[name] = FileSender(path, downlink, name)
                stack.callback(self._senders[name].stop)
            for name, user in network.users.items() if record else ():
                waveform = self.scenario.station(self.scenario.user(name).station).waveform
                stem = Path(str(record), "users", file_name(name))
                user.on_samples.append(stack.enter_context(sample_recording(stem, waveform)).write)
            stack.callback(self._sum_up, network)
            yield

    def counted(
        self, results: Generator[FrameResult, None, None], least_frames: int | None = None
    ) -> Generator[FrameResult, None, None]:
        """The results. With `least_frames`, they end after so many, once every file is through."""
        with closing(results):
            for count, result in enumerate(results, 1):
                for user in result.users:
                    self._totals[user.name].update(
                        packets=user.packets, lost=user.lost, bytes=user.bytes
                    )
                yield result
                if least_frames and count >= least_frames and all(map(self._is_through, self.sent)):
                    return

    def _is_through(self, name: str) -> bool:
        sender, totals = self._senders[name], self._totals[name]
        return sender.finished and totals["packets"] + totals["lost"] >= sender.packets

    def _sum_up(self, network: Network) -> None:
        for name, sender in self._senders.items():
            if sender.failure:
                raise sender.failure
            totals = self._totals[name]
            counts = network.stations[self.scenario.user(name).station].downlink.counts(name)
            if name in network.users:
                text = f"received {totals['bytes']} bytes in {totals['packets']} packets"
            else:
                text = f"was sent {counts['sent']} packets"
            click.echo(printable(f"{name} {text}."), err=True)
            if totals["lost"]:
                warn(
                    f"{sender.path}: {totals['lost']} packets were lost, so {name} has the file "
                    "with gaps. Lower its modulation or code_rate, or scan.power_fraction."
                )
            if counts["queued"] or not sender.finished:
                warn(f"{sender.path}: the run ended before all of it was sent. Raise --frames.")


def _by_user(scenario: Scenario, option: str, arguments: Iterable[str]) -> dict[str, str]:
    files: dict[str, str] = {}
    for argument in arguments:
        name, _, path = argument.partition("=")
        if not path:
            raise InputError(f"{option}: expected USER=FILE, but found {quoted(argument)}.")
        if (name := scenario.user(name).name) in files:
            raise InputError(f"{option}: {quoted(name)} is named twice. Give it one file.")
        files[name] = path
    return files
