# SPDX-License-Identifier: GPL-3.0-or-later
"""Transmit beams against the paper's formula, and the shape of a region's beam."""

import numpy as np
import pytest
from dwell_streams import dwells_in, logged, run, source, through
from equations import assert_close, polar, qam16, seeded, steering
from gnuradio import blocks, gr, isac
from gnuradio.isac import kernels
from hypothesis import given
from hypothesis import strategies as st

POWER_W = 10 ** (-35 / 10)
SINES = np.linspace(-1, 1, 8001)
angles = st.floats(-90, 90)


def scan_weights(elements, angle_deg, users_deg=(), fraction=0.1, spacing=0.5):
    fraction = fraction if users_deg else 1
    beam = np.sqrt(fraction) * steering(elements, np.radians(angle_deg), spacing)
    for user in users_deg:
        share = (1 - fraction) / len(users_deg)
        beam += np.sqrt(share) * steering(elements, np.radians(user), spacing)
    return beam * np.sqrt(POWER_W / elements)


@seeded
@given(st.integers(1, 130), angles, st.lists(angles, max_size=3), st.floats(0, 1), st.booleans())
def test_scan_beam_is_the_papers(vector_path, elements, angle, users, fraction, normalise):
    precoder = kernels.Precoder(
        tx_elements=elements,
        spacing_wavelengths=0.45,
        user_angles_deg=users,
        power_fraction=fraction,
        normalise_power=normalise,
    )
    expected = scan_weights(elements, angle, users, fraction, 0.45)
    if normalise:
        expected *= np.sqrt(POWER_W) / np.linalg.norm(expected)
    assert_close(precoder.steer(isac.Dwell(angle_deg=angle)).tx_weights, expected)


def region_pattern_db(elements, centre_m, size_m, **site):
    """The pattern over SINES, and the sines that bound the region."""
    region = isac.Region(centre_m=centre_m, points=101, step_m=size_m / 100)
    precoder = kernels.Precoder(tx_elements=elements, user_angles_deg=[-45], **site)
    weights = precoder.steer(isac.Dwell(stage="refine", region=region)).tx_weights
    assert np.linalg.norm(weights) ** 2 == pytest.approx(POWER_W, rel=1e-4)
    gain = np.abs(steering(elements, np.arcsin(SINES)).conj() @ weights)
    corners = np.add(centre_m, size_m / 2 * np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]]))
    bounds = np.sin(polar(corners, **site)[1])
    return 20 * np.log10(gain / gain.max() + 1e-9), bounds.min(), bounds.max()


