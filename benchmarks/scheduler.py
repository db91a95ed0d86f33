# SPDX-License-Identifier: GPL-3.0-or-later
"""What the blocks gain where they lean on the scheduler, and what a network leaves behind."""

import itertools
import sys
import time
from collections import deque
from collections.abc import Callable

import numpy as np
import pmt
from gnuradio import isac
from harness import Row, at_most, interleaved, peak_memory_mb, timed
from inputs import SETTINGS, scans
from players import Replay

SCANS, NETWORKS = 6, 250
LOOP = """
import sys
from gnuradio import isac
for seed in range(int(sys.argv[1])):
    list(isac.Network(isac.scenario.load(), frames=1, seed=seed).results())
"""


def chain_ms(tags: list[pmt.pmt_base], grids: list[np.ndarray]) -> Callable[[], float]:
    chain = isac.periodogram(**SETTINGS.periodogram), isac.range_angle_detector(**SETTINGS.detector)
    keyed = [(pmt.intern("dwell"), tag) for tag in tags]
    replay = Replay(chain, grids, keyed, 1, copying=False, clock=time.process_time)
    return lambda: replay.run_ms() / SCANS


def measure() -> list[Row]:
    headers, *parts = zip(*itertools.chain(*scans(SCANS)), strict=True)
    grids, tags = [np.stack(each) for each in parts], [header.to_pmt() for header in headers]
    plain = [pmt.deserialize_str(pmt.serialize_str(tag)) for tag in tags]
    copy_all_ms = timed(lambda: deque(map(np.copy, grids[0]), maxlen=0), time.thread_time)
    scan_ms, parsing_ms, parking_ms = interleaved(
        chain_ms(tags, grids), chain_ms(plain, grids), lambda: copy_all_ms() / SCANS
    )
    one_mb, many_mb = (peak_memory_mb([sys.executable, "-c", LOOP, f"{n}"]) for n in (1, NETWORKS))
    scan = "a scan in a flowgraph"
    return [
        Row("A scan whose tags are parsed at each input", parsing_ms, "ms", scan_ms, scan),
        Row("Parking every sent dwell of a scan", parking_ms, "ms", scan_ms, scan),
        Row(
            f"Peak memory of {NETWORKS} networks in turn, less that of one",
            many_mb - one_mb,
            "MB",
            requirement=at_most(50),
        ),
    ]
