# SPDX-License-Identifier: GPL-3.0-or-later
"""Measuring the response from each transmit to each receive channel, with nothing corrected."""

import math
import threading
from dataclasses import dataclass
from typing import Any

import numpy as np
from gnuradio import gr

from .. import _isac
from ..errors import RunError
from ..scenario import Station, Waveform
from .timing import BurstTimer
from .transceiver import Transceiver, frequencies
from .usrp import Usrp

# Half of such a symbol is the longest delay that can be measured.
_LEAST_FFT_SIZE = 2048
_SYMBOLS = 8
_BURSTS = 4
_ATTEMPTS = 3
# Long enough to order the next capture again after an overflow.
_PAUSE_S = 0.06
_TIMEOUT_S = 30


@dataclass(frozen=True)
class Sounding:
    """`values` [receive channel, transmit channel, frequency], at `frequencies` in cycles a sample.

    `edge` is the largest frequency of the station's band.
    """

    values: np.ndarray
    frequencies: np.ndarray
    edge: float


def band_edge(waveform: Waveform) -> float:
    """Half the band's width, in cycles a sample."""
    return waveform.subcarriers / waveform.fft_size / 2


def sound(timer: BurstTimer, beam_deg: float) -> Sounding:
    """Send on each channel in turn, and average. A phased array uses its beam at `beam_deg`."""
    station = timer.usrp.station
    waveform = _stretched(station.waveform)
    sounder = _Sounder(timer, waveform, beam_deg)
    for _ in range(_ATTEMPTS):
        counts = sounder.run()
        if counts.get("clipped"):
            raise RunError(
                f"station {station.name}: the receiver clips on the station's own signal.\n"
                + clipping_mend(timer.usrp)
            )
        if sounder.looks.min() >= _BURSTS / 2:
            used = sounder.symbols[0] != 0
            values = sounder.sums[..., used] / sounder.looks[:, None]
            return Sounding(values, frequencies(waveform)[used], band_edge(waveform))
    faults = ", ".join(f"{name} {count}" for name, count in counts.items())
    raise RunError(
        f"station {station.name}: the radio lost most of its test bursts ({faults}).\n"
        "Check the link to the device, raise radio.lead_s, or lower the sample rate. "
        "`gr_isac check` compares that rate with the link's."
    )


def clipping_mend(usrp: Usrp) -> str:
    """The keys that end clipping. The emulator sends the scenario's power at any gain."""
    if usrp.emulated:
        return (
            "Lower radio.rx_gain_db, radio.emulator.leakage_db or "
            "waveform.power_per_subcarrier_dbm."
        )
    return "Lower radio.rx_gain_db or radio.tx_gain_db, or add attenuation."


def _stretched(waveform: Waveform) -> Waveform:
    """The same band in longer symbols, whose prefix covers a delay that is not yet known."""
    factor = math.ceil(_LEAST_FFT_SIZE / waveform.fft_size)
    return waveform.copy(
        update={
            "kind": "plain",
            "fft_size": waveform.fft_size * factor,
            "cyclic_prefix_samples": waveform.fft_size * factor // 2,
            "subcarriers": waveform.subcarriers * factor,
            "subcarrier_spacing_hz": waveform.subcarrier_spacing_hz / factor,
        }
    )


class _Sounder:
    def __init__(self, timer: BurstTimer, waveform: Waveform, beam_deg: float) -> None:
        self._timer, self._waveform, self._beam_deg = timer, waveform, beam_deg
        self._tx, self._rx = (len(timer.usrp.channels[side]) for side in ("tx", "rx"))
        width = waveform.subcarriers
        self.symbols = 1j ** np.random.default_rng(0).integers(4, size=(_SYMBOLS, width))
        self.symbols[:, width // 2] = 0
        self.sums = np.zeros((self._rx, self._tx, width), complex)
        self.looks = np.zeros(self._tx)

    def run(self) -> dict[str, int]:
        """Send the bursts in a flowgraph of their own, and return the radio's counters."""
        width, name = self._waveform.subcarriers, self._timer.usrp.station.name
        self._timer.begin()
        radio = Transceiver(
            self._timer,
            self._waveform,
            tx_correction=np.ones((self._tx, width)),
            rx_correction=np.ones((self._rx, width)),
        )
        dwells = iter([[(self._dwell(n), self.symbols)] for n in range(_BURSTS * self._tx)])
        ended = threading.Event()
        source = _isac.radio.dwell_function("sounding", 0, 1, lambda _: next(dwells, None))
        sink = _isac.radio.dwell_function("response", 1, 0, self._add, ended.set)
        graph = gr.top_block()
        radio.connect(graph, source, sink)
        graph.start()
        try:
            if not ended.wait(_TIMEOUT_S + self._timer.usrp.radio.lead_s):
                raise RunError(f"station {name}: the radio does not answer. Check its link.")
        finally:
            graph.stop()
            graph.wait()
            radio.release(graph)
        return radio.modem.counts()

    def _dwell(self, serial: int) -> Any:
        station = self._timer.usrp.station
        burst, channel = divmod(serial, self._tx)
        dwell_s = _SYMBOLS * self._waveform.symbol_s
        return _isac.Dwell(
            serial=serial,
            index=channel,
            count=self._tx,
            time_s=burst * (_PAUSE_S + self._tx * dwell_s) + channel * dwell_s,
            symbols=_SYMBOLS,
            subcarriers=self._waveform.subcarriers,
            angle_deg=self._beam_deg,
            # The modulator gives the last weight to the first channel.
            tx_weights=_weight(station) * (np.arange(station.array.tx_elements) == channel)[::-1],
            ends_burst=channel == self._tx - 1,
        )

    def _add(self, inputs: list[tuple[Any, np.ndarray]]) -> tuple[()]:
        ((header, heard),) = inputs
        if not header.lost:
            matched = (heard * self.symbols[:, None].conj()).mean(axis=0)
            self.sums[:, header.index] += matched / _weight(self._timer.usrp.station)
            self.looks[header.index] += 1
        return ()


def _weight(station: Station) -> float:
    """The weight at which a channel sends as much as it does in a frame."""
    return math.sqrt(station.waveform.power_per_subcarrier_w / station.array.tx_elements)