def highest_sidelobe_db(pattern):
    # At half a wavelength the pattern is periodic, so put the beam in the middle.
    pattern = np.roll(pattern[:-1], len(pattern) // 2 - pattern.argmax())
    inside = np.flatnonzero(pattern > -6)
    sides = pattern[inside[-1] :], pattern[inside[0] :: -1]
    return max(side[np.argmax(np.diff(side) > 0) :].max() for side in sides)


@pytest.mark.parametrize("elements", [16, 33, 50, 128])
def test_region_beam_is_3_db_down_at_the_sector_with_sidelobes_25_db_down(elements):
    site = {"position_m": (60, 0), "heading_deg": 180}
    narrowest = np.ptp(SINES[region_pattern_db(elements, (15, -20), 1e-3, **site)[0] > -3.01])
    assert 1.77 / elements < narrowest < 2.2 / elements
    for size_m in np.geomspace(0.3, 30, 40):
        pattern, low, high = region_pattern_db(elements, (15, -20), size_m, **site)
        lit = SINES[pattern > -3.01]
        half = max(high - low, narrowest) / 2
        expected = [(low + high) / 2 - half, (low + high) / 2 + half]
        assert [lit[0], lit[-1]] == pytest.approx(expected, abs=0.02 * half + 5e-4), size_m
        assert len(lit) == round(np.ptp(lit) / 2.5e-4) + 1
        assert highest_sidelobe_db(pattern) < -25, size_m


def test_wide_region_beam_is_flat():
    pattern, low, high = region_pattern_db(50, (10, 0), 4)
    assert pattern[(low + 0.05 < SINES) & (high - 0.05 > SINES)].min() > -0.5


@pytest.mark.parametrize("elements", [1, 2, 3, 4, 8])
@pytest.mark.parametrize("centre_m", [(30, 5), (5, 3), (1, 0)], ids=["far", "near", "around"])
def test_small_array_lights_all_of_a_region(elements, centre_m):
    pattern, low, high = region_pattern_db(elements, centre_m, 4)
    assert pattern[(low <= SINES) & (high >= SINES)].min() > -3.1


def test_beam_follows_a_moving_region():
    region = isac.Region(centre_m=(20, 0), velocity_mps=(0, 10), time_s=1)
    steered = kernels.Precoder().steer(isac.Dwell(stage="refine", region=region, time_s=3))
    assert steered.angle_deg == pytest.approx(45)


@pytest.mark.parametrize("elements", [1, 4, 7])
def test_probes_are_an_orthogonal_basis(elements):
    precoder = kernels.Precoder(tx_elements=elements)
    probes = [isac.Dwell(stage="probe", index=i, count=elements) for i in range(elements)]
    basis = np.array([precoder.steer(probe).tx_weights for probe in probes])
    assert_close(basis @ basis.conj().T, POWER_W * np.eye(elements))


def plain_dwells(count=3, symbols=3, subcarriers=37):
    rng = np.random.default_rng(1)
    header = isac.Dwell(symbols=symbols, subcarriers=subcarriers)
    return [
        (header.replace(serial=i, angle_deg=10 * i), qam16(rng, symbols, 1, subcarriers))
        for i in range(count)
    ]


@pytest.mark.parametrize("subcarriers", [37, 23001], ids=["small", "larger than the buffer"])
def test_weights_in_the_samples_agree_with_those_in_the_tag(subcarriers):
    sent = plain_dwells(2, subcarriers=subcarriers)
    tagged = through(isac.multibeam_precoder(tx_elements=5), sent)
    applied = through(isac.multibeam_precoder(tx_elements=5, per_element=True), sent)
    for (plain, symbols), (one, carried), (many, radiated) in zip(
        sent, tagged, applied, strict=True
    ):
        assert_close(one.tx_weights, scan_weights(5, plain.angle_deg))
        assert_close(carried, symbols)
        assert_close(radiated, symbols * one.tx_weights[:, None])
        assert (one.weights_applied, many.weights_applied) == (False, True)
        assert one.serial == many.serial == plain.serial


def test_flowgraph_can_be_run_again():
    top, sink, sent = gr.top_block(), blocks.vector_sink_c(), plain_dwells(2, subcarriers=9000)
    player = source([*sent, (sent[0][0], sent[0][1][:2])])
    top.connect(player, isac.multibeam_precoder(), sink)
    for _ in range(2):
        player.rewind()
        sink.reset()
        run(top)
        assert_close([samples for _, samples in dwells_in(sink)], [samples for _, samples in sent])


def test_setters_change_the_beam_and_a_refused_value_changes_nothing():
    precoder = isac.multibeam_precoder(tx_elements=6, normalise_power=False)
    precoder.set_user_angles_deg([-30, 40])
    precoder.set_power_fraction(0.3)
    with pytest.raises(ValueError, match="power_fraction"):
        precoder.set_power_fraction(2)
    header, _ = through(precoder, plain_dwells(1))[0]
    assert_close(header.tx_weights, scan_weights(6, 0, [-30, 40], 0.3))


def test_dwell_that_cannot_be_precoded_goes_on_as_lost(capfd):
    sent = plain_dwells()
    sent[1] = (sent[1][0].replace(weights_applied=True), sent[1][1])
    assert [d.lost for d, _ in through(isac.multibeam_precoder(), sent)] == [False, True, False]
    assert "plain symbols" in logged(capfd)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("tx_elements", 0),
        ("power_fraction", -0.1),
        ("user_angles_deg", [100]),
        ("position_m", [1, 2, 3]),
        ("heading_deg", float("inf")),
    ],
)
def test_bad_parameter_is_refused_by_name(name, value):
    with pytest.raises((ValueError, TypeError), match=name):
        isac.multibeam_precoder(**{name: value})
