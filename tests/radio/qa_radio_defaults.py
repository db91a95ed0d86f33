# SPDX-License-Identifier: GPL-3.0-or-later
"""A scenario that was written for the simulated channel, and is then given a bare radio."""

import pytest
from gnuradio import isac, uhd
from radios import errors_m, frames_of, gr_isac

SCENARIO = """
waveform: {carrier_hz: 3.5e9, subcarriers: 400, fft_size: 512, cyclic_prefix_samples: 72,
           symbols_per_frame: 24}
array: {tx_elements: 2, rx_elements: 2}
scan: {directions: 3, symbols: 4, range_fft: 1024, doppler_fft: 8, background_frames: 6}
stations: [{name: a, position_m: [0, 0], heading_deg: 45}]
targets: [{position_m: [9, 8], fluctuation: none}]
clutter: [{position_m: [3, 6], rcs_m2: 3}]
radio:
"""
POWER = "--set=waveform.power_per_subcarrier_dbm="


@pytest.fixture
def path(tmp_path):
    (tmp_path / "lab.yml").write_text(SCENARIO + "  device_args: type=x4xx\n")
    return tmp_path / "lab.yml"


@pytest.mark.parametrize(("power_dbm", "limit_m"), [(-30, 2), (5, 0.1), (40, 0.1)])
def test_emulator_suits_its_levels_to_the_power(path, power_dbm, limit_m):
    result = gr_isac("simulate", path, "--frames=2", "--json", f"{POWER}{power_dbm}")
    errors = errors_m(isac.scenario.load(path), frames_of(result))
    assert len(errors) == 2 and errors.max() < limit_m
    assert not result.stderr


@pytest.mark.parametrize("given", ["radio.rx_gain_db=20", "radio.emulator.leakage_db=-50"])
def test_a_level_that_is_given_still_clips(path, given):
    message = gr_isac("simulate", path, f"{POWER}25", "--set", given, status=1).stderr
    assert "clips" in message and given.partition("=")[0] in message


@pytest.mark.parametrize(
    ("change", "warns"),
    [
        ("waveform.subcarriers=512", True),
        ("waveform.subcarriers=480", False),
        ("scan.background=none", True),
    ],
)
def test_what_gives_false_targets_on_a_radio_is_warned_of(path, change, warns):
    message = gr_isac("check", path, "--set", change).stderr
    assert (f"{change.partition('=')[0]}: " in message) == warns
    assert not gr_isac("check", path, "--set", change, "--set=radio=none").stderr


@pytest.mark.parametrize(("body", "has_radio"), [("  # device_args: x\n", False), ("  {}\n", True)])
def test_an_empty_radio_line_is_no_radio(path, body, has_radio):
    path.write_text(SCENARIO + body)
    assert (isac.scenario.load(path).stations[0].radio is not None) == has_radio


@pytest.mark.parametrize("change", ["waveform.carrier_hz=28e9", "array.rx_elements=50"])
def test_check_reports_what_the_model_refuses_and_opens_nothing(path, change, monkeypatch):
    for block in ("usrp_source", "usrp_sink"):
        monkeypatch.delattr(uhd, block)
    key = change.partition("=")[0]
    assert key in gr_isac("check", path, "--set", change, status=2).stderr
    guessed = gr_isac("check", path, "--set", change, "--set=radio.device_args=serial=1").stderr
    assert key in guessed and "X410" in guessed
