# SPDX-License-Identifier: GPL-3.0-or-later
"""A trial is the flowgraph's frame, and its scores and statistics are right."""

import datetime
import json
import math
import tracemalloc

import numpy as np
import pytest
from campaigns import measure, small
from gnuradio import isac
from gnuradio.isac.campaign import journal
from gnuradio.isac.campaign.design import design
from gnuradio.isac.campaign.metrics import Switches, gospa
from gnuradio.isac.campaign.running import Campaign
from gnuradio.isac.campaign.scoring import Score
from gnuradio.isac.campaign.statistics import Histogram, Mean, average
from gnuradio.isac.campaign.trial import METHODS, Setup, run_trial
from gnuradio.isac.campaign.truth import Truth
from scipy import stats
from traced_scenes import YARD, scenario_of

PAIR = [{"position_m": [5, -8], "velocity_mps": [20, 5]}, {"position_m": [-6, 7]}]


def mean_of(trials):
    mean = Mean()
    for samples in trials:
        mean.add(np.atleast_1d(samples).tolist())
    return mean


@pytest.mark.parametrize(
    "values",
    [
        {},
        {"targets": PAIR, "fusion__sharing": "time"},
        {"scan__background": "learnt", "scan__background_frames": 4},
        {"scan__threshold": "paper", "scan__peaks": "strongest", "fusion__method": "wls"},
    ],
)
def test_trial_equals_the_flowgraphs_frames_for_the_same_seed(values):
    network = small(**values)
    chosen = design(network, frames=4, seed=7)
    seed = chosen.seed_of(0, 3)
    expected = [result.as_dict() for result in isac.Network(network, 4, seed).results()]
    played = Setup(**json.loads(chosen.setups[0])).play(seed)
    assert [result.as_dict() for result, _ in played] == expected

    errors_m = [
        min(
            math.dist(
                one["position_m"],
                np.add(true.position_m, np.multiply(true.velocity_mps, one["time_s"])),
            )
            for one in frame["targets"]
        )
        for frame in expected
        for true in network.targets
    ]
    scored = run_trial(chosen.setups[0], seed)["network"]["final_error_m"]
    assert scored == pytest.approx(errors_m, rel=1e-5)


@pytest.mark.parametrize("method", METHODS)
def test_a_method_scored_from_the_side_equals_that_method_in_charge(method):
    aside = run_trial(design(small()).setups[0], 5)["network"]
    in_charge = run_trial(design(small(fusion__method=method)).setups[0], 5)["network"]
    assert aside[f"{method}_error_m"] == pytest.approx(in_charge["coarse_error_m"], abs=1e-4)
    assert len({aside[f"{one}_error_m"][0] for one in METHODS}) == len(METHODS)


def test_open_loop_centres_are_normal_about_the_truth():
    network = small(refine__region_size_m=4, refine__grid_step_m=0.2)
    setup = Setup(network.as_dict(), frames=150, open_loop_m=0.7, cutoff_m=1)
    centres_m = [one.centre_m for result, _ in setup.play(1) for one in result.regions]
    for offsets_m in (np.array(centres_m) - (5, -8)).T:
        assert stats.kstest(offsets_m, stats.norm(0, 0.7 / math.sqrt(2)).cdf).pvalue > 0.01


def test_every_trial_and_step_has_its_own_seed_and_cases_share_them():
    chosen = design(small(), "0,0:0,4:3", ["refine.band_fraction=0.6,1"])
    seeds = [[chosen.seed_of(point, trial) for trial in range(50)] for point in range(6)]
    assert seeds[:3] == seeds[3:]
    assert len(np.unique(seeds)) == 150
    assert design(small(), seed=1).seed_of(0, 0) not in seeds[0]


def test_detections_are_judged_by_where_they_are():
    truth = Truth(small(targets=[{"position_m": [10, 0]}, {"position_m": [90, 0]}]))
    detections = [
        isac.Detection(range_m=50.3, angle_deg=0),
        isac.Detection(range_m=50, angle_deg=40),
        isac.Detection(range_m=20, angle_deg=0),
    ]
    sighting = truth.judge(
        isac.ScanReport(station="bs1", detections=detections), np.array([60, 0, 0, np.pi, 0])
    )
    assert sighting.covered == [0]  # The other is behind the station.
    assert sighting.errors_m == {0: pytest.approx(0.3)}
    assert sighting.false_alarms == 2


def test_an_unreachable_target_is_missed_and_clutter_is_false():
    targets = [
        {"position_m": [5, -8], "fluctuation": "none"},
        {"position_m": [500, 0], "rcs_m2": 0},
    ]
    (figures,) = measure(small(targets=targets, clutter=[{"position_m": [-6, 7]}]), 2, frames=6)
    assert figures["missed_per_frame"].value == figures["false_per_frame"].value == 1
    assert figures["detection_any"].value == 0.5
    assert figures["false_tracks_per_frame"].value == pytest.approx(4 / 6)  # from the third frame
    assert figures["gospa_m"].value == pytest.approx(1.2, rel=1e-3)  # √(c²/2 + c²/2)


