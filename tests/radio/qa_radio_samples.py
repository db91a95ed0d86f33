# SPDX-License-Identifier: GPL-3.0-or-later
"""The emulated USRP and the modem, sample by sample, each against plain equations."""

import threading

import numpy as np
import pmt
import pytest
from dwell_streams import PATIENCE_S
from gnuradio import blocks, gr, isac, uhd
from gnuradio.isac.radio.emulator import Emulator
from gnuradio.isac.radio.usrp import Usrp
from radios import C_MPS, example

START, COUNT = 1 << 20, 1 << 14


class Collector(gr.sync_block):
    """Keeps a stream's first samples and their tags, and the messages that it is sent."""

    def __init__(self, count):
        super().__init__("collector", [np.complex64], None)
        self.count, self.samples, self.tags, self.events = count, [], {}, []
        self.full = threading.Event()
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self.note)

    def note(self, message):
        codes = pmt.dict_ref(pmt.cdr(message), pmt.intern("event_code"), pmt.PMT_NIL)
        self.events.append(str(pmt.car(codes)))

    def work(self, inputs, _):
        for tag in self.get_tags_in_window(0, 0, len(inputs[0])):
            self.tags[tag.offset, str(tag.key)] = pmt.to_python(tag.value)
        self.samples.extend(inputs[0])
        if len(self.samples) >= self.count:
            self.full.set()
        return len(inputs[0])


def bench(folder, seed=0, device="b210", **values):
    """One emulated channel that hears only what `values` add."""
    quiet = {"targets": [], "clutter": [], "radio__emulator__leakage_db": -300}
    quiet |= {"waveform__noise_psd_w_per_hz": 0, "array": {"tx_elements": 1, "rx_elements": 1}}
    scenario = example(device, folder, stations=1, **quiet | values)
    emulator = Emulator(scenario, scenario.stations[0], seed)
    emulator.begin_scene(START)
    return Usrp(scenario, scenario.stations[0], emulator)


def loop(usrp, sent, start=START, expected=COUNT):
    """Sends one timed burst, and captures from START."""
    time = pmt.make_tuple(pmt.from_uint64(0), pmt.from_double(start / usrp.rate_hz))
    marks = {"packet_len": pmt.from_long(len(sent)), "tx_time": time}
    tags = [gr.tag_utils.python_to_tag((0, pmt.intern(k), marks[k], pmt.PMT_F)) for k in marks]
    graph, heard = gr.top_block(), Collector(expected)
    graph.connect(blocks.vector_source_c(sent.astype(np.complex64), tags=tags), usrp.sink)
    graph.connect(usrp.source, heard)
    graph.msg_connect(usrp.sink, "async_msgs", heard, "in")
    graph.start()
    usrp.order_capture(START, COUNT)
    is_full = heard.full.wait(PATIENCE_S)
    graph.stop()
    graph.wait()
    assert is_full
    return heard


def noise_like():
    """A band-limited signal with silence on both sides."""
    spectrum = np.exp(2j * np.pi * np.random.default_rng(0).random(COUNT))
    spectrum[np.abs(np.fft.fftfreq(COUNT)) > 0.35] = 0
    return 12 * np.fft.ifft(spectrum) * np.pad(np.hanning(COUNT - 4000), 2000)


def at_range(range_m, speed_mps=0):
    """A target whose echo is well above the converter's steps, straight ahead of bs1."""
    place = {"position_m": [15 - range_m, 0], "velocity_mps": [-speed_mps, 0]}
    return [place | {"rcs_m2": 3 * range_m**4, "fluctuation": "none"}]


def delay_between(early, late):
    """From the slope of their phase difference, once the whole samples are taken out."""
    band = np.fft.fftfreq(COUNT)
    cross = np.fft.fft(late) * np.fft.fft(early).conj() * (band != 0)
    whole = np.argmax(np.abs(np.fft.ifft(cross)))
    used = (np.abs(band) < 0.3) & (band != 0)
    turned = (cross * np.exp(2j * np.pi * band * whole))[used]
    slope = np.polyfit(band[used], np.angle(turned / turned.sum()), 1, w=np.abs(turned))[0]
    return whole - slope / (2 * np.pi)


@pytest.mark.parametrize("further_m", [1.7, 700])
def test_echo_is_delayed_by_fractions_of_a_sample_and_past_any_prefix(tmp_path, further_m):
    near, far = (
        loop(bench(tmp_path, targets=at_range(range_m)), noise_like()).samples
        for range_m in (10, 10 + further_m)
    )
    assert delay_between(near, far) == pytest.approx(2 * further_m / C_MPS * 30.72e6, abs=0.02)


def test_doppler_turns_the_phase_from_sample_to_sample(tmp_path):
    heard = loop(bench(tmp_path, targets=at_range(10, speed_mps=300)), np.full(COUNT, 0.3))
    steps = np.diff(heard.samples[1000:-1000:500])  # Differences lose the receiver's DC offset.
    turn_hz = np.angle(np.vdot(steps[:-1], steps[1:])) / (2 * np.pi * 500) * 30.72e6
    assert turn_hz == pytest.approx(-2 * 300 * 5.8e9 / C_MPS, rel=0.01)


def test_delay_and_phase_are_new_at_each_start_and_samples_have_twelve_bits(tmp_path):
    sent, delays, phases = noise_like(), [], []
    for seed in range(4):
        heard = np.array(loop(bench(tmp_path, seed, radio__emulator__leakage_db=-40), sent).samples)
        assert np.array_equal(heard * 2048, np.round(heard * 2048))
        delays.append(delay_between(sent, heard))
        phases.append(np.angle(np.vdot(np.roll(sent, round(delays[-1])), heard)))
    assert 46 < min(delays) < max(delays) - 1 < 165
    assert np.abs(np.exp(1j * np.array(phases)).mean()) < 0.9


