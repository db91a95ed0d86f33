# SPDX-License-Identifier: GPL-3.0-or-later
"""Warnings for a slider that moves a setting which cannot change while the flowgraph runs."""

import math
import re
import time
from collections.abc import Iterable, Iterator
from typing import Any

from gnuradio import gr

from ..scenario import Scenario

_FOLLOWED = re.compile(r"^targets|(power_fraction|user_angles_deg|false_alarms_per_map)$")
_QUIET_S = 5.0  # A slider that is dragged gives a hundred values.
_warned_s: dict[tuple[str, str], float] = {}


def note_fixed(block: Any, key: str, value: Any) -> None:
    """Companion calls this in place of the setter that a parameter does not have."""
    if not isinstance(value, Scenario):  # The Scenario variable names the keys itself.
        _warn(block.name(), key)


def equip(candidates: Iterable[Any]) -> None:
    """Gives `note_fixed` to the blocks among these. C++ and Python blocks have no common base."""
    for one in candidates:
        if isinstance(one, type) and (hasattr(one, "to_basic_block") or hasattr(one, "connect")):
            one.note_fixed = note_fixed  # type: ignore[attr-defined]


def note_changes(before: Scenario, after: Scenario) -> None:
    """Warns of the keys that differ, but for those that running blocks follow."""
    changed = list(_differing(before.as_dict(), after.as_dict()))
    # A shared key differs again at each station that inherits it.
    keys = [key for key in changed if key.partition("].")[2] not in changed]
    if keys := [key for key in keys if not _FOLLOWED.search(key)]:
        _warn("scenario", ", ".join(keys))


def _differing(before: Any, after: Any, path: str = "") -> Iterator[str]:
    if before == after:
        return
    if isinstance(before, dict) and isinstance(after, dict):
        for key in before | after:
            yield from _differing(before.get(key), after.get(key), f"{path}.{key}".lstrip("."))
    elif path == "stations" and len(before) == len(after):
        for index, pair in enumerate(zip(before, after, strict=True)):
            yield from _differing(*pair, f"{path}[{index}]")
    else:
        yield path


def _warn(place: str, keys: str) -> None:
    now_s = time.monotonic()
    if now_s > _warned_s.get((place, keys), -math.inf) + _QUIET_S:
        _warned_s[place, keys] = now_s
        gr.logger(place).warn(
            f"{keys} cannot change while the flowgraph runs, so the first value still holds. "
            "Set it, and run the flowgraph anew."
        )
