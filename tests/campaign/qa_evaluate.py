# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr_isac evaluate` as its users meet it."""

import csv
import json
import os
import signal
import socket
import time
from contextlib import contextmanager
from pathlib import Path

import pytest
from campaigns import evaluate, launch, small, small_file
from gnuradio.isac import RunError
from gnuradio.isac.campaign import cluster, journal
from gnuradio.isac.campaign.design import design
from gnuradio.isac.campaign.workers import Task, run_locally
from gnuradio.isac.plots.campaign import Pictures

VARIED = "--track", "5,-8:5,8:3", "--sweep", "refine.band_fraction=0.6,1"
TABLES = "results.json", "results.csv"


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return small_file(tmp_path_factory.mktemp("scenario"))


@pytest.fixture(scope="module")
def reference(path, tmp_path_factory):
    """The folder of a campaign that one worker ran without a break."""
    folder = tmp_path_factory.mktemp("reference")
    outcome = evaluate(path, *VARIED, "--trials", 8, "--workers", 1, "--out", folder)
    assert outcome.exit_code == 0, outcome.output
    assert "48/48 trials done" in outcome.output and "RMSE, final" in outcome.output
    return folder


@pytest.fixture
def no_pictures(monkeypatch):
    """They take longer than a small campaign."""
    monkeypatch.setattr(Pictures, "all", lambda _: [])


def tables(folder):
    return [(folder / name).read_bytes() for name in TABLES]


def rows(folder):
    with open(folder / "results.csv", newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def lines(folder):
    path = folder / "trials.jsonl"
    return path.read_bytes().splitlines(keepends=True) if path.exists() else []


def wait_until(condition):
    deadline_s = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline_s
        time.sleep(0.02)


def children(process):
    return [
        int(one)
        for one in Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
    ]


@contextmanager
def endless(path, folder, *more):
    """A campaign in a process group of its own, once it has finished some trials."""
    arguments = path, *VARIED, "--trials", 10**9, "--out", folder, *more
    with launch(*arguments, start_new_session=True) as process:
        try:
            wait_until(lambda: len(lines(folder)) >= 10 or process.poll() is not None)
            yield process
        finally:
            process.kill()


@contextmanager
def dask_cluster(workers):
    distributed = pytest.importorskip("distributed", reason="Dask is not installed")
    with distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=2,
        host="127.0.0.1",
        scheduler_port=0,
        dashboard_address=None,
        # With no dashboard there is still a status page, by default on every interface.
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        worker_dashboard_address=None,
    ) as started:
        yield started


def test_campaign_gives_three_pictures_and_the_same_numbers_in_both_tables(reference):
    for panel in "abc":
        assert (reference / f"fig3{panel}.png").read_bytes().startswith(b"\x89PNG")
    stored = json.loads((reference / "results.json").read_text())
    assert (stored["format"], stored["trials"]) == (1, 8)
    assert stored["campaign"]["track_m"] == [[5, -8], [5, 0], [5, 8]]
    in_json = [
        (one["values"]["refine.band_fraction"], one["station"] or "", name, figure["value"])
        for one in stored["results"]
        for name, figure in one["figures"].items()
    ]
    assert in_json == [
        (float(row["refine.band_fraction"]), row["station"], row["figure"], float(row["value"]))
        for row in rows(reference)
    ]


def test_rmse_is_taken_at_each_point_and_averaged_over_the_track(reference):
    records = [json.loads(line) for line in lines(reference)]
    expected = [
        (sum(r["network"]["final_error_m"][0] ** 2 for r in records if r["point"] == point) / 8)
        ** 0.5
        for point in range(3)
    ]
    found = [float(row["value"]) for row in rows(reference) if row["figure"] == "rmse_final_m"]
    assert found[:4] == pytest.approx([sum(expected) / 3, *expected])


def test_more_trials_extend_a_folder_and_workers_change_nothing(
    path, reference, tmp_path, no_pictures
):
    evaluate(path, *VARIED, "--trials", 3, "--out", tmp_path)
    before, few = lines(tmp_path), tables(tmp_path)
    evaluate(path, *VARIED, "--trials", 8, "--workers", 3, "--out", tmp_path)
    assert lines(tmp_path)[:18] == before and len(lines(tmp_path)) == 48
    assert tables(tmp_path) == tables(reference)
    outcome = evaluate(path, *VARIED, "--trials", 3, "--out", tmp_path, "--json")
    assert tables(tmp_path) == few and len(lines(tmp_path)) == 48
    assert json.loads(outcome.output.splitlines()[-1]) == json.loads(few[0])


