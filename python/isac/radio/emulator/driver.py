# SPDX-License-Identifier: GPL-3.0-or-later
"""One start of one emulated USRP."""

from typing import Any

from ... import _isac
from ..._isac import SPEED_OF_LIGHT_MPS
from ...channel.paths import Paths
from ...channel.scene import surveyed_pose
from ...model.schedule import Schedule
from ...scenario import Scenario, Station
from ...scenario.radio import arguments
from ...stations.settings import StationSettings
from ..usrp import radio_of
from . import blocks
from .board import Board
from .hardware import draw_hardware
from .levels import levels_of, reflector_rcs_m2
from .models import model_of

_ON_THE_BENCH: dict[str, Any] = {
    "range_offset_m": 0,
    "tx_errors": [],
    "rx_errors": [],
    "walls": [],
    "ground": False,
    "paths": None,
}


class Emulator:
    """Stands in for `gnuradio.uhd` as the maker of a USRP Sink and Source, and owns their scene.

    Each `seed` and `start` gives the device other delays and phases. Unless `follows_host`, its
    clock waits for the samples. `paths` take the place of the scene.

    With `as_bench` it is the bench of an emulated calibration, which has no walls, and none of the
    station's errors: those are what a calibration leaves.
    """

    def __init__(
        self,
        scenario: Scenario,
        station: Station,
        seed: int = 0,
        *,
        start: int = 0,
        follows_host: bool = False,
        paths: Paths | None = None,
        as_bench: bool = False,
    ) -> None:
        model = model_of(radio_of(scenario, station))
        self._board = Board(model, follows_host=follows_host)
        self._period_s = Schedule(scenario).period_s
        self._scene = StationSettings(scenario, station.name, seed, paths).channel
        if as_bench:
            self._scene |= surveyed_pose(station) | _ON_THE_BENCH
        self._scene["seed"] ^= start
        self._station, self._levels = station, levels_of(scenario, station, paths)
        self._hardware = draw_hardware(station, model, self._levels, [seed % 2**64, start])
        self._hardware["sample_rate_hz"] = station.waveform.sample_rate_hz
        self.clear()

    @property
    def busy_s(self) -> float:
        """The processor time that emulation has taken."""
        return self._board.engine.busy_s()

    def usrp_source(
        self, device_addr: str, stream_args: Any, issue_stream_cmd_on_start: bool = True
    ) -> blocks.usrp_source:
        """As `uhd.usrp_source`."""
        return blocks.usrp_source(self._open(device_addr), stream_args, issue_stream_cmd_on_start)

    def usrp_sink(
        self, device_addr: str, stream_args: Any, tsb_tag_name: str = ""
    ) -> blocks.usrp_sink:
        """As `uhd.usrp_sink`."""
        return blocks.usrp_sink(self._open(device_addr), stream_args, tsb_tag_name)

    def _open(self, device_addr: str) -> Board:
        if clock_hz := arguments(device_addr).get("master_clock_rate"):
            self._board.set_clock(float(clock_hz))
        return self._board

    def begin_scene(self, zero_tick: int) -> None:
        """The scenario's time starts at this device tick, and its targets come in."""
        self._board.engine.begin_scene(zero_tick, self._period_s)

    def clear(self) -> None:
        """The antennas are connected, and see the scenario's scene."""
        self._board.engine.configure(self._scene, self._hardware)

    def place_reflector(self, position_m: tuple[float, float]) -> None:
        """A corner reflector joins the scene, of a size that the receiver can measure."""
        rcs_m2 = reflector_rcs_m2(self._station, self._board.model, self._levels, position_m)
        reflector = _isac.Scatterer(
            position_m=position_m,
            height_m=self._station.height_m,
            rcs_m2=rcs_m2,
            fluctuation="none",
        )
        clutter = [*self._scene.get("clutter", ()), reflector]
        self._board.engine.configure(self._scene | {"clutter": clutter}, self._hardware)

    def connect_cable(self, tx: int, rx: int, length_m: float) -> None:
        """The only path is a cable, attenuated to the level of the leakage."""
        coupling = 0 * self._hardware["leakage"][:1]
        coupling[0, rx, tx] = self._levels.leakage
        cable = {"leakage": coupling, "leakage_delays_s": [length_m / SPEED_OF_LIGHT_MPS]}
        nothing: dict[str, Any] = {"targets": [], "clutter": []}
        self._board.engine.configure(self._scene | nothing, self._hardware | cable)
