# SPDX-License-Identifier: GPL-3.0-or-later
"""All stations and the fusion center in one flowgraph."""

from collections.abc import Callable, Generator
from functools import partial
from typing import Any

from .. import _isac
from ..blocks.fusion_center import fusion_center
from ..blocks.listener import scenario_listener
from ..blocks.message_block import MessageSink
from ..blocks.station import station, with_room
from ..blocks.users import listeners
from ..channel.paths import PathsLike, as_paths
from ..radio import radio_front_end
from ..results import FrameResult
from ..scenario import Scenario
from ..stations.settings import StationSettings
from ..users.simulated import SimulatedUser
from .running import Flowgraph

# From the scenario, a station's name and the seed: a block with one stream in and one out.
FrontEnd = Callable[[Scenario, str, int], Any]


def simulated_front_end(scenario: Scenario, name: str, seed: int, paths: PathsLike = None) -> Any:
    """One station's simulated channel, through the emulated radio if it has a radio."""
    if scenario.station(name).radio:
        return radio_front_end(scenario, name, emulate=True, seed=seed, lock_step=True, paths=paths)
    channel = _isac.simulated_channel(**StationSettings(scenario, name, seed, paths).channel)
    return with_room(channel, scenario.station(name))


class Network(Flowgraph):
    """A scenario's network. `stations`, `front_ends` and `listeners` are blocks by name.

    Args:
        frames: end after so many; 0 never does.
        seed: of all random symbols, cross-sections and noise.
        front_end: makes each station's; the simulated channel by default.
        lock_step: see `fusion_center`.
        paths: a paths file, as the simulated channel. The run ends with its frames at the latest.
        simulate_users: whether `users`, by name, receive here. By default they do in lock step.
    """

    def __init__(
        self,
        scenario: Scenario,
        frames: int = 0,
        seed: int = 0,
        front_end: FrontEnd = simulated_front_end,
        lock_step: bool = True,
        paths: PathsLike = None,
        simulate_users: bool | None = None,
    ) -> None:
        super().__init__("network")
        if paths and front_end is not simulated_front_end:
            raise ValueError("paths are for the simulated channel. Give them or a front_end.")
        if read := as_paths(paths, scenario):
            frames, front_end = read.frames_of(frames), partial(simulated_front_end, paths=read)
        self.lock_step = lock_step
        self.center = fusion_center(scenario, frames, lock_step)
        self.center.listen(self._outbox.put)
        self.stations: dict[str, station] = {}
        self.front_ends: dict[str, Any] = {}
        self.listeners: dict[str, scenario_listener] = {}
        self.users: dict[str, SimulatedUser] = {}
        simulate_users = lock_step if simulate_users is None else simulate_users
        for name in (one.name for one in scenario.stations):
            self.stations[name] = node = station(scenario, name, seed, lock_step)
            self.front_ends[name] = air = front_end(scenario, name, seed)
            self.connect(node, *self._users(scenario, name, seed, simulate_users), air, node)
            if lock_step and scenario.fusion.listen == "all":
                self.listeners[name] = scenario_listener(scenario, name, seed, read)
        for block in (*self.stations.values(), *self.listeners.values()):
            self.msg_connect(block, "reports", self.center, "reports")
            self.msg_connect(self.center, "commands", block, "commands")
        if users := [self.users[one.name] for one in scenario.users if simulate_users]:
            self.center.receptions = lambda frame: [user.reception(frame) for user in users]

    def _users(self, scenario: Scenario, name: str, seed: int, simulated: bool) -> list[Any]:
        """The block in which a station's simulated users hear it, if it has any."""
        own, downlink = scenario.station(name), self.stations[name].downlink
        if not (simulated and downlink):
            return []
        users = [
            SimulatedUser(scenario, one.name, seed, downlink) for one in scenario.users_of(own)
        ]
        self.users |= {user.name: user for user in users}
        return [with_room(listeners(users), own)]

    def keep_maps(self) -> dict[str, _isac.RangeAngleMap]:
        """A dictionary that will hold each station's latest range-angle map."""
        latest: dict[str, _isac.RangeAngleMap] = {}

        def keep(message: Any) -> None:
            picture = _isac.RangeAngleMap.from_pmt(message)
            latest[picture.station] = picture

        self._map_sink = MessageSink(keep, senders=len(self.stations))
        for node in self.stations.values():
            self.msg_connect(node, "maps", self._map_sink, "in")
        return latest

    def results(self) -> Generator[FrameResult, None, None]:
        """Runs the flowgraph and yields each frame. Leaving the loop, or Ctrl-C, stops it.

        Another call goes on with the next frame. Raises RunError if a block fails.
        """
        yield from self._stream(self.center.has_all_frames)
