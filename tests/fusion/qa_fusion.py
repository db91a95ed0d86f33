# SPDX-License-Identifier: GPL-3.0-or-later
"""The fusion center's estimates, from detections made by geometry and from simulated frames."""

import math

import equations
import numpy as np
import pytest
from gnuradio import isac
from gnuradio.isac import kernels
from gnuradio.isac.files.measurement import Measurement
from gnuradio.isac.flowgraphs import in_thread
from gnuradio.isac.fusion.estimator import Estimator
from gnuradio.isac.measured.grids import GridFrontEnd
from gnuradio.isac.stations import chain
from hypothesis import given, settings
from hypothesis import strategies as st
from small_network import error_m, rms, small, steady

TRUTH_M = np.array([5, -8])
PAPER = {
    "scan__threshold": "paper",
    "scan__peaks": "strongest",
    "fusion__method": "weighted",
    "refine__region_size_m": 8,
    "refine__grid_step_m": 0.05,
    "refine__off_grid": False,
    "refine__use_scan": False,
}


def seen(station, point_m, velocity_mps=(0, 0), time_s=0.0, **fields):
    """An exact detection."""
    place_m = np.add(point_m, np.multiply(velocity_mps, time_s))
    range_m, angle_rad = equations.polar(place_m, station.position_m, station.heading_deg)
    exact = {
        "time_s": time_s,
        "range_m": range_m,
        "angle_deg": math.degrees(angle_rad),
        "radial_velocity_mps": np.dot(place_m - station.position_m, velocity_mps) / range_m,
        "snr_db": 30,
        "power": 1,
        "range_std_m": 0.01,
        "angle_std_deg": 0.1,
        "radial_velocity_std_mps": 0.2,
    }
    return isac.Detection(**exact | fields)


def fused(scenario, detections):
    """The coarse targets, from a list of detections for each station."""
    reports = [
        isac.ScanReport(station=station.name, detections=own)
        for station, own in zip(scenario.stations, detections, strict=True)
    ]
    estimator = Estimator(scenario)
    return estimator.conclude(estimator.plan(0, reports, ())).targets


@pytest.mark.parametrize("method", ["average", "weighted", "wls"])
def test_papers_methods_are_its_formulas(method):
    scenario = small(fusion__method=method, scan__peaks="strongest")
    points = TRUTH_M + np.array([[0.3, -0.5], [-0.2, 0.1], [0.6, 0.4]])
    peaks = np.array([0.5, 1, 0.2])
    sites = np.array([station.position_m for station in scenario.stations])
    rows, values, weights = [], [], []
    for site, point, peak in zip(sites, points, peaks, strict=True):
        normal = (point - site)[::-1] * (-1, 1) / math.dist(point, site)
        rows.append(normal), values.append(normal @ site), weights.append(peak)
        if peak < 1:
            circles = math.dist(points[1], sites[1]) ** 2 - math.dist(point, site) ** 2
            rows.append(2 * (site - sites[1])), weights.append(peak)
            values.append(circles + site @ site - sites[1] @ sites[1])
    matrix = np.array(rows).T * weights
    expected = {
        "average": points.mean(0),
        "weighted": peaks @ points / peaks.sum(),
        "wls": np.linalg.solve(matrix @ rows, matrix @ values),
    }
    parts = zip(scenario.stations, points, peaks, strict=True)
    [target] = fused(scenario, [[seen(one, point, power=7 * peak)] for one, point, peak in parts])
    assert target.coarse_m == pytest.approx(expected[method], abs=1e-9)


def test_wls_with_one_station_is_that_stations_estimate():
    scenario = small(fusion__method="wls")
    [target] = fused(scenario, [[seen(scenario.stations[0], TRUTH_M)], [], []])
    assert target.position_m == pytest.approx(TRUTH_M)


def test_false_alarm_of_a_station_that_missed_the_target_is_left_out():
    scenario = small(fusion__method="wls", scan__peaks="strongest")
    detections = [[seen(station, TRUTH_M)] for station in scenario.stations]
    detections[2] = [seen(scenario.stations[2], (-20, 10), snr_db=12)]
    [target] = fused(scenario, detections)
    assert target.position_m == pytest.approx(TRUTH_M)


def test_cells_are_clustered_and_each_station_gives_its_strongest():
    scenario = small(fusion__method="average", scan__peaks="cells")
    cells = [((0, 0), 1), ((2, 0), 5), ((4, 0), 1), ((0, 12), 1)]
    detections = [[seen(one, at, power=p) for at, p in cells] for one in scenario.stations]
    found = sorted(target.position_m.round(6).tolist() for target in fused(scenario, detections))
    assert found == [[0, 12], [2, 0]]


