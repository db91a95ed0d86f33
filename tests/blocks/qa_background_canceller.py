# SPDX-License-Identifier: GPL-3.0-or-later
"""Static echoes are learnt and removed in both stages, and targets are left."""

import numpy as np
import pytest
from dwell_streams import logged, through
from equations import assert_close, channel_matrix, gaussian, qam16, steering
from gnuradio import isac
from gnuradio.isac import kernels

WALLS = [isac.Scatterer(position_m=p, rcs_m2=30) for p in [(20, 5), (35, -22), (9, 8)]]
WALKER = isac.Scatterer(position_m=(21, 4), velocity_mps=(0.5, 0))
SENDERS, HEARERS, SHAPE = 4, 3, {"symbols": 3, "subcarriers": 45}
REFINE = {"stage": "refine", "region": isac.Region()}


def heard(scene, rng, weights, **fields):
    header = isac.Dwell(tx_weights=weights, ports=HEARERS, **SHAPE, **fields)
    tx = qam16(rng, header.symbols, 1, header.subcarriers)
    return header, tx, echoes(scene, header, tx)


def echoes(scene, header, tx):
    matrix = channel_matrix(header, scene, SENDERS, HEARERS)
    return np.moveaxis(matrix @ header.tx_weights, 1, 2) * tx


def direction(scene, rng, index, **fields):
    return heard(scene, rng, steering(SENDERS, 0.4 * index), index=index, count=2, **fields)


def probes(scene, rng, **fields):
    return [
        heard(scene, rng, beam, stage="probe", index=index, count=SENDERS, **fields)
        for index, beam in enumerate(np.fft.fft(np.eye(SENDERS)))
    ]


def learnt(dwells, **settings):
    background = kernels.Background(**settings)
    for dwell in dwells:
        background.cancel(*dwell)
    return background


def test_each_direction_loses_its_walls_and_keeps_its_walker(vector_path):
    rng = np.random.default_rng(0)
    background = learnt(direction(WALLS, rng, index, learning=True) for index in (0, 1, 0, 1))
    for index in [0, 1] * 5:
        header, tx, rx = direction([*WALLS, WALKER], rng, index)
        cleaned, left = background.cancel(header, tx, rx)
        assert_close(left, echoes([WALKER], header, tx))
        assert cleaned.background_noise == 0.5


def test_any_region_beam_loses_its_walls_after_the_probes(vector_path):
    rng = np.random.default_rng(1)
    background = learnt(probes(WALLS, rng, learning=True))
    header, tx, rx = heard([*WALLS, WALKER], rng, gaussian(rng, SENDERS), **REFINE)
    cleaned, left = background.cancel(header, tx, rx)
    assert_close(left, echoes([WALKER], header, tx))
    assert cleaned.background_noise == pytest.approx(np.mean(np.abs(header.tx_weights) ** 2))


def test_receive_beams_in_turn_each_have_their_own_background():
    rng = np.random.default_rng(2)
    beams = gaussian(rng, SHAPE["symbols"], 1, HEARERS)

    def in_turn(header, tx, rx):
        return header.replace(ports=1, rx_weights=beams), tx, beams.conj() @ rx

    background = learnt(in_turn(*probe) for probe in probes(WALLS, rng, learning=True))
    header, tx, rx = heard([*WALLS, WALKER], rng, gaussian(rng, SENDERS), **REFINE)
    left = background.cancel(*in_turn(header, tx, rx))[1]
    assert_close(left, beams.conj() @ echoes([WALKER], header, tx))


def test_added_noise_is_what_the_tag_says():
    rng, header = np.random.default_rng(3), isac.Dwell(symbols=5, subcarriers=4000)
    tx = np.ones((5, 4000))
    background = learnt(
        (header.replace(learning=True), tx, gaussian(rng, 5, 4000)) for _ in range(8)
    )
    cleaned, left = background.cancel(header, tx, 0 * tx)
    assert 5 * np.mean(np.abs(left) ** 2) == pytest.approx(cleaned.background_noise, rel=0.06)


def test_unused_cells_do_not_dilute_the_background():
    rng = np.random.default_rng(4)
    header, tx, _ = direction(WALLS, rng, 0, learning=True)
    tx[0, 0, ::2] = tx[2] = 0
    background = learnt([(header, tx, echoes(WALLS, header, tx))])
    header, tx, rx = direction([*WALLS, WALKER], rng, 0)
    assert_close(background.cancel(header, tx, rx)[1], echoes([WALKER], header, tx))


@pytest.mark.parametrize("stage", ["scan", "refine"])
def test_adaptive_background_forgets_at_its_time_constant(stage):
    rng = np.random.default_rng(5)

    def frame(scene):
        return [direction(scene, rng, 0), *probes(scene, rng)]

    frames = [frame(WALLS[:1])] * 4 + [frame(WALLS[:2])] * 6
    background = learnt((d for each in frames for d in each), adaptive=True, memory_frames=4)
    header, tx, rx = direction(WALLS[:2], rng, 0, **REFINE if stage == "refine" else {})
    assert_close(background.cancel(header, tx, rx)[1], 0.75**6 * echoes(WALLS[1:2], header, tx))


def test_lost_and_broken_dwells_teach_nothing():
    rng = np.random.default_rng(6)
    header, tx, rx = direction(WALLS, rng, 0, learning=True)
    background = learnt([(header, tx, rx), (header.replace(lost=True), tx, 0 * rx)])
    with pytest.raises(ValueError, match="NaN"):
        background.cancel(header, tx, np.nan * rx)
    assert np.abs(background.cancel(*direction(WALLS, rng, 0))[1]).max() < 1e-5 * np.abs(rx).max()


def test_block_learns_then_cancels_and_survives_a_broken_dwell(capfd):
    rng = np.random.default_rng(7)
    dwells = [direction(WALLS, rng, 0, serial=serial, learning=True) for serial in range(3)]
    dwells[1][2][0, 0, 0] = np.inf
    dwells.append(direction([*WALLS, WALKER], rng, 0, serial=3))
    sent = [(header.replace(ports=1), tx) for header, tx, _ in dwells]
    received = [(header, rx) for header, _, rx in dwells[1:]]
    cleaned = through(isac.background_canceller(), sent, received)
    assert [(h.serial, h.lost) for h, _ in cleaned] == [(1, True), (2, False), (3, False)]
    assert_close(cleaned[-1][1], echoes([WALKER], *dwells[-1][:2]))
    assert "infinity" in logged(capfd)


def test_bad_parameter_is_refused_by_name():
    with pytest.raises(ValueError, match="memory_frames"):
        isac.background_canceller(memory_frames=0)
