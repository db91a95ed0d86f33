# SPDX-License-Identifier: GPL-3.0-or-later
"""A station's receiver, and a whole station, as hierarchical blocks."""

from typing import Any

from gnuradio import gr

from .. import _isac
from ..model.geometry import user_angles_deg
from ..scenario import Scenario, Station
from ..stations.receiver import steps_of
from ..stations.settings import StationSettings
from .detector import PythonDetector
from .fixed import note_changes


def _samples(ports: int) -> gr.io_signature:
    return gr.io_signature(ports, ports, gr.sizeof_gr_complex if ports else 0)


def _connect_messages(parent: gr.hier_block2, source: Any, sink: Any, port: str) -> None:
    """With `msg_connect`, a block that connects a port of its own would never be freed."""
    ends = source.to_basic_block(), port, sink.to_basic_block(), port
    _isac.flowgraph.connect_messages(parent._impl, *ends)


def with_room(block: Any, own: Station) -> Any:
    """The block, with an output buffer for two of the scan's dwells, so that none is copied."""
    wanted = min(2 * own.scan.symbols * own.waveform.subcarriers + 4, 1 << 23)
    block.set_min_output_buffer(0, max(block.min_output_buffer(0), wanted))
    return block


class receiver(gr.hier_block2):
    """Both stages of a station's receiver.

    In: the sent symbols, and the received dwells.
    Out: `reports` for the fusion center, and range-angle `maps`; `heard`, as from the refiner.
    Its blocks are the attributes `background` (or None), `periodogram`, `detector` and `refiner`.
    """

    def __init__(self, scenario: Scenario, name: str) -> None:
        super().__init__("receiver", _samples(2), _samples(0))
        settings = StationSettings(scenario, name)
        self._scenario = scenario
        self._station = name
        blocks = {}
        streams = {"tx": (self, 0), "rx": (self, 1)}
        for step in steps_of(settings):
            blocks[step.name] = block = step.block(settings) or PythonDetector(settings)
            for number, stream in enumerate(step.takes):
                self.connect(streams[stream], (block, number))
            streams[step.gives] = (block, 0)
        self.periodogram, self.detector = blocks["periodogram"], blocks["detector"]
        self.refiner, self.background = blocks["refiner"], blocks.get("background")
        if self.background:
            with_room(self.background, settings.station)

        for port in ("reports", "maps"):
            self.message_port_register_hier_out(port)
            _connect_messages(self, self.detector, self, port)
        self.message_port_register_hier_out("heard")
        for port in ("reports", "heard"):
            _connect_messages(self, self.refiner, self, port)

    def set_scenario(self, scenario: Scenario) -> None:
        """Follow its false-alarm rate. Nothing else changes while the graph runs."""
        note_changes(self._scenario, scenario)
        self._scenario = scenario
        scan = scenario.station(self._station).scan
        self.detector.set_false_alarms_per_map(scan.false_alarms_per_map)


class station(gr.hier_block2):
    """A whole station but for its front end, which goes from its stream output to its input.

    In: received dwells; `commands` from the fusion center; `payload` bytes for the users.
    Out: precoded dwells; `reports` for the fusion center; range-angle `maps`.
    Its blocks are the attributes `frame`, `precoder`, `periodogram`, `detector` and `refiner`.
    `downlink` has its users' queues, with `send` and `counts`; it is None if it has no users.

    Args:
        name: one of the scenario's stations.
        seed: of its random symbols.
        lock_step: send only what commands ask for. Otherwise it scans frame after frame.
        frames: without lock step, end after so many; 0 never does.
    """

    def __init__(
        self, scenario: Scenario, name: str, seed: int = 0, lock_step: bool = True, frames: int = 0
    ) -> None:
        super().__init__("station", _samples(1), _samples(1))
        settings = StationSettings(scenario, name, seed)
        self.frame = _isac.sensing_frame(**settings.frame, lock_step=lock_step, frames=frames)
        self.downlink = _isac.users.downlink_of(self.frame)
        self.precoder = _isac.multibeam_precoder(**settings.precoder)
        for block in (self.frame, self.precoder):
            with_room(block, scenario.station(name))
        self.receiver = inner = receiver(scenario, name)
        self.periodogram, self.detector = inner.periodogram, inner.detector
        self.refiner = inner.refiner
        self._station = name

        self.connect(self.frame, self.precoder, self)
        self.connect(self.frame, (inner, 0))
        self.connect(self, (inner, 1))
        inlet = self.frame
        if self.downlink:
            inlet = _isac.users.payload_inlet(self.frame)
            self.connect(self.frame, inlet)
        for port, block in (("commands", self.frame), ("payload", inlet)):
            self.message_port_register_hier_in(port)
            _connect_messages(self, self, block, port)
        for port in ("reports", "maps"):
            self.message_port_register_hier_out(port)
            _connect_messages(self, inner, self, port)
        if settings.station.radio and not lock_step:
            _connect_messages(self, inner, self.frame, "heard")

    def set_scenario(self, scenario: Scenario) -> None:
        """Follow its power fraction, users' angles and false-alarm rate, while the graph runs."""
        own = scenario.station(self._station)
        self.precoder.set_power_fraction(own.scan.power_fraction)
        self.precoder.set_user_angles_deg(user_angles_deg(scenario, own))
        self.receiver.set_scenario(scenario)
