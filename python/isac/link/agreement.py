# SPDX-License-Identifier: GPL-3.0-or-later
"""The scenario keys on which a station and the center must agree."""

import json
from typing import Any

from ..model.geometry import pose_of
from ..model.pairs import pairs_of
from ..model.schedule import Schedule
from ..scenario import Scenario
from ..spelling import quoted

_LISTED = 5


def shared_settings(scenario: Scenario, name: str) -> dict[str, Any]:
    """The keys that decide what this station sends, or how the center reads it.

    Left out are the scene, and what only the center acts on. The radio and the other stations
    count only through the air that they take.
    """
    station = scenario.station(name)
    settings = station.dict(
        include={"position_m", "heading_deg", "range_offset_m", "user_angles_deg"}
    )
    if users := scenario.users_of(station):
        settings["users"] = [user.position_m for user in users]
    sections = {
        "waveform": station.waveform.dict(),
        "array": station.array.dict(),
        "scan": station.scan.dict(),
        "refine": scenario.refine.dict(),
        "fusion": scenario.fusion.dict(include={"sharing", "scan_every", "listen"}),
    }
    for section, keys in sections.items():
        settings |= {f"{section}.{key}": value for key, value in keys.items()}
    if scenario.fusion.sharing != "ideal":
        settings["stations"] = [other.name for other in scenario.stations]
    if heard := [pair.transmitter for pair in pairs_of(scenario) if pair.receiver == name]:
        settings["transmitters"] = heard
        poses = map(pose_of, map(scenario.station, heard))
        settings["the transmitters' poses"] = [value for pose in poses for value in pose]
    schedule = Schedule(scenario)
    slot = schedule.slot(station.name)
    settings["air.period_s"] = schedule.period_s
    settings |= {f"air.{key}": getattr(slot, key) for key in ("scan_offset_s", "refine_offset_s")}
    return json.loads(json.dumps(settings))


def disagreement(ours: dict[str, Any], theirs: dict[str, Any]) -> str | None:
    """What differs among the keys that both the center and the station state, if anything."""
    keys = [key for key in ours if key in theirs and ours[key] != theirs[key]]
    if not keys:
        return None
    # The schedule follows from other keys, which are the better advice if any of them differs.
    written = [key for key in keys if not key.startswith("air.")]
    cause = "" if written else " These follow from radio.duty_cycle and the other stations' frames."
    keys = written or keys
    listed = "; ".join(
        f"{key} is {_shown(theirs[key])} at the station but {_shown(ours[key])} at the center"
        for key in keys[:_LISTED]
    )
    more = f"; and {len(keys) - _LISTED} more" if len(keys) > _LISTED else ""
    return (
        f"the scenarios differ: {listed}{more}.{cause} Give both the same file and --set options."
    )


def _shown(value: Any) -> str:
    if isinstance(value, float) and float(f"{value:g}") == value:
        return f"{value:g}"
    return quoted(value if isinstance(value, str) else json.dumps(value))[1:-1]
