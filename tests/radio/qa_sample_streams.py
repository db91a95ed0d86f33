# SPDX-License-Identifier: GPL-3.0-or-later
"""The modulator and the demodulator, with stock blocks and lost samples between them."""

import re
from pathlib import Path

import numpy as np
import pytest
from dwell_streams import dwells_in, logged
from gnuradio import blocks, channels, filter, gr, isac
from sample_streams import (
    CELL_M,
    FRAME,
    SAMPLE_M,
    SYMBOL,
    Between,
    Dropper,
    delayed,
    echo_taps,
    echoes_m,
    heard,
    lone_station,
    looped,
    sent,
    with_noise,
)

ECHO = 17.3
RIGHT = [pytest.approx(ECHO * SAMPLE_M, abs=0.05 * CELL_M)]


def air(delay, **faults):
    taps = echo_taps(delay % 1, ECHO, 0.05j)
    return (
        blocks.delay(gr.sizeof_gr_complex, int(delay)),
        channels.channel_model(noise_voltage=0.01, taps=taps, noise_seed=3, **faults),
    )


def with_echo(samples, delay=1234.56, leakage=1.0, gain=0.05):
    echo = delayed(samples, delay + ECHO)
    direct = delayed(samples, delay)
    return with_noise(leakage * direct + gain * echo[..., : direct.shape[-1]], 0.01)


@pytest.fixture(scope="module")
def ten_frames():
    return with_echo(sent(lone_station(), 10)[0][0], delay=1234.56)


def test_samples_are_the_inverse_transform_of_each_symbol_with_zeros_between():
    scenario = lone_station(array__tx_elements=2, scan__directions=4, scan__symbols=8)
    samples, sink = sent(scenario, 3)
    wanted = np.zeros_like(samples)
    times, bins = np.arange(-64, 512), np.arange(400) - 200
    waves = np.exp(2j * np.pi * np.outer(bins, times) / 512)
    for dwell, values in dwells_in(sink):
        first = dwell.frame * FRAME + dwell.index * 8 * SYMBOL
        beam = dwell.tx_weights[::-1] / np.abs(dwell.tx_weights)
        wanted[:, first : first + 8 * SYMBOL] = np.outer(beam, values[:, 0] @ waves)
    assert samples.shape[1] >= 3 * FRAME
    np.testing.assert_allclose(samples, wanted * 10 ** (-15 / 20) / 400**0.5, atol=1e-5)


@pytest.mark.parametrize("delay", [0, 37.5, 40_321.27])
def test_echo_has_its_range_in_every_frame_after_the_channel_model(delay):
    reports, counts = looped(lone_station(), 20, *air(delay))
    assert [echoes_m(report) for report in reports] == [RIGHT] * 20
    assert counts["moved"] == counts["lost_dwells"] == 0


@pytest.mark.parametrize("background", ["none", "learnt"])
def test_carrier_offset_is_taken_from_the_leakage(background):
    scenario = lone_station(scan__background=background, scan__background_frames=4)
    reports, _ = looped(scenario, 8, *air(100.3, frequency_offset=0.23 / 512))
    assert [echoes_m(one) for one in reports] == [RIGHT if background == "none" else []] * 8
    assert all(abs(one.radial_velocity_mps) < 0.3 for r in reports for one in r.detections)


def test_clock_error_is_taken_from_the_leakage():
    scenario = lone_station(waveform__subcarriers=200)  # The resampler passes no wider band.
    reports, _ = looped(scenario, 12, *air(100.3, epsilon=1 + 4e-5))
    assert [echoes_m(report) for report in reports] == [RIGHT] * 12


@pytest.mark.parametrize("seed", range(3))
def test_dropped_samples_cost_only_the_frames_that_they_touch(seed):
    random, frames = np.random.default_rng(seed), 100
    runs = [
        (int((frame + random.random()) * FRAME), int(FRAME ** random.random()))
        for frame in range(3, frames, 10)
    ]
    reports, counts = looped(lone_station(), frames, *air(0.4), Dropper(runs))
    start = 40  # The filter's own delay.
    touched = {
        frame
        for frame in range(frames)
        for first, length in runs
        if first < start + frame * FRAME + 32 * SYMBOL and first + length > start + frame * FRAME
    }
    assert [report.frame for report in reports] == list(range(frames))
    for report in reports:
        left_out = report.lost_dwells and report.frame in touched
        assert echoes_m(report) == ([] if left_out else RIGHT)
    assert counts["cut"] + counts["missing"] == sum(report.lost_dwells for report in reports) > 3