def test_capture_is_tagged_and_burst_acknowledged_as_by_gr_uhd(tmp_path):
    heard = loop(bench(tmp_path), noise_like())
    time = pytest.approx((0, (START + 7) / 30.72e6), abs=1e-9)  # A B210 begins 7 ticks late.
    assert heard.tags == {(0, "rx_time"): time, (0, "rx_rate"): 30.72e6, (0, "rx_freq"): 5.8e9}
    assert heard.events == ["burst_ack"]


def test_x410_drops_a_burst_that_is_off_its_clock(tmp_path):
    usrp = bench(tmp_path, device="x410", radio__emulator__leakage_db=-40)
    heard = loop(usrp, noise_like(), start=START + 1)
    assert heard.events == ["time_error"] and np.std(heard.samples) < 1e-6


def test_stream_command_before_the_start_is_an_error(tmp_path):
    scenario = example("b210", tmp_path)
    source = Emulator(scenario, scenario.stations[0]).usrp_source(
        "", uhd.stream_args("fc32"), False
    )
    with pytest.raises(RuntimeError, match="before start"):
        source.issue_stream_cmd(uhd.stream_cmd(uhd.stream_mode.STREAM_MODE_NUM_SAMPS_AND_DONE))


@pytest.mark.parametrize("length", [pmt.from_uint64(100), pmt.from_double(100)])
def test_sink_stops_at_a_length_tag_that_gr_uhd_throws_on(tmp_path, length):
    tag = gr.tag_utils.python_to_tag((0, pmt.intern("packet_len"), length, pmt.PMT_F))
    usrp, graph = bench(tmp_path), gr.top_block()
    graph.connect(blocks.vector_source_c([0.1] * 100, repeat=True, tags=[tag]), usrp.sink)
    graph.start()
    graph.wait()
    assert usrp.sink.nitems_read(0) == 0


def on_the_wire(scenario):
    """The symbols of a frame's scan, and the burst that the first channel is given for them."""
    radio = isac.usrp_front_end(scenario, "bs1", emulate=True, lock_step=True)
    network = isac.Network(scenario, 1, front_end=lambda *_: radio)
    symbols, wire = blocks.vector_sink_c(), blocks.vector_sink_c()
    network.connect(network.stations["bs1"].frame, symbols)
    radio.connect((radio._radio.transmitter, 0), wire)
    (result,) = network.results()
    return np.reshape(symbols.data(), (-1, 400))[:64], wire, result


def test_burst_is_plain_ofdm_with_a_dc_null_at_the_back_off(tmp_path):
    symbols, wire, _ = on_the_wire(example("b210", tmp_path, stations=1, scan__background="none"))
    tags = {str(tag.key): tag.value for tag in wire.tags() if tag.offset == 0}
    assert pmt.is_integer(tags["packet_len"]) and pmt.is_tuple(tags["tx_time"])
    rows = np.reshape(wire.data()[512 : 512 + 64 * 576], (64, 576))
    assert np.array_equal(rows[:, :64], rows[:, -64:])
    assert 10 * np.log10(np.mean(np.abs(rows) ** 2)) == pytest.approx(-15, abs=0.1)
    spectra = np.fft.fftshift(np.fft.fft(rows[:, 64:]), axes=1) / 512 * 20 * 10 ** (15 / 20)
    assert not symbols[:, 200].any() and np.count_nonzero(symbols) == 64 * 399
    np.testing.assert_allclose(spectra, np.pad(symbols, ((0, 0), (56, 56))), atol=1e-4)


def test_converter_never_clips_however_small_the_back_off(tmp_path):
    loud = {"radio__backoff_db": 6, "scan__background": "none", "radio__emulator__leakage_db": -70}
    _, wire, result = on_the_wire(example("b210", tmp_path, stations=1, clutter=[], **loud))
    assert 0.89 < np.abs(np.array(wire.data(), np.complex64).view(np.float32)).max() < 0.901
    assert min(abs(one.range_m - np.hypot(13, 3)) for _, one in result.detections) < 0.3


def test_beam_to_the_left_holds_back_the_left_antenna(tmp_path):
    scenario = example("x310", tmp_path, stations=1, scan__background="none")
    radio = isac.usrp_front_end(scenario, "bs1", emulate=True, lock_step=True)
    network, wires = isac.Network(scenario, 1, front_end=lambda *_: radio), []
    for channel in range(2):
        wires.append(blocks.vector_sink_c())
        radio.connect((radio._radio.transmitter, channel), wires[-1])
    list(network.results())
    # A symbol of the fourth direction, at +30 degrees, on the subcarrier above the carrier.
    first = 512 + 3 * 16 * 1152 + 128
    right, left = (
        np.fft.fft(wire.data()[first : first + 1024])[1] * channel.at(np.array(1 / 1024), 0.39)
        for wire, channel in zip(wires, radio.calibration.tx, strict=True)
    )
    assert np.angle(left / right) == pytest.approx(-np.pi * np.sin(np.radians(30)), abs=0.01)


def test_payload_skips_the_dc_null():
    def carried(null_dc):
        framer = isac.kernels.Framer(subcarriers=9, null_dc=null_dc, directions=1, scan_symbols=4)
        framer.queue_payload(bytes(range(1, 100)))
        dwell, symbols = framer.fill(framer.plan(isac.Command(scan=True))[0])
        return dwell.payload_bytes, symbols[symbols != 0]

    (count, symbols), (_, unbroken) = carried(True), carried(False)
    assert count == 8 and np.array_equal(symbols, unbroken[:32])
