# SPDX-License-Identifier: GPL-3.0-or-later
"""Likely causes are named where the data show them, and never for good data."""

from pathlib import Path

import numpy as np
import pytest
import scipy.io
from gnuradio import isac
from gnuradio.isac.files.hints import likely_causes
from gnuradio.isac.files.measurement import read_measurement
from gnuradio.isac.files.spurs import remove_spurs
from gnuradio.isac.planning.feasibility import warnings_for
from recordings import SYMBOLS, WIDTH, detections, noise, qpsk, response, scenario_of

CAPTURES = Path(__file__).resolve().parents[3] / "shared/captures"
M, K = np.indices((SYMBOLS, WIDTH))


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    return scenario_of(tmp_path_factory.mktemp("lab"))


def hints(scenario, tx, rx):
    return " ".join(likely_causes(tx, rx[:, None], scenario.stations[0]))


def in_fft_order(grid):
    return np.fft.ifftshift(grid, axes=-1)


@pytest.mark.parametrize("used", [K >= 0, K % 2 == M % 2])
@pytest.mark.parametrize("channel", [response(42), response(0) + 0.1 * response(29.5, 60)])
@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda tx, rx: (in_fft_order(tx), in_fft_order(rx)), "FFT order"),
        (lambda tx, rx: (tx, in_fft_order(rx)), "FFT order"),
        (lambda tx, rx: (tx, rx.imag + 1j * rx.real), "I and Q"),
        (lambda tx, rx: (tx, np.roll(rx[:, ::-1].conj(), 1, axis=1)), "I and Q"),
        (lambda tx, rx: (abs(tx), (rx * tx.conj()).conj()), "I and Q"),
        (lambda tx, rx: (tx[:, ::-1], rx[:, ::-1]), "descend"),
    ],
)
def test_mistake_in_a_grid_is_named(scenario, spoil, cause, channel, used):
    tx = qpsk() * used * np.exp(1j * np.pi * np.random.default_rng(1).random(used.shape))
    assert cause in hints(scenario, *spoil(tx, tx * channel + noise(tx.shape, -20)))


def test_comb_states_its_ambiguity_only_within_the_scan(scenario):
    assert "ambiguous by 62.46 m" in hints(scenario, K % 10 == 0, response(9) * (K % 10 == 0))
    assert not hints(scenario, K % 4 == 0, response(9) * (K % 4 == 0))


@pytest.mark.parametrize("seed", range(40))
def test_good_grid_gets_no_hint_and_loses_no_spur(scenario, seed):
    random = np.random.default_rng(seed)
    count, nearest_m = random.choice([0, 1, 2, 2, 4, 20]), random.uniform(0, 38)
    depth_m = random.choice([1, 5, 38])
    channel = sum(
        noise(1, random.uniform(-10, 0), seed * 99 + echo)
        * response(nearest_m + depth_m * random.random(), random.choice([0, 0, 50]))
        for echo in range(count)
    )
    used = random.choice([K >= 0, K % 4 == M % 4, (M > 7) | (K < 100), abs(K - 100) > 3])
    tx = random.choice([qpsk(), np.ones(K.shape)]) * used
    band = random.choice([np.ones(WIDTH), np.hanning(WIDTH)])
    rx = tx * channel * band + noise(tx.shape, random.uniform(-80, 10), seed)
    assert not hints(scenario, tx, rx)
    assert not remove_spurs(tx, rx[:, None])


@pytest.mark.skipif(not CAPTURES.exists(), reason="the captures may not be redistributed")
@pytest.mark.parametrize(
    "name", ["hand-held-77g/walk.npz", "two-movers-77g/raw.npz", "two-movers-77g/moving.npz"]
)
def test_real_radar_gets_no_hint(name):
    station = isac.scenario.load((CAPTURES / name).with_name("scenario.yml")).stations[0]
    channel = np.load(CAPTURES / name)["channel"]
    frames = channel[::50, None] if "walk" in name else [channel]
    for frame in frames:
        rx = frame.reshape(len(frame), -1, frame.shape[-1])
        assert not likely_causes(rx[:, 0] != 0, rx, station)


@pytest.mark.parametrize("tx", [qpsk(), np.ones(K.shape)])
def test_dc_offset_in_a_grid_file_hides_no_weak_echo(scenario, tmp_path, tx):
    rx = tx * (response(0) + 0.004 * response(50)) + noise(tx.shape, -40) + 3 * (K == 100)
    np.savez(tmp_path / "a.npz", scan_tx=tx, scan_rx=rx)
    grids = read_measurement(tmp_path / "a.npz", scenario, "a")
    found = detections(scenario, grids.scan_tx[0], grids.scan_rx[0])
    assert [one.range_m for one in found] == pytest.approx([0, 50], abs=0.3)


@pytest.mark.parametrize(
    ("places", "are_degrees"),
    [
        ([[44.4949, 11.3426], [44.4952, 11.3431]], True),
        ([[-122.419, 37.775], [-122.41, 37.779]], True),
        ([[44, 11], [47, 11]], False),
        ([[0.55, 0], [0.56, 0]], False),
    ],
)
def test_latitude_and_longitude_typed_as_metres_are_named(scenario, places, are_degrees):
    stations = [{"name": f"s{i}", "position_m": p, "heading_deg": 0} for i, p in enumerate(places)]
    warnings = warnings_for(scenario.with_values({"stations": stations}))
    assert ("`geodetic" in " ".join(warnings)) == are_degrees


@pytest.mark.parametrize("values", [qpsk(), np.ones((2, 3), np.float32)])
def test_version_4_mat_file_is_named(scenario, tmp_path, values):
    scipy.io.savemat(tmp_path / "a.mat", {"scan_tx": values, "scan_rx": values}, format="4")
    with pytest.raises(isac.InputError, match="version 4 MAT"):
        read_measurement(tmp_path / "a.mat", scenario, "a")
