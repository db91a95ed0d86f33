# SPDX-License-Identifier: GPL-3.0-or-later
"""A scenario's file, written again with the poses that a survey found."""

import math
from collections.abc import Sequence
from typing import Any

from ..errors import RunError
from . import yaml_text
from .document import Document, is_nothing
from .geodesy import azimuth_of, geodetic_of
from .model import Scenario, build
from .rewriting import rewritten

_DECIMALS, _DEGREE_DECIMALS = 4, 10


def with_station_keys(scenario: Scenario, changes: dict[int, dict[str, Any]]) -> str:
    """The scenario's own text, with what `--set` changed, and these keys of the stations.

    `position_m` and `heading_deg` are written as `geodetic` and `azimuth_deg` where those stand.
    """
    document = scenario.document
    tree: dict[str, Any] = document.tree | {"stations": list(document.tree["stations"])}
    site = tree["site"] if isinstance(tree.get("site"), dict) else {}
    if scenario.site.origin and is_nothing(site.get("origin")):
        # The origin was guessed from a station, and must not move with it.
        guessed = {key: getattr(scenario.site, key) for key in ("origin", "target_height_m")}
        tree["site"] = site | {key: list(map(repr, one)) for key, one in guessed.items() if one}
    for index, keys in changes.items():
        written = tree["stations"][index]
        tree["stations"][index] = written | _as_written(scenario, index, written, keys)
    if "<<" in document.text:
        _shield(scenario, tree["stations"])
    text = rewritten(document.text, tree)
    if yaml_text.parse(text, document.source)[0] != tree:
        raise RunError(f"{document.source}: cannot edit this YAML. Write out its anchors and tags.")
    build(Document(tree, document.source))
    return text


def _shield(scenario: Scenario, stations: list[dict[str, Any]]) -> None:
    """Writes out the defaults of the keys that others gained, which a merge would hand down."""
    before = scenario.document.tree["stations"]
    gained = {
        key: None
        for new, old in zip(stations, before, strict=True)
        for key in new
        if key not in old
    }
    for written, station in zip(stations, scenario.stations, strict=True):
        for key in gained:
            value = getattr(station, key)
            written.setdefault(key, _text(value) if isinstance(value, float) else "null")


def _as_written(
    scenario: Scenario, index: int, written: dict[str, Any], keys: dict[str, Any]
) -> dict[str, Any]:
    texts = {key: _text(value) for key, value in keys.items()}
    if isinstance(texts.get("radio"), dict) and isinstance(written.get("radio"), dict):
        texts["radio"] = written["radio"] | texts["radio"]
    origin = scenario.site.origin
    point_m = keys.get("position_m", scenario.stations[index].position_m)
    if origin and "position_m" in keys and not is_nothing(written.get("geodetic")):
        *degrees, height_m = geodetic_of(origin, point_m)
        height = [_text(height_m)] if len(point_m) == 3 else written["geodetic"][2:]
        texts["geodetic"] = [_number(one, _DEGREE_DECIMALS) for one in degrees] + height
        del texts["position_m"]
    if "heading_deg" in keys and not is_nothing(written.get("azimuth_deg")):
        heading_deg = keys["heading_deg"]
        azimuth_deg = azimuth_of(origin, point_m, heading_deg) if origin else 90 - heading_deg
        texts["azimuth_deg"] = _text(azimuth_deg % 360)
        del texts["heading_deg"]
    elif abs(keys.get("heading_deg", 0)) > 360:
        texts["heading_deg"] = _text(math.remainder(keys["heading_deg"], 360))
    return texts


def _text(value: Any) -> Any:
    if isinstance(value, str):
        return value
    if isinstance(value, dict):
        return {key: _text(item) for key, item in value.items()}
    return list(map(_text, value)) if isinstance(value, Sequence) else _number(value, _DECIMALS)


def _number(value: float, decimals: int) -> str:
    return f"{round(value, decimals) + 0.0:.{decimals}f}".rstrip("0").rstrip(".")
