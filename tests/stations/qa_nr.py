# SPDX-License-Identifier: GPL-3.0-or-later
"""5G NR's prefixes and positioning reference signal, against TS 38.211 written plainly."""

import math

import numpy as np
import pytest
from dwell_streams import dwells_in
from gnuradio import channels, isac
from gnuradio.isac.flowgraphs.in_thread import simulate
from radios import C_MPS, EXAMPLES, errors_m, example, run
from sample_streams import echo_taps, echoes_m, lone_station, looped, sent

STAGGER = {
    2: [0, 1] * 6,
    4: [0, 2, 1, 3] * 3,
    6: [0, 3, 1, 4, 2, 5] * 2,
    12: [0, 6, 3, 9, 1, 7, 4, 10, 2, 8, 5, 11],
}


def gold(c_init, count):
    first, second = [1] + [0] * 30, [c_init >> bit & 1 for bit in range(31)]
    for n in range(1600 + count):
        first.append((first[n + 3] + first[n]) % 2)
        second.append(sum(second[n : n + 4]) % 2)
    return (np.array(first) + second)[1600 : 1600 + count] % 2


def filled(slot, symbol, stage="scan", symbols=1, first=0, width=240, **keywords):
    """Rows of the reference signal at 120 kHz, from a symbol of a slot on."""
    time_s = (14 * slot + symbol) * 0.125e-3 / 14
    shape = {"symbols": symbols, "subcarriers": width, "first_subcarrier": first}
    dwell = isac.Dwell(stage=stage, time_s=time_s, **shape)
    return isac.kernels.Framer(**keywords).fill(dwell)[1][:, 0]


@pytest.mark.parametrize(
    ("identity", "slot", "symbol", "bits"),
    [
        (0, 0, 0, "00100011110110111101001110000101"),
        (1031, 3, 5, "00001111010011110010001101010000"),
        (4095, 79, 13, "00111101000000011100011101101010"),
    ],
)
def test_sequence_starts_with_the_known_bits(identity, slot, symbol, bits):
    (row,) = filled(slot, symbol, "probe", prs_comb=6, prs_id=identity)
    assert "".join(str(int(part < 0)) for part in row[row != 0][:16].view(np.float32)) == bits


@pytest.mark.parametrize("comb", STAGGER)
def test_slot_has_twelve_symbols_on_the_staggered_comb(comb):
    wanted, slot, identity = np.zeros((14, 360), complex), 7, 2500
    for symbol, offset in enumerate(STAGGER[comb], 2):
        low = identity % 1024
        c_init = 2**22 * (identity // 1024) + 2**10 * (14 * slot + symbol + 1) * (2 * low + 1) + low
        signs = 1 - 2 * gold(c_init % 2**31, 720 // comb)
        wanted[symbol, offset::comb] = (signs[::2] + 1j * signs[1::2]) * math.sqrt(comb / 2)
    for later in (0, 80, -80):  # It repeats each 10 ms.
        rows = filled(slot + later, 0, symbols=14, first=101, prs_comb=comb, prs_id=identity)
        np.testing.assert_allclose(rows, wanted[:, 101:341], atol=1e-6)


@pytest.mark.parametrize("mu", range(4))
def test_first_symbol_of_each_half_millisecond_has_the_longer_prefix(mu):
    waveform = {"kind": "nr", "subcarrier_spacing_hz": 15e3 * 2**mu, "symbols_per_frame": 40}
    scenario = lone_station(
        waveform=waveform | {"subcarriers": 64}, scan__symbols=40, refine__enabled=False
    )
    (samples,), sink = sent(scenario, 2)
    rows, first = np.concatenate([values[:, 0] for _, values in dwells_in(sink)]), 0
    for number, row in enumerate(rows):
        prefix = 288 + 32 * 2**mu * (number % (7 * 2**mu) == 0)
        waves = np.exp(2j * np.pi * np.outer(np.arange(-prefix, 4096), np.arange(-32, 32)) / 4096)
        wanted = waves @ row * 10 ** (-15 / 20) / 8
        np.testing.assert_allclose(samples[first : first + len(wanted)], wanted, atol=1e-5)
        first += len(wanted)
    assert scenario.waveform.symbol_s * 14 * 2**mu == pytest.approx(1e-3)


@pytest.mark.parametrize("comb", STAGGER)
@pytest.mark.parametrize("rcs_m2", [0.1, 1e3])
def test_reference_signal_gives_range_and_speed_with_no_alias(comb, rcs_m2):
    # The second is out of reach, where a comb's single symbols would fold it onto 60 m.
    targets = [
        {"position_m": [x, 0], "velocity_mps": [v, 0], "rcs_m2": rcs_m2, "fluctuation": "none"}
        for x, v in zip([40, 60 + C_MPS / 2 / 120e3 / comb, 70], [25, 0, -140], strict=True)
    ]
    scenario = isac.as_scenario(
        [{"name": "bs", "position_m": [0, 0], "heading_deg": 0}],
        {"waveform": {"kind": "nr_prs", "prs_comb": comb, "symbols_per_frame": 45}}
        | {"scan": {"directions": 1, "symbols": 22, "false_alarms_per_map": 1e-5}}
        | {"targets": targets, "refine.enabled": False},
    )
    for result in simulate(scenario, 5):
        found = sorted((one for _, one in result.detections), key=lambda one: one.range_m)
        assert len(found) == 2
        for one, start_m, speed_mps in zip(found, (40, 70), (25, -140), strict=True):
            assert one.range_m == pytest.approx(start_m + speed_mps * one.time_s, abs=0.05)
            assert one.radial_velocity_mps == pytest.approx(speed_mps, abs=2)


@pytest.mark.parametrize("comb", STAGGER)
def test_network_refines_on_the_reference_signal(comb):
    values = {"waveform.prs_comb": comb, "refine.symbols": 1}
    scenario = isac.as_scenario(EXAMPLES / "scenarios/nr_prs.yml", values)
    frames = [result.as_dict() for result in simulate(scenario, 3)]
    assert [[one["refined"] for one in frame["targets"]] for frame in frames] == [[True]] * 3
    assert errors_m(scenario, frames).max() < 0.15


@pytest.mark.parametrize("comb", STAGGER)
def test_demodulator_finds_the_reference_signal(comb):
    waveform = {"kind": "nr_prs", "prs_comb": comb, "cyclic_prefix_samples": 36}
    scenario = lone_station(**{f"waveform__{key}": value for key, value in waveform.items()})
    air = channels.channel_model(noise_voltage=0.01, taps=echo_taps(0.4, 12.3, 0.05))
    reports, _ = looped(scenario, 8, air)
    assert [echoes_m(one) for one in reports] == [[pytest.approx(12.3 * 4.879, abs=0.2)]] * 8


@pytest.mark.parametrize("kind", ["nr", "nr_prs"])
def test_usrp_sends_it(kind, tmp_path):
    values = {"waveform__kind": kind, "waveform__cyclic_prefix_samples": 144}
    scenario = example("x410", tmp_path, stations=1, **values)
    frames, _ = run(scenario, 3)
    assert len(errors_m(scenario, frames)) == 3 and errors_m(scenario, frames).max() < 0.05


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("waveform.subcarrier_spacing_hz", 100e3),
        ("waveform.cyclic_prefix_samples", 256),
        ("waveform.fft_size", 4000),
        ("waveform.prs_comb", 3),
        ("scan.symbols", 3),
    ],
)
def test_what_nr_does_not_have_is_refused(key, value):
    with pytest.raises(isac.InputError, match=key):
        isac.as_scenario(None, {"waveform.kind": "nr_prs", key: value})
