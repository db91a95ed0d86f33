# SPDX-License-Identifier: GPL-3.0-or-later
"""docs/blocks.md against the blocks, and the small blocks that Companion's graphs end in."""

import json
import re
from pathlib import Path

import pmt
import pytest
from dwell_streams import Mailbox, logged, post, run
from gnuradio import isac

PAGE = (Path(__file__).resolve().parents[2] / "docs/blocks.md").read_text()
SMALL = isac.as_scenario(None, {"array": {"tx_elements": 16}, "scan.directions": 13})


def names_under(heading):
    return set(re.findall(r"`(\w+)`", PAGE.split(f"# {heading}\n")[1].split("\n#")[0]))


@pytest.mark.parametrize(
    "record",
    [
        "Dwell",
        "Command",
        "Region",
        "ScanReport",
        "Detection",
        "DirectPath",
        "RangeAngleMap",
        "Look",
        "EndOfStream",
    ],
)
def test_every_field_of_a_record_is_described(record):
    assert set(getattr(isac, record)().fields()) <= names_under(record)


def test_every_keyword_of_a_signal_block_is_described():
    blocks = re.findall(r"^\| `(\w+)` \| `[A-Z]\w+` \| [^|]+\|", PAGE, re.MULTILINE)
    assert len(blocks) == 7
    for name in blocks:
        keywords = re.findall(r"^    (\w+)=", getattr(isac, name).__doc__, re.MULTILINE)
        assert set(keywords) <= names_under("Signal blocks")


def test_every_key_of_the_results_is_described():
    network = isac.Network(SMALL.with_values({"tracker.confirm_hits": 1}), frames=1)
    boxes = [Mailbox(network, network.center, port) for port in ("results", "likelihoods")]
    run(network)
    result, likelihood = (pmt.to_python(box.messages()[0]) for box in boxes)
    keys = {*result, *likelihood, *result["targets"][0], *result["tracks"][0]}
    assert keys <= names_under("Results")


def test_snippet_finds_its_target(capsys):
    [snippet] = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)
    exec(snippet, {})
    numbers = [float(text) for text in re.findall(r"[\d.]+", capsys.readouterr().out)]
    assert numbers == pytest.approx([0, 5, 30, 1, 5, 30], abs=0.3)


def test_printer_gives_the_lines_of_the_command_and_survives_a_bad_message(capfd):
    network, printer, results = isac.Network(SMALL, frames=2), isac.result_printer(json=True), []
    network.msg_connect(network.center, "results", printer, "results")
    network.center.listen(results.append)
    post(printer, "results", pmt.from_long(1))
    run(network)
    text = logged(capfd)
    lines = [json.loads(line) for line in text.splitlines() if line.startswith("{")]
    assert lines == [result.as_dict() for result in results] and len(lines) == 2
    assert "dropped a message" in text
