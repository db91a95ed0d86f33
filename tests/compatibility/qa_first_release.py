# SPDX-License-Identifier: GPL-3.0-or-later
"""What version 1.0.0 wrote still opens, and what it offered is still there.

The folder `1.0.0` holds that version's own output, so nothing in it may be written again. Its
keys guard nothing.
"""

import csv
import json
import math
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from campaigns import evaluate
from gnuradio import isac
from gnuradio.isac.link import wire
from gnuradio.isac.link.agreement import disagreement, shared_settings
from gnuradio.isac.link.keys import load_keys, make_keys
from gnuradio.isac.plots.campaign import Pictures
from radios import frames_of, gr_isac
from small_network import GR_ISAC, ROOT
from surface import surface

OLD = Path(__file__).with_name("1.0.0")
CAMPAIGN = "simulated.yml", "--sweep", "refine.band_fraction=0.6,1", "--out", "campaign"


@pytest.fixture(autouse=True)
def in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(OLD, tmp_path / "old"))


def lines_of(name):
    return [json.loads(line) for line in (OLD / name).read_text().splitlines()]


def lost(old, new, path=""):
    """The fields of `old` that `new` lacks, or holds another value in."""
    if isinstance(old, dict) and isinstance(new, dict):
        return [at for key in old for at in lost(old[key], new.get(key, ...), f"{path}.{key}")]
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return [at for pair in zip(old, new, strict=True) for at in lost(*pair, path)]
    return [] if old == new else [path]


def test_every_public_name_keyword_block_and_option_is_still_there():
    assert sorted(set((OLD / "surface.txt").read_text().splitlines()) - surface()) == []


def test_scenario_resolves_to_the_same_values():
    old = json.loads((OLD / "campaign/campaign.json").read_text())["scenario"]
    assert lost(old, isac.scenario.load("simulated.yml").as_dict()) == []
    assert isac.scenario.from_dict(old) == isac.scenario.load("simulated.yml")


def test_scenario_gives_the_same_fields_and_the_same_position():
    [old] = lines_of("simulated.jsonl")
    [new] = frames_of(gr_isac("simulate", "simulated.yml", "--frames", 1, "--json"))
    assert old.keys() <= new.keys()
    for kind in ("detections", "targets"):
        assert all(a.keys() <= b.keys() for a, b in zip(old[kind], new[kind], strict=True))
    # A fraction of its deviation of 3 mm, so the same noise was drawn.
    assert math.dist(old["targets"][0]["position_m"], new["targets"][0]["position_m"]) < 5e-4


def test_recording_replays_to_the_same_ranges():
    frames = frames_of(gr_isac("process", "radio.yml", "bs1=recording/bs1.sigmf-meta", "--json"))
    old, new = (
        [found["range_m"] for frame in some for found in frame["detections"]]
        for some in (lines_of("recording.jsonl"), frames)
    )
    assert new == pytest.approx(old, abs=0.01) and len(old) == 2


def test_calibration_is_used():
    stored = json.loads((OLD / "radio.bs1.calibration.json").read_text())
    stored["rx"][0]["delay_samples"] += 1  # so that a calibration made on the spot would differ
    Path("radio.bs1.calibration.json").write_text(json.dumps(stored))
    [frame] = frames_of(gr_isac("simulate", "radio.yml", "--frames", 1, "--json"))
    sample_m = 299_792_458 / 30.72e6 / 2
    assert frame["detections"][0]["range_m"] == pytest.approx(30 - sample_m, abs=0.4)


def test_finished_campaign_is_reported_whole_under_its_own_version(monkeypatch):
    def figures(folder):
        with open(folder / "campaign/results.csv", newline="") as file:
            rows = list(csv.DictReader(file))
        names = "refine.band_fraction", "station", "figure", "samples"
        return {tuple(row[name] for name in names): float(row["value"]) for row in rows}

    monkeypatch.setattr(Pictures, "all", lambda _: [])
    outcome = evaluate(*CAMPAIGN, "--trials", 2)
    assert outcome.exit_code == 0, outcome.output
    old, new = figures(OLD), figures(Path())
    assert {key: new.get(key) for key in old} == pytest.approx(old, rel=1e-3)
    assert json.loads(Path("campaign/results.json").read_text())["campaign"]["version"] == "1.0.0"
    for name in ("campaign/campaign.json", "campaign/trials.jsonl"):
        assert Path(name).read_bytes() == (OLD / name).read_bytes()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("--trials", 3), "gr-isac '1.0.0' began this campaign"),
        (("--trials", 2, "--set", "scan.symbols=7"), "different campaign: scenario.scan.symbols"),
    ],
)
def test_campaign_is_not_extended_or_taken_for_another(arguments, cause):
    outcome = evaluate(*CAMPAIGN, *arguments)
    assert outcome.exit_code == 2 and cause in outcome.output


def test_keys_open_and_are_kept_when_a_station_is_added():
    secret = json.loads((OLD / "keys/station-bs1.key").read_text())["secret"]
    before = load_keys("keys", "center")
    assert load_keys("keys", "station", "bs1").secret == secret
    make_keys("keys", ["bs1", "bs4"])
    after = load_keys("keys", "center")
    assert (after.secret, after.stations["bs1"]) == (before.secret, before.stations["bs1"])


@pytest.mark.parametrize("path", sorted(OLD.glob("messages/*")), ids=lambda path: path.name)
def test_link_message_is_read_whole(path):
    def header_of(message):
        return json.loads(message[12 : 12 + int.from_bytes(message[8:12], "little")])

    def values_of(message):
        body = message[12 + int.from_bytes(message[8:12], "little") :]
        return {body[at : at + 8] for at in range(0, len(body), 8)}

    old = path.read_bytes()
    again = bytes(wire.encode(wire.decode(old, "bs1")))
    # A table may have gained columns.
    assert set(lost(header_of(old), header_of(again))) <= {".detections"}
    assert values_of(old) <= values_of(again)


def test_station_of_that_version_agrees_with_the_center():
    hello = wire.decode((OLD / "messages/hello").read_bytes())
    ours = shared_settings(isac.scenario.load("simulated.yml"), "bs1")
    assert hello.settings and disagreement(ours, hello.settings) is None


def test_flowgraphs_compile_and_find_their_target():
    def run(*command):
        environment = os.environ | {"HOME": os.getcwd(), "QT_QPA_PLATFORM": "offscreen"}
        done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=240)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    graphs = sorted(Path("flowgraphs").iterdir())
    run(*GR_ISAC, "grcc", *graphs)
    assert len(list(Path().glob("*.py"))) == len(graphs)
    found = run(sys.executable, ROOT / "tests/example_runner.py", '[{"script": "one_station.py"}]')
    assert math.dist(json.loads(found.splitlines()[-1])["first_m"], (30, 10)) < 0.3
