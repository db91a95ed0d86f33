# SPDX-License-Identifier: GPL-3.0-or-later
"""Flowgraphs on all cores, against gr-radar's chain and against the air."""

import itertools
import time
from collections.abc import Callable, Iterable, Sequence

import numpy as np
import pmt
from gnuradio import blocks, fft, gr, isac
from gnuradio.isac.flowgraphs import in_thread, side_by_side
from harness import Row, UnavailableError, at_most, faster, interleaved
from inputs import SCENARIO, SETTINGS, check_found, scans
from players import Replay

SCANS, ROUNDS, FRAMES, WARM_FRAMES = 12, 9, 20, 3
DIRECTIONS, SYMBOLS, SUBCARRIERS, RANGE_FFT = 50, 22, 3168, 4096
AIR_MS = 1e3 * DIRECTIONS * SYMBOLS * (1 + 288 / 4096) / 120e3


def gr_radar_chain(tx: np.ndarray, rx: np.ndarray, copying: bool) -> Callable[[], float]:
    try:
        from gnuradio import radar
    except ImportError:
        raise UnavailableError("the baseline needs gr-radar: apt-get install gr-radar") from None
    chain = [
        radar.ofdm_divide_vcvc(SUBCARRIERS, RANGE_FFT, [], 0),
        fft.fft_vcc(RANGE_FFT, False, []),
        radar.transpose_matrix_vcvc(RANGE_FFT, SYMBOLS),
        fft.fft_vcc(SYMBOLS, True, []),
        blocks.complex_to_mag_squared(SYMBOLS),
        blocks.null_sink(gr.sizeof_float * SYMBOLS),
    ]
    tags = [(pmt.intern("packet_len"), pmt.from_long(SYMBOLS))] * len(tx)
    replay = Replay(chain, (rx, tx), tags, SUBCARRIERS, copying)

    def sample() -> float:
        each_ms = replay.run_ms() / SCANS
        assert chain[-1].nitems_read(0) == len(tx) * RANGE_FFT
        return each_ms

    return sample


def scan_chain(
    headers: Sequence[isac.Dwell], tx: np.ndarray, rx: np.ndarray, copying: bool
) -> Callable[[], float]:
    chain = isac.periodogram(**SETTINGS.periodogram), isac.range_angle_detector(**SETTINGS.detector)
    tags = [(pmt.intern("dwell"), header.to_pmt()) for header in headers]
    replay, reports = Replay(chain, (tx, rx), tags, 1, copying), blocks.message_debug()
    replay.top.msg_connect(chain[1], "reports", reports, "store")

    def sample() -> float:
        each_ms = replay.run_ms() / SCANS
        # The sink may end before it has stored the last messages, so look at an earlier one.
        check_found(isac.ScanReport.from_pmt(reports.get_message(reports.num_messages() - 3)))
        return each_ms

    return sample


def sources_alone(tx: np.ndarray, rx: np.ndarray) -> Callable[[], float]:
    """Processor time."""
    tags = [(pmt.intern("packet_len"), pmt.from_long(SYMBOLS))] * len(tx)
    sink = blocks.null_sink(gr.sizeof_gr_complex)
    replay = Replay([sink], (tx, rx), tags, 1, True, time.process_time)
    return lambda: replay.run_ms() / SCANS


def frame_ms(results: Iterable[isac.FrameResult]) -> float:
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
    headers, *grids = zip(*itertools.chain(*scans(SCANS)), strict=True)
    tx, rx = grids = [np.stack(each) for each in grids]
    radar_ms, scan_ms, radar_fed_ms, scan_fed_ms, loop_ms, graph_ms, alone_ms, source_ms = (
        interleaved(
            gr_radar_chain(tx, rx, copying=False),
            scan_chain(headers, tx, rx, copying=False),
            gr_radar_chain(tx, rx, copying=True),
            scan_chain(headers, tx, rx, copying=True),
            lambda: frame_ms(side_by_side.simulate(SCENARIO, WARM_FRAMES + FRAMES)),
            lambda: frame_ms(isac.Network(SCENARIO, WARM_FRAMES + FRAMES).results()),
            lambda: frame_ms(in_thread.simulate(SCENARIO, WARM_FRAMES + FRAMES)),
            sources_alone(tx, rx),
            rounds=ROUNDS,
        )
    )
    median_ms, slowest_ms = np.percentile(delays_ms(), [50, 99])
    scan, radar = "One scan, grids to detections, in a flowgraph", "gr-radar's chain for one scan"
    return [
        Row(scan, scan_ms, "ms", radar_ms, radar, faster(10)),
        Row(scan, scan_ms, "ms", AIR_MS, "its air time"),
        Row(
            "The same, fed by stock vector sources",
            scan_fed_ms,
            "ms",
            radar_fed_ms,
            "gr-radar's chain, fed likewise",
            faster(7),
        ),
        Row("Those sources alone, in processor time", source_ms),
        Row(
            "A frame of three stations in `simulate`", loop_ms, "ms", radar_ms, radar, at_most(0.5)
        ),
        Row("The same as a flowgraph", graph_ms, "ms", radar_ms, radar),
        Row("The same in one thread", alone_ms, "ms", radar_ms, radar),
        Row("Delay from a scan's last sample to the refined position, median", median_ms),
        Row("The same, 99th percentile", slowest_ms),
    ]
