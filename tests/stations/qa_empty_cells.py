# SPDX-License-Identifier: GPL-3.0-or-later
"""Cells that are empty in any pattern give each echo once."""

import numpy as np
import pytest
from pytest import approx
from recordings import SYMBOLS, WIDTH, detections, noise, qpsk, response, scenario_of

M, K = np.indices((SYMBOLS, WIDTH))
PATTERNS = {
    "half of the band in half of the symbols": (M >= 8) | (K < 100),
    "part-empty last symbol": (M < 15) | (K < 9),
    "comb": K % 4 == 1,
    "comb that is ambiguous within the prefix": K % 10 == 3,
    "comb after a preamble": (K % 10 == 0) | (M == 0),
    "comb in time": M % 3 == 0,
    "staggered comb of 2": K % 2 == M % 2,
    "staggered comb of 12": np.array([0, 6, 3, 9, 1, 7, 4, 10, 2, 8, 5, 11])[M % 12] == K % 12,
    "diagonals": (K + 3 * M) % 12 == 0,
    "scattered pilots": np.isin(M % 7, (0, 4)) & (3 * (M % 7 == 4) == K % 6),
    "hopping": np.array([0, 2, 3, 1])[M // 2 % 4] == K // 50,
    "random": np.random.default_rng(5).random(M.shape) < 0.15,
}
every_pattern = pytest.mark.parametrize("used", PATTERNS.values(), ids=PATTERNS)


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    return scenario_of(tmp_path_factory.mktemp("lab"))


def found_in(scenario, used, channel, noise_db, seed=0):
    tx = qpsk() * used
    return detections(scenario, tx, tx * channel + noise(tx.shape, noise_db, seed))


@every_pattern
@pytest.mark.parametrize("noise_db", [-80, -20, 5])
def test_one_echo_is_reported_once_with_an_honest_ratio_and_error(scenario, used, noise_db):
    (echo,) = found_in(scenario, used, response(31.7, 12), noise_db)
    assert echo.range_m == approx(31.7, abs=4 * echo.range_std_m + 1e-3)
    assert echo.radial_velocity_mps == approx(12, abs=4 * echo.radial_velocity_std_mps + 1e-2)
    if noise_db > -80:
        assert echo.snr_db == approx(10 * np.log10(used.sum()) - noise_db, abs=2)


@every_pattern
def test_weak_echoes_stay_beside_a_strong_one(scenario, used):
    channel = response(0) + 0.1j * response(21, -90) + 0.01 * response(47, 30)
    found = found_in(scenario, used, channel, -45)
    assert [one.range_m for one in found] == approx([0, 21, 47], abs=0.2)
    assert [one.radial_velocity_mps for one in found] == approx([0, -90, 30], abs=5)


@every_pattern
def test_phase_noise_on_a_strong_echo_gives_no_ghosts(scenario, used):
    jitter = np.exp(1j * np.random.default_rng(2).normal(0, 0.03, (SYMBOLS, 1)))
    found = found_in(scenario, used, (response(0) + 0.02 * response(40, 30)) * jitter, -30)
    assert [one.range_m for one in found if one.range_m > 1] == approx([40], abs=0.5)


def test_comb_folds_a_far_echo_to_its_nearest_range(scenario):
    (echo,) = found_in(scenario, K % 10 == 3, response(70), -20)
    assert echo.range_m == approx(70 - 299_792_458 / (2 * 10 * 240e3), abs=0.05)


def test_staggering_tells_a_far_echo_from_a_near_one(scenario):
    (echo,) = found_in(scenario, PATTERNS["staggered comb of 12"], response(70), -20)
    assert echo.range_m == approx(70, abs=0.05)


def test_echo_from_past_the_prefix_leaves_no_lobes_within_it(scenario):
    channel = response(20) + response(150, 40)
    found = found_in(scenario, PATTERNS["staggered comb of 12"], channel, -10)
    assert [one.range_m for one in found] == approx([20], abs=0.1)


def test_noise_alone_keeps_within_twice_the_asked_rate(scenario):
    asked = scenario.with_values({"scan.false_alarms_per_map": 0.1})
    trials = list(enumerate(25 * list(PATTERNS.values())))
    alarms = sum(len(found_in(asked, used, 0, 0, seed)) for seed, used in trials)
    assert 0.05 < alarms / len(trials) < 0.2
