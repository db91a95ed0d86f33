# SPDX-License-Identifier: GPL-3.0-or-later
"""Recording to SigMF, and replay."""

import json
import os
import resource
import signal
import subprocess
import sys

import numpy as np
import pytest
import yaml
from gnuradio import isac
from gnuradio.isac.radio.recording import Recording
from mako.template import Template
from radios import EXAMPLES, example, frames_of, gr_isac

NAMES = ("bs1", "bs2", "bs3")


def recorded(folder, *flags, device="b210", command="simulate", frames=4):
    scenario = example(device, folder)
    arguments = scenario.source, "--frames", frames, "--json", "--record", folder / "take"
    return scenario, frames_of(gr_isac(command, *arguments, *flags))


def replayed(scenario, folder, *flags, status=0):
    files = [f"{name}={folder}/take/{name}.sigmf-meta" for name in NAMES]
    return gr_isac("process", scenario.source, *files, "--json", *flags, status=status)


def validate(path):
    sigmf = pytest.importorskip("sigmf", reason="the sigmf package comes from PyPI")
    recording = sigmf.sigmffile.fromfile(str(path))
    recording.validate()
    return recording


@pytest.mark.parametrize(
    ("device", "flags"),
    [
        ("x310", ["--set=radio.emulator.late_rate=0.1", "--set=waveform.modulation=16qam"]),
        ("b210", ["--set=scan.background=adaptive", "--set=fusion.scan_every=2"]),
        ("phased_array", []),
        (
            "b210",
            [
                "--set=radio=none",
                "--set=stations="
                + json.dumps(
                    [
                        {"name": name, "position_m": place, "heading_deg": 0}
                        for name, place in zip(NAMES, ([15, 0], [-7, 13], [-7, -13]), strict=True)
                    ]
                ),
            ],
        ),
    ],
)
def test_process_gives_what_the_run_gave(tmp_path, device, flags):
    scenario, live = recorded(tmp_path, "--seed", 5, *flags, device=device)
    assert frames_of(replayed(scenario, tmp_path, *flags)) == live
    assert any(frame["targets"] for frame in live)


def test_free_running_stations_replay_the_same_too(tmp_path):
    patient = "--set=radio.lead_s=0.3", "--set=fusion.deadline_s=30"
    scenario, live = recorded(tmp_path, "--emulate", *patient, command="sense", frames=5)
    assert frames_of(replayed(scenario, tmp_path, *patient))[:5] == live
    assert any(target["refined"] for frame in live for target in frame["targets"])


@pytest.mark.parametrize(("seed", "tolerance_m"), [(5, 0), (6, 1e-4)])
def test_replay_front_end_takes_the_radios_place_and_ends(tmp_path, seed, tolerance_m):
    scenario, live = recorded(tmp_path, "--seed", 5)

    def replay(scenario, name, _):
        return isac.replay_front_end(scenario, name, tmp_path / "take" / name)

    results = list(isac.Network(scenario, 0, seed, replay).results())
    again = [target.position_m for result in results for target in result.targets]
    before = [target["position_m"] for frame in live for target in frame["targets"]]
    assert np.abs(np.subtract(again, before)).max() <= tolerance_m


def test_recording_is_valid_sigmf(tmp_path):
    recorded(tmp_path, frames=1)
    recording = validate(tmp_path / "take/bs1.sigmf-meta")
    first, *_, last = recording.get_annotations()
    assert (first["core:label"], last["core:label"]) == ("scan", "refine")
    assert len(recording) == last["core:sample_start"] + last["core:sample_count"]
    assert np.allclose(np.abs(recording.read_samples(0, 200)), 1)  # The sent QPSK comes first.


