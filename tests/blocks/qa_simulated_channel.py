# SPDX-License-Identifier: GPL-3.0-or-later
"""The channel against equations (1) and (2), and the statistics of its noise and its targets."""

import numpy as np
import pytest
from dwell_streams import logged, through
from equations import (
    NOISE_W,
    assert_close,
    channel_matrix,
    gaussian,
    qam16,
    radar_amplitude,
    seeded,
    steering,
)
from gnuradio import isac
from gnuradio.isac import kernels
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

SITE = {"position_m": (60, 0), "heading_deg": 170}
MOVERS = [
    isac.Scatterer(position_m=(15, -20), velocity_mps=(25, 14), fluctuation="none"),
    isac.Scatterer(position_m=(30, 18), velocity_mps=(-40, 3), rcs_m2=0.3, fluctuation="none"),
]
WALL = isac.Scatterer(position_m=(-10, 5), rcs_m2=9, fluctuation="none")
SINGLE = {"tx_elements": 1, "rx_elements": 1}
ONE_CELL = isac.Dwell(tx_weights=[1]), np.ones((1, 1, 1))


@pytest.mark.parametrize("per_element", [False, True])
@pytest.mark.parametrize("receiver", ["elements", "scan beam", "tagged beam", "beam a symbol"])
@seeded
@given(st.integers(1, 9), st.integers(1, 9), st.integers(1, 5), st.integers(1, 150))
def test_echoes_are_equation_1(per_element, receiver, senders, hearers, symbols, width):
    rng = np.random.default_rng(width)
    weights, sent = gaussian(rng, senders), qam16(rng, symbols, 1, width)
    beams = {
        "elements": np.eye(hearers)[None],
        "scan beam": steering(hearers, [[np.radians(12)]], 0.4) / np.sqrt(hearers),
        "tagged beam": gaussian(rng, 1, 1, hearers),
        "beam a symbol": gaussian(rng, symbols, 1, hearers),
    }[receiver]
    dwell = isac.Dwell(
        symbols=symbols,
        subcarriers=width,
        first_subcarrier=1000,
        time_s=0.25,
        angle_deg=12,
        tx_weights=weights,
        weights_applied=per_element,
        ports=senders if per_element else 1,
        rx_weights=beams if receiver in ("tagged beam", "beam a symbol") else [],
    )
    channel = kernels.Channel(
        targets=MOVERS,
        clutter=[WALL],
        tx_elements=senders,
        rx_elements=hearers,
        spacing_wavelengths=0.4,
        element_gain_dbi=3,
        noise_psd_w_per_hz=0,
        form_scan_beam=receiver == "scan beam",
        **SITE,
    )
    _, heard = channel.propagate(dwell, sent * weights[:, None] if per_element else sent)
    matrix = channel_matrix(dwell, [*MOVERS, WALL], senders, hearers, 0.4, 10**0.3, **SITE)
    assert_close(heard, beams.conj() @ (np.moveaxis(matrix @ weights, 1, 2) * sent))


def test_phase_holds_across_the_papers_whole_band(vector_path):
    dwell = isac.Dwell(symbols=22, subcarriers=3168, tx_weights=[1])
    channel = kernels.Channel(targets=MOVERS, noise_psd_w_per_hz=0, **SINGLE, **SITE)
    _, heard = channel.propagate(dwell, np.ones((22, 3168)))
    assert_close(heard[:, 0], channel_matrix(dwell, MOVERS, 1, 1, **SITE)[..., 0, 0])


def test_array_is_deaf_behind_and_a_single_antenna_is_not():
    scene = {"targets": [WALL], "noise_psd_w_per_hz": 0, "tx_elements": 1}
    assert not kernels.Channel(rx_elements=2, **scene).propagate(*ONE_CELL)[1].any()
    heard = kernels.Channel(rx_elements=1, **scene).propagate(*ONE_CELL)[1]
    assert abs(heard.item()) == pytest.approx(radar_amplitude(np.hypot(10, 5), 9), rel=1e-5)


def cross_sections(frames, seed=0, index=0):
    target = isac.Scatterer(position_m=(30, 0), rcs_m2=2)
    channel = kernels.Channel(targets=[target], noise_psd_w_per_hz=0, seed=seed, **SINGLE)
    dwells = (ONE_CELL[0].replace(frame=frame, index=index, count=9) for frame in range(frames))
    heard = np.array([channel.propagate(dwell, ONE_CELL[1])[1].item() for dwell in dwells])
    return np.abs(heard / radar_amplitude(30)) ** 2


def test_swerling_1_is_exponential_new_in_each_frame_and_held_within_it():
    drawn = cross_sections(3000)
    assert stats.kstest(drawn, stats.expon(scale=2).cdf).pvalue > 1e-3
    assert abs(np.corrcoef(drawn[1:], drawn[:-1])[0, 1]) < 0.07
    assert abs(np.corrcoef(drawn, cross_sections(3000, seed=1))[0, 1]) < 0.07
    assert np.array_equal(drawn[:20], cross_sections(20, index=8))


