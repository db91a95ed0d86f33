# SPDX-License-Identifier: GPL-3.0-or-later
"""The periodogram against equation (6), and how its block pairs sent with received dwells."""

import os

import equations
import numpy as np
import pmt
import pytest
from dwell_streams import TAG, dwells_in, fed, logged, run, through
from equations import assert_close, echo, gaussian, qam16, range_cells, seeded
from gnuradio import blocks, gr, isac
from gnuradio.isac import kernels
from hypothesis import given
from hypothesis import strategies as st


def look(symbols, elements, subcarriers, seed=0):
    rng = np.random.default_rng(seed)
    tx = qam16(rng, symbols, subcarriers)
    rx = echo(tx, elements, 41.3, 0.3, 9e3) + gaussian(rng, symbols, elements, subcarriers)
    header = isac.Dwell(
        serial=seed, symbols=symbols, ports=elements, subcarriers=subcarriers, angle_deg=15
    )
    return header, tx, rx


def check_equation_6(header, tx, rx, range_fft, doppler_fft):
    kernel = kernels.Periodogram(
        range_fft=range_fft, doppler_fft=doppler_fft, rx_elements=header.ports
    )
    expected = equations.periodogram(tx, rx, range_fft, doppler_fft, np.radians(15))
    assert_close(
        kernel.map(*kernel.profiles(header, tx, rx)), expected[:, : range_cells(range_fft)]
    )


@pytest.mark.parametrize(
    ("shape", "range_fft", "doppler_fft"),
    [
        ((22, 1, 3168), 4096, 256),
        ((22, 2, 1901), 4096, 32),
        ((3, 1, 3300), 16384, 8),
        ((7, 5, 333), 625, 21),
        ((1, 1, 64), 64, 1),
        ((64, 1, 1), 1, 64),
    ],
)
def test_map_is_equation_6(vector_path, shape, range_fft, doppler_fft):
    check_equation_6(*look(*shape), range_fft, doppler_fft)


@seeded
@given(st.integers(0, 13), st.integers(0, 9), st.integers(1, 4), st.data())
def test_map_is_equation_6_at_any_size(vector_path, range_bits, doppler_bits, elements, data):
    range_fft, doppler_fft = 2**range_bits, 2**doppler_bits
    symbols = data.draw(st.integers(1, min(doppler_fft, 40)))
    subcarriers = range_fft - data.draw(st.integers(0, range_fft - 1))
    check_equation_6(*look(symbols, elements, subcarriers), range_fft, min(doppler_fft, 128))


@pytest.mark.parametrize("range_fft", [256, 300])
def test_unused_cells_add_nothing_and_are_noted(vector_path, range_fft):
    header, tx, rx = look(6, 1, 201)
    tx[:, 100], tx[2], tx[4, ::2] = 0, 0, 0
    check_equation_6(header, tx, rx, range_fft, 16)
    profile, _ = kernels.Periodogram(range_fft=range_fft).profiles(header, tx, rx)
    assert list(profile.symbol_use) == [1, 1, 0, 1, 1, 1]
    assert list(np.flatnonzero(profile.subcarrier_use == 0)) == [100]


def test_dwell_with_nothing_sent_is_lost():
    header, tx, rx = look(2, 1, 20)
    profile, values = kernels.Periodogram().profiles(header, 0 * tx, rx)
    assert profile.lost and not values.any()


@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_common_scale_of_both_grids_does_not_matter(scale):
    header, tx, rx = look(4, 1, 100)
    check_equation_6(header, tx * scale, rx * scale, 128, 8)


def test_tagged_receive_beam_replaces_the_uniform_one():
    header, tx, rx = look(3, 4, 50)
    kernel, beam = kernels.Periodogram(rx_elements=4), np.array([1, 2j, -1, 0.5])
    formed = kernel.profiles(header.replace(ports=1), tx, beam.conj() @ rx)[1]
    assert_close(kernel.profiles(header.replace(rx_weights=beam), tx, rx)[1], formed)


def streams(count, symbols=4, subcarriers=101):
    looks = [look(symbols, 1, subcarriers, seed) for seed in range(count)]
    return [(header, tx) for header, tx, _ in looks], [(header, rx) for header, _, rx in looks]


def check_pairing(sent, received, serials, intact, block=None):
    """The block gives these dwells and no others, each from its own pair of the intact streams."""
    profiles = through(block or isac.periodogram(), sent, received)
    assert [header.serial for header, _ in profiles] == serials
    for header, values in profiles:
        (original, tx), (_, rx) = (stream[header.serial] for stream in intact)
        assert np.array_equal(values, kernels.Periodogram().profiles(original, tx, rx)[1])


@pytest.mark.parametrize("cores", [None, 1], ids=["any core", "one core"])
def test_large_dwells_give_the_bits_of_the_kernel_on_any_number_of_cores(cores):
    intact = streams(6, 22, 3168)
    block = isac.periodogram()
    if cores:
        block.set_processor_affinity(sorted(os.sched_getaffinity(0))[:cores])
    check_pairing(*intact, list(range(6)), intact, block)


