# SPDX-License-Identifier: GPL-3.0-or-later
"""Flowgraphs on all cores, against gr-radar's chain and against the air."""

import itertools
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, fft, gr, isac
from harness import Row, UnavailableError, faster, interleaved, timed
from inputs import SCENARIO, SETTINGS, Heard, check_found, scans

SCANS, FRAMES, WARM_FRAMES = 8, 20, 3
DIRECTIONS, SYMBOLS, SUBCARRIERS, RANGE_FFT = 50, 22, 3168, 4096
AIR_MS = 1e3 * DIRECTIONS * SYMBOLS * (1 + 288 / 4096) / 120e3
BUFFER_BYTES = 5 << 19  # For both contenders: four dwells, as the blocks of gr-isac ask for.
LENGTH_TAG, DWELL_TAG = pmt.intern("packet_len"), pmt.intern("dwell")


def player(grids: list[np.ndarray], key: Any, values: list[Any], vector: int) -> Any:
    """A stock source with a tag on each grid."""
    items = SYMBOLS * SUBCARRIERS // vector
    tags = [gr.tag_utils.python_to_tag((i * items, key, v, key)) for i, v in enumerate(values)]
    source = blocks.vector_source_c(np.concatenate(grids, axis=None), False, vector, tags)
    source.set_output_multiple(items)  # With tags, it would write all of its data at once.
    return source


def replay(top: gr.top_block, sources: list[Any], others: Sequence[Any] = ()) -> float:
    """Milliseconds a scan, the start of the flowgraph included."""
    for source in sources:
        source.rewind()
    for block in (*sources, *others):
        item_bytes = block.output_signature().sizeof_stream_item(0)
        block.set_max_output_buffer(0, -1)  # Or the last run's size overrules the minimum.
        block.set_min_output_buffer(0, BUFFER_BYTES // item_bytes)
    return timed(top.run)() / SCANS


def gr_radar_chain(dwells: list[Heard]) -> Callable[[], float]:
    try:
        from gnuradio import radar
    except ImportError:
        raise UnavailableError("the baseline needs gr-radar: apt-get install gr-radar") from None
    lengths = [pmt.from_long(SYMBOLS)] * len(dwells)
    sources = [player([d[i] for d in dwells], LENGTH_TAG, lengths, SUBCARRIERS) for i in (2, 1)]
    chain = [
        radar.ofdm_divide_vcvc(SUBCARRIERS, RANGE_FFT, [], 0),
        fft.fft_vcc(RANGE_FFT, False, []),
        radar.transpose_matrix_vcvc(RANGE_FFT, SYMBOLS),
        fft.fft_vcc(SYMBOLS, True, []),
        blocks.complex_to_mag_squared(SYMBOLS),
    ]
    top = gr.top_block()
    for port, source in enumerate(sources):
        top.connect(source, (chain[0], port))
    top.connect(*chain, blocks.null_sink(gr.sizeof_float * SYMBOLS))
    return lambda: replay(top, sources, chain)


def scan_chain(dwells: list[Heard]) -> Callable[[], float]:
    headers = [header.to_pmt() for header, _, _ in dwells]
    sources = [player([d[i] for d in dwells], DWELL_TAG, headers, 1) for i in (1, 2)]
    periodogram = isac.periodogram(**SETTINGS.periodogram)
    detector, reports = isac.range_angle_detector(**SETTINGS.detector), blocks.message_debug()
    top = gr.top_block()
    for port, source in enumerate(sources):
        top.connect(source, (periodogram, port))
    top.connect(periodogram, detector)
    top.msg_connect(detector, "reports", reports, "store")

    def sample() -> float:
        before = reports.num_messages()
        each_ms = replay(top, sources)
        check_found(isac.ScanReport.from_pmt(reports.get_message(before + SCANS - 2)))
        return each_ms

    return sample


def closed_loop_ms() -> float:
    results = isac.Network(SCENARIO, WARM_FRAMES + FRAMES).results()
    times_s = [time.perf_counter() for _ in results]
    return 1e3 * (times_s[-1] - times_s[-1 - FRAMES]) / FRAMES


class scan_clock(gr.sync_block):
    """Notes when the last dwell of each scan leaves a front end, which writes it whole."""

    def __init__(self, ended_s: dict[int, float]) -> None:
        super().__init__("scan_clock", [np.complex64], None)
        self._ended_s = ended_s

    def work(self, inputs: list[np.ndarray], _: list[np.ndarray]) -> int:
        now_s = time.perf_counter()
        for tag in self.get_tags_in_window(0, 0, len(inputs[0]))[-1:]:
            header = isac.Dwell.from_pmt(tag.value)
            if header.stage == "scan" and header.index == header.count - 1:
                self._ended_s[header.frame] = now_s
        return len(inputs[0])


def delays_ms(frames: int = 300) -> np.ndarray:
    """From the end of a frame's last scan to its refined position, stage 2 included."""
    network, ended_s, fused_s = isac.Network(SCENARIO, WARM_FRAMES + frames), {}, {}
    clocks = [scan_clock(ended_s) for _ in network.front_ends]
    for front_end, clock in zip(network.front_ends.values(), clocks, strict=True):
        network.connect(front_end, clock)
    network.center.listen(lambda result: fused_s.update({result.frame: time.perf_counter()}))
    numbers = [result.frame for result in network.results()][WARM_FRAMES:]
    return 1e3 * np.array([fused_s[number] - ended_s[number] for number in numbers])


def measure() -> list[Row]:
    dwells = list(itertools.chain(*scans(SCANS)))
    samplers = gr_radar_chain(dwells), scan_chain(dwells), closed_loop_ms
    radar_ms, scan_ms, loop_ms = interleaved(*samplers, rounds=9)
    median_ms, slowest_ms = np.percentile(delays_ms(), [50, 99])
    scan, radar = "One scan, grids to detections, in a flowgraph", "gr-radar's chain for one scan"
    return [
        Row(scan, scan_ms, "ms", radar_ms, radar, faster(7)),
        Row(scan, scan_ms, "ms", AIR_MS, "its air time"),
        Row("One closed-loop frame of three stations", loop_ms, "ms", radar_ms, radar, faster(1)),
        Row("Delay from a scan's last sample to the refined position, median", median_ms),
        Row("The same, 99th percentile", slowest_ms),
    ]
