# SPDX-License-Identifier: GPL-3.0-or-later
"""Measured channels from plain NumPy, and `process` in this process."""

import io
import json
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass

import numpy as np
import yaml
from gnuradio.isac.cli import main

C = 299_792_458.0
CARRIER_HZ, SPACING_HZ, SUBCARRIERS, PERIOD_S = 28e9, 6e6, 64, 1e-4
ALONE = [{"name": "a", "position_m": [0, 0], "heading_deg": 0}]
PAIR = [*ALONE, {"name": "b", "position_m": [8, -8], "heading_deg": 90}]


def scenario_file(folder, tx=1, rx=8, symbols=1, directions=17, stations=ALONE, **sections):
    keys = {
        "waveform": {
            "carrier_hz": CARRIER_HZ,
            "subcarrier_spacing_hz": SPACING_HZ,
            "subcarriers": SUBCARRIERS,
            "fft_size": SUBCARRIERS,
            "cyclic_prefix_samples": 40,
            "symbols_per_frame": directions * symbols + 1,
        },
        "array": {"tx_elements": tx, "rx_elements": rx},
        "scan": {"directions": directions, "symbols": symbols, "range_fft": 128, "doppler_fft": 32},
        "stations": stations,
    }
    (folder / "lab.yml").write_text(yaml.safe_dump(keys | sections))
    return folder / "lab.yml"


def steering(elements, sine):
    return np.exp(1j * np.pi * sine * (np.arange(elements) - (elements - 1) / 2))


def channel(points, time_s=(0,), tx=1, rx=8, symbols=1, station=ALONE[0], noise=0.1, seed=0):
    """[frame, symbol, tx, rx, subcarrier] of points, each (x, y, vx, vy, amplitude): b a^H."""
    shape = len(time_s), symbols, tx, rx, SUBCARRIERS
    rng = np.random.default_rng(seed)
    values = noise * (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)
    frequency_hz = CARRIER_HZ + SPACING_HZ * (np.arange(SUBCARRIERS) - SUBCARRIERS // 2)
    for x, y, vx, vy, amplitude in points:
        for frame, symbol in np.ndindex(shape[:2]):
            now_s = time_s[frame] + PERIOD_S * (symbol + 0.5) * (symbols > 1)
            offset = complex(x + vx * now_s, y + vy * now_s) - complex(*station["position_m"])
            sine = np.sin(np.angle(offset) - np.radians(station["heading_deg"]))
            pairs = np.outer(steering(tx, sine).conj(), steering(rx, sine))
            delay = np.exp(-4j * np.pi * frequency_hz * abs(offset) / C)
            values[frame, symbol] += amplitude * pairs[..., None] * delay
    return values


def saved(path, values, **arrays):
    np.savez(path, **{"channel": values, "axes": "frame symbol tx rx subcarrier"} | arrays)
    return path


@dataclass
class Outcome:
    status: int
    frames: list
    stderr: str

    def positions(self, frame=0):
        return np.array([target["position_m"] for target in self.frames[frame]["targets"]])


def process(*arguments, status=0):
    output, errors = io.StringIO(), io.StringIO()
    with redirect_stdout(output), redirect_stderr(errors):
        found = main(["process", "--json", *map(str, arguments)], standalone_mode=False) or 0
    assert found == status, errors.getvalue()
    return Outcome(found, list(map(json.loads, output.getvalue().splitlines())), errors.getvalue())
