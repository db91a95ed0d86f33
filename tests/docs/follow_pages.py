# SPDX-License-Identifier: GPL-3.0-or-later
"""Follows each page of the manual from top to bottom, and runs the notebook: `.ci/run docs`."""

import json
import os
import re
import shlex
import signal
import subprocess
import sys

import pytest
import yaml
from manual import PAGES, text_of
from small_network import ROOT

# Stands where the checkout's own does, and shortens what would take long or never end.
RUN = """#!/bin/bash
case "$* " in
"test ") exit ;;
"test "*) cd {root} && exec ./run "$@" ;;
"python "*) exec {python} "${{@:2}}" ;;
"evaluate "*) set -- "$@" --trials 2 ;;
*" --gui "*) set -- "$@" --frames 3 ;;
"view "*) [[ $* == *--out* ]] || set -- "$@" --out shown.gif ;;
esac
exec {python} -m gnuradio.isac "$@"
"""


def steps_of(page):
    for language, body in re.findall(r"^```(\w*)\n(.*?)^```", text_of(page), re.S | re.M):
        assert language in ("sh", "python", "yaml", "console", "text", "cmake"), body
        if language == "yaml":
            yaml.safe_load(body)
        if named := language in ("python", "yaml") and re.match(r"# (\w+\.\w+)\n", body):
            yield f"printf %s {shlex.quote(body)} > {named[1]}"
        elif language == "python":
            yield f"./run python -c {shlex.quote(body)}"
        elif language == "sh":
            yield re.sub(r"(?m)^wait$", "for job in $(jobs -p); do wait $job; done", body)


def follow(steps, folder):
    (folder / "examples").symlink_to(ROOT / "examples")
    (folder / "run").write_text(RUN.format(root=shlex.quote(str(ROOT)), python=sys.executable))
    (folder / "run").chmod(0o755)
    with subprocess.Popen(
        ["bash", "-euc", "\n".join(steps)],
        cwd=folder,
        env=os.environ | {"QT_QPA_PLATFORM": "offscreen", "MPLBACKEND": "agg"},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
    ) as shell:
        try:
            said = shell.communicate(timeout=300)[0]
        except subprocess.TimeoutExpired:
            os.killpg(shell.pid, signal.SIGKILL)
            said = shell.communicate()[0]
    assert shell.returncode == 0 and "Traceback" not in said, said[-3000:]
    return said


@pytest.mark.parametrize("page", [one for one in PAGES if any(steps_of(one))], ids=lambda p: p.name)
def test_page_can_be_followed(page, tmp_path):
    said = follow(steps_of(page), tmp_path)
    if page.name in ("README.md", "tutorial.md", "measurements.md"):
        assert "warning" not in said and "refined" in said


def test_notebook_ends_in_one_track_of_the_walker(tmp_path):
    cells = json.loads(text_of(ROOT / "examples/grids_to_track.ipynb"))["cells"]
    code = "\n".join("".join(one["source"]) for one in cells if one["cell_type"] == "code")
    said = follow([f"./run python -c {shlex.quote(code)}"], tmp_path)
    [error_cm] = re.findall(r"track \d+ ends (\S+) cm from the walker", said)
    assert float(error_cm) < 5
