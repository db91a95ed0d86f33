# SPDX-License-Identifier: GPL-3.0-or-later
"""Ten restarts of each kind of station through the real gr-uhd, on the tests' stand-in device."""

import sys
import tempfile
from pathlib import Path

import numpy as np
from harness import Row, UnavailableError, at_most

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
import stand_ins

RESTARTS, FRAMES = 10, 12


def rows_for(kind: str, folder: str) -> list[Row]:
    site = stand_ins.patient_site(folder, kind)
    site.calibrate("bs1")
    range_m, cell_m, place_m = site.reflector
    misses_m, late = [], 0
    for seed in range(RESTARTS):
        frames, _ = site.sense(place_m, FRAMES, seed=seed)
        found_m = [one["range_m"] for frame in frames for one in frame["detections"]]
        misses_m.append(np.abs(np.subtract(found_m, range_m)).max())
        late += site.log()["late_burst"]
    return [
        Row(f"{kind}: worst range error", max(misses_m), "m", cell_m, "a cell", at_most(0.1)),
        Row(f"{kind}: late bursts", late, "", requirement=at_most(0)),
    ]


def measure() -> list[Row]:
    rows = []
    for kind in ("b210", "b210_phased", "x310", "x310_phased"):
        with tempfile.TemporaryDirectory() as folder:
            try:
                rows += rows_for(kind, folder)
            except stand_ins.UnavailableError as error:
                raise UnavailableError(error) from None
    return rows
