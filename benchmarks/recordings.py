# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr_isac process` on long recordings, beside reading them. It needs 10 GB of temporary space."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from gnuradio import blocks, gr, isac
from harness import Row, UnavailableError, at_most, interleaved, peak_memory_mb
from samples import transmitter

GR_ISAC = [sys.executable, "-m", "gnuradio.isac"]
RECORDED_FRAMES = 176  # of the paper's station, which make 10 GB
SAMPLE_BYTES = 5 * 10**8
ONE_STATION = """
stations: [{name: bs, position_m: [60, 0], heading_deg: 180}]
targets: [{position_m: [15, -20]}]
"""
ONE_ANTENNA = """
waveform: {carrier_hz: 5.8e9, subcarrier_spacing_hz: 97656.25, subcarriers: 800, fft_size: 1024,
           cyclic_prefix_samples: 128, symbols_per_frame: 256}
array: {tx_elements: 1, rx_elements: 1}
scan: {directions: 1, symbols: 256, range_fft: 1024}
refine: {enabled: false}
stations: [{name: bs, position_m: [0, 0], heading_deg: 0}]
"""


def timed_s(work: Callable[[], object], path: Path, cached: bool) -> Callable[[], float]:
    def sample() -> float:
        if not cached:
            with path.open("rb") as file:
                os.fsync(file.fileno())
                os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
        start_s = time.perf_counter()
        work()
        return time.perf_counter() - start_s

    return sample


def rows_for(name: str, data: Path, command: list, limit: float | None) -> list[Row]:
    peaks_mb, piece = [], bytearray(1 << 20)

    def read() -> None:
        with data.open("rb", buffering=0) as file:
            while file.readinto(piece):
                pass

    def process() -> None:
        peaks_mb.append(peak_memory_mb([*GR_ISAC, "process", *map(str, command)]))

    name = f"`process` on {data.stat().st_size / 1e9:.2g} GB of {name}"
    works = (timed_s(work, data, cached) for cached in (False, True) for work in (process, read))
    cold_s, disk_s, warm_s, cache_s = interleaved(*works, rounds=1, warm_up=False)
    return [
        Row(name, cold_s, "s", disk_s, "reading it from the disk", limit and at_most(limit)),
        Row("The same from the page cache", warm_s, "s", cache_s, "reading it from there"),
        Row("Its memory", max(peaks_mb), "MB", requirement=at_most(500)),
    ]


def recorded(folder: Path) -> list[Row]:
    site = folder / "site.yml"
    site.write_text(ONE_STATION)
    record = [*GR_ISAC, "simulate", site, f"--frames={RECORDED_FRAMES}", f"--record={folder}"]
    subprocess.run(record, check=True, stdout=subprocess.DEVNULL)
    return rows_for("`--record`", folder / "bs.sigmf-data", [site, f"bs={folder}"], 2)


def in_time(folder: Path) -> list[Row]:
    site, sent, heard = (folder / name for name in ("site.yml", "tx.cf32", "rx.cf32"))
    site.write_text(ONE_ANTENNA)
    scenario, graph, sink = isac.scenario.load(site), gr.top_block(), blocks.vector_sink_c()
    graph.connect(*transmitter(scenario, 1), isac.ofdm_modulator(scenario, "bs"), sink)
    graph.run()
    frame, random = np.array(sink.data(), np.complex64)[: 256 * 1152], np.random.default_rng(0)
    frame.tofile(sent)
    with heard.open("wb") as file:
        while file.tell() < SAMPLE_BYTES:
            noise = random.standard_normal(2 * len(frame), np.float32).view(np.complex64)
            (frame + 0.01 * np.roll(frame, 20) + 1e-3 * noise).tofile(file)
    return rows_for("samples in time", heard, [site, f"bs={heard}", "--tx", sent], None)


def measure() -> list[Row]:
    if shutil.disk_usage(tempfile.gettempdir()).free < 11e9:
        raise UnavailableError("it needs 11 GB free in TMPDIR")
    rows = []
    for benchmark in (recorded, in_time):
        with tempfile.TemporaryDirectory() as folder:
            rows += benchmark(Path(folder))
    return rows
