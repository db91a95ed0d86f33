# SPDX-License-Identifier: GPL-3.0-or-later
"""A run that cannot go on ends with its cause, and blocks that disagree say so."""

import subprocess
import sys
import threading

import numpy as np
import pmt
import pytest
from dwell_streams import PATIENCE_S, logged, run
from gnuradio import blocks, channels, filter, gr, isac
from gnuradio.isac import _isac
from gnuradio.isac.blocks import station_watch
from gnuradio.isac.blocks.message_block import MessageSink
from small_network import ROOT, small

BYTES = gr.sizeof_gr_complex


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(station_watch, "_LOOK_S", 0.05)


class behind(gr.hier_block2):
    """A station's channel, and then some more blocks."""

    def __init__(self, scenario, name, *more):
        stream = gr.io_signature(1, 1, BYTES)
        super().__init__("behind", stream, stream)
        self.more = more
        self.connect(self, isac.scenario_channel(scenario, name), *more, self)


def network_with(*more):
    def front_end(scenario, name, _):
        return behind(scenario, name, *(more if name == "bs2" else ()))

    return isac.Network(small(), frames=2, front_end=front_end)


def untagged():
    block = blocks.multiply_const_cc(1)
    block.set_tag_propagation_policy(gr.TPP_DONT)
    return [block]


def closed_valve():
    block = blocks.copy(BYTES)
    block.set_enabled(False)
    return [block]


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: [channels.channel_model()], "mmse_resampler_cc.*Channel Model"),
        (
            lambda: [filter.fft_filter_ccc(1, [1] * 30)],
            "bs2.*of the 3200 samples.*out of fft_filter_ccc",
        ),
        (
            lambda: [blocks.stream_to_vector(BYTES, 999), blocks.vector_to_stream(BYTES, 999)],
            "bs2.*out of stream_to_vector, vector_to_stream",
        ),
        (untagged, "from multiply_const_cc have no dwell tag"),
        (closed_valve, "nothing comes from copy"),
    ],
)
def test_stock_block_that_holds_samples_back_ends_the_run(make, cause, impatient):
    with pytest.raises(isac.RunError, match=cause):
        list(network_with(*make()).results())


def test_stock_blocks_that_pass_each_sample_on_work():
    vectors = blocks.stream_to_vector(BYTES, 400), blocks.vector_to_stream(BYTES, 400)
    network = network_with(blocks.multiply_const_cc(1j), filter.fir_filter_ccf(1, [1, 0]), *vectors)
    assert [len(result.detections) for result in network.results()] == [3, 3]


class tap(gr.sync_block):
    def __init__(self, act):
        super().__init__("tap", [np.complex64], [np.complex64])
        self.act = act

    def work(self, inputs, outputs):
        self.act()
        outputs[0][:] = inputs[0]
        return len(outputs[0])


def divide_by_zero(*_):
    return 1 / 0


def test_slow_block_is_named_and_waited_for(impatient):
    warned, warnings = threading.Event(), []
    network = network_with(tap(lambda: warned.wait(PATIENCE_S)))
    network.center.log = type(
        "Log", (), {"warn": lambda text: (warnings.append(text), warned.set())}
    )
    assert len(list(network.results())) == 2
    assert "frame 0 waits for bs2" in warnings[0] and "The block tap" in warnings[0]


class broken_detector(isac.dwell_sink):
    handle_dwell = divide_by_zero

    def __init__(self):
        super().__init__("broken_detector")
        self.message_port_register_out(pmt.intern("reports"))


def with_broken(where):
    if where == "tap":
        return network_with(tap(divide_by_zero))
    if where == "function":
        return network_with(_isac.radio.dwell_function("function", 1, 1, divide_by_zero))
    network = isac.Network(small())
    if where == "fusion_center":
        network.center.listen(divide_by_zero)
    elif where == "message_sink":
        network.msg_connect(network.center, "results", MessageSink(divide_by_zero), "in")
    else:
        network.connect(network.stations["bs1"].periodogram, broken_detector())
    return network


@pytest.mark.parametrize(
    "where", ["tap", "function", "fusion_center", "message_sink", "broken_detector"]
)
def test_exception_in_python_ends_the_run_with_its_traceback(where):
    network = with_broken(where)
    for attempt in (lambda: list(network.results()), network.wait):
        with pytest.raises(isac.RunError, match=f"^{where} failed") as caught:
            attempt()
        assert "ZeroDivisionError" in str(caught.value) and "divide_by_zero" in str(caught.value)


def test_failure_stops_a_flowgraph_of_ones_own_and_no_other(capfd):
    other = isac.Network(small()).results()
    next(other)
    top, sink = gr.top_block(), MessageSink(divide_by_zero)
    top.msg_connect(blocks.message_strobe(pmt.PMT_T, 1), "strobe", sink, "in")
    run(top)
    assert "the run ends" in (text := logged(capfd)) and "ZeroDivisionError" in text
    assert [next(other).frame for _ in range(20)] == list(range(1, 21))


