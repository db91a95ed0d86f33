# SPDX-License-Identifier: GPL-3.0-or-later
"""`simulate`, `process` and `check`, as a user runs them."""

import fcntl
import json
import math
import os
import pty
import re
import signal
import struct
import subprocess
import termios
from contextlib import contextmanager, suppress

import equations
import numpy as np
import pytest
from gnuradio.isac.flowgraphs import in_thread
from small_network import GR_ISAC, ROOT, gr_isac, lines_of, small, written

CAPTURE = ROOT.parent / "shared" / "captures" / "usrp-3g2"
PNG = b"\x89PNG"


@pytest.fixture
def path(tmp_path):
    return written(small(), tmp_path)


def test_simulate_prints_a_line_a_frame_and_saves_a_picture(path, tmp_path):
    lines = lines_of("simulate", path, "--frames", 3, "--seed", 5, "--plot", tmp_path / "maps.png")
    assert lines == [result.as_dict() for result in in_thread.simulate(small(), 3, seed=5)]
    assert (tmp_path / "maps.png").read_bytes().startswith(PNG)


def test_table_names_the_position_and_users_text_stays_text(path, tmp_path):
    name = r"stations.bs1.name=$\frac{東"
    done = gr_isac("simulate", path, "--frames", 1, "--set", name, "--plot", tmp_path / "a.svg")
    heading, row = done.stdout.splitlines()
    assert (done.returncode, done.stderr) == (0, "")
    assert "x m" in heading
    assert [round(float(cell)) for cell in row.split()[2:4]] == [5, -8]
    assert row.endswith(r"$\frac{東 bs2 bs3")


def test_progress_bar_shows_on_a_terminal(path):
    ours, theirs = pty.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
    command = [*GR_ISAC, "simulate", path, "--frames", "3", "--json"]
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=theirs, timeout=300, check=True)
    os.close(theirs)
    shown = b""
    with suppress(OSError):
        while piece := os.read(ours, 4096):
            shown += piece
    os.close(ours)
    assert b"3/3" in shown
    assert len(done.stdout.splitlines()) == 3


@contextmanager
def endless_run(path, prefix=()):
    """The process, once it has printed a frame."""
    command = [*prefix, *GR_ISAC, "simulate", path, "--frames", "0", "--json"]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, bufsize=0, stdout=pipe, stderr=pipe) as process:
        try:
            assert json.loads(process.stdout.readline())["frame"] == 0
            yield process
        finally:
            process.kill()


@pytest.mark.parametrize(
    "prefix", [(), ("sh", "-c", 'trap "" INT; exec "$@"', "sh")], ids=["plain", "background job"]
)
def test_interrupt_ends_an_endless_run_quietly(path, prefix):
    with endless_run(path, prefix) as process:
        process.send_signal(signal.SIGINT)
        lines, errors = process.communicate(timeout=60)
    assert (process.returncode, errors) == (130, b"")
    assert all(json.loads(line) for line in lines.splitlines())


def test_closed_pipe_ends_an_endless_run_quietly(path):
    with endless_run(path) as process:
        process.stdout.close()
        assert (process.wait(60), process.stderr.read()) == (0, b"")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--set", "scan.symbls=3"], "symbols"),
        (["--set", "scan.symbols=30"], "need 600, but a frame has 168"),
        (["--plot", "maps.docx"], "not a picture format"),
        (["--plot", "no/such/folder/maps.png"], "cannot write"),
    ],
)
def test_bad_input_gets_status_2_and_its_cause(path, arguments, cause):
    done = gr_isac("simulate", path, *arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        ("targets=[{position_m: [400, 0]}]", "no station can reach"),
        ("waveform.symbols_per_frame=160", "no refinement"),
    ],
)
def test_doubtful_scenario_runs_with_a_warning(path, change, warning):
    done = gr_isac("simulate", path, "--frames", 1, "--set", change, "--json")
    assert done.returncode == 0
    assert warning in done.stderr
    assert not any(target["refined"] for target in json.loads(done.stdout)["targets"])


@pytest.mark.parametrize(
    ("change", "warning"),
    [("scan.directions=8", "gaps between"), ("array.spacing_wavelengths=0.7", "grating lobes")],
)
def test_check_warns_of_a_scan_that_cannot_place_targets(path, change, warning):
    assert warning in gr_isac("check", path, "--set", change).stderr


def test_version_and_a_misspelt_command():
    assert gr_isac("--version").stdout.startswith("gr-isac 1.")
    assert "Did you mean simulate?" in gr_isac("simulte").stderr


def test_check_gives_the_papers_figures_and_draws_the_bound(tmp_path):
    [summary] = lines_of("check", "--plot", tmp_path / "bound.png")
    station = summary["stations"][0]
    assert station["reach_m"] == pytest.approx(equations.REACH_M)
    assert station["range_resolution_m"] == pytest.approx(equations.C / (2 * 380.16e6))
    assert station["regions_per_frame"] == 20
    assert (tmp_path / "bound.png").read_bytes().startswith(PNG)
    assert "1100 of 1120" in gr_isac("check").stdout


