# SPDX-License-Identifier: GPL-3.0-or-later
"""The front end that puts a station on a radio with no time tags, through gr-soapy or gr-iio."""

from typing import Any

from gnuradio import blocks, gr

from .. import _isac
from ..channel.paths import PathsLike, as_paths
from ..errors import InputError
from ..scenario import Scenario
from ..stations.settings import StationSettings
from .emulator.retiming import retimers
from .emulator.stream import emulated_stream
from .front_end import faults_line, require_emulation, usrp_front_end
from .streaming_devices import open_stream
from .usrp import SIDES, radio_of

_FAULTS = {
    "cut": "cut by dropped samples",
    "missing": "not found",
    "clipped": "clipped",
    "unlearnt": "with an unlearnt background",
}


class streaming_front_end(gr.hier_block2):
    """A station's Pluto, LimeSDR, bladeRF or the like. In: precoded dwells. Out: received ones.

    It is an `ofdm_modulator`, the radio's sink and source, and an `ofdm_demodulator`. Making it
    opens the device. It needs no calibration, because range counts from the leakage.

    Args:
        scenario: its station `name` needs a `radio` section whose `driver` is `soapy` or `iio`.
        emulate: use an emulated radio, in the scenario's scene.
        seed: the emulated start: latency, phases, noise and dropped samples.
        lock_step: the emulated clock waits for the host. A device's cannot.
        paths: the emulator's channel, in place of the scene.
    """

    def __init__(
        self,
        scenario: Scenario,
        name: str,
        *,
        emulate: bool = False,
        seed: int = 0,
        lock_step: bool = False,
        paths: PathsLike = None,
    ) -> None:
        stream = gr.io_signature(1, 1, gr.sizeof_gr_complex)
        gr.hier_block2.__init__(self, "streaming_front_end", stream, stream)
        self.station = station = scenario.station(name)
        radio, waveform = radio_of(scenario, station), station.waveform
        if radio.driver == "uhd":
            raise InputError(
                f"{scenario.source}: radio.driver: station {name} has a USRP.\n"
                "Use the USRP Front End, or set the key to soapy or iio."
            )
        require_emulation(emulate, lock_step, paths)
        paths = as_paths(paths, scenario)
        counts = {side: getattr(station.array, f"{side}_elements") for side in SIDES}
        if emulate:
            self.sink = self.source = emulated_stream(scenario, station, seed, paths)
        else:
            signal = (
                waveform.sample_rate_hz,
                waveform.carrier_hz,
                f"{scenario.source}: station {name}",
            )
            self.sink, self.source = (open_stream(radio, s, counts[s], *signal) for s in SIDES)
        keywords = StationSettings(scenario, name).sample_stream
        self.modulator = _isac.ofdm_modulator(**keywords)
        self.demodulator = _isac.ofdm_demodulator(**keywords)

        sent, received = retimers(paths, keywords["frame_period_s"]) if paths else (self, self)
        if paths:
            self.connect(self, sent)
            self.connect(received, self)
        self.connect(sent, self.modulator)
        self.connect(sent, self.demodulator, received)
        for port in range(counts["tx"]):
            paced = emulate and not lock_step and port == 0
            pace = [blocks.throttle(gr.sizeof_gr_complex, waveform.sample_rate_hz)] if paced else []
            self.connect((self.modulator, port), *pace, (self.sink, port))
        for port in range(counts["rx"]):
            self.connect((self.source, port), (self.demodulator, 1 + port))

    def counts(self) -> dict[str, int]:
        """How many `bursts`, `dwells` and `lost_dwells` so far, and the bursts with each fault."""
        return self.demodulator.counts()

    def trouble(self) -> str:
        """A line on the faults so far; empty if there were none."""
        return faults_line(self.station.name, self.counts(), _FAULTS)


def radio_front_end(
    scenario: Scenario, name: str, seed: int = 0, **options: Any
) -> usrp_front_end | streaming_front_end:
    """The front end of a station's `radio.driver`. The options are the same for both kinds."""
    is_usrp = radio_of(scenario, scenario.station(name)).driver == "uhd"
    return (usrp_front_end if is_usrp else streaming_front_end)(
        scenario, name, seed=seed, **options
    )