@pytest.mark.parametrize(("suffix", "cut"), [("data", 1001), ("meta", 4), ("meta", 60)])
def test_cut_recording_opens_up_to_its_last_whole_dwell(tmp_path, suffix, cut):
    scenario, live = recorded(tmp_path)
    meta, path = (tmp_path / f"take/bs1.sigmf-{kind}" for kind in ("meta", suffix))
    whole = len(list(Recording(meta, scenario.stations[0])))
    os.truncate(path, path.stat().st_size - cut)
    assert len(list(Recording(meta, scenario.stations[0]))) == whole - (cut > 4)
    frames = frames_of(replayed(scenario, tmp_path))
    assert frames[:3] == live[:3] and frames[3]["detections"] == live[3]["detections"]


def simulating(scenario, folder, *flags, **options):
    command = ["simulate", scenario.source, "--json", "--record", folder / "take", *flags]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    options["env"] = os.environ | {"GR_CONF_LOG_LOG_FILE": "stderr"}  # As gr_isac sets it.
    return subprocess.Popen([sys.executable, "-m", "gnuradio.isac", *command], **pipes, **options)


def test_killed_run_leaves_every_frame_that_it_printed(tmp_path):
    scenario = example("b210", tmp_path)
    with simulating(scenario, tmp_path, "--frames=0") as process:
        live = [json.loads(process.stdout.readline()) for _ in range(3)]
        process.kill()
    assert frames_of(replayed(scenario, tmp_path))[:3] == live


def test_full_disk_ends_the_recording_but_not_the_run(tmp_path):
    def limit_files():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (12_000_000,) * 2)

    scenario = example("b210", tmp_path)
    with simulating(scenario, tmp_path, "--frames=25", preexec_fn=limit_files) as process:
        output, complaint = process.communicate(timeout=120)
    live = [json.loads(line) for line in output.splitlines()]
    assert (process.returncode, len(live)) == (1, 25) and "the recording ends in frame" in complaint
    frames = frames_of(replayed(scenario, tmp_path))
    assert 10 < len(frames) < 25 and frames[:10] == live[:10]
    validate(tmp_path / "take/bs1.sigmf-meta")


def test_recording_is_not_overwritten(tmp_path):
    scenario, _ = recorded(tmp_path, frames=1)
    again = gr_isac("simulate", scenario.source, "--record", tmp_path / "take", status=2)
    assert "a recording is there" in again.stderr


def test_station_name_stays_in_the_folder(tmp_path):
    path = example("b210", tmp_path, stations=1).source
    gr_isac("simulate", path, "--set=stations.0.name=../a", "--record", tmp_path / "take")
    assert (tmp_path / "take/%2E.%2Fa.sigmf-meta").exists()


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"isac:format": 1', '"isac:format": 2', "Upgrade gr-isac"),
        ('5800000000.0, "wave', '2.4e9, "wave', "waveform.carrier_hz: the file was made for"),
        ('"symbols": 64', '"symbols": 65', "annotations[0]: the dwell is damaged"),
        ('"frame": -6', '"frame": "x"', "annotations[0]: the dwell is damaged"),
        ('"frame": -6', '"frame": 999999999999', "annotations[1]: the dwell is damaged"),
        ('"count": 1,', '"count": 0,', "a dwell does not fit"),
    ],
)
def test_damaged_or_foreign_recording_is_refused(tmp_path, old, new, cause):
    scenario, _ = recorded(tmp_path, frames=1)
    path = tmp_path / "take/bs1.sigmf-meta"
    path.write_text(path.read_text().replace(old, new, 1))
    assert cause in replayed(scenario, tmp_path, status=2).stderr


def test_companion_block_records_if_it_has_a_folder(tmp_path):
    definition = yaml.safe_load((EXAMPLES.parent / "grc/isac_usrp_front_end.block.yml").read_text())
    values = {"scenario": "scenario", "station": "'bs1'", "emulate": True, "lock_step": True}
    names = {"isac": isac, "scenario": example("b210", tmp_path, stations=1)}
    for folder, kind in (("", isac.usrp_front_end), (str(tmp_path), isac.recorded)):
        code = Template(definition["templates"]["make"]).render(
            **values, seed=0, record=repr(folder)
        )
        assert type(eval(code, names)) is kind
