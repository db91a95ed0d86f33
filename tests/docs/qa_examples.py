# SPDX-License-Identifier: GPL-3.0-or-later
"""Every Companion example compiles, and runs unless it needs a device. So do the short scripts."""

import json
import math
import os
import re
import socket
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
GRAPHS = {
    path.relative_to(EXAMPLES).as_posix(): yaml.safe_load(path.read_text())
    for path in sorted(EXAMPLES.rglob("*.grc"))
}
# These have tests of their own below. Any other that is added runs with its defaults.
WITH_SLIDERS = {"network.grc": ((15, -20), 3), "one_station.grc": ((30, 10), 5)}
RANGES_M = {"channel_model.grc": 48.8, "pluto.grc": 90.6, "limesdr.grc": 25.5, "bladerf.grc": 25.5}
LINKED = ["remote_center.grc", "remote_station.grc"]


def needs_device(graph):
    return any(
        block["id"].startswith("uhd_")
        or ("usrp" in block["id"] and block["parameters"].get("emulate") != "True")
        for block in graph["blocks"]
    )


def python(folder, *arguments):
    """Standard output of a run in a folder that is also the home, far from the examples."""
    result = subprocess.run(
        [sys.executable, *map(str, arguments)],
        cwd=folder,
        env=os.environ | {"HOME": str(folder), "QT_QPA_PLATFORM": "offscreen"},
        capture_output=True,
        text=True,
        timeout=240,
    )
    assert result.returncode == 0, result.stdout + result.stderr
    assert not re.search("Traceback|:error:|bad picture", result.stdout + result.stderr), result
    return result.stdout


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Where the examples are compiled to."""
    folder = tmp_path_factory.mktemp("examples")
    python(folder, "-m", "gnuradio.isac", "grcc", *(EXAMPLES / name for name in GRAPHS))
    return folder


def script_of(name):
    return GRAPHS[name]["options"]["parameters"]["id"] + ".py"


def ran(folder, *jobs):
    runner = Path(__file__).parents[1] / "example_runner.py"
    return json.loads(python(folder, runner, json.dumps(jobs)).splitlines()[-1])


def free_address():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return f"tcp://127.0.0.1:{probe.getsockname()[1]}"


def test_every_block_since_the_first_release_has_a_place_in_an_example():
    used = {block["id"] for graph in GRAPHS.values() for block in graph["blocks"]}
    ids = {path.name.partition(".")[0] for path in (EXAMPLES.parent / "grc").iterdir()}
    assert ids - used <= {"isac_background_canceller", "isac_receiver", "isac_tracker"}


@pytest.mark.parametrize("name", GRAPHS)
def test_example_compiles_and_would_overwrite_no_other(folder, name):
    assert (folder / script_of(name)).exists()
    assert not (EXAMPLES / name).with_name(script_of(name)).exists()


@pytest.mark.parametrize(
    "name",
    sorted(GRAPHS.keys() - {*WITH_SLIDERS, *LINKED, *RANGES_M, "replay.grc", "udp_link.grc"}),
)
def test_example_finds_a_target(folder, name):
    if needs_device(GRAPHS[name]):
        pytest.skip("it needs a device")
    assert all(map(math.isfinite, ran(folder, {"script": script_of(name)})["first_m"]))


@pytest.mark.parametrize("name", RANGES_M)
def test_example_with_one_antenna_gives_the_range(folder, name):
    range_m, _ = ran(folder, {"script": script_of(name)})["first_m"]
    assert range_m == pytest.approx(RANGES_M[name], rel=0.02)


@pytest.mark.parametrize("name", WITH_SLIDERS)
def test_example_follows_its_sliders(folder, name):
    start_m, views = WITH_SLIDERS[name]
    sliders = {"power_fraction": 0.5, "user_angle": 50, "false_alarms": -5}
    sliders |= {"target_x": 20, "target_y": -8}
    outcome = ran(folder, {"script": script_of(name), "sliders": sliders, "near": [20, -8]})
    assert math.dist(outcome["first_m"], start_m) < 0.3 and outcome["views"] == views


def test_replay_gives_the_recorded_position(folder):
    command = ["simulate", EXAMPLES / "scenarios/b210.yml", "--json", "--record", "recording"]
    first = json.loads(python(folder, "-m", "gnuradio.isac", *command, "--frames", 1))
    outcome = ran(folder, {"script": script_of("replay.grc")})
    assert outcome["first_m"] == pytest.approx(first["targets"][0]["position_m"], abs=1e-6)


def test_datagrams_come_through_while_the_walker_is_found(folder):
    outcome = ran(folder, {"script": script_of("udp_link.grc"), "datagrams": 40})
    assert math.dist(outcome["first_m"], (16, 2)) < 0.2 and outcome["views"] == 2


def test_two_sides_of_the_link_find_the_target_together(folder):
    center, station = map(script_of, LINKED)
    address = free_address()
    outcome = ran(
        folder,
        {"script": center, "parameters": {"address": address, "publish": "tcp://127.0.0.1:*"}},
        *(
            {"script": station, "parameters": {"address": address, "station_name": name}}
            for name in ("bs1", "bs2", "bs3")
        ),
    )
    assert math.dist(outcome["first_m"], (15, -20)) < 0.1


@pytest.mark.parametrize(
    ("script", "truth_m", "count"),
    [
        ("network.py", (15, -20), 5),
        ("own_detector.py", (15, -20), 3),
        ("numpy_kernels.py", (30, 10), 1),
    ],
)
def test_script_locates_its_target(tmp_path, script, truth_m, count):
    found = re.findall(r"x (\S+) m, y (\S+) m", python(tmp_path, EXAMPLES / script))
    assert len(found) == count
    assert all(math.dist(list(map(float, position)), truth_m) < 0.05 for position in found)
