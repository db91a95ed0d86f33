# SPDX-License-Identifier: GPL-3.0-or-later
"""A simulated station's hearing of the others."""

from collections.abc import Callable, Iterator

from . import _isac
from ._isac import Command, Look, ScanReport
from .channel.paths import PathsLike, as_paths
from .channel.scene import scene_keywords
from .errors import BadMessageError
from .model.pairs import pairs_of
from .radio.emulator.pair import emulated_pair
from .scenario import Scenario
from .stations.pair_settings import PairSettings


class Listener:
    """Answers the commands that name a transmitter. It needs no word from that station."""

    def __init__(
        self, scenario: Scenario, name: str, seed: int = 0, paths: PathsLike = None
    ) -> None:
        self.name, self._has_scene = scenario.station(name).name, not paths
        self._pairs: dict[str, _isac.listening.SimulatedPair] = {}
        self._unlearnt: list[Command] = []
        read = as_paths(paths, scenario)
        for pair in (one for one in pairs_of(scenario) if one.receiver == self.name):
            settings = PairSettings(scenario, pair, seed, read)
            air, frame = settings.air, settings.sends.frame
            hears, sends = settings.hears.station, settings.sends.station
            if hears.radio and sends.radio:
                air |= emulated_pair(scenario, hears, sends, read)
            self._pairs[sends.name] = _isac.listening.SimulatedPair(
                frame, settings.sends.precoder, air, *settings.receiver
            )
            order = Command(transmitter=sends.name, scan=True, probe=True, learning=True)
            self._unlearnt += [order.replace(frame=n) for n in range(-frame["learning_frames"], 0)]

    def learn(self, is_stopped: Callable[[], bool] = lambda: False) -> None:
        """Hears the transmitters' learning frames, unless it has."""
        while self._unlearnt and not is_stopped():
            order = self._unlearnt.pop(0)
            self._pairs[order.transmitter].obey(order)

    def obey(self, command: Command) -> Iterator[ScanReport | Look]:
        """A report for the command's scan, and a look for each region."""
        if command.transmitter not in self._pairs:
            raise BadMessageError(f"{self.name} does not listen to {command.transmitter!r}")
        self.learn()
        try:
            return iter(self._pairs[command.transmitter].obey(command))
        except ValueError as error:
            raise BadMessageError(error) from None

    def set_targets(self, scenario: Scenario) -> None:
        """Follows its targets, unless the channel is a paths file."""
        for pair in self._pairs.values() if self._has_scene else ():
            pair.set_targets(scene_keywords(scenario)["targets"])
