# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks between a station's dwells and its USRP."""

import math
from typing import Any

import numpy as np
import pmt

from .. import _isac
from ..scenario import Station, Waveform
from .timing import BurstTimer

# gr-uhd polls for a burst's acknowledgement every 200 ms at worst.
_PATIENCE_S = 0.3
_BUFFER_SAMPLES = 1 << 19


def tx_scale(station: Station, subcarriers: int) -> float:
    """From a precoded symbol to the converter's full scale, which leaves the back-off."""
    assert station.radio
    channel_power = station.waveform.power_per_subcarrier_w / station.array.tx_elements
    if station.radio.codebook_deg:
        channel_power = 1  # The array applies the weights.
    return 10 ** (-station.radio.backoff_db / 20) / math.sqrt(subcarriers * channel_power)


def frequencies(waveform: Waveform) -> np.ndarray:
    """Each subcarrier's distance from the carrier, in cycles a sample."""
    return (np.arange(waveform.subcarriers) - waveform.subcarriers // 2) / waveform.fft_size


class Transceiver:
    """A transmitter and a receiver around a USRP, wired into a flowgraph.

    `tx_correction` and `rx_correction` multiply each [channel, subcarrier]; `window_delay` moves
    the receive windows, and `beam_delay` a phased array's changes of beam, in samples.
    `burst_s` is the longest burst that is expected.
    """

    def __init__(
        self,
        timer: BurstTimer,
        waveform: Waveform,
        *,
        tx_correction: np.ndarray,
        rx_correction: np.ndarray,
        window_delay: int = 0,
        beam_delay: int = 0,
        bursts_ahead: int = 4,
        burst_s: float = 0,
    ) -> None:
        self._usrp = usrp = timer.usrp
        station, radio = usrp.station, usrp.radio
        scale = tx_scale(station, waveform.subcarriers)
        numerology = {"carrier_hz", "subcarrier_spacing_hz", "fft_size", "cyclic_prefix_samples"}
        settings = waveform.dict(include={*numerology, "subcarriers"})
        settings |= station.array.dict(
            include={"tx_elements", "rx_elements", "spacing_wavelengths"}
        )
        settings |= radio.dict(include={"codebook_deg", "receive_beams", "gpio_bank"})
        settings |= {
            "nr_prefix": waveform.is_nr,
            "symbol_period_s": waveform.stretched_symbol_s,
            "tx_correction": tx_correction * scale,
            "rx_correction": rx_correction / (scale * waveform.fft_size),
            "window_delay_samples": window_delay,
            "beam_amplitude": math.sqrt(station.waveform.power_per_subcarrier_w),
            "tx_pins": radio.tx_beam_pins,
            "rx_pins": radio.rx_beam_pins,
            "beam_delay_samples": beam_delay,
            "learns_once": station.scan.background == "learnt",
            # A clock that waits for the host needs no queue, and no race then decides a result.
            "bursts_ahead": bursts_ahead if timer.paced else 1,
            "burst_samples": math.ceil(burst_s * usrp.rate_hz),
            "patience_s": _PATIENCE_S if timer.paced else 0,
        }
        self.modem = _isac.radio.Modem(settings, timer)
        self.transmitter = _isac.radio.burst_transmitter(self.modem)
        self.receiver = _isac.radio.echo_receiver(self.modem)

    def connect(self, graph: Any, sent: Any, received: Any) -> None:
        """Wire it between the endpoints `sent` and `received` of a top or hierarchical block."""
        usrp = self._usrp
        # An earlier flowgraph may have left its word that the source is done.
        while usrp.source.delete_head_nowait(pmt.intern("system")) is not None:
            pass
        graph.connect(sent, self.transmitter)
        for port in range(len(usrp.channels["tx"])):
            graph.connect((self.transmitter, port), (usrp.sink, port))
        for port in range(len(usrp.channels["rx"])):
            # The scheduler keeps an earlier buffer's size as a maximum, and then takes the default.
            usrp.source.set_max_output_buffer(port, -1)
            usrp.source.set_min_output_buffer(port, _BUFFER_SAMPLES)
            graph.connect((usrp.source, port), (self.receiver, port))
        graph.connect(self.receiver, received)
        for link in self._message_links():
            graph.msg_connect(*link)

    def release(self, graph: Any) -> None:
        """Free the USRP's blocks for another flowgraph."""
        for link in self._message_links():
            graph.msg_disconnect(*link)
        graph.disconnect_all()

    def _message_links(self) -> list[tuple[Any, str, Any, str]]:
        return [
            (self._usrp.source, "async_msgs", self.receiver, "async_msgs"),
            (self.receiver, "command", self._usrp.source, "command"),
        ]
