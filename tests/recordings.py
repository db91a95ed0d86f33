# SPDX-License-Identifier: GPL-3.0-or-later
"""Other people's OFDM recordings and grids, made with NumPy alone."""

import json

import numpy as np
from gnuradio import isac
from radios import C_MPS

FFT, PREFIX, WIDTH, SYMBOLS = 256, 32, 200, 16
SPACING_HZ, CARRIER_HZ = 240e3, 28e9
RATE_HZ, SYMBOL = FFT * SPACING_HZ, FFT + PREFIX
FRAME = SYMBOLS * SYMBOL
SCENARIO = f"""
waveform: {{carrier_hz: {CARRIER_HZ}, subcarrier_spacing_hz: {SPACING_HZ}, subcarriers: {WIDTH},
           fft_size: {FFT}, cyclic_prefix_samples: {PREFIX}, symbols_per_frame: {SYMBOLS}}}
array: {{tx_elements: 1, rx_elements: 1}}
scan: {{directions: 1, symbols: {SYMBOLS}, range_fft: 1024, doppler_fft: 64,
       false_alarms_per_map: 1e-4}}
refine: {{enabled: false}}
stations: [{{name: a, position_m: [0, 0], heading_deg: 0}}]
"""


def noise(shape, level_db, seed=0):
    parts = np.random.default_rng(seed).normal(size=(*np.atleast_1d(shape), 2))
    return parts @ [1, 1j] * 10 ** (level_db / 20) / np.sqrt(2)


def qpsk(seed=0):
    return 1j ** np.random.default_rng(seed).integers(4, size=(SYMBOLS, WIDTH))


def response(range_m, velocity_mps=0):
    """[symbol, subcarrier] of one echo."""
    symbol, subcarrier = np.indices((SYMBOLS, WIDTH))
    metres = (
        subcarrier * SPACING_HZ * range_m + CARRIER_HZ * velocity_mps * symbol * SYMBOL / RATE_HZ
    )
    return np.exp(-4j * np.pi * metres / C_MPS)


def modulated(grid):
    spectrum = np.zeros((len(grid), FFT), complex)
    spectrum[:, np.arange(WIDTH) - WIDTH // 2] = grid
    bodies = np.fft.ifft(spectrum) * FFT / np.sqrt(WIDTH)
    return np.c_[bodies[:, -PREFIX:], bodies].ravel()


def heard(tx, range_m=40, echo_db=-25, velocity_mps=20, noise_db=-40, rate_hz=RATE_HZ, seed=0):
    """The direct path, and one echo."""
    ramp = np.exp(-4j * np.pi * np.fft.fftfreq(len(tx), 1 / rate_hz) * range_m / C_MPS)
    turn = np.exp(-4j * np.pi * velocity_mps * CARRIER_HZ / C_MPS * np.arange(len(tx)) / rate_hz)
    echo = np.fft.ifft(np.fft.fft(tx) * ramp) * turn * 10 ** (echo_db / 20)
    return tx + echo + noise(len(tx), noise_db, seed)


def raw(path, samples):
    samples.astype("<c8").tofile(path)
    return path


def sigmf(stem, data, *captures, **keys):
    """`data` is bytes, or samples to be saved as cf32_le. Keys are named without `core:`."""

    def core(fields):
        return {f"core:{key}": value for key, value in fields.items()}

    data = data if isinstance(data, bytes) else data.astype("<c8").tobytes()
    stem.with_suffix(".sigmf-data").write_bytes(data)
    head = core({"datatype": "cf32_le", "sample_rate": RATE_HZ, "version": "1.0.0"} | keys)
    meta = {"global": head, "captures": list(map(core, captures)), "annotations": []}
    (path := stem.with_suffix(".sigmf-meta")).write_text(json.dumps(meta, indent=1))
    return path


def scenario_of(folder, *changes):
    (folder / "lab.yml").write_text(SCENARIO)
    return isac.scenario.load(folder / "lab.yml", changes)


def detections(scenario, tx, rx):
    """What the kernels find in tx [symbol, subcarrier] and rx, nearest first."""
    settings = isac.StationSettings(scenario, scenario.stations[0].name)
    detector = isac.kernels.Detector(**settings.detector)
    dwell = isac.Dwell(symbols=len(tx), subcarriers=tx.shape[-1])
    grids = (np.ascontiguousarray(grid, np.complex64) for grid in (tx, rx))
    detector.add(*isac.kernels.Periodogram(**settings.periodogram).profiles(dwell, *grids))
    return sorted(detector.finish().detections, key=lambda one: one.range_m)