@pytest.mark.parametrize("symbol", [0.5, 1.0, 15.3, 30.95, 31.6])
@pytest.mark.parametrize("length", [1, 17, SYMBOL, 3 * FRAME])
def test_frame_that_a_drop_cut_is_reported_and_left_out(ten_frames, symbol, length, capfd):
    first = 1234 + 2 * FRAME + int(symbol * SYMBOL)
    reports, _ = heard(lone_station(), 10, np.delete(ten_frames, slice(first, first + length)))
    lost = range(2, 3 + length // FRAME)
    assert [echoes_m(one) for one in reports] == [[] if n in lost else RIGHT for n in range(10)]
    assert "bs: frame 2 is left out" in logged(capfd)


@pytest.mark.parametrize("length", [1, round(ECHO), 512, 3000])
def test_drop_between_frames_costs_nothing(ten_frames, length):
    first = 1234 + 2 * FRAME + 33 * SYMBOL
    reports, _ = heard(lone_station(), 10, np.delete(ten_frames, slice(first, first + length)))
    assert [echoes_m(report) for report in reports] == [RIGHT] * 10


@pytest.mark.parametrize(("leakage", "gain"), [(0.05, 0.1), (0.03, 0.01)])
def test_leakage_may_be_under_the_echo_or_the_noise(leakage, gain):
    samples = with_echo(sent(lone_station(), 10)[0][0], leakage=leakage, gain=gain)
    reports, _ = heard(lone_station(), 10, samples)
    near = [pytest.approx(ECHO * SAMPLE_M, abs=0.15 * CELL_M)]
    assert [echoes_m(report) for report in reports] == [near] * 10


def test_array_gives_the_angle_though_its_leakage_fades_in_some_beams():
    scenario = lone_station(
        array={"tx_elements": 4, "rx_elements": 4},
        scan__directions=9,
        scan__symbols=4,
        scan__half_angle_deg=40,
        scan__background="learnt",
        scan__background_frames=4,
        refine__enabled=False,
    )
    samples = sent(scenario, 6)[0]
    steering = np.exp(1j * np.pi * (np.arange(4) - 1.5) * np.sin(np.radians(20)))
    echo = 0.01 * np.outer(steering, delayed(steering @ samples, 50.5 + ECHO))
    echo[:, : 4 * FRAME] = 0
    leakage = 0.2 * delayed(samples.sum(axis=0), 50.5)  # With nulls at 30°.
    reports, _ = heard(scenario, 6, with_noise(leakage + echo[:, : len(leakage)], 0.003))
    assert [echoes_m(report) for report in reports] == [RIGHT] * 6
    assert [one.detections[0].angle_deg for one in reports] == pytest.approx([20] * 6, abs=0.5)


def test_lock_step_goes_on_through_blocks_that_hold_samples_back_or_drop_them():
    scenario = lone_station()
    row = (
        filter.fft_filter_ccc(1, [0] * 9000 + list(echo_taps(0.3, ECHO, 0.05))),
        channels.channel_model(noise_voltage=0.01),
        Dropper([(9000 + 5 * SYMBOL, 700)]),
    )
    network = isac.Network(scenario, 4, front_end=lambda *_: Between(scenario, *row))
    ranges_m = [
        [one["range_m"] for one in result.as_dict()["detections"] if one["range_m"] > CELL_M]
        for result in network.results()
    ]
    assert ranges_m == [[], RIGHT, RIGHT, RIGHT]


def test_frames_larger_than_any_buffer_pass():
    scenario = lone_station(waveform__symbols_per_frame=1000, scan__symbols=60, scan__directions=16)
    reports, _ = looped(scenario, 3, *air(10.2))
    assert [set(np.round(np.array(echoes_m(one)) / SAMPLE_M, 1)) for one in reports] == [{ECHO}] * 3


@pytest.mark.parametrize("value", [0, np.nan, None])
def test_samples_with_no_frame_are_reported_and_end_the_run(value, capfd):
    samples = with_noise(np.zeros(4 * FRAME), 1) if value is None else np.full(4 * FRAME, value)
    reports, _ = heard(lone_station(), 1, samples)
    assert [(report.lost_dwells, report.detections) for report in reports] == [(1, [])]
    assert "it was not found" in logged(capfd)


def test_endless_station_ends_with_its_file(ten_frames):
    reports, _ = heard(lone_station(), 0, ten_frames)
    assert [echoes_m(report) for report in reports] == [RIGHT] * 10


@pytest.mark.parametrize("dropped", [3, 7, 25])
def test_frames_between_a_long_drop_and_the_end_of_a_file_are_kept(dropped):
    samples = with_echo(sent(lone_station(), dropped + 4)[0][0])
    first = 1234 + FRAME + 33 * SYMBOL
    reports, _ = heard(lone_station(), 0, np.delete(samples, slice(first, first + dropped * FRAME)))
    assert [echoes_m(one) for one in reports] == [RIGHT] * 2 + [[]] * dropped + [RIGHT] * 2


def test_snippet_of_the_docs_finds_the_echo(capsys):
    page = (Path(__file__).parents[2] / "docs/samples.md").read_text()
    exec(page.split("```python")[1].split("```")[0], {})
    ranges_m = [abs(float(text)) for text in re.findall(r"[\d.]+", capsys.readouterr().out)]
    assert ranges_m == [0, 48.8] * 2


def test_phased_array_is_refused():
    scenario = isac.as_scenario(isac.example_path("scenarios/phased_array.yml"))
    with pytest.raises(isac.InputError, match="codebook_deg"):
        isac.ofdm_modulator(scenario, "bs1")
