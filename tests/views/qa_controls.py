# SPDX-License-Identifier: GPL-3.0-or-later
"""What a user can ask of the views: which track is that, what are its parts doing, and wait."""

import itertools
from contextlib import closing

import numpy as np
import pytest
import traced_scenes as traced
from dwell_streams import run
from gnuradio import isac
from gnuradio.isac import views
from gnuradio.isac.cli.window import Window
from gnuradio.isac.views.saving import save_picture
from PIL import Image
from PyQt5 import QtCore, QtTest
from widgets import drawn, points

pytestmark = pytest.mark.usefixtures("application")
YARD = isac.as_scenario(
    traced.scenario_of(traced.YARD),
    {
        "site.area_m": [[-20, -15], [20, -15], [20, 15], [-20, 15]],
        "walls": [{"from_m": [-25, 18], "to_m": [25, 18]}],
        "targets": [{"kind": "vehicle", "position_m": [2, 3, 0.8], "velocity_mps": [0, 4]}],
    },
)


def picture_of(places_m):
    state = {"velocity_mps": [0, 1.5], "covariance_m2": np.eye(2) / 1e4}
    tracks = [state | {"id": n, "position_m": one} for n, one in enumerate(places_m, 1)]
    return {"frame": 0, "tracks": tracks}


def plan_of(picture, application, **keywords):
    plan = views.plan_view(YARD, **keywords).widget
    plan.resize(640, 480)
    plan.offer(picture)
    drawn(plan).grab()
    application.processEvents()
    return plan


@pytest.mark.parametrize("spread_m", [0.01, 1, 4, 14])
def test_twenty_tracks_all_have_labels_and_none_overlap_at_any_zoom(application, spread_m):
    places_m = np.random.default_rng(1).uniform(-spread_m, spread_m, (20, 2))
    plan = plan_of(picture_of(places_m.tolist()), application)
    for _ in range(2):
        plan.grab()
        texts = {item.toPlainText() for item in plan.labels.shown}
        assert texts >= {str(number) for number in range(1, 21)}
        boxes = [item.textItem.sceneBoundingRect() for item in plan.labels.shown]
        inner = [box.adjusted(0.1, 0.1, -0.1, -0.1) for box in boxes]
        assert not any(one.intersects(other) for one, other in itertools.combinations(inner, 2))
        plan.plot.getViewBox().scaleBy((2, 2))


def test_click_on_a_track_shows_its_numbers_and_one_beside_it_hides_them(application):
    plan = plan_of(picture_of([[-5, 2], [6, -4]]), application)

    def click(*place_m):
        pixel = plan.mapFromScene(plan.plot.getViewBox().mapViewToScene(QtCore.QPointF(*place_m)))
        QtTest.QTest.mouseClick(plan.viewport(), QtCore.Qt.MouseButton.LeftButton, pos=pixel)

    click(6.2, -4.1)
    assert plan.chosen == 2 and plan.details.isVisible()
    assert plan.details.toPlainText().splitlines() == [
        "track 2",
        "x 6.000 m, y -4.000 m",
        "±2.4 cm",
        "1.50 m/s towards 90°",
    ]
    click(15, 10)
    assert plan.chosen is None and not plan.details.isVisible()


def test_truth_is_shown_only_when_asked_for_and_at_the_targets_time(application):
    target = {"time_s": 0.5, "position_m": [2, 5.1], "covariance_m2": np.eye(2)}
    picture = {"frame": 0, "targets": [target]}
    assert not len(points(plan_of(picture, application), "truth"))
    plan = plan_of(picture, application, truth=True)
    np.testing.assert_allclose(points(plan, "truth"), [[2, 5]])
    np.testing.assert_allclose(np.ptp(points(plan, "true body"), axis=0), [2, 5])
    np.testing.assert_allclose(points(plan, "wall"), [[-25, 18], [25, 18]])


def test_ellipse_of_a_pair_holds_the_places_at_its_range_and_shows_on_request(application):
    scenario = isac.scenario.load(isac.example_path("scenarios/multistatic.yml"))
    plan = views.plan_view(scenario).widget
    echo = {"station": "gate", "transmitter": "shed", "range_m": 30.0, "angle_deg": 20.0}
    plan.offer({"frame": 0, "detections": [echo]})
    plan.step()
    assert plan.layers["pair's range"].getData()[0] is None
    plan.show_ellipses(True)
    places_m = points(plan, "pair's range")
    places_m = np.c_[places_m, np.full(len(places_m), 1.25)]
    ways_m = [np.linalg.norm(places_m - end, axis=1) for end in [(-20, -15, 4), (20, 15, 5)]]
    assert len(places_m) > 50 and sum(ways_m) == pytest.approx(60, abs=1e-3)


