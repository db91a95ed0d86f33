# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks of the users against their stations."""

import math
from collections import Counter

from .. import _isac
from ..spelling import quoted, suggestion
from .document import Fault, KeyPath
from .tree import ScenarioKeys, Station
from .users import User

_NEAREST_M = 1e-3


def check_users(scenario: ScenarioKeys) -> None:
    """Raise Fault at the first user that its station cannot serve."""
    stations = {one.name: one for one in scenario.stations}
    names, served = set(), Counter[str]()
    for index, user in enumerate(scenario.users):
        path = ("users", index)
        if not user.name or user.name in names:
            cause = f"another user is also {quoted(user.name)}" if user.name else "it is empty"
            raise Fault((*path, "name"), f"{cause}.\nGive each user a name of its own.")
        names.add(user.name)
        if not (station := stations.get(user.station)):
            advice = suggestion(user.station, stations)
            raise Fault((*path, "station"), f"no station is named {quoted(user.station)}. {advice}")
        served[station.name] += 1
        if served[station.name] > _isac.users.MOST_USERS:
            raise Fault(
                (*path, "station"),
                f"{station.name} already serves {_isac.users.MOST_USERS} users, which is the "
                "limit.\nGive this one to another station.",
            )
        _check_place(user, station, (*path, "position_m"))
        if served[station.name] == 1:
            _check_frame(scenario, station, (*path, "station"))


def _check_place(user: User, station: Station, path: KeyPath) -> None:
    if math.dist(user.point_m, station.point_m) < _NEAREST_M:
        raise Fault(path, f"this is on top of station {station.name}.\nMove it away.")
    heading_rad = math.radians(station.heading_deg)
    x_m, y_m = (there - here for there, here in zip(user.map_m, station.map_m, strict=True))
    behind = x_m * math.cos(heading_rad) + y_m * math.sin(heading_rad) < 0
    if behind and max(station.array.tx_elements, station.array.rx_elements) > 1:
        raise Fault(
            path,
            f"this is behind station {station.name}, whose array sends only to its front.\n"
            "Move the user, or give it to another station.",
        )


def _check_frame(scenario: ScenarioKeys, station: Station, path: KeyPath) -> None:
    if station.radio and station.radio.codebook_deg:
        raise Fault(
            path,
            f"the phased array of {station.name} sends one stored beam at a time, so it has none "
            "for users.\nRemove the user, or radio.codebook_deg.",
        )
    if station.waveform.is_nr:
        raise Fault(
            path,
            f"{station.name} sends 5G NR's signal, which a user's receiver does not follow.\n"
            "Remove the user, or set waveform.kind to plain.",
        )
    shared = scenario.fusion.sharing == "frequency"
    frame = station.waveform.dict(include={"subcarriers", "symbol_period_s"}) | {
        "directions": station.scan.directions,
        "scan_symbols": station.scan.symbols,
        "scan_band_fraction": station.scan.band_fraction,
        "sub_bands": min(len(scenario.stations), station.waveform.subcarriers) if shared else 1,
        "sub_band": scenario.stations.index(station) % station.waveform.subcarriers
        if shared
        else 0,
    }
    try:
        _isac.users.slot_cells(frame)
    except ValueError as error:
        raise Fault(
            path,
            f"{station.name} cannot carry data: {error}.\n"
            "See scan.symbols, scan.band_fraction and the waveform.",
        ) from None
