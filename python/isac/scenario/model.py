# SPDX-License-Identifier: GPL-3.0-or-later
"""A whole scenario, and how it is built from a document."""

import json
import unicodedata
from collections.abc import Mapping
from typing import Any, TypeVar

from ..errors import InputError
from ..spelling import quoted, suggestion
from .checks import check_scenario
from .document import Document, Fault, KeyPath
from .geodesy import localised
from .parameter import Section, pydantic
from .radio import Radio
from .sections import Array, Scan, Waveform
from .tree import FORMAT, ScenarioKeys, Station
from .users import User
from .values import read_section

STATION_SECTIONS: dict[str, type[Section]] = {
    "waveform": Waveform,
    "array": Array,
    "scan": Scan,
    "radio": Radio,
}

_S = TypeVar("_S", bound=Section)


class Scenario(ScenarioKeys):
    """A network, its algorithms and the simulated scene. `load` and `from_dict` make one."""

    _document: Document = Document({}, "scenario")
    _notes: tuple[str, ...] = ()

    @property
    def source(self) -> str:
        """The file that this came from, for messages."""
        return self._document.source

    @property
    def document(self) -> Document:
        """The keys as they were written."""
        return self._document

    @property
    def notes(self) -> tuple[str, ...]:
        """Warnings about what was read."""
        return self._notes

    def station(self, name: str) -> Station:
        """The station of this name; InputError if there is none."""
        for station in self.stations:
            if station.name == unicodedata.normalize("NFC", name):
                return station
        advice = suggestion(name, (station.name for station in self.stations))
        raise InputError(f"{self.source}: no station is named {quoted(name)}. {advice}")

    def user(self, name: str) -> User:
        """The user of this name; InputError if there is none."""
        for user in self.users:
            if user.name == unicodedata.normalize("NFC", name):
                return user
        names = [user.name for user in self.users]
        advice = suggestion(name, names) if names else "List it under `users`."
        raise InputError(f"{self.source}: no user is named {quoted(name)}. {advice}")

    def with_values(self, values: Mapping[str, Any]) -> "Scenario":
        """A validated copy with some keys changed, named as in `--set`.

        A change to a shared section reaches every station that does not override that key.
        """
        document = self._document.copy()
        for key, value in values.items():
            document.assign(key, value)
        return build(document)

    def as_dict(self) -> dict[str, Any]:
        """Every key with its resolved value, in JSON's types. `from_dict` reads it back."""
        return json.loads(self.json())


def build(document: Document) -> Scenario:
    """Validate a document, resolve its stations, and check that the keys agree."""
    doubts: list[Fault] = []
    try:
        _refuse_newer_format(document.tree)
        scenario = _resolve(localised(read_section(Scenario, document.tree, doubts), doubts))
        check_scenario(scenario)
    except Fault as fault:
        raise InputError(document.describe(fault)) from None
    # The scenario is frozen to everyone but its builder.
    object.__setattr__(scenario, "_document", document)
    object.__setattr__(scenario, "_notes", tuple(map(document.describe, doubts)))
    return scenario


def _refuse_newer_format(tree: dict[str, Any]) -> None:
    """Come before all else, because a newer format's keys would look misspelt."""
    version = read_section(Scenario, {"format": tree.get("format", FORMAT)}, [])["format"]
    if version > FORMAT:
        raise Fault(
            ("format",),
            f"format {version} is newer than this gr-isac, which reads format {FORMAT}.\n"
            "Upgrade gr-isac.",
        )


def _resolve(given: dict[str, Any]) -> Scenario:
    if not given.get("stations"):
        raise Fault(
            ("stations",),
            "a scenario needs at least one station. Add, for example:\n"
            "stations:\n  - {name: bs1, position_m: [0, 0], heading_deg: 0}",
        )
    shared = _sections(given, {}, (), {})
    stations = []
    for index, own in enumerate(given["stations"]):
        path = ("stations", index)
        stations.append(_validate(Station, own | _sections(own, given, path, shared), path))
    scenario = _validate(Scenario, given | shared | {"stations": stations}, ())
    if scenario.is_flat:
        return scenario
    return scenario.copy(update={"targets": tuple(one.standing() for one in scenario.targets)})


def _sections(
    own: dict[str, Any], inherited: dict[str, Any], path: KeyPath, shared: dict[str, Section]
) -> dict[str, Section]:
    """The overridable sections: `own` keys over `inherited`, reusing `shared` where equal."""
    has_radio = own.get("radio") is not None or inherited.get("radio") is not None
    sections = {}
    for name, model in STATION_SECTIONS.items():
        if name == "radio" and not has_radio:
            continue
        if name in shared and not own.get(name) and own.get("radio") is None:
            sections[name] = shared[name]
            continue
        keys = (inherited.get(name) or {}) | (own.get(name) or {})
        if name == "scan" and has_radio:
            keys.setdefault("background", "learnt")
        if name == "scan" and keys.get("detector") == "paper":
            keys = {"threshold": "paper", "peaks": "strongest"} | keys
        sections[name] = _validate(model, keys, (*path, name))
    return sections


def _validate(model: type[_S], keys: dict[str, Any], path: KeyPath) -> _S:
    try:
        return model(**keys)
    except pydantic.ValidationError as error:
        first = error.errors()[0]
        where = tuple(part for part in first["loc"] if part != "__root__")
        missing = first["type"] == "value_error.missing"
        cause = "this key is missing, and has no default. Add it." if missing else first["msg"]
        raise Fault((*path, *where), cause) from None
