# SPDX-License-Identifier: GPL-3.0-or-later
"""Calibration, against what the emulator drew for its hardware."""

import json
from types import SimpleNamespace

import numpy as np
import pytest
from equations import seeded
from gnuradio import isac, uhd
from gnuradio.isac.radio import responses
from gnuradio.isac.radio.calibration import read_calibration
from gnuradio.isac.radio.emulator import Emulator
from gnuradio.isac.radio.emulator.hardware import draw_hardware
from gnuradio.isac.radio.emulator.levels import Levels
from gnuradio.isac.radio.emulator.models import model_of
from hypothesis import given
from hypothesis import strategies as st
from radios import example, gr_isac, run

BAND = np.linspace(-0.38, 0.38, 101)
EDGE = 800 / 1024 / 2


def calibrated(folder, *flags, **values):
    scenario = example("x310", folder, stations=1, **values)
    result = gr_isac("calibrate", scenario.source, "bs1", "--emulate", *flags)
    return scenario, folder / "site.bs1.calibration.json", result


def mismatch(calibration, station, start):
    """The worst error of any pair's response at any frequency, once one common gain is out."""
    drawn = draw_hardware(station, model_of(station.radio), Levels(1, 0, 1, 1), start)
    sides = []
    for side in ("rx", "tx"):
        delays = np.add.outer(drawn[f"{side}_delays_samples"], np.arange(3))
        true = np.einsum("ct,ctf->cf", drawn[f"{side}_taps"], responses.delayed(BAND, delays))
        sides.append([one.at(BAND, EDGE) for one in getattr(calibration, side)] / true)
    pairs = sides[0][:, None] * sides[1]
    return np.abs(pairs / pairs.mean() - 1).max()


@pytest.mark.parametrize("flags", [[], ["--reflector", 11, -2.5], ["--cable", 2.9]])
def test_each_channels_delay_gain_phase_and_shape_are_measured(tmp_path, flags):
    scenario, path, result = calibrated(tmp_path, *flags)
    # At the band's edge, 2 % is a delay of a hundredth of a sample.
    assert mismatch(read_calibration(path), scenario.stations[0], [0, 1]) < 0.02
    assert json.loads(path.read_text())["format"] == 1
    assert "rx 1" in result.stdout and "leakage appears at a range of 0." in result.stdout


@pytest.mark.parametrize("background", ["learnt", "adaptive"])
def test_each_start_is_measured_against_the_leakage(tmp_path, background):
    scenario, path, _ = calibrated(tmp_path, scan__background=background)
    for seed in (1, 2):
        radio = isac.usrp_front_end(scenario, "bs1", emulate=True, seed=seed, lock_step=True)
        assert mismatch(radio.calibration, scenario.stations[0], [seed, 0]) < 0.02
        assert mismatch(read_calibration(path), scenario.stations[0], [seed, 0]) > 1


@seeded
@given(delay=st.floats(-400, 400), phase=st.floats(0, 7), width=st.integers(64, 900))
def test_delay_of_one_path_is_exact(delay, phase, width):
    band = np.delete(np.arange(width) - width // 2, width // 2) / 1024
    values = np.exp(1j * phase - 2j * np.pi * band * delay)
    assert responses.strongest_delay(values, band) == pytest.approx(delay, abs=1e-6)


@pytest.mark.parametrize(
    "change",
    ["waveform.carrier_hz=5.7e9", "radio.rx_gain_db=25", "radio.tx_channels=[1, 0]"],
)
def test_file_for_other_settings_is_refused(tmp_path, change):
    scenario, path, _ = calibrated(tmp_path)
    message = gr_isac("simulate", scenario.source, "--set", change, status=2).stderr
    assert f"{path}: {change.partition('=')[0]}: the file was made for" in message


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda text: text[: len(text) // 2], "cut short"),
        (lambda text: "[]", "not a calibration"),
        (lambda text: "[" * 100_000, "nested too deep"),
        (lambda text: text.replace('"format": 1', '"format": 2'), "Upgrade gr-isac"),
        (lambda text: text.replace('"leakage"', '"other"'), "'leakage' is missing"),
        (lambda text: text.replace('"gain_db": ', '"gain_db": NaN, "was": ', 1), "out of range"),
        (lambda text: text.replace('"rx": [', '"rx": [], "was": ['), "number of channels"),
    ],
)
def test_damaged_file_is_refused(tmp_path, edit, cause):
    _, path, _ = calibrated(tmp_path)
    path.write_text(edit(path.read_text()))
    with pytest.raises(isac.InputError, match=cause):
        read_calibration(path)


