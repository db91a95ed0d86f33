# SPDX-License-Identifier: GPL-3.0-or-later
"""The ways to get a scenario: from a file, from Python data, or built in."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

from ..errors import InputError
from ..spelling import quoted
from . import yaml_text
from .document import Document, Fault, as_tree
from .model import STATION_SECTIONS, Scenario, build

_BUILT_IN = """
stations:
  - {name: bs1, position_m: [60, 0], heading_deg: 180, user_angles_deg: [-45]}
  - {name: bs2, position_m: [-30, 52], heading_deg: -60, user_angles_deg: [-45]}
  - {name: bs3, position_m: [-30, -52], heading_deg: 60, user_angles_deg: [-45]}
targets:
  - {position_m: [15, -20]}
"""


def load(path: str | os.PathLike[str] | None = None, overrides: Iterable[str] = ()) -> Scenario:
    """Read a scenario file, or with no path the paper's network with the default algorithms.

    Each override is `KEY=VALUE` with the value in YAML, as `--set` takes it. Raises InputError
    with the file, the line, the key, the cause and the mend.
    """
    if path is None:
        document = Document(yaml_text.parse(_BUILT_IN, "")[0], "built-in scenario", text=_BUILT_IN)
    else:
        document = _read(os.fspath(path))
    for override in [overrides] if isinstance(overrides, str) else overrides:
        key, equals, text = override.partition("=")
        place = f"--set {quoted(override)}"
        if not equals:
            raise InputError(f"{place}: there is no value. Write KEY=VALUE, as in scan.symbols=16.")
        value, _ = yaml_text.parse(text.strip(), place, numbered=False)
        document.assign(key, "" if value is None else value, place="--set")
    return build(document)


def from_dict(mapping: Mapping[str, Any]) -> Scenario:
    """Build a scenario from data of the same form as a file, or from `Scenario.as_dict()`."""
    document = Document({}, "scenario")
    if not isinstance(mapping, Mapping):
        raise InputError(f"scenario: expected a mapping of keys, not {type(mapping).__name__}.")
    try:
        document.tree = as_tree(mapping)
    except Fault as fault:
        raise InputError(document.describe(fault)) from None
    _keep_only_differences(document.tree)
    return build(document)


def _read(source: str) -> Document:
    try:
        with open(source, "rb") as file:
            data = file.read(yaml_text.MAX_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"{source}: cannot read the scenario: {error.strerror}. Check the path."
        ) from None
    if len(data) > yaml_text.MAX_BYTES:
        raise InputError(
            f"{source}: the file is larger than {yaml_text.MAX_BYTES // 2**20} MiB, the limit for "
            "a scenario.\nCheck that this is the YAML file, and not a recording."
        )
    text = yaml_text.decode(data, source)
    tree, places = yaml_text.parse(text, source)
    if not isinstance(tree, dict):
        cause = "the file is empty" if tree is None else "this is not a scenario"
        raise InputError(f"{source}: {cause}. It needs `key: value` lines, at least `stations:`.")
    return Document(tree, source, places, text)


def _keep_only_differences(tree: dict[str, Any]) -> None:
    """Undo the resolving of `as_dict`, so that later changes to shared sections reach stations."""
    stations = tree.get("stations")
    for station in stations if isinstance(stations, list) else ():
        for name, model in STATION_SECTIONS.items():
            own, shared = station.get(name) if isinstance(station, dict) else None, tree.get(name)
            if not (isinstance(own, dict) and isinstance(shared, dict)):
                continue
            if own.keys() == shared.keys() == model.__fields__.keys():
                station[name] = {key: item for key, item in own.items() if item != shared[key]}