def noise(frame=0, seed=0, index=0, size=1 << 20):
    dwell = isac.Dwell(frame=frame, index=index, count=2, subcarriers=size, tx_weights=[1])
    channel = kernels.Channel(seed=seed, **SINGLE)
    heard = channel.propagate(dwell, np.zeros(size, np.complex64))[1].ravel()
    return heard * np.float32(NOISE_W**-0.5)


def test_noise_has_gaussian_tails_down_to_one_in_a_million():
    chances, frames = 10.0 ** -np.arange(1, 8), 100
    powers, parts = np.zeros(len(chances)), np.zeros(len(chances))
    for frame in range(frames):
        values = noise(frame).view(np.float32)
        values *= values
        for counts, squares, limits in (
            (powers, values[::2] + values[1::2], -np.log(chances)),
            (parts, values, stats.norm.isf(chances / 2) ** 2 / 2),
        ):
            for i, limit in enumerate(limits):
                squares = squares[squares > limit]
                counts[i] += len(squares)
    for counts, draws in (powers, frames << 20), (parts, frames << 21):
        assert np.all(np.abs(counts - draws * chances) < 4 * np.sqrt(draws * chances)), counts


def test_noise_is_circular_and_white_and_new_in_each_dwell():
    first = noise(size=1 << 18).astype(complex)
    assert stats.kstest(np.angle(first), stats.uniform(-np.pi, 2 * np.pi).cdf).pvalue > 1e-3
    spectrum = np.fft.fft(first)
    assert stats.kstest(np.abs(spectrum) ** 2 / len(first), "expon").pvalue > 1e-3
    others = [noise(size=1 << 18, **{name: 1}) for name in ("frame", "seed", "index")]
    for other in first.conj(), *others:
        at_any_lag = np.fft.ifft(spectrum * np.fft.fft(other).conj())
        assert np.max(np.abs(at_any_lag) ** 2) / len(first) < 40


def test_noise_is_the_same_on_every_vector_path(vector_path):
    drawn = noise(size=10007)
    assert np.array_equal(drawn, noise(size=10007))
    kernels.use_vector_path("plain")
    assert_close(drawn, noise(size=10007), 1e-6)


def precoded(count=3, subcarriers=45, **fields):
    rng = np.random.default_rng(2)
    header = isac.Dwell(symbols=2, subcarriers=subcarriers, tx_weights=gaussian(rng, 4), **fields)
    return [
        (header.replace(serial=i, frame=i), qam16(rng, 2, 1, subcarriers)) for i in range(count)
    ]


@pytest.mark.parametrize("subcarriers", [45, 60001], ids=["small", "larger than the buffer"])
def test_block_gives_the_kernels_samples_bit_for_bit(subcarriers):
    settings = {"targets": MOVERS, "tx_elements": 4, "rx_elements": 3, "seed": 5, **SITE}
    sent = precoded(2, subcarriers, stage="refine", region=isac.Region(id=3))
    heard = through(isac.simulated_channel(**settings), sent)
    for dwell, (header, samples) in zip(sent, heard, strict=True):
        assert (header.serial, header.ports, header.region.id) == (dwell[0].serial, 3, 3)
        assert np.array_equal(samples, kernels.Channel(**settings).propagate(*dwell)[1])


def test_targets_can_be_set_and_stay_out_of_learning_dwells():
    channel = isac.simulated_channel(tx_elements=4, noise_psd_w_per_hz=0, **SITE)
    channel.set_targets(MOVERS)
    with pytest.raises(ValueError, match="rcs_m2"):
        channel.set_targets([WALL.replace(rcs_m2=-1)])
    heard = through(channel, precoded(1, learning=True) + precoded(1))
    assert [samples.any() for _, samples in heard] == [False, True]


def test_dwell_for_another_array_goes_on_as_lost(capfd):
    heard = through(isac.simulated_channel(tx_elements=5), precoded())
    assert [(header.lost, samples.any()) for header, samples in heard] == [(True, False)] * 3
    assert "precoder of 5 elements" in logged(capfd)


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("noise_psd_w_per_hz", {"noise_psd_w_per_hz": -1}),
        ("carrier_hz", {"carrier_hz": 0}),
        ("targets", {"targets": [(1, 2)]}),
        ("fluctuation", {"targets": [WALL.replace(fluctuation="swerling3")]}),
        ("position_m", {"clutter": [WALL.replace(position_m=(np.nan, 0))]}),
    ],
)
def test_bad_parameter_is_refused_by_name(name, settings):
    with pytest.raises((ValueError, TypeError), match=name):
        isac.simulated_channel(**settings)