def test_moved_antennas_are_noticed_at_the_start(tmp_path):
    scenario = example("x410", tmp_path, stations=1)
    gr_isac("calibrate", scenario.source, "bs1", "--emulate")
    path = tmp_path / "site.bs1.calibration.json"
    document = json.loads(path.read_text())
    for index, row in enumerate(document["leakage"]):
        row[index]["phase_deg"] += 180
    path.write_text(json.dumps(document))
    with pytest.raises(isac.RunError, match="antennas or cables have moved"):
        run(scenario, 1)


@pytest.mark.parametrize(
    ("flags", "status", "cause"),
    [
        (["--set=radio.emulator.leakage_db=-10"], 1, "the receiver clips"),
        (
            ["--set=waveform.power_per_subcarrier_dbm=-90"],
            1,
            "Raise waveform.power_per_subcarrier_dbm",
        ),
        (["--set=radio.emulator.late_rate=1"], 1, "lost most of its test bursts"),
        (["--reflector", 20, 0], 2, "Place it within 60 degrees"),
        (["--reflector", "nan", 0], 2, "--reflector"),
        (["--cable", -1], 2, "--cable"),
        (["--cable", 1, "--reflector", 10, 0], 2, "Give one"),
        (["--set=radio.calibration=site.yml"], 2, "not a calibration that can be replaced"),
    ],
)
def test_failed_calibration_says_why_and_writes_nothing(tmp_path, flags, status, cause):
    path = example("x310", tmp_path, stations=1).source
    assert cause in gr_isac("calibrate", path, "bs1", "--emulate", *flags, status=status).stderr
    assert [one.name for one in tmp_path.iterdir()] == ["site.yml"]


def test_device_path_asks_a_person_and_keeps_its_file_apart(tmp_path, monkeypatch):
    """The emulator stands in for gr-uhd itself here, so nothing is told that it is one."""
    scenario = example("b210", tmp_path, stations=1, radio__lead_s=0.4)

    def plug_in(seed):
        device = Emulator(scenario, scenario.stations[0], seed, follows_host=True)
        monkeypatch.setattr(uhd, "usrp_source", device.usrp_source)
        monkeypatch.setattr(uhd, "usrp_sink", device.usrp_sink)
        return device

    plug_in(0)
    assert "has no calibration" in gr_isac("sense", scenario.source, status=2).stderr
    assert "no answer" in gr_isac("calibrate", scenario.source, "bs1", status=1).stderr
    gr_isac("calibrate", scenario.source, "bs1", "--emulate")
    assert "made on the emulator" in gr_isac("sense", scenario.source, status=2).stderr

    device = plug_in(1)
    steps = iter([device.clear, lambda: device.place_reflector((10, 0)), device.clear])
    person = SimpleNamespace(readline=lambda: next(steps)() or "\n")
    monkeypatch.setattr("gnuradio.isac.cli.commands.calibrate.sys", SimpleNamespace(stdin=person))
    asked = gr_isac("calibrate", scenario.source, "bs1", "--set=radio.lead_s=0.4").stderr
    assert "Place the reflector at (10.00, 0.00) m" in asked
    refusal = gr_isac("calibrate", scenario.source, "bs1", "--emulate", status=2).stderr
    assert "is a device's" in refusal

    plug_in(2)
    station = scenario.stations[0]
    drawn = draw_hardware(station, model_of(station.radio), Levels(1, 0, 1, 1), [2, 0])
    delay = isac.usrp_front_end(scenario, "bs1").calibration.rx[0].delay_samples
    true_delay = drawn["tx_delays_samples"][0] + drawn["rx_delays_samples"][0] + 2
    assert delay == pytest.approx(true_delay, abs=0.3)  # The filters' side taps pull it a little.
