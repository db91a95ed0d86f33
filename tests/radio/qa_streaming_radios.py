# SPDX-License-Identifier: GPL-3.0-or-later
"""Radios behind gr-soapy and gr-iio, as stand-ins and on the emulator. No device is opened."""

import math
import queue
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from gnuradio import gr, iio, isac, soapy
from radios import C_MPS, EXAMPLES, frames_of, gr_isac, run

LEAKAGE_M = 1.5e-9 * C_MPS / 2  # Range counts from it.
QUICK = {"scan.background_frames": 3, "radio.duty_cycle": 0.5}
QUICK |= {"scan.symbols": 32, "waveform.symbols_per_frame": 32}
SETS = [word for key, value in QUICK.items() for word in ("--set", f"{key}={value}")]
ECHO_SAMPLES = 7


def path_of(device):
    return EXAMPLES / f"scenarios/{device}.yml"


class Settings:
    """Keeps what is set. Only methods that the real block has may be called."""

    def __init__(self, real, opening, grants):
        self.real, self.opening, self.grants, self.calls = real, opening, grants, {}

    def method(self, name):
        getattr(self.real, name)

        def call(*arguments):
            self.calls[name] = arguments
            if name in self.grants:
                return self.grants[name]
            return self.calls[name.replace("get_", "set_")][-1] if name[:4] == "get_" else None

        return call


class Radio:
    """A loop with leakage, latency and, from the fourth frame on, an echo. It loses one packet."""

    def __init__(self, monkeypatch, period, **grants):
        span = SimpleNamespace(minimum=lambda: 0, maximum=lambda: 64)
        band = SimpleNamespace(minimum=lambda: 1e6, maximum=lambda: 28e6)
        self.grants = {
            "get_gain_range": span,
            "get_bandwidth_range": [band],
            "has_gain_mode": True,
            "list_antennas": ["BAND2", "LNAH"],
        } | grants
        self.packets, self.period = queue.Queue(64), period
        self.packets.put(np.zeros(12_345, np.complex64))
        self.sides, self.is_silent = {}, False
        for module, name, kind in [
            (soapy, "sink", Sink),
            (soapy, "source", Source),
            (iio, "fmcomms2_sink_fc32", Sink),
            (iio, "fmcomms2_source_fc32", Source),
        ]:
            monkeypatch.setattr(module, name, self._maker(kind, REAL[module, name]))

    def _maker(self, kind, real):
        def make(*opening):
            self.sides[kind] = settings = Settings(real, opening, self.grants)
            block = kind(self)
            for name in set(dir(real)) - set(dir(gr.gr_python.sync_block)):
                setattr(block, name, settings.method(name))
            return block

        return make


class Sink(gr.sync_block):
    def __init__(self, radio):
        super().__init__("stand_in_sink", [np.complex64], [])
        self.radio, self.earlier = radio, np.zeros(ECHO_SAMPLES, np.complex64)

    def work(self, inputs, _):
        sent, period = inputs[0], self.radio.period
        places = self.nitems_read(0) + np.arange(len(sent))
        joined = np.r_[self.earlier, sent]
        heard = 0.3j * sent + 0.003 * joined[: len(sent)] * (places >= 3 * period)
        try:
            self.radio.packets.put(heard[abs(places - 5 * period - 2000) > 500], timeout=0.01)
        except queue.Full:
            return 0
        self.earlier = joined[len(sent) :]
        return len(sent)

    def stop(self):
        self.radio.is_silent = True
        return True


class Source(gr.sync_block):
    def __init__(self, radio):
        super().__init__("stand_in_source", [], [np.complex64])
        self.radio, self.left, self.random = radio, [], np.random.default_rng(0)
        self.set_blkd_input_timer_value(1)

    def work(self, _, outputs):
        if not len(self.left):
            try:
                self.left = self.radio.packets.get(timeout=0.05)
            except queue.Empty:
                # A device's source ends by filling its buffer with noise, which this one lacks.
                return -self.radio.is_silent
        count = min(len(self.left), len(outputs[0]))
        outputs[0][:count] = self.left[:count] + self.random.normal(0, 1e-3, 2 * count).view(
            complex
        )
        self.left = self.left[count:]
        return count


REAL = {(soapy, name): getattr(soapy, name) for name in ("sink", "source")} | {
    (iio, name): getattr(iio, name) for name in ("fmcomms2_sink_fc32", "fmcomms2_source_fc32")
}


def sensed(device, monkeypatch, status=0, **grants):
    waveform = isac.as_scenario(path_of(device)).waveform
    radio = Radio(monkeypatch, 64 * (waveform.fft_size + waveform.cyclic_prefix_samples), **grants)
    options = [*SETS, "--set", "fusion.deadline_s=60", "--frames", 6, "--json"]
    return gr_isac("sense", path_of(device), *options, status=status), radio, waveform


@pytest.mark.parametrize("device", ["pluto", "limesdr", "bladerf"])
def test_sense_gives_the_range_and_reports_the_frame_that_lost_a_packet(device, monkeypatch):
    result, _, waveform = sensed(device, monkeypatch)
    sample_m = C_MPS / 2 / waveform.sample_rate_hz
    right = [pytest.approx(ECHO_SAMPLES * sample_m, abs=0.05 * sample_m)]
    ranges_m = [[one["range_m"] for one in frame["detections"]] for frame in frames_of(result)]
    assert ranges_m == [right, right, [], right, right, right]
    assert "1 cut by dropped samples" in result.stderr


