# SPDX-License-Identifier: GPL-3.0-or-later
"""The emulator's queues, each against the rule in UHD's source, and stations that run free."""

import time

import numpy as np
import pmt
import pytest
from dwell_streams import PATIENCE_S
from gnuradio import blocks, gr, isac, uhd
from gnuradio.isac.model.schedule import Schedule
from gnuradio.isac.radio.emulator import Emulator
from gnuradio.isac.radio.usrp import Usrp
from radios import errors_m, example, frames_of, gr_isac, run
from stand_ins import B210_ARRAY

START, STEP, LENGTH = 1 << 20, 4096, 1000
PATIENT = {"radio__lead_s": 0.6, "fusion__deadline_s": 30}


def opened(folder, device, follows_host=False, **values):
    scenario = example(device, folder, stations=1, **values)
    station = scenario.stations[0]
    return Usrp(scenario, station, Emulator(scenario, station, follows_host=follows_host))


def captured(usrp, ordered, until):
    """The tags and the samples of so many captures, once the clock has passed the one `until`."""
    for number in range(ordered):
        usrp.order_capture(START + number * STEP, LENGTH)
    # This clock passes a capture only when a later burst is known.
    later = pmt.make_tuple(pmt.from_uint64(1), pmt.from_double(0))
    marks = {"packet_len": pmt.from_long(8), "tx_time": later}
    tags = [gr.tag_utils.python_to_tag((0, pmt.intern(k), marks[k], pmt.PMT_F)) for k in marks]
    graph, heard = gr.top_block(), blocks.vector_sink_c()
    graph.connect(blocks.vector_source_c([0] * 8, tags=tags), usrp.sink)
    graph.connect(usrp.source, heard)
    graph.start()
    try:
        wait_until(lambda: usrp.now_s() * usrp.rate_hz >= START + until * STEP + LENGTH - 1)
        wait_until(lambda: heard.nitems_read(0) == usrp.source.nitems_written(0))
    finally:
        graph.stop()
        graph.wait()
    return [tag for tag in heard.tags() if str(tag.key) == "rx_time"], heard.data()


def wait_until(holds):
    deadline_s = time.monotonic() + PATIENCE_S
    while not holds():
        assert time.monotonic() < deadline_s
        time.sleep(0.005)


def test_fpga_queues_32_captures_and_gr_uhd_tags_only_the_first(tmp_path):
    tags, samples = captured(opened(tmp_path, "phased_array"), 40, until=31)
    assert len(samples) == 32 * LENGTH and len(tags) == 1


def test_overflow_clears_an_rfnoc_queue_but_not_a_b210s(tmp_path):
    always = {"radio__emulator__overflow_rate": 1}
    tags, samples = captured(opened(tmp_path, "phased_array", **always), 5, until=0)
    assert len(tags) == 1 and len(samples) < LENGTH
    tags, samples = captured(opened(tmp_path, "b210", **always), 5, until=4)
    assert len(tags) == 5 and len(samples) < 5 * LENGTH


def write_pins_at(usrp, time_s):
    usrp.sink.set_command_time(uhd.time_spec(time_s))
    usrp.sink.set_gpio_attr("FP0", "OUT", 1, 1)
    usrp.sink.clear_command_time()


def test_b210_blocks_at_three_timed_commands_and_a_reading_waits_for_all(tmp_path):
    usrp = opened(tmp_path, "b210", follows_host=True)
    first_s = usrp.now_s() + 0.1
    for step in range(3):
        write_pins_at(usrp, first_s + 0.05 * step)
    assert time.time() - usrp.origin_unix_s > first_s - 0.01
    assert usrp.now_s() >= first_s + 0.1 - 1e-6


def test_capture_that_is_ordered_behind_a_later_command_is_lost(tmp_path):
    usrp = opened(tmp_path, "phased_array")
    write_pins_at(usrp, (START + 1) / usrp.rate_hz)
    (tag,), samples = captured(usrp, 2, until=1)
    assert round(pmt.to_python(tag.value)[1] * usrp.rate_hz) == START + STEP
    assert len(samples) == LENGTH


def test_b210_steers_in_time_only_with_pauses_between_its_dwells(tmp_path):
    array = {key.replace(".", "__"): value for key, value in B210_ARRAY.items()}
    scenario = example("b210", tmp_path, stations=1, **array)
    slot = Schedule(scenario).slot("bs1")
    assert (slot.scan_s, slot.region_s) == pytest.approx((9 * 3e-4, 3 * 3e-4))
    frames, network = run(scenario, 3)
    assert len(errors_m(scenario, frames)) == 3 and errors_m(scenario, frames).max() < 0.5
    assert not network.front_ends["bs1"].trouble()


@pytest.mark.parametrize(
    ("values", "guard_s"),
    [
        ({}, 2e-3),
        ({"radio__time_source": "external"}, 2e-7),
        ({"radio__clock_error_s": 5e-3}, 1e-2),
    ],
)
def test_no_two_turns_overlap_however_the_clocks_err(tmp_path, values, guard_s):
    scenario = example("b210", tmp_path, radio__duty_cycle=1, **values)
    schedule = Schedule(scenario)
    slots = [schedule.slot(one.name) for one in scenario.stations]
    turns = [(one.scan_offset_s, one.scan_s) for one in slots]
    turns += [(one.refine_offset_s, one.refine_s) for one in slots]
    starts_s, lengths_s = np.transpose(turns)
    pauses_s = np.diff([*starts_s, schedule.period_s]) - lengths_s
    assert pauses_s.min() == pytest.approx(guard_s)


def test_long_lead_loses_nothing_to_the_queue(tmp_path):
    # 47 frames are in flight.
    values = {"radio__lead_s": 0.7, "radio__duty_cycle": 0.09, "fusion__deadline_s": 30}
    scenario = example("b210", tmp_path, stations=1, **values)
    radio = isac.usrp_front_end(scenario, "bs1", emulate=True)
    results = list(isac.Network(scenario, 45, 0, lambda *_: radio, lock_step=False).results())
    assert all(one.detections for one in results[:35]) and not radio.counts()["overflows"]


@pytest.mark.parametrize("background", ["learnt", "none"])
def test_free_radios_scan_every_nth_frame_and_refine_between(tmp_path, background):
    values = {"scan__background": background, "fusion__scan_every": 3, "radio__duty_cycle": 0.011}
    values |= PATIENT
    scenario = example("x310", tmp_path, stations=1, **values)
    options = [f"--set={key.replace('__', '.')}={value}" for key, value in values.items()]
    take = tmp_path / "take"
    sensing = "sense", scenario.source, "--emulate", "--frames", 22, "--json", "--record", take
    frames = frames_of(gr_isac(*sensing, *options))
    assert [one["frame"] for one in frames] == list(range(22))
    assert [bool(one["detections"]) for one in frames] == [n % 3 == 0 for n in range(22)]
    between = [one for one in frames if one["frame"] % 3 and one["targets"]]
    assert len(between) >= 3
    # With no background it follows the leakage too.
    if background != "none":  # Two antennas give a poor angle, and the errors must say so.
        claimed_m = [np.trace(one["covariance_m2"]) ** 0.5 for f in between for one in f["targets"]]
        assert (errors_m(scenario, between) < 4 * np.array(claimed_m)).all() and max(claimed_m) < 1
    replay = "process", scenario.source, f"bs1={take}/bs1.sigmf-meta", "--json"
    again = frames_of(gr_isac(*replay, *options))
    assert [one["detections"] for one in again[:22]] == [one["detections"] for one in frames]
