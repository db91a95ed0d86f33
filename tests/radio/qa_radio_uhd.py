# SPDX-License-Identifier: GPL-3.0-or-later
"""The commands and examples through the real gr-uhd and UHD, on a stand-in device."""

import functools
import math
import re
import signal
import subprocess
import sys

import numpy as np
import pytest
import stand_ins
from radios import EXAMPLES
from stand_ins import DEEP_BUFFER, GR_ISAC, Site


@pytest.fixture(autouse=True, scope="module")
def _stand_in():
    try:
        stand_ins.isolation()
        stand_ins.module_folder()
    except stand_ins.UnavailableError as error:
        pytest.skip(str(error))


@pytest.fixture(scope="module")
def calibrated(tmp_path_factory):
    @functools.cache
    def site_of(kind, stations=1):
        site = stand_ins.patient_site(tmp_path_factory.mktemp(kind), kind, stations)
        for station in site.scenario.stations:
            assert re.search(r"leakage appears at a range of -?0\.", site.calibrate(station.name))
        return site

    return site_of


def sensed(site, frames, *options, seed=0, faults=""):
    """How many frames saw the target, all within a tenth of a cell of it, and what was said."""
    range_m, cell_m, place_m = site.reflector
    site.device_args = f"{DEEP_BUFFER},{faults}"
    results, said = site.sense(place_m, frames, *options, seed=seed)
    assert [one["frame"] for one in results] == list(range(frames)), said
    found_m = [one["range_m"] for frame in results for one in frame["detections"]]
    assert found_m == pytest.approx([range_m] * len(found_m), abs=cell_m / 10)
    angles = [one["angle_deg"] for frame in results for one in frame["detections"]]
    assert all(one is None or abs(one - math.degrees(math.asin(0.28))) < 1 for one in angles)
    return sum(bool(frame["detections"]) for frame in results), said


@pytest.mark.parametrize("kind", ["b210", "b210_phased", "x310", "x310_phased"])
def test_restart_finds_the_range_with_no_fault(calibrated, kind):
    site = calibrated(kind)
    seen, said = sensed(site, 12, seed=1)
    # The host may always be too slow for a B210's beams. Those dwells must then be left out.
    assert set(site.log()) - {"late_beam" * (kind == "b210_phased")} == {"capture"}
    assert seen >= 3 and not re.search("late|overflow|underflow", said)


@pytest.mark.parametrize("kind", ["b210", "x310", "x310_phased"])
def test_long_lead_and_overflows_cost_only_three_bursts(calibrated, kind):
    site = calibrated(kind)
    # The B210 and the X310 then have more than 32 frames in flight.
    faster = (
        [] if "phased" in kind else [f"--set=radio.duty_cycle={3 * site.scenario.radio.duty_cycle}"]
    )
    frames, faults = (24, "overflows=11:15:19") if "phased" in kind else (56, "overflows=11:30:52")
    seen, said = sensed(site, frames, "--set=radio.lead_s=2", *faster, faults=faults)
    log = site.log()
    assert log["overflow"] == 3 and not (log["dropped_order"] or log["late_burst"])
    # A host that stalls for a whole frame cannot order the next capture again in time.
    assert re.search(r"bursts, [34] overflowed;", said) and seen >= 3, said


def test_x410_gets_each_burst_whole_for_its_replay_memory(calibrated):
    site = calibrated("x410")
    assert site.log() == {"capture": 12}


@pytest.mark.parametrize(
    ("kind", "values", "named"),
    [
        ("b210", {"array__rx_elements": 2, "radio__rx_subdevice": "A:A A:B"}, "2 RX 1 TX"),
        ("x410", {"radio__clock_source": "internal"}, "took external and external"),
    ],
)
def test_refusal_is_a_plain_error(tmp_path, kind, values, named):
    site = Site(tmp_path, kind, **values)
    with site.running(*GR_ISAC, "sense", site.path) as process:
        assert named in process.stdout.read() and process.wait() == 2


def test_device_that_stops_answering_ends_the_run(calibrated):
    site = calibrated("b210")
    site.device_args = f"{DEEP_BUFFER},unplugged=6"
    with site.running(*GR_ISAC, "sense", site.path) as process:
        said = process.stdout.read()
        assert process.wait() == 1 and "error: the USRP no longer takes commands" in said, said


def test_ctrl_c_ends_a_run_that_waits_for_its_beams(calibrated):
    site = calibrated("b210_phased")
    site.device_args = ""
    with site.running(*GR_ISAC, "sense", site.path, "--set=scan.background=none") as process:
        next(line for line in process.stdout if line.lstrip().startswith("frame"))
        process.send_signal(signal.SIGINT)
        assert "did not stop" not in process.stdout.read() and process.wait() == 130


def test_ctrl_c_ends_a_call_that_never_returns(tmp_path):
    site = Site(tmp_path, "b210")
    site.device_args = "hangs=1"
    with site.running(*GR_ISAC, "sense", site.path) as process:
        next(line for line in process.stdout if "hanging" in line)
        process.send_signal(signal.SIGINT)
        with pytest.raises(subprocess.TimeoutExpired):
            process.wait(1.2)
        process.send_signal(signal.SIGINT)
        assert "did not stop" in process.stdout.read() and process.wait() == 130


def test_example_script_fixes_a_target_with_three_b210s(calibrated):
    site = calibrated("b210", stations=3)
    command = sys.executable, EXAMPLES / "usrp_network.py", site.path, "--transmit", "--frames", 14
    lines = site.watch(command, (2, -3), is_frame=lambda line: line.startswith("frame"))
    places_m = np.array(re.findall(r"x (\S+) m, y (\S+) m", "".join(lines)), float)
    assert len(places_m) and np.abs(places_m - (2, -3)).max() < 0.6, lines
    assert sum("no faults" in line for line in lines) == 3