def test_soapy_is_set_as_the_scenario_says(monkeypatch):
    _, radio, _ = sensed("limesdr", monkeypatch)
    for kind, antenna, gain_db in [(Sink, "BAND2", 40), (Source, "LNAH", 30)]:
        side = radio.sides[kind]
        assert side.opening[:3] == ("driver=lime", "fc32", 1)
        wanted = {"sample_rate": 30.72e6, "frequency": 2.45e9, "bandwidth": 28e6}
        wanted |= {"antenna": antenna, "gain": gain_db, "gain_mode": False}
        assert {key: side.calls[f"set_{key}"] for key in wanted} == {
            key: (0, value) for key, value in wanted.items()
        }


def test_iio_is_set_as_the_scenario_says(monkeypatch):
    _, radio, _ = sensed("pluto", monkeypatch)
    sink, source = radio.sides[Sink], radio.sides[Source]
    for side in (sink, source):
        assert side.opening[:2] == ("ip:192.168.2.1", [True, True])
        assert side.calls["set_samplerate"] + side.calls["set_frequency"] == (3_840_000, 2.45e9)
    assert (sink.opening[3], sink.calls["set_attenuation"]) == (False, (0, 19.75))
    assert (source.calls["set_gain_mode"], source.calls["set_gain"]) == ((0, "manual"), (0, 40))


@pytest.mark.parametrize(
    ("grants", "key"),
    [
        ({"get_sample_rate": 30e6}, "waveform.fft_size"),
        ({"get_frequency": 2e9}, "waveform.carrier_hz"),
        ({"list_antennas": ["TX"]}, "radio.tx_antenna"),
        ({"get_gain_range": SimpleNamespace(minimum=lambda: 0, maximum=lambda: 9)}, "tx_gain_db"),
    ],
)
def test_what_the_device_does_not_grant_is_refused(grants, key, monkeypatch):
    assert key in sensed("limesdr", monkeypatch, status=2, **grants)[0].stderr


@pytest.mark.parametrize(("device", "driver"), [("pluto", "iio"), ("bladerf", "soapy")])
def test_missing_device_or_driver_is_named(device, driver, monkeypatch):
    assert "no radio could be opened" in gr_isac("sense", path_of(device), status=1).stderr
    monkeypatch.setitem(sys.modules, f"gnuradio.{driver}", None)
    assert f"has no gr-{driver}" in gr_isac("sense", path_of(device), status=1).stderr
    assert f"gr-{driver}" not in gr_isac("check", path_of(device)).stderr


@pytest.mark.parametrize(
    ("command", "setting", "text"),
    [
        ("check", "waveform.carrier_hz=28e9", "cannot give a carrier"),
        ("check", "radio.rx_channels=[1]", "in order"),
        ("check", "radio.codebook_deg=[0]", "cannot time"),
        ("sense", "radio.device_args=''", "needs the radio's address"),
        ("calibrate", "radio.lead_s=1", "nothing to calibrate"),
    ],
)
def test_what_the_driver_cannot_do_is_refused(command, setting, text):
    name = ["bs1"] * (command == "calibrate")
    assert text in gr_isac(command, path_of("pluto"), *name, "--set", setting, status=2).stderr


@pytest.mark.parametrize("device", ["pluto", "limesdr", "bladerf"])
def test_emulated_radio_gives_range_and_speed(device):
    scenario = isac.as_scenario(path_of(device), {"scan.background_frames": 4})
    (target,) = scenario.targets
    resolution_m = (
        C_MPS / 2 / (scenario.waveform.subcarriers * scenario.waveform.subcarrier_spacing_hz)
    )
    frames, _ = run(scenario, 5)
    for frame in frames:
        (found,) = frame["detections"]
        place_m = np.add(target.position_m, np.multiply(target.velocity_mps, found["time_s"]))
        range_m = math.hypot(*place_m) - LEAKAGE_M
        assert found["range_m"] == pytest.approx(range_m, abs=0.05 * resolution_m)
        speed_mps = place_m @ target.velocity_mps / math.hypot(*place_m)
        assert found["radial_velocity_mps"] == pytest.approx(speed_mps, abs=0.3)


@pytest.mark.parametrize("device", ["limesdr", "bladerf"])
def test_timing_noise_leaves_no_echo_beside_the_leakage(device):
    frames, _ = run(isac.as_scenario(path_of(device), {"scan.background_frames": 8}), 12)
    assert [len(frame["detections"]) for frame in frames] == [1] * 12


def test_emulated_overflows_cost_frames_but_move_no_range():
    values = QUICK | {"radio.emulator.overflow_rate": 0.3, "scan.background_frames": 8}
    frames, network = run(isac.as_scenario(path_of("bladerf"), values), 20)
    ranges_m = [one["range_m"] for frame in frames for one in frame["detections"]]
    assert 10 < len(ranges_m) < 20
    assert ranges_m == pytest.approx([25.45 - LEAKAGE_M] * len(ranges_m), abs=0.1 * 6.2)
    assert "cut by dropped samples" in network.front_ends["bs1"].trouble()
