# SPDX-License-Identifier: GPL-3.0-or-later
"""What the flowgraphs that Companion generates call to get their scenario."""

import os
from collections.abc import Mapping
from typing import Any, TypeAlias

from .. import plugins
from ..errors import InputError
from . import Scenario, from_dict, load

Source: TypeAlias = (
    Scenario | str | os.PathLike[str] | Mapping[str, Any] | list[Any] | tuple[Any, ...] | None
)


def as_scenario(
    source: Source = None,
    values: Mapping[str, Any] | None = None,
    plugin: str | os.PathLike[str] | None = None,
) -> Scenario:
    """The scenario of a path, a mapping like a file's, or a list of stations.

    An empty source gives the built-in one. `values` changes keys, named as in `--set`.
    `plugin` is a Python file of stages, which is loaded first.
    """
    if plugin:
        plugins.load(plugin)
    if isinstance(source, Scenario):
        scenario = source
    elif not source:
        scenario = load()
    elif isinstance(source, str | os.PathLike):
        scenario = load(source)
    else:
        scenario = from_dict({"stations": source} if isinstance(source, list | tuple) else source)
    if not isinstance(values, Mapping | None):
        raise InputError("values: expected a dictionary, such as {'scan.symbols': 16}.")
    return scenario.with_values(values) if values else scenario
