# SPDX-License-Identifier: GPL-3.0-or-later
"""The live views: what they show where, and that they hold nothing up."""

import gc
import math
import time
import weakref
from contextlib import closing

import numpy as np
import pmt
import pytest
from dwell_streams import PATIENCE_S, logged, post, run
from gnuradio import isac
from gnuradio.isac import views
from gnuradio.isac.cli.window import Window
from user_signals import link
from widgets import brightest, drawn, points

pytestmark = pytest.mark.usefixtures("application")
NAME = "<b>a&b</b>"
SCENARIO = isac.as_scenario(
    {
        "waveform": {"subcarriers": 792, "fft_size": 1024, "cyclic_prefix_samples": 72},
        "array": {"tx_elements": 16, "rx_elements": 16},
        "scan": {"directions": 13, "range_fft": 2048},
        "stations": [
            {"name": NAME, "position_m": [0, 0], "heading_deg": 0, "user_angles_deg": [-50]},
            {"name": "north", "position_m": [30, 50], "heading_deg": -90},
        ],
        # From the first station: 40 m, 30°, receding at 100 m/s.
        "targets": [{"position_m": [34.64, 20], "velocity_mps": [86.6, 50], "fluctuation": "none"}],
    }
)


def watched(frames, scenario=SCENARIO):
    """The four views of a run during which Qt never had a turn, and the run's results."""
    network, results = isac.Network(scenario, frames), []
    doppler = views.range_doppler_view(**isac.StationSettings(scenario, NAME).periodogram)
    angle, likelihood = views.range_angle_view(), views.likelihood_view()
    plan = views.plan_view(scenario)
    network.connect(network.stations[NAME].periodogram, doppler)
    network.msg_connect(network.stations[NAME], "maps", angle, "maps")
    network.msg_connect(network.center, "likelihoods", likelihood, "likelihoods")
    network.msg_connect(network.center, "results", plan, "results")
    network.center.listen(results.append)
    run(network)
    blocks = {"doppler": doppler, "angle": angle, "likelihood": likelihood, "plan": plan}
    return {name: drawn(block.widget) for name, block in blocks.items()}, results


def test_link_view_and_the_window_show_a_users_constellation_and_throughput():
    scenario = link(modulation="16qam", test_traffic=True, position_m=[4, -3])
    network = isac.Network(scenario, frames=3)
    receiver, view = isac.user_receiver(scenario, "u"), views.link_view(scenario, "u")
    network.connect(network.stations["a"], isac.user_channel(scenario, "u"), receiver)
    network.msg_connect(receiver, "link", view, "link")
    window, results = Window(scenario, network), list(network.results())
    for result in results:
        window.offer(result)
    window.show()
    window.tabs.setCurrentWidget(window.links["u"])
    frame_us = 72 * 9.375
    for plots in map(drawn, (view.widget, window.links["u"])):
        levels = np.round(np.multiply(plots.points.getData(), math.sqrt(10)))
        assert set(levels.ravel()) == {-3, -1, 1, 3}
        frames, rates = plots.throughput.getData()
        assert len(frames) >= 2 and max(rates) == pytest.approx(2 * 8 * 1500 / frame_us)
    window.close()


@pytest.fixture(scope="module")
def first_frame(application):
    return watched(frames=1)


def test_range_doppler_peak_is_at_the_range_and_speed_of_a_receding_target(first_frame):
    range_m, velocity_mps = brightest(first_frame[0]["doppler"])
    assert range_m == pytest.approx(40, abs=0.6) and velocity_mps == pytest.approx(100, abs=3)


def test_range_angle_peak_is_at_the_target_and_as_high_as_its_detection(first_frame):
    widgets, [result] = first_frame
    assert brightest(widgets["angle"]) == pytest.approx((40, 30), abs=0.6)
    snr_db = dict(result.detections)[NAME].snr_db
    for name in ("angle", "doppler"):
        assert widgets[name].bar.levels()[1] == pytest.approx(snr_db, abs=2)


def test_likelihood_has_x_across_and_y_upwards():
    view, likelihood = views.likelihood_view(), np.ones((5, 5))
    likelihood[4, 1] = 100
    for values in (likelihood, np.eye(5)):  # The weaker region of the frame comes last.
        view.widget.offer((0, isac.Region(centre_m=[10, 20], points=5, step_m=1), values))
    assert brightest(drawn(view.widget)) == pytest.approx((9, 22))


def test_plan_shows_the_target_in_its_region_with_its_95_percent_ellipse(first_frame):
    widgets, [result] = first_frame
    plan, [target] = widgets["plan"], result.targets
    assert math.dist(brightest(widgets["likelihood"]), target.position_m) < 0.5
    np.testing.assert_allclose(points(plan, "target"), [target.position_m])
    np.testing.assert_allclose(points(plan, "detection"), [[34.64, 20]] * 2, atol=1)
    corners = points(plan, "region")
    assert (corners.min(0) < target.position_m).all() and (target.position_m < corners.max(0)).all()
    offsets = points(plan, "95 % error") - target.position_m
    distances = np.sum(offsets @ np.linalg.inv(target.covariance_m2) * offsets, axis=1)
    np.testing.assert_allclose(distances, 5.991, rtol=1e-3)
    x_m, y_m = points(plan, "user beam")[1]
    assert math.degrees(math.atan2(y_m, x_m)) == pytest.approx(-50)
    assert len(points(plan, "refining beam")) == 4


