# SPDX-License-Identifier: GPL-3.0-or-later
"""The range-angle map and the test of equation (7), and the block that publishes them."""

import equations
import numpy as np
import pytest
from dwell_streams import Mailbox, fed, logged, reports, run
from equations import NOISE_W, SPACING_HZ, C, assert_close, echo, gaussian, qam16, range_cells
from gnuradio import isac
from gnuradio.isac import kernels

ANGLES_DEG = np.linspace(-40, 40, 5)
SIZES = {"range_fft": 512, "doppler_fft": 32, "tx_elements": 3, "rx_elements": 6}
PAPER = {"threshold": "paper", "peaks": "cells", "station": "north"}


def scan(frame=0, sizes=SIZES, symbols=7, subcarriers=301):
    """The profiles of a scan with two targets, and the paper's map of it."""
    rng, profiles, rows = np.random.default_rng(frame), [], []
    elements, transforms = sizes["rx_elements"], (sizes["range_fft"], sizes["doppler_fft"])
    for index, angle_deg in enumerate(ANGLES_DEG):
        tx = qam16(rng, symbols, subcarriers)
        rx = 0.4 * echo(tx, elements, 41.3, 0.3, 9e3) + 0.1 * echo(tx, elements, 70, -0.6, -3e4)
        rx = (rx + gaussian(rng, *rx.shape)) * np.sqrt(NOISE_W)
        header = isac.Dwell(
            frame=frame,
            index=index,
            count=len(ANGLES_DEG),
            angle_deg=angle_deg,
            symbols=symbols,
            ports=elements,
            subcarriers=subcarriers,
        )
        profiles.append(kernels.Periodogram(**sizes).profiles(header, tx, rx))
        power = equations.periodogram(tx, rx, *transforms, np.radians(angle_deg))
        power = power[:, : range_cells(sizes["range_fft"])]
        rows.append(power[power.max(axis=1).argmax()])
    return profiles, np.array(rows)


def over_threshold(power, false_alarms=1e-3):
    return power > -NOISE_W * np.log(false_alarms / power.size)


def detect(profiles, **settings):
    detector = kernels.Detector(**settings)
    for dwell in profiles:
        detector.add(*dwell)
    return detector.finish(), detector.map()


@pytest.mark.parametrize(
    "sizes", [SIZES, SIZES | {"range_fft": 625, "doppler_fft": 21, "rx_elements": 1}]
)
def test_map_and_detections_are_equation_7(vector_path, sizes):
    profiles, expected = scan(sizes=sizes)
    report, picture = detect(profiles, **sizes, **PAPER)
    assert_close(picture.power.reshape(expected.shape), expected)
    cell_m = C / (2 * SPACING_HZ * sizes["range_fft"])
    cells = [(ANGLES_DEG[j], q * cell_m) for j, q in np.argwhere(over_threshold(expected))]
    assert len(cells) > 3
    assert_close(np.array(sorted((d.angle_deg, d.range_m) for d in report.detections)), cells)


def test_strongest_is_the_maps_largest_cell_and_an_approach_is_negative():
    profiles, expected = scan()
    (found,) = detect(profiles, **SIZES, **PAPER | {"peaks": "strongest"})[0].detections
    assert found.power == pytest.approx(expected.max(), rel=1e-4, abs=0)
    assert (found.angle_deg, found.range_m) == pytest.approx((20, 41.3), abs=1.3)
    assert found.radial_velocity_mps == pytest.approx(-9e3 * equations.WAVELENGTH_M / 2, abs=10)


def published(profiles, block=None):
    block = block or isac.range_angle_detector(**SIZES, **PAPER)
    found, last = reports(block, isac.ScanReport, profiles)
    assert (last.station, last.stage) == ("north", "scan")
    return found


def test_block_publishes_a_report_and_a_map_for_each_scan():
    (first, first_map), (second, second_map) = scan(0), scan(1)
    block = isac.range_angle_detector(**SIZES, **PAPER)
    top = fed(block, first + second)
    mailbox = Mailbox(top, block, "maps")
    run(top)
    pictures = [isac.RangeAngleMap.from_pmt(each) for each in mailbox.messages()]
    assert_close(np.ravel([each.power for each in pictures]), np.ravel([first_map, second_map]))
    assert pictures[0].angles_deg == list(ANGLES_DEG)
    assert [(r.station, r.frame, len(r.detections)) for r in published(first + second)] == [
        ("north", 0, over_threshold(first_map).sum()),
        ("north", 1, over_threshold(second_map).sum()),
    ]


def test_missing_lost_and_broken_directions_are_counted(capfd):
    first, second, third = (scan(frame)[0] for frame in range(3))
    second[0] = (second[0][0].replace(lost=True), second[0][1])
    second[4][1][0, 0, 3] = np.nan
    found = published(first[:-1] + second + third[:2])
    assert [(r.frame, r.lost_dwells) for r in found] == [(0, 1), (1, 2), (2, 3)]
    assert found[0].detections and found[1].detections
    assert "NaN" in logged(capfd)


def test_profiles_of_other_settings_are_logged_and_dropped(capfd):
    found = published(scan(sizes=SIZES | {"range_fft": 2048}, subcarriers=600)[0] + scan(1)[0])
    assert [r.frame for r in found] == [1]
    assert "its own settings" in logged(capfd)


def test_false_alarm_rate_can_be_set():
    profiles, expected = scan()
    block = isac.range_angle_detector(**SIZES, **PAPER)
    block.set_false_alarms_per_map(20)
    with pytest.raises(ValueError, match="false_alarms_per_map"):
        block.set_false_alarms_per_map(0)
    assert len(published(profiles, block)[0].detections) == over_threshold(expected, 20).sum()


@pytest.mark.parametrize(
    ("name", "value"), [("threshold", "low"), ("peaks", "all"), ("range_fft", -4)]
)
def test_bad_parameter_is_refused_by_name(name, value):
    with pytest.raises(ValueError, match=name):
        isac.range_angle_detector(**{name: value})
