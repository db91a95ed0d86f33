# SPDX-License-Identifier: GPL-3.0-or-later
"""The position error bound."""

import equations
import numpy as np
import pytest
from gnuradio import isac
from small_network import small

TRACK_M = [(15, y) for y in np.linspace(-20, 20, 9)]


def test_bound_is_the_inverse_fisher_matrix_of_the_signal_model():
    """One station, one region: differentiate the echo numerically."""
    station = {"name": "a", "position_m": [0, 0], "heading_deg": 0}
    sizes = {"waveform.subcarriers": 64, "array.tx_elements": 5, "array.rx_elements": 7}
    scenario = isac.scenario.from_dict({"stations": [station]}).with_values(sizes)
    point_m = np.array([30.0, 12.0])
    amplitude = equations.radar_amplitude(np.hypot(*point_m), 2) * np.sqrt(5 * 10**-3.5)

    def echo(at_m):
        return amplitude * equations.echo(np.ones((1, 64)), 7, *equations.polar(at_m)).ravel()

    slopes = [(echo(point_m + step) - echo(point_m - step)) / 2e-4 for step in 1e-4 * np.eye(2)]
    slopes = np.array([*slopes, echo(point_m), 1j * echo(point_m)])
    fisher = 2 * (slopes.conj() @ slopes.T).real / equations.NOISE_W
    expected_m = np.sqrt(np.linalg.inv(fisher)[:2, :2].trace())
    bound_m = isac.position_error_bound(scenario, point_m, 2, "none", stages=["refine"])
    assert bound_m == pytest.approx(expected_m, rel=1e-3)


@pytest.mark.parametrize(
    ("stages", "band_fraction", "expected_cm"),
    [
        (["scan"], 1, 0.53),
        (["refine"], 1, 0.61),
        (["scan", "refine"], 1, 0.39),
        (["scan", "refine"], 0.6, 0.47),
    ],
)
def test_papers_track_agrees_with_an_independent_model(stages, band_fraction, expected_cm):
    scenario = isac.scenario.load(None, f"refine.band_fraction={band_fraction}")
    bound_m = isac.position_error_bound(scenario, TRACK_M, stages=stages)
    assert 100 * bound_m.mean() == pytest.approx(expected_cm, rel=0.04)


def test_bound_is_infinite_where_no_position_can_be_fixed():
    assert np.isinf(isac.position_error_bound(small(), [[500, 0], [0, 0]])).tolist() == [
        True,
        False,
    ]
    lone = {"name": "a", "position_m": [0, 0], "heading_deg": 0}
    antenna = small(stations=[lone], array={"tx_elements": 1, "rx_elements": 1})
    assert np.isinf(isac.position_error_bound(antenna, [10, 3]))


def test_bad_positions_are_refused():
    with pytest.raises(ValueError, match="positions_m"):
        isac.position_error_bound(small(), [1, 2, 3, 4])
