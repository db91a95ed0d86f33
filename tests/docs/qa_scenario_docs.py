# SPDX-License-Identifier: GPL-3.0-or-later
"""docs/scenario.md says what the models and the readers do."""

import re
from pathlib import Path
from typing import Literal, get_args, get_origin

import pytest
from gnuradio.isac.files import arrays, channel, measurement, samples, sigmf
from gnuradio.isac.radio import calibration
from gnuradio.isac.scenario import Scenario, checks, document, load, radio, radio_checks, yaml_text
from gnuradio.isac.scenario.values import describe_bounds, key_types, section_within, shown

PAGE = Path(__file__).resolve().parents[2] / "docs/scenario.md"
SECTIONS = {
    name: model for name, kind in key_types(Scenario).items() if (model := section_within(kind))
} | {"radio.emulator": radio.Emulator}


def written(value):
    if value is None:
        return "null"
    if isinstance(value, tuple):
        return f"[{', '.join(map(written, value))}]"
    if isinstance(value, str):
        return value or '""'
    return str(value).lower() if isinstance(value, bool) else shown(value)


def table(model):
    rows = ["| Key | Default | Values | Meaning |", "|---|---|---|---|"]
    for name, kind in key_types(model).items():
        if section_within(kind):
            continue
        field = model.__fields__[name]
        choices = [each for each in (kind, *get_args(kind)) if get_origin(each) is Literal]
        words = ("true", "false") if kind is bool else get_args(choices[0]) if choices else ()
        values = [*(f"`{word}`" for word in words), describe_bounds(field.field_info)]
        if most := field.field_info.extra.get("most"):
            values.append(f"up to {most} {'characters' if kind is str else 'items'}")
        default = "required" if field.required else f"`{written(field.default)}`"
        allowed = ", ".join(filter(None, values))
        rows.append(f"| `{name}` | {default} | {allowed} | {field.field_info.description} |")
    return "\n".join(rows)


@pytest.mark.parametrize("name", SECTIONS)
def test_each_section_has_its_table(name):
    expected = f"### `{name}`\n\n{table(SECTIONS[name])}\n\n"
    assert expected in PAGE.read_text(), f"docs/scenario.md should hold:\n{expected}"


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
