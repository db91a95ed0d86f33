# SPDX-License-Identifier: GPL-3.0-or-later
"""A campaign's trials all come from one version of gr-isac."""

import json
import os
import subprocess
import sys

import pytest
from campaigns import evaluate, small, small_file
from gnuradio.isac._isac import VERSION
from gnuradio.isac.campaign import journal
from gnuradio.isac.campaign.design import design

CLUSTER = """
import distributed, sys
with distributed.LocalCluster(
    n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", scheduler_port=0,
    dashboard_address=None, worker_dashboard_address=None,
    scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
) as cluster:
    print(cluster.scheduler_address, flush=True)
    sys.stdin.read()
"""


def test_campaign_of_another_version_is_not_resumed(tmp_path):
    folder = tmp_path / "campaign"
    with journal.opened(folder, design(small())) as kept:
        kept.add(0, 0, {"network": {"detected": [1]}, "stations": {}})
    stored = json.loads((folder / "campaign.json").read_text())
    assert stored["version"] == VERSION
    (folder / "campaign.json").write_text(json.dumps(stored | {"version": "9.0.0"}))
    before = {one: one.read_bytes() for one in folder.iterdir()}
    outcome = evaluate(small_file(tmp_path), "--trials", 2, "--out", folder)
    assert outcome.exit_code == 2
    assert "'9.0.0' began" in outcome.output and "--trials 1 to report" in outcome.output
    assert before == {one: one.read_bytes() for one in folder.iterdir()}


def test_cluster_without_this_gr_isac_is_named(tmp_path):
    pytest.importorskip("distributed", reason="Dask is not installed")
    package = tmp_path / "gnuradio/isac"
    package.parent.mkdir()
    (package.parent / "__init__.py").touch()
    with subprocess.Popen(
        [sys.executable, "-c", CLUSTER],
        env=os.environ | {"PYTHONPATH": str(tmp_path)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as cluster:
        address = cluster.stdout.readline().strip()
        arguments = small_file(tmp_path), "--scheduler", address, "--out", tmp_path / "campaign"
        lacking = evaluate(*arguments)
        package.mkdir()
        (package / "_isac.py").write_text("VERSION = '0.9.0'")
        older = evaluate(*arguments)
    for outcome, cause in (lacking, "lacks gr-isac"), (older, f"has gr-isac 0.9.0, not {VERSION}"):
        warning, *_, error, _ = outcome.output.splitlines()[1:]
        assert outcome.exit_code == 1 and f"the scheduler {cause}" in warning
        assert "the worker tcp://127.0.0.1:" in error and cause in error