def test_a_killed_campaign_leaves_no_worker_and_resumes(path, reference, tmp_path, no_pictures):
    with endless(path, tmp_path, "--workers", 2) as process:
        second = evaluate(path, *VARIED, "--out", tmp_path)
        assert second.exit_code == 2 and "another campaign is running" in second.output
        process.kill()
        process.communicate(timeout=60)  # The workers hold its standard error until they end.
    first, damaged, *kept, last = lines(tmp_path)[:10]
    torn = [first, b"\0" * 9 + damaged[9:], *kept, first, last[: len(last) // 2]]
    (tmp_path / "trials.jsonl").write_bytes(b"".join(torn))
    outcome = evaluate(path, *VARIED, "--trials", 8, "--out", tmp_path)
    assert "damaged lines are left out: 1" in outcome.output
    assert "8/48 trials done" in outcome.output.splitlines()
    assert lines(tmp_path)[:10] == torn[:10] and len(lines(tmp_path)) == 50
    assert tables(tmp_path) == tables(reference)


def test_ctrl_c_stops_quietly_and_keeps_the_trials(path, tmp_path):
    with endless(path, tmp_path) as process:
        assert len(children(process)) == len(os.sched_getaffinity(0))
        os.killpg(process.pid, signal.SIGINT)
        _, errors = process.communicate(timeout=60)
    assert process.returncode == 130
    assert "The same command goes on" in errors and "Traceback" not in errors
    assert all(json.loads(line) for line in lines(tmp_path))


def test_a_dead_worker_is_an_error_and_no_hang(path, tmp_path):
    with endless(path, tmp_path, "--workers", 1) as process:
        os.kill(children(process)[0], signal.SIGKILL)
        _, errors = process.communicate(timeout=60)
    assert process.returncode == 1 and "its worker died" in errors


def test_a_failed_trial_is_named_with_its_seed():
    with pytest.raises(RunError, match="trial 2 of point 1, seed 99: TypeError"):
        next(run_locally(iter([Task(1, 2, "{}", 99)]), 1))


def test_a_dask_cluster_gives_identical_results(path, reference, tmp_path, no_pictures):
    with dask_cluster(2) as started:
        address = started.scheduler_address
        outcome = evaluate(path, *VARIED, "--trials", 8, "--scheduler", address, "--out", tmp_path)
        assert outcome.exit_code == 0, outcome.output
        assert started.scheduler.n_tasks == 48
        with pytest.raises(RunError, match="seed 99: TypeError"):
            next(cluster.run_on_cluster(iter([Task(1, 2, "{}", 99)]), address))
        with endless(path, tmp_path / "cut", "--scheduler", address) as process:
            started.close()
            _, errors = process.communicate(timeout=120)
    assert tables(tmp_path) == tables(reference)
    assert process.returncode == 1 and "Traceback" not in errors, errors


def test_a_cluster_with_no_worker_is_an_error(path, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "PATIENCE_S", 0.5)
    with dask_cluster(0) as started:
        outcome = evaluate(path, "--scheduler", started.scheduler_address, "--out", tmp_path)
    assert outcome.exit_code == 1 and "no worker" in outcome.output


def test_a_scheduler_that_does_not_answer_is_an_error(path, tmp_path, monkeypatch):
    pytest.importorskip("distributed", reason="Dask is not installed")
    monkeypatch.setattr(cluster, "CONNECT_S", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        outcome = evaluate(path, "--scheduler", address, "--out", tmp_path)
    assert outcome.exit_code == 1 and "no Dask scheduler answered" in outcome.output


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (("--set", "scan.symbols=7"), "scenario.scan.symbols is '8' there, and '7' here"),
        (("--set", "targets[0].rcs_m2=2"), "scenario.targets[0].rcs_m2"),
        (("--seed", "1"), "seed"),
        (("--frames", "2"), "frames"),
        (("--open-loop", "0.7"), "open_loop_m"),
        (("--track", "5,-8:5,8:4"), "track_m"),
        (("--sweep", "refine.symbols=1,2"), "sweeps"),
    ],
)
def test_a_folder_refuses_another_campaign(path, reference, change, named):
    before = {one: one.read_bytes() for one in reference.iterdir()}
    outcome = evaluate(path, *VARIED, *change, "--out", reference)
    assert outcome.exit_code == 2 and f"different campaign: {named}" in outcome.output
    assert before == {one: one.read_bytes() for one in reference.iterdir()}


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("results.csv", "mine", "no campaign.json"),
        ("campaign.json", "[1", "not a campaign's"),
        ("campaign.json", '{"format": 1}', "not a campaign's"),
        ("campaign.json", '{"format": 2, "digest": ""}', "Upgrade gr-isac"),
    ],
)
def test_files_that_are_not_ours_are_left_alone(path, tmp_path, name, content, message):
    (tmp_path / name).write_text(content)
    outcome = evaluate(path, "--out", tmp_path)
    assert outcome.exit_code == 2 and message in outcome.output
    assert [one.read_text() for one in tmp_path.iterdir()] == [content]


