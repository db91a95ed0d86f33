# SPDX-License-Identifier: GPL-3.0-or-later
"""The likelihood map against equation (10), its Fisher information, and its block."""

import equations
import numpy as np
import pytest
from dwell_streams import logged, reports
from equations import (
    REACH_M,
    SPACING_HZ,
    SYMBOL_S,
    assert_close,
    doppler_hz,
    echo,
    gaussian,
    grid_points,
    polar,
    qam16,
    seeded,
)
from gnuradio import isac
from gnuradio.isac import kernels
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal.windows import chebwin

SITE = {"position_m": (60, 0), "heading_deg": 170}
UNIT_NOISE = {"noise_psd_w_per_hz": 1 / SPACING_HZ}
REGION = isac.Region(centre_m=(15, -20), points=21, step_m=0.19)


def look(symbols, elements, subcarriers, region=REGION, amplitude=1):
    """A dwell with unit noise, and a target near the region's centre that moves with it."""
    rng = np.random.default_rng(subcarriers)
    header = isac.Dwell(
        stage="refine",
        region=region,
        time_s=0.01,
        symbols=symbols,
        ports=elements,
        subcarriers=subcarriers,
    )
    target = np.add(region.centre_at(middle_s(header)), (0.31, -0.17))
    tx = qam16(rng, symbols, subcarriers)
    rx = amplitude * echo(tx, elements, *polar(target, **SITE), shift_hz(header))
    return header, tx, rx + gaussian(rng, *rx.shape)


def middle_s(header):
    return header.time_s + header.symbols * SYMBOL_S / 2


def shift_hz(header):
    centre = header.region.centre_at(middle_s(header))
    return doppler_hz(centre, header.region.velocity_mps, SITE["position_m"])


def equation_10(header, tx, rx, window=None):
    range_m, angle = polar(grid_points(header.region, middle_s(header)), **SITE)
    seen = (range_m <= REACH_M) & (np.abs(angle) <= np.pi / 2)
    return (seen * equations.likelihood(tx, rx, range_m, angle, shift_hz(header), window)).ravel()


def observe(header, tx, rx, **settings):
    refiner = kernels.Refiner(**{"rx_elements": header.ports} | SITE | UNIT_NOISE | settings)
    return refiner.observe(header, tx, rx)


@pytest.mark.parametrize("shape", [(1, 50, 3168), (1, 50, 1901), (3, 7, 333), (2, 1, 3276)])
def test_map_is_equation_10(vector_path, shape):
    dwell = look(*shape)
    assert_close(observe(*dwell).likelihood, equation_10(*dwell), 1e-3)


@seeded
@given(
    st.tuples(st.integers(1, 4), st.integers(1, 20), st.integers(1, 900)),
    st.tuples(st.floats(-20, 55), st.floats(-20, 20)),
    st.integers(1, 12),
    st.floats(0.001, 3),
)
def test_map_is_equation_10_for_any_region(vector_path, shape, centre_m, points, step_m):
    dwell = look(*shape, isac.Region(centre_m=centre_m, points=points, step_m=step_m))
    peak = max(np.prod(shape), equation_10(*dwell).max())
    assert np.abs(observe(*dwell).likelihood - equation_10(*dwell)).max() < 1e-3 * peak


def test_one_refiner_serves_dwells_of_changing_shape():
    refiner = kernels.Refiner(rx_elements=6, **SITE, **UNIT_NOISE)
    wide = REGION.replace(points=9, step_m=4)
    for dwell in look(1, 6, 800), look(2, 6, 700, wide), look(1, 6, 90), look(1, 6, 800):
        assert_close(refiner.observe(*dwell).likelihood, equation_10(*dwell), 1e-3)


def test_coarse_doppler_keeps_a_fast_target_coherent():
    dwell = look(40, 4, 200, REGION.replace(velocity_mps=(40, 10)))
    found = observe(*dwell).likelihood
    assert_close(found, equation_10(*dwell), 1e-3)
    assert found.max() == pytest.approx(40 * 4 * 200, rel=0.05)
    assert observe(dwell[0].replace(region=REGION), *dwell[1:]).likelihood.max() < found.max() / 20


@pytest.mark.filterwarnings("ignore:This window is not suitable")
@pytest.mark.parametrize("elements", [1, 2, 9, 50])
def test_chebyshev_window_is_scipys(elements):
    dwell = look(1, elements, 400, REGION.replace(step_m=1))
    found = observe(*dwell, window="chebyshev", window_sidelobe_db=35)
    assert_close(found.likelihood, equation_10(*dwell, chebwin(elements, 35)), 1e-3)


def test_unused_cells_add_nothing():
    header, tx, rx = look(3, 4, 300)
    tx[1], tx[:, 140:160] = 0, 0
    assert_close(observe(header, tx, rx).likelihood, equation_10(header, tx, rx), 1e-3)