@settings(max_examples=50, deadline=None, derandomize=True)
@given(st.integers(0, 2**32), st.integers(1, 12))
def test_moving_targets_are_found_once_each_with_no_ghosts(seed, count):
    rng = np.random.default_rng(seed)
    scenario = small()
    points_m = 8 * np.array(divmod(rng.permutation(25)[:count], 5)).T - 16.0
    points_m += rng.uniform(-1, 1, (count, 2))
    velocities_mps = rng.uniform(-30, 30, (count, 2))
    detections = [
        [
            seen(station, points_m[i], velocities_mps[i], 0.01 * turn + rng.uniform(0, 0.01))
            for i in rng.permutation(count)
        ]
        for turn, station in enumerate(scenario.stations)
    ]
    targets = fused(scenario, detections)
    assert len(targets) == count
    for point_m, velocity_mps in zip(points_m, velocities_mps, strict=True):
        target = min(targets, key=lambda one: math.dist(one.position_m, point_m))
        assert error_m(target, point_m, velocity_mps) == pytest.approx([0, 0], abs=1e-3)
        assert target.velocity_mps == pytest.approx(velocity_mps, abs=0.05)
        assert target.stations == ("bs1", "bs2", "bs3")


def test_lone_detection_is_a_target_unless_it_is_on_another_targets_ring():
    scenario = small()
    first = scenario.stations[0]
    detections = [[seen(station, TRUTH_M)] for station in scenario.stations]
    detections[0] += [detections[0][0].replace(angle_deg=-10), seen(first, (20, 3))]
    found = [target.position_m.round(3).tolist() for target in fused(scenario, detections)]
    assert found == [[5, -8], [20, 3]]


@pytest.mark.parametrize("points_m", [[(5, -8)], [(5, -8), (-12, 3), (14, 15)]])
def test_ranges_alone_fix_targets(points_m):
    scenario = small(array__tx_elements=1, array__rx_elements=1, scan__directions=1)
    detections = [[seen(one, at, angle_deg=None) for at in points_m] for one in scenario.stations]
    found = sorted(tuple(one.position_m.round(3)) for one in fused(scenario, detections))
    assert found == sorted(points_m)


@pytest.mark.parametrize(
    "values", [{}, {"refine__use_scan": False}, {"fusion__sharing": "frequency"}]
)
def test_error_is_near_the_bound_and_inside_the_ellipse(values):
    scenario = small(**values)
    targets = [result.targets[0] for result in in_thread.simulate(scenario, 200)]
    errors = [error_m(target, TRUTH_M) for target in targets]
    stages = ("scan", "refine") if scenario.refine.use_scan else ("refine",)
    bound_m = isac.position_error_bound(scenario, TRUTH_M, fluctuation="none", stages=stages)
    assert 0.85 < rms(errors) / bound_m < 1.2
    pairs = zip(errors, targets, strict=True)
    inside = [error @ np.linalg.solve(one.covariance_m2, error) < 5.99 for error, one in pairs]
    assert 0.9 <= np.mean(inside) <= 0.99


@pytest.mark.parametrize("values", [{}, PAPER])
def test_both_exchanges_give_the_same_position(values):
    maps, samples = (
        [
            result.as_dict()
            for result in in_thread.simulate(small(refine__exchange=way, **values), 3)
        ]
        for way in ("maps", "samples")
    )
    assert maps == samples
    assert maps[0]["targets"][0]["refined"]


def test_papers_refinement_is_the_largest_point_of_the_summed_maps():
    [result] = in_thread.simulate(small(**PAPER))
    [region], [target] = result.regions, result.targets
    assert (region.points, region.step_m) == (161, 0.05)
    best_m = equations.grid_points(region, target.time_s).reshape(-1, 2)
    assert target.position_m == pytest.approx(best_m[result.likelihoods[0].argmax()])


@pytest.mark.parametrize("values", [{}, PAPER])
def test_refinement_that_sees_nothing_keeps_the_coarse_position(values):
    class Vanishing:
        def __init__(self, name):
            self.scan = chain.SimulatedStation(small(**values), name)
            self.refine = chain.SimulatedStation(small(targets=[], **values), name)

        def obey(self, command):
            return (self.scan if command.scan else self.refine).obey(command)

    stations = {name: Vanishing(name) for name in ("bs1", "bs2", "bs3")}
    for result in in_thread.run(small(**values), stations, 20):
        [target] = result.targets
        assert not target.refined
        assert target.position_m == pytest.approx(target.coarse_m)