def test_keys_pause_and_step_a_view_on_its_own(application):
    plan = plan_of({"frame": 0}, application)
    QtTest.QTest.keyClick(plan, QtCore.Qt.Key.Key_Space)
    plan.offer({"frame": 1})
    assert drawn(plan).plot.titleLabel.text.endswith("0")
    QtTest.QTest.keyClick(plan, QtCore.Qt.Key.Key_Right)
    assert plan.plot.titleLabel.text.endswith("1")


def test_pause_holds_a_simulation_and_a_step_gives_one_frame():
    network, passed = isac.Network(YARD.with_values({"walls": []}), frames=5), []
    buttons = Window(YARD, network).controls.buttons
    network.center.listen(lambda result: passed.append(result.frame))  # after the window's gate
    buttons["Pause"].click()
    with closing(network.results()) as results:
        try:
            assert (next(results).frame, passed) == (0, [])
            buttons["Step"].click()
            assert (next(results).frame, passed) == (1, [0])
        finally:
            buttons["Pause"].click()
        assert [result.frame for result in results] == [2, 3, 4]


@pytest.mark.parametrize(
    ("typed", "shown", "problem"),
    [("3.14159", "3.14159", ""), ("2,5", "2.5", ""), ("big", "7", "number"), ("-1", "7", "rcs_m2")],
)
def test_sliders_take_typed_values_and_say_why_not(typed, shown, problem):
    scenario = YARD.with_values({"targets[0].rcs_m2": 7})
    window = Window(scenario, isac.Network(scenario))
    field = window.sliders.fields["Target RCS (m²)"]
    field.selectAll()
    QtTest.QTest.keyClicks(field, typed + "\r")
    assert field.text() == shown and problem in window.sliders.problem.text()
    assert window.plan._scenario.targets[0].rcs_m2 == float(shown)


def test_saved_picture_has_the_widgets_size_and_a_bad_name_leaves_nothing(application, tmp_path):
    plan = plan_of({"frame": 0}, application)
    save_picture(plan, str(tmp_path / "plan.png"))
    with pytest.raises(isac.InputError, match="png"):
        save_picture(plan, str(tmp_path / "plan.doc"))
    [saved] = tmp_path.iterdir()
    assert Image.open(saved).size == (640, 480)


def test_doppler_time_shows_a_limb_that_swings_about_its_body(tmp_path):
    def swing_mps(time_s):
        return 1 + 2.5 * np.cos(2 * np.pi * time_s)

    pose = traced.Pose("a", (0, 0, 0), 0)
    body = traced.Mover(traced.line((10, 0, 0), (1, 0, 0)))
    limb = traced.Mover(
        lambda t: (10 + t + 2.5 / (2 * np.pi) * np.sin(2 * np.pi * t), 0, 0), rcs_m2=0.2
    )
    path = traced.write(tmp_path / "limb.npz", [pose], [body, limb], np.arange(24) / 16)
    long_dwells = {
        "waveform": {"subcarriers": 48, "fft_size": 64, "cyclic_prefix_samples": 32},
        "waveform.subcarrier_spacing_hz": 2e6,
        "waveform.symbol_period_s": 1e-4,
        "waveform.symbols_per_frame": 620,
        "array": {"tx_elements": 2, "rx_elements": 2},
        "scan": {"directions": 3, "symbols": 200, "range_fft": 64, "doppler_fft": 256},
    }
    scenario = isac.as_scenario(traced.scenario_of([pose]), long_dwells)
    network, view = isac.Network(scenario, paths=path), views.doppler_time_view(scenario, "a")
    network.connect(network.stations["a"].periodogram, view)
    network.msg_connect(network.center, "results", view, "results")
    view.widget.show()
    run(network)
    image = drawn(view.widget).image
    assert image.image.shape[1] > 12
    for column, decibels in enumerate(image.image.T):
        cells = (QtCore.QPointF(column + 0.5, row + 0.5) for row in range(len(decibels)))
        times_s, speeds_mps = np.transpose([(p.x(), p.y()) for p in map(image.mapToParent, cells)])
        limb_mps = swing_mps(times_s[0] // 0.0625 * 0.0625)
        if abs(limb_mps - 1) > 1:
            assert speeds_mps[decibels.argmax()] == pytest.approx(1, abs=0.1)
            beside = np.where(abs(speeds_mps - 1) > 0.7, decibels, -np.inf)
            assert speeds_mps[beside.argmax()] == pytest.approx(limb_mps, abs=0.15)