def test_moving_targets_are_scored_where_they_are_at_each_estimates_time():
    (figures,) = measure(small(targets=PAIR, waveform__symbols_per_frame=5000), 2)
    assert figures["missed_per_frame"].samples == 40
    assert figures["rmse_final_m"].value < 0.05  # The mover goes 3.5 m in a trial.
    assert figures["rmse_track_mps"].value < 1
    assert figures["switches_per_trial"].value == 0


def test_gospa_equals_stone_soups():
    pytest.importorskip("stonesoup", reason="Stone Soup is not installed")
    from stonesoup.metricgenerator.ospametric import GOSPAMetric
    from stonesoup.types.state import State

    random, when = np.random.default_rng(0), datetime.datetime(2000, 1, 1)
    for _ in range(200):
        sets = [random.uniform(0, 4, (count, 2)) for count in random.integers((0, 1), 7)]
        true_m, found_m = sets if random.random() < 0.5 else sets[::-1]
        cutoff_m = random.integers(1, 12) / 4  # Stone Soup needs its square to be exact.
        ours = gospa(np.linalg.norm(true_m[:, None] - found_m, axis=-1), cutoff_m)
        states = ([State(place, timestamp=when) for place in one] for one in (found_m, true_m))
        theirs = GOSPAMetric(p=2, c=cutoff_m).compute_gospa_metric(*states)[0].value
        assert ours.distance_m == pytest.approx(theirs["distance"])
        assert ours.missed * cutoff_m**2 / 2 == pytest.approx(theirs["missed"])
        assert ours.false * cutoff_m**2 / 2 == pytest.approx(theirs["false"])


def test_tracks_gospa_switches_and_ellipses_equal_stone_soups():
    pytest.importorskip("stonesoup", reason="Stone Soup is not installed")
    from stonesoup.measures import Mahalanobis
    from stonesoup.metricgenerator.ospametric import GOSPAMetric
    from stonesoup.types.state import GaussianState, State

    random, start = np.random.default_rng(0), datetime.datetime(2000, 1, 1)
    score = Score(Truth(small(targets=PAIR)), 1, {}, {}, tracking=True)
    covariance_m2, ids = np.array([[0.01, 0.004], [0.004, 0.005]]), [1, 2, 3]
    found, found_ids, true, inside = [], [], [], []
    for frame in range(60):
        when = start + datetime.timedelta(seconds=frame)
        true_m = np.array([[5 + 20 * frame, -8 + 5 * frame], [-6, 7], [40, -40]])
        ids = random.permutation(ids).tolist() if frame % 7 == 0 else ids
        places_m = random.normal(true_m, 0.1)[: random.integers(2, 4)]  # A third is false.
        tracks = [
            isac.Track(number, frame, place_m, np.zeros(2), covariance_m2)
            for number, place_m in zip(ids, places_m, strict=False)
        ]
        score.add(isac.FrameResult(frame, tracks=tracks), [])
        states = [GaussianState(one, covariance_m2, timestamp=when) for one in places_m]
        true += [State(one, timestamp=when) for one in true_m[:2]]
        inside += [
            Mahalanobis()(*pair) ** 2 <= stats.chi2(2).ppf(0.95)
            for pair in zip(states, true[-2:], strict=False)
        ]
        found, found_ids = found + states, found_ids + ids[: len(states)]
    metric = GOSPAMetric(p=2, c=1, switching_penalty=1)
    theirs = [
        one.value for one in metric.compute_over_time(found, found_ids, true, [0, 1] * 60).value
    ]
    ours = score.as_dict()["network"]
    assert ours["track_gospa_m"] == pytest.approx(
        [math.sqrt(one["localisation"] + one["missed"] + one["false"]) for one in theirs], rel=1e-5
    )
    assert ours["switches"] == [pytest.approx(sum(one["switching"] ** 2 for one in theirs))]
    assert ours["switches"][0] > 5
    assert ours["track_in_ellipse"] == inside and 0.5 < np.mean(inside) < 0.95