@pytest.mark.parametrize("use_scan", [True, False])
def test_stronger_target_in_the_region_does_not_take_it(use_scan):
    targets = [steady(5, -8), steady(7, -5.5, rcs_m2=30)]
    scenario = small(targets=targets, refine__region_size_m=8, refine__use_scan=use_scan)
    for result in in_thread.simulate(scenario, 5):
        weak = min(result.targets, key=lambda one: math.dist(one.position_m, TRUTH_M))
        assert len(result.targets) == 2
        assert math.dist(weak.position_m, TRUTH_M) < 0.15


def test_targets_take_turns_when_regions_outnumber_free_symbols():
    targets = [steady(x, 0.7 * x) for x in (-14, -7, 0, 7, 14)]
    results = list(in_thread.simulate(small(targets=targets, waveform__symbols_per_frame=162), 3))
    refined = [[round(t.position_m[0]) for t in r.targets if t.refined] for r in results]
    assert [len(result.targets) for result in results] == [5, 5, 5]
    assert [len(own) for own in refined] == [2, 2, 2]
    assert {x for own in refined for x in own} == {-14, -7, 0, 7, 14}


def test_only_stations_that_can_see_a_region_light_it():
    scenario = small(**{"stations.bs2.heading_deg": 120, "stations.bs3.position_m": [-60, -104]})
    reports = [isac.ScanReport(station="bs1", detections=[seen(scenario.stations[0], TRUTH_M)])]
    assert list(Estimator(scenario).plan(0, reports, ["bs1", "bs2", "bs3"]).regions) == ["bs1"]


def test_frames_between_scans_refine_the_tracks():
    velocity_mps = [20, 10]
    scenario = small(targets=[steady(5, -8, velocity_mps=velocity_mps)], fusion__scan_every=5)
    results = list(in_thread.simulate(scenario, 12))
    assert [result.frame for result in results if result.detections] == [0, 5, 10]
    assert [[track.id for track in result.tracks] for result in results[2:]] == [[1]] * 10
    assert rms(error_m(result.targets[0], TRUTH_M, velocity_mps) for result in results) < 0.03


@pytest.mark.parametrize("with_centres", [True, False])
def test_measured_dwells_refine_only_the_targets_that_they_lit(with_centres):
    truths_m = [(5, -8), (6, 14), (-15, 0)]  # The first two share a ring of bs1, 26 dB apart.
    scene = [steady(*truths_m[0], rcs_m2=100), steady(*truths_m[1], rcs_m2=0.25), steady(-15, 0)]
    scenario, lit_m = small(targets=scene), np.array([truths_m[1], truths_m[0]], float)
    regions = [isac.Region(centre_m=centre_m, points=21, step_m=0.1) for centre_m in lit_m]
    stations = {}
    for name in ("bs1", "bs2", "bs3"):
        keys = isac.StationSettings(scenario, name)
        framer, precoder = kernels.Framer(**keys.frame), kernels.Precoder(**keys.precoder)
        channel, grids = kernels.Channel(**keys.channel), []
        for command in (isac.Command(scan=True), isac.Command(regions=regions)):
            sent = [framer.fill(dwell) for dwell in framer.plan(command)]
            grids.append(np.array([tx[:, 0] for _, tx in sent]))
            grids.append(np.array([channel.propagate(*precoder.apply(*one))[1] for one in sent]))
        data = Measurement(*grids, lit_m if with_centres else None, 1.0)
        front_end = GridFrontEnd(keys, 1.0, pytest.fail, scenario.scan.directions)
        front_end.load(data, 0.0)
        stations[name] = chain.Chain(scenario, name, front_end)
    [result] = in_thread.run(scenario, stations, 1)
    found = [min(result.targets, key=lambda t: math.dist(t.position_m, p)) for p in truths_m]
    assert [target.refined for target in found] == [True, True, False]
    assert max(map(math.dist, (target.position_m for target in found), truths_m)) < 0.03


def test_clusters_that_are_refined_to_one_place_are_one_target():
    scenario = small(**PAPER | {"scan__peaks": "cells", "refine__region_size_m": 12})
    for result in in_thread.simulate(scenario, 3):
        assert sum(math.dist(one.position_m, TRUTH_M) < 0.2 for one in result.targets) == 1
