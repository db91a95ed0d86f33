# SPDX-License-Identifier: GPL-3.0-or-later
"""docs/scenario.md says what the models and the readers do."""

import re
from pathlib import Path

import pytest
from gnuradio.isac.files import arrays, channel, measurement, samples, sigmf
from gnuradio.isac.radio import calibration
from gnuradio.isac.scenario import checks, document, load, radio_checks, yaml_text

PAGE = Path(__file__).resolve().parents[2] / "docs/scenario.md"


@pytest.mark.parametrize(
    "module",
    [
        arrays,
        calibration,
        channel,
        checks,
        document,
        measurement,
        radio_checks,
        samples,
        sigmf,
        yaml_text,
    ],
)
def test_each_limit_is_stated(module):
    stated = re.findall(r"\d[\d,]*\d", PAGE.read_text().partition("## Limits")[2])
    limits = {f"{value:,}" for name, value in vars(module).items() if name.startswith("MAX_")}
    assert limits <= set(stated)


def test_example_loads(tmp_path):
    (tmp_path / "lab.yml").write_text(re.search("```yaml\n(.*?)```", PAGE.read_text(), re.S)[1])
    assert [station.array.rx_elements for station in load(tmp_path / "lab.yml").stations] == [16, 8]
