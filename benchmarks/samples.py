# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples in time to tracks, at 100 MS/s without pause, against the time on the air."""

import queue
import time
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr, isac
from gnuradio.isac.blocks.message_block import MessageSink
from harness import Row, at_most, interleaved

FRAMES, RATE_HZ, SYMBOLS = 60, 100e6, 1024
ECHO_SAMPLES = 20
RANGE_M = ECHO_SAMPLES * 299_792_458 / 2 / RATE_HZ
# One antenna gives no position. So two more stations, which are not timed, report the same range.
PLACES = RANGE_M * np.exp(2j * np.pi * np.arange(3) / 3)
SCENARIO = isac.as_scenario(
    [
        {"name": name, "position_m": [at.real, at.imag], "heading_deg": 0}
        for name, at in zip(("bs", "second", "third"), PLACES.tolist(), strict=True)
    ],
    {
        "waveform": {"carrier_hz": 5.8e9, "subcarrier_spacing_hz": RATE_HZ / 1024}
        | {"subcarriers": 800, "fft_size": 1024, "cyclic_prefix_samples": 128}
        | {"symbols_per_frame": SYMBOLS},
        "array": {"tx_elements": 1, "rx_elements": 1},
        "scan": {"directions": 1, "symbols": SYMBOLS, "range_fft": 1024, "doppler_fft": SYMBOLS},
        "refine.enabled": False,
    },
)


def transmitter(scenario: isac.scenario.Scenario, frames: int) -> tuple[Any, Any]:
    settings = isac.StationSettings(scenario, "bs")
    frame = isac.sensing_frame(**settings.frame, frames=frames)
    return frame, isac.multibeam_precoder(**settings.precoder)


def heard_samples() -> np.ndarray:
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(*transmitter(SCENARIO, FRAMES), isac.ofdm_modulator(SCENARIO, "bs"), sink)
    graph.run()
    sent = np.array(sink.data(), np.complex64)
    noise = np.random.default_rng(0).standard_normal(2 * len(sent), np.float32).view(np.complex64)
    return np.roll(sent, 777) + 0.01 * np.roll(sent, 777 + ECHO_SAMPLES) + 0.01 * noise


def frame_ms(source: Any, modulating: bool) -> float:
    graph, center = gr.top_block(), isac.fusion_center(SCENARIO, FRAMES, lock_step=False)
    station = isac.station(SCENARIO, "bs", lock_step=False, frames=FRAMES)
    demodulator, results = isac.ofdm_demodulator(SCENARIO, "bs"), queue.SimpleQueue()

    def report_for_all(message: Any) -> None:
        if pmt.dict_has_key(message, pmt.intern("detections")):
            report = isac.ScanReport.from_pmt(message)
            echoes = [one.replace(transmitter="") for one in report.detections if one.range_m > 1]
            for one in SCENARIO.stations:
                own = report.replace(station=one.name, detections=echoes)
                center.to_basic_block()._post(pmt.intern("reports"), own.to_pmt())

    source.rewind()
    graph.connect(station, demodulator, station)
    graph.connect(source, (demodulator, 1))
    if modulating:
        graph.connect(station, isac.ofdm_modulator(SCENARIO, "bs"), blocks.null_sink(8))
    graph.msg_connect(station, "reports", relay := MessageSink(report_for_all, 2), "in")
    graph.msg_connect(center, "commands", station, "commands")
    center.listen(lambda result: results.put((time.perf_counter(), result)))
    graph.start()
    try:
        ends_s, frames = zip(*(results.get(timeout=10) for _ in range(FRAMES)), strict=True)
    finally:
        graph.stop()
        graph.wait()
    assert relay and [np.hypot(*one.position_m) < 0.1 for one in frames[-1].tracks] == [True]
    return 1e3 * (ends_s[-1] - ends_s[4]) / (FRAMES - 5)


def measure() -> list[Row]:
    source = blocks.vector_source_c(heard_samples())
    heard_ms, both_ms = interleaved(
        lambda: frame_ms(source, False), lambda: frame_ms(source, True), rounds=5
    )
    air_ms = 1e3 * SCENARIO.waveform.frame_s
    name = "Samples to a track, one channel at 100 MS/s: a frame"
    return [
        Row(name, heard_ms, "ms", air_ms, "its air time", at_most(1)),
        Row("The same with the modulator", both_ms, "ms", air_ms, "its air time", at_most(1)),
        Row("The highest rate that it holds both ways", RATE_HZ / 1e6 * air_ms / both_ms, "MS/s"),
    ]