def test_the_points_of_a_body_are_one_object_on_its_route():
    car = {"kind": "vehicle", "waypoints_m": [[0, 0], [4, 0], [4, 40]], "speed_mps": 4}
    score = Score(Truth(small(targets=[car])), 1, {}, {}, tracking=True)
    velocity_mps, spread = np.array([0.0, 4]), 0.01 * np.eye(2)
    points = [
        isac.Target(5, place_m, spread, velocity_mps, spread, place_m, True, ("a", "b"), object=0)
        for place_m in np.add([4.1, 16], [[0, 2.5], [0, -2.5], [1, 0], [-1, 0]])
    ]
    track = isac.Track(1, 5, np.array([4, 16.3]), velocity_mps, spread, extent_m=np.array([4.6, 2]))
    score.add(isac.FrameResult(0, targets=points, tracks=[track]), [])
    samples = score.as_dict()["network"]
    assert samples["false"] == samples["missed"] == [0]
    for name, error in {"gospa_m": 0.1, "track_gospa_m": 0.3, "extent_error_m": 0.4}.items():
        assert samples[name] == [pytest.approx(error)]
    assert samples["track_error_mps"] == [pytest.approx(0)]
    assert samples["track_in_ellipse"] == [0]


def test_a_badly_surveyed_mast_detects_all_the_same_and_errs_by_its_pose():
    keys = scenario_of(YARD, range_offset_std_m=2)
    keys["targets"] = [{"position_m": [0, 0, 1.25], "fluctuation": "none"}]
    (figures,) = measure(isac.scenario.from_dict(keys), 2, "2,1:3,1:2")
    assert figures["detection_station"].value == 1
    assert figures["false_alarms_per_map"].value == 0
    assert 1 < figures["rmse_station_m"].value < 3
    assert figures["rmse_height_m"].samples == 4


def test_a_switch_is_a_change_of_track_even_across_a_gap():
    switches = Switches()
    counts = []
    for held in [(0, 1), (1, 2)], [], [(0, 1)], [(0, 2), (1, 1)], [], [(0, 3)]:
        switches.update(held)
        counts.append(switches.count)
    assert counts == [0, 0, 0, 2, 2, 3]


def test_intervals_equal_the_textbooks():
    share = mean_of([[1] * 47 + [0] * 3]).share()
    assert (share.low, share.high) == pytest.approx(
        stats.binomtest(47, 50).proportion_ci(method="wilson")
    )
    rate = mean_of([[1] * 10 + [0] * 90]).rate()
    assert (rate.low, rate.value, rate.high) == pytest.approx((0.04795, 0.1, 0.18390), abs=1e-5)
    assert mean_of([0] * 100).rate().high == pytest.approx(-math.log(0.025) / 100)
    assert mean_of([4.0]).root().low is None


@pytest.mark.parametrize(
    ("true", "estimate"),
    [
        (1, lambda random: mean_of(random.exponential(size=60)).root()),
        (1, lambda r: average([mean_of(r.exponential(size=40)).root() for _ in range(3)])),
        (0.9, lambda random: mean_of(random.random(60) < 0.9).share()),
        # Ten frames a trial that all say the same are worth one.
        (0.7, lambda random: mean_of(np.repeat(random.random((40, 1)) < 0.7, 10, 1)).share()),
        (0.5, lambda random: mean_of(np.repeat(random.poisson(0.5, (40, 1)), 10, 1)).rate()),
    ],
)
def test_intervals_hold_the_truth_19_times_in_20(true, estimate):
    random = np.random.default_rng(1)
    held = [one.low <= true <= one.high for one in (estimate(random) for _ in range(500))]
    assert 0.92 <= np.mean(held) <= 0.985


def test_statistics_do_not_depend_on_the_order_of_trials():
    values = np.random.default_rng(2).lognormal(0, 8, 500)
    assert mean_of(values).root() == mean_of(np.sort(values)).root()
    assert mean_of(values).positive().value == pytest.approx(values.mean(), rel=1e-12)


def test_percentiles_are_within_a_third_of_a_percent():
    values, histogram = np.random.default_rng(3).rayleigh(0.01, 5000), Histogram()
    histogram.add(values)
    for percent in 20, 50, 80:
        found = histogram.percentile(percent)
        assert found.value == pytest.approx(np.sort(values)[50 * percent - 1], rel=0.003)
        assert found.low < stats.rayleigh(scale=0.01).ppf(percent / 100) < found.high


def test_memory_does_not_grow_with_the_trials(tmp_path):
    chosen, random = design(small()), np.random.default_rng(4)

    def peak_bytes(trials):
        with journal.opened(tmp_path, chosen) as kept:
            list(kept.read())
            for point, trial in kept.missing(trials):
                errors_m = random.uniform(0.01, 0.02, 3).tolist()
                kept.add(point, trial, {"network": {"final_error_m": errors_m}, "stations": {}})
        with journal.opened(tmp_path, chosen) as kept:
            tracemalloc.start()
            assert Campaign(chosen, kept, trials).done == trials
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
        return peak

    few = peak_bytes(500)
    assert peak_bytes(5000) < few + 4500  # less than a byte a trial