def test_link_budget_is_the_ratio_that_is_measured(path):
    [summary] = lines_of("check", path)
    [result] = in_thread.simulate(small())
    predicted = [station["targets"][0]["scan_snr_db"] for station in summary["stations"]]
    assert predicted == pytest.approx([one.snr_db for _, one in result.detections], abs=1)


def measurements(folder, point_m, formed=True):
    """A scenario, and NAME=FILE for grids made from the paper's equations."""
    rng = np.random.default_rng(0)
    scenario = small(
        waveform={"subcarriers": 1024, "symbols_per_frame": 100},
        scan={"directions": 20, "symbols": 4},
        targets=[],
    )
    arguments = [written(scenario, folder)]
    for station in scenario.stations:
        range_m, angle_rad = equations.polar(point_m, station.position_m, station.heading_deg)
        grids = {"scan_tx": equations.qam16(rng, 20, 4, 1024), "scan_rx": []}
        for tx, aim in zip(grids["scan_tx"], np.radians(np.linspace(-60, 60, 20)), strict=True):
            beam, user = equations.steering(16, aim), equations.steering(16, math.radians(-45))
            sent = 0.1**0.5 * beam + 0.9**0.5 * user
            lit = np.vdot(equations.steering(16, angle_rad), sent / np.linalg.norm(sent))
            rx = 0.3 * lit * equations.echo(tx, 16, range_m, angle_rad)
            rx += equations.gaussian(rng, *rx.shape)
            grids["scan_rx"].append(np.einsum("n,mnk->mk", beam.conj() / 4, rx) if formed else rx)
        grids["refine_tx"] = equations.qam16(rng, 2, 1, 1024)
        grids["refine_rx"] = equations.gaussian(rng, 2, 1, 16, 1024)
        grids["refine_rx"][1] += equations.echo(grids["refine_tx"][1], 16, range_m, angle_rad)
        np.savez(folder / f"{station.name}.npz", **grids)
        arguments.append(f"{station.name}={folder / station.name}.npz")
    return arguments


@pytest.mark.parametrize("formed", [True, False])
def test_process_locates_a_target_from_the_papers_equations(tmp_path, formed):
    [line] = lines_of("process", *measurements(tmp_path, (7.3, 4.1), formed))
    [target] = line["targets"]
    assert target["refined"]
    assert math.dist(target["position_m"], (7.3, 4.1)) < 0.015


@pytest.mark.parametrize(("error_db", "side"), [(0, None), (-40, "over"), (40, "under")])
def test_process_warns_when_the_papers_threshold_trusts_a_wrong_noise(tmp_path, error_db, side):
    path, first, *_ = measurements(tmp_path, (7.3, 4.1))
    noise = f"waveform.noise_psd_w_per_hz={10 ** (error_db / 10) / 120e3}"
    done = gr_isac("process", path, first, "--set", "scan.threshold=paper", "--set", noise)
    assert done.returncode == 0
    assert f"dB {side} waveform.noise_psd" in done.stderr if side else done.stderr == ""


def test_process_takes_some_stations_and_names_what_is_wrong(tmp_path):
    path, first, second, _ = measurements(tmp_path, (7.3, 4.1))
    [line] = lines_of("process", path, second)
    assert line["stations"] == line["targets"][0]["stations"] == ["bs2"]
    for arguments, cause in (
        ([first, first], "two files"),
        (["bs1"], "NAME=FILE"),
        (["bs9=a.npz"], "no station is named"),
        ([first, "--set", "scan.symbols=3"], "scan_tx"),
    ):
        done = gr_isac("process", path, *arguments)
        assert done.returncode == 2
        assert cause in done.stderr


@pytest.mark.skipif(not CAPTURE.exists(), reason="the USRP capture may not be redistributed")
def test_process_finds_the_path_of_a_real_capture(tmp_path):
    files = CAPTURE / "scenario.yml", f"usrp={CAPTURE / 'grids.npz'}"
    [line] = lines_of("process", *files, "--plot", tmp_path / "capture.png")
    strongest = max(line["detections"], key=lambda one: one["snr_db"])
    assert strongest["range_m"] == pytest.approx(29.93, abs=0.75)
    assert strongest["angle_deg"] is None


def test_echo_beyond_single_precision_is_named():
    changes = ["waveform.power_per_subcarrier_dbm=100", "array.element_gain_dbi=60"]
    changes.append("targets=[{position_m: [59.999, 0], rcs_m2: 1e12}]")
    done = gr_isac("simulate", "--frames", 1, *(f"--set={one}" for one in changes))
    assert done.returncode in (0, 1) and "Traceback" not in done.stderr
    assert re.search("too large for single precision|an infinity", done.stderr)