OUT_OF_MEMORY = """
import resource
from small_network import *
from gnuradio import blocks, gr

# A dwell of 2 GB, where the process may take only 1 GB more.
frame = isac.sensing_frame(directions=1, scan_symbols=80_000, symbols_per_frame=80_000)
network = isac.Network(small())
network.connect(frame, blocks.null_sink(gr.sizeof_gr_complex))
resource.setrlimit(resource.RLIMIT_DATA, (1_500_000_000,) * 2)
list(network.results())
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux heeds the limit")
def test_lack_of_memory_in_a_cpp_block_ends_the_run():
    command = [sys.executable, "-c", OUT_OF_MEMORY]
    done = subprocess.run(command, cwd=ROOT / "tests", capture_output=True, text=True, timeout=60)
    assert done.returncode == 1
    assert "sensing_frame failed" in done.stderr and "bad_alloc" in done.stderr


def with_channel(**changes):
    def channel(scenario, name, seed):
        return isac.simulated_channel(**isac.StationSettings(scenario, name).channel | changes)

    return isac.Network(small(), frames=1, front_end=channel)


@pytest.mark.parametrize(
    ("key", "value", "shown"),
    [
        ("subcarrier_spacing_hz", 240e3, "480000 at .* but 240000 at simulated_channel"),
        ("carrier_hz", 24e9, "28000000000 at .* but 24000000000"),
        ("spacing_wavelengths", 0.6, "0.6 at simulated_channel"),
        ("rx_elements", 8, "16 at .* but 8"),
    ],
)
def test_blocks_that_would_measure_wrongly_end_the_run(key, value, shown):
    with pytest.raises(isac.RunError, match=f"{key} is .*{shown}"):
        next(with_channel(**{key: value}).results())


def test_channel_may_stand_elsewhere_than_the_survey_says(capfd):
    assert list(with_channel(heading_deg=170).results()) and not logged(capfd)


def test_setting_that_a_block_does_not_measure_with_is_only_warned_of(capfd):
    top = gr.top_block()
    frame = isac.sensing_frame(frames=1, directions=1, subcarriers=64)
    channel = isac.simulated_channel(carrier_hz=3.5e9)
    top.connect(frame, isac.multibeam_precoder(), channel, sink := blocks.vector_sink_c())
    run(top)
    assert len(sink.data()) == 22 * 64
    assert "carrier_hz is 3500000000 at simulated_channel but 28000000000" in logged(capfd)


@pytest.mark.parametrize("lock_step", [True, False])
def test_center_names_the_settings_of_its_stations_that_are_not_its_own(lock_step, capfd):
    theirs = small(waveform__carrier_hz=24e9, **{"stations.bs1.position_m": [61, 0]})
    ours = small(stations=[{"name": "bs1", "position_m": [60, 0], "heading_deg": 180}])
    top, center = gr.top_block(), isac.fusion_center(ours, 1, lock_step)
    node = isac.station(theirs, "bs1", lock_step=lock_step, frames=1)
    top.connect(node, isac.scenario_channel(theirs, "bs1"), node)
    top.msg_connect(node, "reports", center, "reports")
    if lock_step:
        top.msg_connect(center, "commands", node, "commands")
    run(top)
    text = logged(capfd)
    assert "position_m of bs1 is [61, 0] at" in text and "but [60, 0] here" in text
    assert "carrier_hz of bs1 is 24000000000" in text


@pytest.mark.parametrize("repeat", [False, True])
def test_stream_from_a_file_sink_gets_the_way_to_record_it(repeat, tmp_path, capfd):
    np.ones(100_000, np.complex64).tofile(tmp_path / "rx")
    top, source = gr.top_block(), blocks.file_source(BYTES, str(tmp_path / "rx"), repeat)
    top.connect(source, isac.range_angle_detector())
    run(top)
    text = logged(capfd)
    assert "from file_source have no dwell tag" in text and "--record" in text
    assert ("the run ends" in text) == repeat


WINDOW = """
from gnuradio import blocks, gr, isac
from PyQt5 import QtWidgets

class companion(gr.top_block, QtWidgets.QWidget):
    def __init__(self):
        gr.top_block.__init__(self)
        QtWidgets.QWidget.__init__(self)
        self.frame, self.channel = isac.sensing_frame(), isac.simulated_channel(tx_elements=8)
        sink = blocks.null_sink(gr.sizeof_gr_complex)
        gr.top_block.connect(self, self.frame, isac.multibeam_precoder(), self.channel, sink)

    def closeEvent(self, event):
        self.stop()
        self.wait()

application = QtWidgets.QApplication(["test", "-platform", "offscreen"])
top = companion()
top.start()
top.show()
application.exec_()
"""


def test_companions_window_closes_with_the_cause_printed():
    done = subprocess.run(
        [sys.executable, "-c", WINDOW], capture_output=True, text=True, timeout=60
    )
    assert done.returncode == 0
    assert "tx_elements is 8 at simulated_channel but 50" in done.stdout + done.stderr