def test_station_name_is_not_read_as_html(first_frame):
    assert NAME in first_frame[0]["angle"].plot.titleLabel.item.toPlainText()


def test_frozen_window_stops_nothing_and_keeps_one_picture():
    widgets, results = watched(
        frames=20, scenario=SCENARIO.with_values({"tracker.confirm_hits": 1})
    )
    assert len(results) == 20
    for widget in widgets.values():
        widget.refresh()
        assert widget.pictures_drawn == 1
    assert widgets["plan"].plot.titleLabel.text == "Plan, frame 19"
    trail = [result.tracks[0].position_m for result in results]
    np.testing.assert_allclose(points(widgets["plan"], "track"), trail)


@pytest.mark.parametrize(
    "changes",
    [
        {"waveform.noise_psd_w_per_hz": 0},
        {"array": {"tx_elements": 1, "rx_elements": 1}, "scan.directions": 1},
        {"scan.symbols": 1, "scan.doppler_fft": 1},
        {"targets": []},
    ],
)
def test_degenerate_scans_are_drawn(changes):
    widgets, _ = watched(frames=1, scenario=SCENARIO.with_values(changes))
    assert [widgets[name].pictures_drawn for name in ("doppler", "angle", "plan")] == [1, 1, 1]
    assert all(np.isfinite(widgets[name].image.image).all() for name in ("doppler", "angle"))


def test_bad_message_is_logged_and_the_view_goes_on(capfd, caplog):
    network, angle = isac.Network(SCENARIO, frames=1), views.range_angle_view()
    network.msg_connect(network.stations[NAME], "maps", angle, "maps")
    angle.widget.offer(isac.RangeAngleMap(cells=3, angles_deg=[0], power=[1]))
    assert drawn(angle.widget).pictures_drawn == 0 and "bad picture" in caplog.text
    post(angle, "maps", pmt.from_long(1))
    run(network)
    assert drawn(angle.widget).pictures_drawn == 1 and "dropped a message" in logged(capfd)


def test_sliders_change_the_running_network():
    scenario = SCENARIO.with_values({"targets[0].velocity_mps": [0, 0]})
    network = isac.Network(scenario)
    sliders = Window(scenario, network).sliders
    deadline_s = time.monotonic() + PATIENCE_S

    def move_until(label, stops, holds):
        sliders.by_label[label].setValue(sliders.by_label[label].value() + stops)
        while not holds(result := next(results)):
            assert time.monotonic() < deadline_s, label
        return result

    def snr_db(result):
        return max(one.snr_db for name, one in result.detections if name == NAME)

    with closing(network.results()) as results:
        start_db = snr_db(next(results))
        louder = move_until("Sensing power fraction", 90, lambda one: snr_db(one) > start_db + 8)
        assert snr_db(louder) == pytest.approx(start_db + 10, abs=2)
        move_until("Sensing power fraction", -99, lambda one: snr_db(one) < start_db - 4)
        move_until("User angle (°)", 80, lambda one: snr_db(one) > start_db + 8)
        move_until(
            "Target y (m)",
            -50,
            lambda one: any(math.dist(t.position_m, (34.64, 15)) < 0.5 for t in one.targets),
        )
        move_until("False alarms a map", 99, lambda one: len(one.detections) > 8)


def test_plan_of_a_real_site_shows_area_heights_extents_and_whole_coordinates():
    east, north = 500_000, 5_400_000
    corners = [[east + x, north + y] for x, y in [(0, -20), (60, -20), (60, 20), (0, 20)]]
    mast = {"name": "mast", "position_m": [east, north, 31], "heading_deg": 0}
    site = {"area_m": corners, "target_height_m": [0, 2]}
    plan = views.plan_view(isac.as_scenario([mast], {"site": site})).widget
    place = {"position_m": [east + 40, north], "covariance_m2": np.eye(2) / 1e4, "height_m": 1.2}
    plan.offer(
        {
            "frame": 0,
            "detections": [{"station": "mast", "range_m": 50, "angle_deg": 0}],
            "targets": [place | {"object": 0}] * 3,
            "tracks": [place | {"id": 0, "velocity_mps": [0, 3], "extent_m": [4, 2]}],
        }
    )
    assert drawn(plan).pictures_drawn == 1
    np.testing.assert_allclose(points(plan, "area"), [*corners, corners[0]], rtol=0)
    np.testing.assert_allclose(points(plan, "detection") - (east, north), [[40, 0]], atol=1e-6)
    np.testing.assert_allclose(np.ptp(points(plan, "extent"), axis=0), (2, 4))
    labels = [item.toPlainText() for item in plan.labels.shown]
    assert labels == ["mast, z 31.0 m", "0: ±2.4 cm, z 1.2 m"]
    ticks = plan.plot.getAxis("left").tickStrings([north + 0.25, north + 0.5], 1, 0.25)
    assert ticks == ["5400000.25", "5400000.50"]


def test_view_that_can_be_seen_is_not_collected_under_qts_feet(application):
    widget = weakref.ref(drawn(views.range_angle_view().widget))
    gc.collect()
    assert widget().isVisible()
    widget().close()
    application.processEvents()
    gc.collect()
    assert widget() is None