SIZES = pytest.mark.parametrize("shape", [(4, 101), (9, 1001)], ids=["small", "past the buffer"])


@SIZES
def test_dwell_lost_on_either_input_costs_only_itself(shape, capfd):
    sent, received = intact = streams(8, *shape)
    check_pairing(sent[:2] + sent[3:], received[1:4] + received[6:], [1, 3, 6, 7], intact)
    assert "dwell 5 came on one input only" in logged(capfd)


@SIZES
@pytest.mark.parametrize("damage", ["cut short", "no dwell tag", "dictionary", "symbols"])
def test_damaged_dwell_is_logged_and_costs_only_itself(shape, damage, capfd):
    sent, received = intact = streams(4, *shape)
    header, rx = received[1]
    damaged = {
        "cut short": (header, rx.ravel()[:-1]),
        "no dwell tag": (None, rx),
        "dictionary": (pmt.from_long(1), rx),
        "symbols": (header.replace(symbols=0), rx),
    }[damage]
    check_pairing(sent, [received[0], damaged, *received[2:]], [0, 2, 3], intact)
    assert damage in logged(capfd)


@SIZES
def test_stream_that_ends_within_a_dwell_ends_the_flowgraph(shape):
    sent, received = intact = streams(2, *shape)
    check_pairing(sent, [received[0], (received[1][0], received[1][1][:2])], [0], intact)


def test_only_scan_dwells_of_a_matching_shape_come_out(capfd):
    sent, received = intact = streams(4)
    changes = [{"stage": "probe"}, {"learning": True}, {"symbols": 1, "subcarriers": 404}, {}]
    changed = [(h.replace(**c), rx) for (h, rx), c in zip(received, changes, strict=True)]
    check_pairing(sent, changed, [3], intact)
    assert "sent 4 symbols of 101" in logged(capfd)


class lossy_front_end(gr.basic_block):
    """Loops dwells back, but swallows a run of them without a word."""

    def __init__(self, first_item, last_item):
        super().__init__("lossy_front_end", [np.complex64], [np.complex64])
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.first, self.last = first_item, last_item

    def general_work(self, inputs, outputs):
        here, count = self.nitems_read(0), min(len(inputs[0]), len(outputs[0]))
        count = min([count, *(edge - here for edge in (self.first, self.last) if edge > here)])
        kept = 0 if self.first <= here < self.last else count
        outputs[0][:kept] = inputs[0][:kept]
        for tag in self.get_tags_in_window(0, 0, kept):
            self.add_item_tag(0, self.nitems_written(0) + tag.offset - here, TAG, tag.value)
        self.consume(0, count)
        return kept


@pytest.mark.parametrize(("symbols", "lost"), [(22, 7), (120, 1)])
def test_losing_more_than_the_buffer_holds_does_not_stall_the_transmitter(symbols, lost):
    top, sink, size = gr.top_block(), blocks.vector_sink_c(), symbols * 3168
    frame = isac.sensing_frame(frames=1, directions=lost + 2, scan_symbols=symbols)
    front_end, transform = lossy_front_end(size, (1 + lost) * size), isac.periodogram()
    top.connect(frame, transform, sink)
    top.connect(frame, front_end, (transform, 1))
    run(top)
    assert [header.index for header, _ in dwells_in(sink)] == [0, lost + 1]


def test_inputs_that_share_a_source_do_not_block_each_other_with_dwells_above_the_buffers():
    top, sink = gr.top_block(), blocks.vector_sink_c()
    frame = isac.sensing_frame(frames=1, directions=2, scan_symbols=250)
    transform = isac.periodogram()
    top.connect(frame, transform, sink)
    top.connect(frame, blocks.multiply_const_cc(2), (transform, 1))
    run(top)
    assert [header.index for header, _ in dwells_in(sink)] == [0, 1]


def test_second_output_is_the_range_doppler_map():
    sent, received = streams(2)
    block, maps = isac.periodogram(range_fft=128, doppler_fft=12), blocks.vector_sink_f()
    top = fed(block, sent, received)
    top.connect(block, blocks.null_sink(gr.sizeof_gr_complex))
    top.connect((block, 1), maps)
    run(top)
    for (_, tx), (_, rx), (_, power) in zip(sent, received, dwells_in(maps), strict=True):
        assert_close(power[:, 0], equations.periodogram(tx, rx, 128, 12)[:, :10])


@pytest.mark.parametrize(
    ("name", "value"), [("range_fft", 0), ("doppler_fft", 1 << 30), ("cyclic_prefix_samples", -1)]
)
def test_bad_parameter_is_refused_by_name(name, value):
    with pytest.raises(ValueError, match=name):
        isac.periodogram(**{name: value})


def test_array_of_the_wrong_shape_is_refused():
    header, tx, rx = look(3, 1, 50)
    with pytest.raises(ValueError, match=r"tx has shape \(50, 3\)"):
        kernels.Periodogram().profiles(header, tx.T, rx)
    with pytest.raises(ValueError, match="range_fft is 32"):
        kernels.Periodogram(range_fft=32).profiles(header, tx, rx)
