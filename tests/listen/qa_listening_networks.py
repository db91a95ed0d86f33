# SPDX-License-Identifier: GPL-3.0-or-later
"""Pairs in flowgraphs, on emulated radios, over the link, and in the commands."""

import json
import math
import threading

import numpy as np
import pytest
import traced_scenes as traced
from gnuradio import isac
from gnuradio.isac.flowgraphs import side_by_side
from gnuradio.isac.flowgraphs.in_thread import simulate
from gnuradio.isac.flowgraphs.network import simulated_front_end
from gnuradio.isac.flowgraphs.remote_station import RemoteStation
from gnuradio.isac.link import client
from gnuradio.isac.link.server import Server
from link_network import ANY_PORT, NAMES, SMALL, lines
from radios import EXAMPLES, gr_isac
from walks import aligned_errors_m

PAIRED = SMALL.with_values({"fusion.listen": "all"})


def pairs_in(line):
    return {(one["station"], one["transmitter"]) for one in line.get("direct_paths", ())}


def test_thread_for_each_station_gives_what_one_thread_does():
    scenario = isac.as_scenario(
        isac.example_path("scenarios/multistatic.yml"),
        {"scan.background": "learnt", "scan.background_frames": 2},
    )
    maps = {}
    ours = [one.as_dict() for one in side_by_side.simulate(scenario, 2, 7, maps=maps)]
    assert ours == [one.as_dict() for one in simulate(scenario, 2, 7)]
    assert ours[1]["targets"] and [one.frame for one in maps.values()] == [1] * 4


def test_flowgraph_gives_what_one_thread_does():
    results = lines(isac.Network(PAIRED, frames=3, seed=4).results())
    assert results == lines(simulate(PAIRED, 3, 4)) and len(pairs_in(results[0])) == 6


@pytest.mark.parametrize("values", [{}, {"fusion.sharing": "time"}, {"fusion.scan_every": 2}])
def test_clocks_that_run_free_are_followed(values):
    """At 28 GHz they are more than a cycle a symbol apart, and drift through a whole symbol."""
    clocks = {"stations[0].clock_error_ppm": 3, "stations[1].clock_error_ppm": -2}
    slow = {"waveform.symbols_per_frame": 30_000, "tracker.confirm_hits": 1}
    scenario = PAIRED.with_values(clocks | slow | values)
    results = list(simulate(scenario, 8))
    for result in results:
        [target] = result.targets
        assert math.dist(target.position_m, (15 + 0.1 * target.time_s, -20)) < 0.1
    for result in results[::2]:
        [ppm] = [p.clock_error_ppm for *ends, p in result.direct_paths if ends == ["bs1", "bs2"]]
        assert ppm == pytest.approx(5, abs=0.01)


def test_emulated_radios_with_free_clocks_hear_each_other():
    free = {
        "radio.clock_source": "internal",
        "radio.time_source": "internal",
        "scan.background_frames": 4,
        "fusion.listen": "all",
    }
    free |= {f"stations[{n}].radio.emulator.clock_error_ppm": 2 - 2 * n for n in range(3)}
    scenario = isac.as_scenario(EXAMPLES / "scenarios/x410.yml", free)
    for result in isac.Network(scenario, frames=3).results():
        [target] = result.targets
        true_m = np.add((2, -3), np.multiply((-0.5, 1), target.time_s))
        assert math.dist(target.position_m, true_m) < 0.02
        errors_ppm = {(name, other): p.clock_error_ppm for name, other, p in result.direct_paths}
        assert errors_ppm["bs1", "bs3"] == pytest.approx(4, abs=0.01) and len(errors_ppm) == 6
        heard = [one for name, one in result.detections if (name, one.transmitter) == NAMES[:2]]
        half_m = sum(math.dist(true_m, one.position_m) for one in scenario.stations[:2]) / 2
        assert heard[0].range_m == pytest.approx(half_m, abs=0.03)


@pytest.mark.parametrize("older", [None, "bs2"])
def test_stations_listen_over_the_link_unless_they_are_older(monkeypatch, older):
    stated = client.shared_settings

    def settings(scenario, name):
        keys = stated(scenario, name).items()
        return {key: value for key, value in keys if name != older or key != "fusion.listen"}

    monkeypatch.setattr(client, "shared_settings", settings)
    server = Server(PAIRED.with_values({"fusion.deadline_s": 60}), ANY_PORT, frames=2, wait_s=60)

    def serve(name):
        graph = RemoteStation(PAIRED, name, 0, address=server.address)
        graph.serve(simulated_front_end(PAIRED, name, 0))

    threads = [threading.Thread(target=serve, args=(name,)) for name in NAMES]
    for thread in threads:
        thread.start()
    results = lines(server.results())
    for thread in threads:
        thread.join()
    assert not server.drops
    assert {name for name, _ in pairs_in(results[1])} == set(NAMES) - {older}
    assert older or results == lines(simulate(PAIRED, 2))


def test_survey_takes_the_pairs_and_their_bearings(tmp_path):
    rough = {"position_std_m": 0.3, "heading_std_deg": 2, "range_offset_std_m": 0.1}
    true = traced.disturbed(traced.YARD, np.random.default_rng(1), *rough.values())
    walker = traced.Mover(traced.circle((1, 0, 1.5), 7, 11), rcs_m2=0.02)
    paths = traced.write(tmp_path / "walk.npz", true, [walker], np.arange(40) / 10, all_pairs=True)
    site = traced.scenario_of(traced.YARD, **rough) | {"fusion": {"listen": "all"}}
    (tmp_path / "site.yml").write_text(json.dumps(site))
    results = lines(simulate(isac.as_scenario(site), 40, paths=paths))

    def surveyed(keep):
        kept = (json.dumps({key: one[key] for key in ("detections", *keep)}) for one in results)
        (tmp_path / "walk.jsonl").write_text("\n".join(kept))
        files = (tmp_path / name for name in ("site.yml", "walk.jsonl"))
        said = gr_isac("survey", *files, "--out", tmp_path / "new.yml", "--json").stdout
        return json.loads(said)["stations"]

    true_m = [one.position_m for one in true]
    alone, paired = surveyed([]), surveyed(["direct_paths"])
    assert all(b["detections"] > 2 * a["detections"] for a, b in zip(alone, paired, strict=True))
    errors_m = [
        aligned_errors_m(np.array([one["position_m"] for one in found]), true_m).max()
        for found in (alone, paired)
    ]
    assert errors_m[1] < min(errors_m[0], 0.03)


def test_check_lists_the_pairs_and_says_why_a_station_is_not_heard(tmp_path):
    path, picture = EXAMPLES / "scenarios/multistatic.yml", tmp_path / "bound.png"
    assert "gate     lamp silo shed" in gr_isac("check", path, "--plot", picture).stdout.replace(
        "      ", "     "
    )
    assert picture.stat().st_size > 10_000
    said = gr_isac("check", path, "--set", "stations[1].waveform.carrier_hz=27e9").stderr
    assert "nobody listens to silo: they differ in waveform.carrier_hz" in said
