# SPDX-License-Identifier: GPL-3.0-or-later
"""Simulated users, who hear a station's dwells through their channels."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .. import _isac
from .._isac import Command, Dwell
from ..results import Reception
from ..scenario import Scenario
from ..stations.settings import StationSettings
from .settings import channel_arguments, receiver_arguments

_KEPT_FRAMES = 1024


class SimulatedUser:
    """A user's channel and its receiver, in the thread that shows it the dwells.

    The receiver has nothing but the samples. The count of lost packets also asks the station's
    `downlink` what it sent, since a user out of reach cannot know.

    Attributes:
        on_packet: functions that are called with each packet's bytes.
        on_samples: functions that are called with the samples at its antenna.
    """

    def __init__(self, scenario: Scenario, name: str, seed: int, downlink: Any) -> None:
        self.name = scenario.user(name).name
        self.on_packet: list[Callable[[Any], object]] = []
        self.on_samples: list[Callable[[Any], object]] = []
        self._channel = _isac.users.Channel(*channel_arguments(scenario, name, seed))
        self._receiver = _isac.users.Receiver(*receiver_arguments(scenario, name))
        self._downlink = downlink
        self._last_serial, self._accounted = -1, 0
        self._receptions: dict[int, Reception] = {}

    def hear(self, dwell: Dwell, symbols: np.ndarray) -> None:
        """Takes a precoded dwell."""
        # After a restart of the flowgraph, the last dwells come again.
        if dwell.serial <= self._last_serial or dwell.stage != "scan" or dwell.learning:
            return
        self._last_serial = dwell.serial
        samples = self._channel.hear(dwell, symbols)
        for keep in self.on_samples:
            keep(samples)
        self._receiver.push(samples)
        for _, _, packet in self._receiver.take_packets():
            for deliver in self.on_packet:
                deliver(packet)
        if dwell.index == dwell.count - 1:
            self._receptions[dwell.frame] = self._reception(dwell.frame)
            self._receptions.pop(dwell.frame - _KEPT_FRAMES, None)

    def reception(self, frame: int) -> Reception:
        """What it received in a frame whose scan it has heard. For any thread, and only once."""
        return self._receptions.pop(frame, Reception(self.name))

    def _reception(self, frame: int) -> Reception:
        self._receiver.close_report()
        reports = self._receiver.take_reports()
        packets, sent = (
            sum(one.packets for one in reports),
            self._downlink._sent_by(self.name, frame),
        )
        lost, self._accounted = sent - self._accounted - packets, sent
        if not reports:
            return Reception(self.name, lost=lost)
        size, last = sum(one.bytes for one in reports), reports[-1]
        return Reception(self.name, last.snr_db, packets, lost, size, last.symbols)


class Transmitter:
    """A station's scans without its radar, in one thread. `downlink` has its users' queues."""

    def __init__(self, scenario: Scenario, name: str, seed: int = 0) -> None:
        settings = StationSettings(scenario, name, seed)
        self._framer = _isac.Framer(**settings.frame)
        self._precoder = _isac.Precoder(**settings.precoder)
        self._scan_every = scenario.fusion.scan_every
        self.downlink = _isac.users.downlink_of(self._framer)

    def scan(self, frame: int) -> Iterator[tuple[Dwell, np.ndarray]]:
        """A frame's precoded dwells, with their symbols; none if the frame has no scan."""
        for planned in self._framer.plan(Command(frame=frame, scan=not frame % self._scan_every)):
            dwell, symbols = self._framer.fill(planned)
            yield self._precoder.steer(dwell), symbols


def receptions(scenario: Scenario, frames: int, seed: int) -> Iterator[list[Reception]]:
    """What the users receive in each of so many frames, with no radar and no flowgraph."""
    senders = {user.station: Transmitter(scenario, user.station, seed) for user in scenario.users}
    users = {
        one: SimulatedUser(scenario, one.name, seed, senders[one.station].downlink)
        for one in scenario.users
    }
    for frame in range(frames):
        for name, sender in senders.items():
            for dwell, symbols in sender.scan(frame):
                for one in scenario.users_of(scenario.station(name)):
                    users[one].hear(dwell, symbols)
        yield [user.reception(frame) for user in users.values()]