def test_a_folder_with_no_trial_yet_takes_any_campaign(tmp_path):
    for seed in 0, 1:
        with journal.opened(tmp_path, design(small(), seed=seed)):
            assert json.loads((tmp_path / "campaign.json").read_text())["seed"] == seed


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--trials", "0"), "--trials"),
        (("--open-loop", "nan"), "not a distance"),
        (("--track", "1,2"), "X,Y:X,Y:POINTS"),
        (("--track", "1,2:1,2"), "ends where it begins"),
        (("--track", "0,0:60,0:2"), "on top of station bs1"),
        (("--track", "0,0:1,1", "--set", "targets=[]"), "no target to move"),
        (("--track", "0,0:1,1", "--sweep", "targets.0.position_m.0=1,2"), "the same scenario"),
        (("--sweep", "scan.symbols"), "there are no values"),
        (("--sweep", "scan.symbol=1,2"), "Did you mean symbols?"),
        (("--sweep", "scan.symbols=8,800"), "scan.symbols=800"),
        (("--sweep", "scan.symbols=[1"), "--sweep"),
        (("--sweep", "scan.symbols=1:2:1"), "not a number of points"),
        (("--sweep", "scan.symbols=1,2") * 2, "swept twice"),
        (("--track", "0,0:1,1:9999", "--sweep", "scan.symbols=1,2"), "over the limit"),
        (("--scheduler", ""), "not an address"),
        (("--plot", "picture.doc"), "not a picture format"),
    ],
)
def test_bad_input_is_refused_before_any_trial(path, tmp_path, arguments, message):
    outcome = evaluate(path, "--out", tmp_path, *arguments)
    assert outcome.exit_code == 2 and message in outcome.output
    assert not lines(tmp_path)


def test_out_must_be_a_folder(path):
    outcome = evaluate(path, "--out", path)
    assert outcome.exit_code == 2 and "this is a file" in outcome.output


def test_sweeps_take_ranges_lists_and_every_combination():
    sweeps = "stations.bs1.heading_deg=170:190:3", "targets[0].velocity_mps=[0,0],[1,2]"
    chosen = design(small(), None, sweeps)
    scenarios = [point.scenario for point in chosen.points]
    assert [(one.stations[0].heading_deg, one.targets[0].velocity_mps) for one in scenarios] == [
        (heading, velocity) for heading in (170, 180, 190) for velocity in ((0, 0), (1, 2))
    ]
    assert (chosen.frames, design(small()).frames) == (20, 1)


def test_users_text_stays_text(path, tmp_path):
    names = "--set", r"stations.0.name='=1+$\bad{$'", "--sweep", r"stations.1.name='@$\x$',-b"
    outcome = evaluate(path, *names, "--trials", 1, "--workers", 1, "--out", tmp_path)
    assert outcome.exit_code == 0, outcome.output
    assert r"'=1+$\bad{$" in {row["station"] for row in rows(tmp_path)}
    assert {row["stations.1.name"] for row in rows(tmp_path)} == {r"'@$\x$", "'-b"}


@pytest.mark.parametrize(
    ("change", "pictures"),
    [
        ("targets=[]", ["alarms"]),
        ("targets[0].rcs_m2=0", ["fig3a", "fig3b", "fig3c"]),
        ("targets[0].velocity_mps=[3,0]", ["fig3a", "fig3b", "fig3c", "scene"]),
    ],
)
def test_any_scene_gets_its_pictures(path, tmp_path, change, pictures):
    outcome = evaluate(path, "--set", change, "--trials", 2, "--workers", 1, "--out", tmp_path)
    assert outcome.exit_code == 0, outcome.output
    assert sorted(one.stem for one in tmp_path.glob("*.png")) == pictures
