# SPDX-License-Identifier: GPL-3.0-or-later
"""A station between a modulator and a demodulator, with a channel written in NumPy or in blocks."""

from itertools import pairwise

import numpy as np
from dwell_streams import Mailbox, run
from gnuradio import blocks, gr, isac

C_MPS = 299_792_458
WAVEFORM = {
    "carrier_hz": 5.8e9,
    "subcarrier_spacing_hz": 60e3,
    "subcarriers": 400,
    "fft_size": 512,
    "cyclic_prefix_samples": 64,
    "symbols_per_frame": 40,
}
RATE_HZ, SYMBOL, FRAME = 30.72e6, 576, 40 * 576
SAMPLE_M = C_MPS / 2 / RATE_HZ
CELL_M = C_MPS / 2 / (512 * 60e3)


def lone_station(**values):
    """One antenna each way, and a scan of 32 symbols. `a__b` stands for the key a.b."""
    document = {
        "waveform": WAVEFORM,
        "array": {"tx_elements": 1, "rx_elements": 1},
        "scan": {"directions": 1, "symbols": 32, "range_fft": 512, "doppler_fft": 64},
        "stations": [{"name": "bs", "position_m": [0, 0], "heading_deg": 0}],
    }
    values = {key.replace("__", "."): value for key, value in values.items()}
    return isac.as_scenario(document, {"scan.false_alarms_per_map": 1e-6} | values)


def sent(scenario, frames):
    """The modulator's samples [channel, time], and the sink that holds the precoded dwells."""
    top, dwells = gr.top_block(), blocks.vector_sink_c()
    settings = isac.StationSettings(scenario, "bs")
    precoder = isac.multibeam_precoder(**settings.precoder)
    modulator = isac.ofdm_modulator(scenario, "bs")
    top.connect(isac.sensing_frame(**settings.frame, frames=frames), precoder, modulator)
    top.connect(precoder, dwells)
    sinks = [blocks.vector_sink_c() for _ in range(scenario.array.tx_elements)]
    for port, sink in enumerate(sinks):
        top.connect((modulator, port), sink)
    run(top)
    return np.array([sink.data() for sink in sinks]), dwells


def delayed(samples, delay):
    """Later by any number of samples, through an ideal filter."""
    size = 1 << int(samples.shape[-1] + delay + 4096).bit_length()
    ramp = np.exp(-2j * np.pi * np.fft.fftfreq(size) * delay)
    return np.fft.ifft(np.fft.fft(samples, size) * ramp)[..., : samples.shape[-1] + int(delay)]


def echo_taps(leakage, echo, gain):
    """A filter with the leakage and an echo at fractional delays."""
    places = np.arange(160)[:, None] - 40 - np.array([leakage, leakage + echo])
    window = np.cos(np.pi * np.clip(places / 80, -0.5, 0.5)) ** 2
    return (np.sinc(places) * window) @ [1, gain]


def with_noise(samples, deviation, seed=0):
    parts = np.random.default_rng(seed).normal(0, deviation / 2**0.5, (2, *samples.shape))
    return samples + parts[0] + 1j * parts[1]


def _reports(top, station):
    mailbox = Mailbox(top, station, "reports")
    run(top)
    found = []
    for message in mailbox.messages():
        try:
            found.append(isac.ScanReport.from_pmt(message))
        except ValueError:
            continue
    return found


def heard(scenario, frames, samples):
    """The scans' reports and the demodulator's counts, from received samples [channel, time]."""
    top, station = gr.top_block(), isac.station(scenario, "bs", lock_step=False, frames=frames)
    demodulator = isac.ofdm_demodulator(scenario, "bs")
    top.connect(station, demodulator, station)
    for port, channel in enumerate(np.atleast_2d(samples)):
        top.connect(blocks.vector_source_c(channel.astype(np.complex64)), (demodulator, 1 + port))
    return _reports(top, station), demodulator.counts()


class Between(gr.hier_block2):
    """A front end: the modulator, these blocks in a row, and the demodulator."""

    def __init__(self, scenario, *row):
        stream = gr.io_signature(1, 1, gr.sizeof_gr_complex)
        super().__init__("between", stream, stream)
        self.row = isac.ofdm_modulator(scenario, "bs"), *row
        self.demodulator = isac.ofdm_demodulator(scenario, "bs")
        for source, sink in pairwise((self, *self.row, (self.demodulator, 1))):
            self.connect(source, sink)
        self.connect(self, self.demodulator, self)


def looped(scenario, frames, *row):
    """As `heard`, through blocks."""
    top, station = gr.top_block(), isac.station(scenario, "bs", lock_step=False, frames=frames)
    front_end = Between(scenario, *row)
    top.connect(station, front_end, station)
    return _reports(top, station), front_end.demodulator.counts()


class Dropper(gr.basic_block):
    """Leaves out runs of samples, each (first, count), and marks nothing."""

    def __init__(self, runs):
        super().__init__("dropper", [np.complex64], [np.complex64])
        self._runs = runs

    def general_work(self, inputs, outputs):
        count = min(len(inputs[0]), len(outputs[0]))
        places = self.nitems_read(0) + np.arange(count)
        kept = np.ones(count, bool)
        for first, length in self._runs:
            kept &= (places < first) | (places >= first + length)
        outputs[0][: kept.sum()] = inputs[0][:count][kept]
        self.consume(0, count)
        return int(kept.sum())


def echoes_m(report):
    """The ranges of a report, but for the leakage's."""
    return [one.range_m for one in report.detections if abs(one.range_m) > CELL_M / 2]