@pytest.mark.parametrize("centre_m", [(60.1, 0.2), (-27, 3)], ids=["behind", "beyond reach"])
def test_points_that_the_station_cannot_see_are_zero(centre_m):
    dwell = look(1, 8, 1000, REGION.replace(centre_m=centre_m))
    found, expected = observe(*dwell).likelihood, equation_10(*dwell)
    assert_close(found, expected, 1e-3)
    assert 50 < np.sum(expected == 0) < 400 and not found[expected == 0].any()
    far = dwell[0].replace(region=REGION.replace(centre_m=(500, 0)))
    assert list(observe(far, *dwell[1:]).likelihood) == [0] * 21**2


def test_orthogonal_beams_in_turn_give_the_map_of_the_elements():
    header, tx, rx = look(1, 6, 500)
    beams = np.fft.fft(np.eye(6)) / np.sqrt(6)
    in_turn = header.replace(symbols=6, ports=1, rx_weights=beams)
    found = observe(in_turn, np.tile(tx, (6, 1)), beams.conj() @ rx[0], rx_elements=6)
    assert_close(found.likelihood, equation_10(header, tx, rx), 1e-3)


@pytest.mark.parametrize("scale", [1e-9, 1, 1e6])
@pytest.mark.parametrize("amplitude", [0.1, 30])
@pytest.mark.parametrize("shape", [(1, 50, 3168), (4, 4, 600)])
def test_noise_is_estimated_at_any_scale_beside_a_strong_echo(shape, amplitude, scale):
    header, tx, rx = look(*shape, amplitude=amplitude)
    estimated = observe(header, tx, rx * scale, noise_psd_w_per_hz=0).likelihood
    assert estimated.max() == pytest.approx(observe(header, tx, rx).likelihood.max(), rel=0.12)


@pytest.mark.parametrize("shape", [(1, 50, 3168), (3, 4, 77), (1, 1, 64)])
def test_information_is_that_of_the_fisher_matrix(shape):
    header, tx, rx = look(*shape)
    tx[:, 10:30] = 0
    range_m, angle = polar(REGION.centre_m, **SITE)

    def mean(range_step=0, angle_step=0):
        return echo(tx, shape[1], range_m + range_step, angle + angle_step).ravel()

    by_range, by_angle = (mean(1e-6) - mean(-1e-6)) / 2e-6, (mean(0, 1e-6) - mean(0, -1e-6)) / 2e-6
    slopes = np.array([by_range, by_angle, mean(), 1j * mean()]) / np.linalg.norm(mean())
    fisher = 2 * (slopes.conj() @ slopes.T).real
    known = fisher[:2, :2] - fisher[:2, 2:] @ np.linalg.solve(fisher[2:, 2:], fisher[2:, :2])
    found = observe(header, tx, rx)
    assert [found.range_information, found.angle_information] == pytest.approx(
        np.diag(known), rel=5e-3
    )


def published(dwells, **settings):
    block = isac.roi_refiner(rx_elements=5, station="east", **SITE, **UNIT_NOISE, **settings)
    dwells = [(header.replace(serial=i), tx, rx) for i, (header, tx, rx) in enumerate(dwells)]
    sent = [(header.replace(ports=1), tx) for header, tx, _ in dwells]
    looks, last = reports(block, isac.Look, sent, [(header, rx) for header, _, rx in dwells])
    assert (last.station, last.stage) == ("east", "refine")
    return looks


@pytest.mark.parametrize("subcarriers", [99, 3001], ids=["small", "larger than the buffer"])
def test_block_publishes_a_look_for_each_region_only(subcarriers):
    header, tx, rx = dwell = look(3, 5, subcarriers)
    looks = published([dwell, (header.replace(stage="scan"), tx, rx), dwell])
    assert [(each.station, each.dwell.serial) for each in looks] == [("east", 0), ("east", 2)]
    assert np.array_equal(looks[1].likelihood, observe(*dwell).likelihood)


def test_exchanged_samples_give_the_same_map():
    dwell = look(2, 5, 99)
    (sent,) = published([dwell], exchange="samples")
    assert len(sent.likelihood) == 0
    remade = observe(sent.dwell, sent.tx.reshape(2, 99), sent.rx.reshape(2, 5, 99))
    assert np.array_equal(remade.likelihood, observe(*dwell).likelihood)


@pytest.mark.parametrize("exchange", ["maps", "samples"])
def test_lost_or_broken_dwell_is_still_answered(exchange, capfd):
    header, tx, rx = dwell = look(1, 5, 99)
    broken = rx.copy()
    broken[0, 3, 50] = np.nan
    dwells = [(header.replace(lost=True), tx, rx), (header, tx, broken), look(1, 4, 99), dwell]
    looks = published(dwells, exchange=exchange)
    assert [each.dwell.lost for each in looks] == [True, True, True, False]
    log = logged(capfd)
    assert "NaN" in log and "rx_elements is 5" in log


@pytest.mark.parametrize(
    ("name", "value"), [("window", "hann"), ("exchange", "both"), ("rx_elements", 0)]
)
def test_bad_parameter_is_refused_by_name(name, value):
    with pytest.raises(ValueError, match=name):
        isac.roi_refiner(**{name: value})
