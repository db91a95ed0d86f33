# SPDX-License-Identifier: GPL-3.0-or-later
"""The modulator and the demodulator at 100 MS/s without pause, against the time on the air."""

import time

import numpy as np
from gnuradio import blocks, gr, isac
from harness import Row, interleaved_ms

FRAMES = 20
SCENARIO = isac.as_scenario(
    [{"name": "bs", "position_m": [0, 0], "heading_deg": 0}],
    {
        "waveform": {"carrier_hz": 5.8e9, "subcarrier_spacing_hz": 100e6 / 1024}
        | {"subcarriers": 800, "fft_size": 1024, "cyclic_prefix_samples": 128}
        | {"symbols_per_frame": 256},
        "array": {"tx_elements": 1, "rx_elements": 1},
        "scan": {"directions": 1, "symbols": 256, "range_fft": 1024},
        "refine.enabled": False,
    },
)


def flowgraph(modulated_to: object = None, samples: object = None) -> gr.top_block:
    """The station's transmitter; then the modulator, or the demodulator with these samples."""
    settings, graph = isac.StationSettings(SCENARIO, "bs"), gr.top_block()
    row = [isac.sensing_frame(**settings.frame, frames=FRAMES)]
    row.append(isac.multibeam_precoder(**settings.precoder))
    if modulated_to:
        row.append(isac.ofdm_modulator(SCENARIO, "bs"))
    if samples:
        row.append(isac.ofdm_demodulator(SCENARIO, "bs"))
        graph.connect(samples, (row[-1], 1))
    graph.connect(*row, modulated_to or blocks.null_sink(gr.sizeof_gr_complex))
    return graph


def measure() -> list[Row]:
    sink = blocks.vector_sink_c()
    flowgraph(modulated_to=sink).run()
    sent = np.array(sink.data())
    noise = np.random.default_rng(0).normal(0, 1e-3, 2 * len(sent)).view(complex)
    source = blocks.vector_source_c((np.roll(sent, 777) + noise).astype(np.complex64))

    def demodulate() -> None:
        source.rewind()
        flowgraph(samples=source).run()

    bare_ms, *both_ms = interleaved_ms(
        lambda: flowgraph().run(),
        lambda: flowgraph(modulated_to=blocks.null_sink(gr.sizeof_gr_complex)).run(),
        demodulate,
        rounds=7,
        clock=time.process_time,
    )
    air_ms = 1e3 * SCENARIO.waveform.frame_s
    return [
        Row(f"{name}, processor time a frame", (own_ms - bare_ms) / FRAMES, "ms", air_ms, "on air")
        for name, own_ms in zip(("Modulator", "Demodulator and its source"), both_ms, strict=True)
    ]
