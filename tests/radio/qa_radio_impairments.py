# SPDX-License-Identifier: GPL-3.0-or-later
"""Each impairment of the emulator against its figure, and a walker through them all."""

import math

import numpy as np
import pytest
from dwell_streams import run as run_graph
from gnuradio import blocks, gr, isac
from gnuradio.isac.campaign.trial import Setup
from gnuradio.isac.radio.emulator.stream import emulated_stream
from radios import C_MPS, EXAMPLES, errors_m, example, run

SIZE, RATE_HZ = 1 << 16, 30.72e6
CLEAN = {"phase_noise_db": -300, "iq_image_dbc": -300, "dc_offset_dbfs": -300}
CLEAN |= {"compression_dbfs": 300, "clock_error_ppm": 0}


def spectrum_db(tones, emulator, **values):
    """Of what an emulated radio hears of some tones {bin: amplitude}, over the first of them."""
    values = {key.replace("__", "."): value for key, value in values.items()}
    scenario = isac.as_scenario(
        EXAMPLES / "scenarios/bladerf.yml",
        {"targets": [], "clutter": [], "waveform.noise_psd_w_per_hz": 0, "radio.rx_gain_db": 50}
        | {"radio.emulator": CLEAN | {"leakage_db": -45, "device": "x310"} | emulator}
        | values,
    )
    times = np.arange(3 * SIZE) / SIZE
    sent = sum(level * np.exp(2j * np.pi * tone * times) for tone, level in tones.items())
    top, sink = gr.top_block(), blocks.vector_sink_c()
    radio = emulated_stream(scenario, scenario.stations[0], 0, None)
    top.connect(blocks.vector_source_c(sent.astype(np.complex64)), radio, sink)
    run_graph(top)
    power = np.abs(np.fft.fft(sink.data()[-SIZE - 4096 : -4096])) ** 2
    return 10 * np.log10(power / power[next(iter(tones))] + 1e-30)


def test_without_impairments_a_tone_stays_alone():
    keys = {"impairments": False, "iq_image_dbc": -20, "compression_dbfs": -20}
    assert np.sort(spectrum_db({500: 0.1, 700: 0.1}, keys))[-3] < -70


def test_two_mixers_give_an_image_of_at_most_twice_the_figure():
    levels_db = [spectrum_db({500: 0.1}, {"iq_image_dbc": dbc})[-500] for dbc in (-30, -40)]
    assert -45 < levels_db[0] < -24 + 0.5 and levels_db[0] - levels_db[1] == pytest.approx(
        10, abs=0.5
    )


def test_offset_shows_at_the_carrier():
    weak, strong = (spectrum_db({500: 0.1}, {"dc_offset_dbfs": dbfs})[0] for dbfs in (-50, -40))
    assert strong - weak == pytest.approx(10, abs=0.2) and weak > -50


def test_two_tones_give_the_third_order_product_of_the_compression_point():
    # With a gain of 1 - a|x|², each product is a A² of a tone. 1 dB at full scale makes a 0.13.
    product_db = spectrum_db({500: 0.1, 700: 0.1}, {"compression_dbfs": 0})[300]
    assert product_db == pytest.approx(20 * math.log10(0.13 * 0.1**2), abs=0.5)


def test_echo_keeps_the_phase_noise_of_its_delay():
    range_m = 100
    levels_db = spectrum_db(
        {500: 0.1},
        {"phase_noise_db": 0, "leakage_db": -300},
        clutter=[{"position_m": [range_m, 0], "rcs_m2": 3e9}],
        waveform__carrier_hz=29.55e9,
        radio__tune_hz=3e9,
    )
    for offset_hz, dbc in [(1e5, -97), (1e6, -99)]:
        bins = 500 + (np.linspace(0.8, 1.2, 80) * offset_hz / RATE_HZ * SIZE).astype(int)
        density_dbc = 10 * math.log10(np.mean(10 ** (levels_db[bins] / 10)) * SIZE / RATE_HZ)
        weight = 4 * math.sin(math.pi * offset_hz * 2 * range_m / C_MPS) ** 2
        assert density_dbc == pytest.approx(dbc + 10 * math.log10(weight), abs=1.5)


def test_fast_clock_lengthens_each_range(tmp_path):
    def range_m(ppm):
        values = {"scan__background_frames": 2, "radio__emulator": {"clock_error_ppm": ppm}}
        values |= {"targets": [{"position_m": [-85, 0], "rcs_m2": 1e3, "fluctuation": "none"}]}
        (frame,), _ = run(example("x310", tmp_path, stations=1, clutter=[], **values), 1)
        return frame["detections"][0]["range_m"]

    assert range_m(1000) - range_m(0) == pytest.approx(0.1, abs=0.02)


def test_x410_with_every_impairment_has_one_track_of_a_walker(tmp_path):
    scenario = example("x410", tmp_path, radio__emulator={"clock_error_ppm": 2})
    frames, _ = run(scenario, 12)
    tracks = [{"targets": frame["tracks"]} for frame in frames[2:]]
    assert [[one["id"] for one in frame["targets"]] for frame in tracks] == [
        [tracks[0]["targets"][0]["id"]]
    ] * 10
    assert max(errors_m(scenario, tracks).max(), errors_m(scenario, frames).max()) < 0.02


@pytest.mark.parametrize("device", ["b210", "pluto"])
def test_campaign_runs_on_the_emulator_as_simulate_does(device, tmp_path):
    scenario = example(device, tmp_path)
    played = [result.as_dict() for result, _ in Setup(scenario.as_dict(), 3, None, 1).play(5)]
    assert played == run(scenario, 3, seed=5)[0]
