# SPDX-License-Identifier: GPL-3.0-or-later
"""`--gui`, on Qt's platform that needs no display."""

import json
import os
import signal
import subprocess
import sys

import pytest
from gnuradio import isac

GR_ISAC = [sys.executable, "-m", "gnuradio.isac"]
OFFSCREEN = os.environ | {"QT_QPA_PLATFORM": "offscreen"}
SMALL = ["--set", "array={tx_elements: 16, rx_elements: 16}", "--set", "scan.directions=13"]
CLOSING_AT_ONCE = """
from PyQt5 import QtCore, QtWidgets
from gnuradio.isac.cli import main
application = QtWidgets.QApplication([])
QtCore.QTimer.singleShot(0, application.closeAllWindows)
main()
"""


def finished(*command, env=OFFSCREEN):
    return subprocess.run(command, env=env, capture_output=True, text=True, timeout=120)


def test_window_changes_no_result_and_closes_after_the_last_frame():
    command = [*GR_ISAC, "simulate", "--frames", "3", "--json", *SMALL]
    plain, live = finished(*command), finished(*command, "--gui")
    assert (live.returncode, live.stdout) == (0, plain.stdout), live.stderr
    assert len(live.stdout.splitlines()) == 3


def test_without_frames_it_runs_until_ctrl_c():
    command = [*GR_ISAC, "simulate", "--gui", "--json", *SMALL]
    with subprocess.Popen(command, env=OFFSCREEN, stdout=subprocess.PIPE) as process:
        try:
            frames = [json.loads(process.stdout.readline())["frame"] for _ in range(12)]
            process.send_signal(signal.SIGINT)
            process.communicate(timeout=60)
        finally:
            process.kill()
    assert (frames, process.returncode) == (list(range(12)), 130)


@pytest.mark.parametrize(
    "arguments",
    [
        ["simulate", *SMALL],
        ["sense", isac.example_path("scenarios/b210.yml"), "--emulate"],
        ["fusion", isac.example_path("scenarios/default.yml"), "--listen", "tcp://127.0.0.1:*"],
    ],
    ids=lambda arguments: arguments[0],
)
def test_closing_the_window_ends_the_run(arguments):
    result = finished(sys.executable, "-c", CLOSING_AT_ONCE, *arguments, "--gui")
    assert result.returncode == 0 and "Traceback" not in result.stderr, result.stderr


def test_no_display_is_an_error_with_a_mend():
    bare = {key: value for key, value in os.environ.items() if "DISPLAY" not in key}
    result = finished(*GR_ISAC, "simulate", "--gui", env=bare | {"QT_QPA_PLATFORM": "xcb"})
    assert result.returncode == 2 and "Set DISPLAY" in result.stderr
