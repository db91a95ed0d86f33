# SPDX-License-Identifier: GPL-3.0-or-later
"""Reading each value as the type that its key declares, and saying why when it cannot be."""

import functools
import math
import operator
import re
import types
import typing
import unicodedata
from collections.abc import Iterator
from decimal import Decimal
from typing import Any, Literal

from .. import plugins
from ..errors import InputError
from ..spelling import closest, quoted, suggestion
from .document import Fault, KeyPath, is_nothing
from .parameter import Section, pydantic
from .yaml_text import DECIMAL_COMMA_MEND

_NUMBER = re.compile(r"[-+]?([0-9]+(_[0-9]+)*(\.[0-9]*)?|\.[0-9]+)(e[-+]?[0-9]+)?")
_TRUTH = {"true": True, "yes": True, "on": True, "1": True}
_TRUTH |= {"false": False, "no": False, "off": False, "0": False}
_BOUNDS = (
    ("ge", operator.ge, "at least"),
    ("gt", operator.gt, "above"),
    ("le", operator.le, "at most"),
    ("lt", operator.lt, "below"),
)
# Controls, line breaks and direction overrides can forge or garble a terminal's output.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")

_Declared = pydantic.fields.FieldInfo


def read_section(model: type[Section], tree: dict[str, Any], doubts: list[Fault]) -> dict[str, Any]:
    """The keys that `tree` gives, typed and within their limits. Raises Fault at the first bad one.

    What is valid but may not be what the user meant is added to `doubts`.
    """
    return _Reader(model, doubts).section(model, tree, ())


def describe_bounds(declared: _Declared) -> str:
    """A key's bounds in words: "above 0 and at most 1"."""
    limits = ((words, getattr(declared, name)) for name, _, words in _BOUNDS)
    return " and ".join(f"{words} {shown(limit)}" for words, limit in limits if limit is not None)


def shown(number: float) -> str:
    """A number as users write it: 0.5, 4096, 28e9."""
    if 0 < abs(number) < 1e-4 or (abs(number) >= 1e6 and number % 1000 == 0):
        exponent = math.floor(math.log10(abs(number)))
        exponent -= exponent % 3 if exponent > 0 else 0
        return f"{Decimal(str(number)).scaleb(-exponent).normalize():f}e{exponent}"
    return f"{number:.12g}"


@functools.cache
def key_types(model: type[Section]) -> dict[str, Any]:
    """The declared type of each key of a section."""
    hints = typing.get_type_hints(model)
    return {name: hints[name] for name in model.__fields__}


def section_within(kind: Any) -> type[Section] | None:
    """The section that a key of this type holds, alone, optionally or in a list."""
    candidates = typing.get_args(kind) or (kind,)
    return next((each for each in candidates if _is_section(each)), None)


class _Reader:
    def __init__(self, root: type[Section], doubts: list[Fault]) -> None:
        self._root = root
        self._doubts = doubts

    def section(self, model: type[Section], value: Any, path: KeyPath) -> dict[str, Any]:
        kinds = key_types(model)
        if is_nothing(value):
            return {}
        if not isinstance(value, dict):
            raise Fault(
                path,
                f"expected keys such as {next(iter(kinds))}, but found {_found(value)}.\n"
                "Write each as `key: value`, indented under this one.",
            )
        keys = {}
        for key, item in value.items():
            if key not in kinds:
                raise Fault((*path, key), f"unknown key. {self._advice(key, model)}")
            declared = model.__fields__[key].field_info
            keys[key] = self._value(kinds[key], item, declared, (*path, key))
        return keys

    def _advice(self, key: str, model: type[Section]) -> str:
        if ":" in key or "=" in key:
            return "Write `key: value`, with a colon and then a space."
        homes: dict[str, list[str]] = {}
        for home, name in _all_keys(self._root, ""):
            homes.setdefault(name, []).append(home)
        section, _, name = key.rpartition(".")
        if section in homes.get(name, ()) and section:
            return f"In a file, write {name} on its own line, indented under `{section}:`."
        if key in homes:
            near = closest(key, model.__fields__)
            places = " or ".join(f"under {home}" if home else "at the top" for home in homes[key])
            return f"It belongs {places}." + (f" Or did you mean {near}?" if near else "")
        if not closest(key, model.__fields__) and (far := closest(key, homes)):
            return f"Did you mean {'.'.join(filter(None, (homes[far][0], far)))}?"
        return suggestion(key, model.__fields__)

    def _value(self, kind: Any, value: Any, declared: _Declared, path: KeyPath) -> Any:
        origin, arguments = typing.get_origin(kind), typing.get_args(kind)
        if origin in (typing.Union, types.UnionType):
            return self._either(arguments, value, declared, path)
        if origin in (tuple, list):
            return self._list(kind, value, declared, path)
        if _is_section(kind):
            return self.section(kind, value, path)
        if isinstance(value, dict | list):
            raise Fault(path, f"expected one value, but found {_found(value)}. Give just one.")
        if declared.extra.get("stage") and value not in (None, ""):
            return _stage(_text(str(value), declared, path), declared.extra["stage"], path)
        if kind is str and value is not None and not declared.extra.get("stage"):
            return _text(str(value), declared, path)
        if value is None or value == "":
            raise Fault(path, "the value is missing. Give one, or remove the key.")
        if origin is Literal:
            return _choice(value, {str(choice).lower(): choice for choice in arguments}, path)
        if kind is bool:
            return _choice(value, _TRUTH, path, offered=("true", "false"))
        return _number(value, kind, declared, path) if kind in (int, float) else value

    def _either(
        self, kinds: tuple[Any, ...], value: Any, declared: _Declared, path: KeyPath
    ) -> Any:
        if type(None) in kinds and is_nothing(value):
            return None
        faults = []
        for kind in (kind for kind in kinds if kind is not type(None)):
            try:
                return self._value(kind, value, declared, path)
            except Fault as fault:
                faults.append(fault)
        choices = (kind for kind in kinds if typing.get_origin(kind) is Literal)
        words = " or ".join(str(word) for kind in choices for word in typing.get_args(kind))
        raise Fault(faults[0].path, faults[0].cause + (f" Or write {words}." if words else ""))

    def _list(self, kind: Any, value: Any, declared: _Declared, path: KeyPath) -> tuple[Any, ...]:
        kinds = typing.get_args(kind)
        free_length = typing.get_origin(kind) is list or kinds[-1] is Ellipsis
        suspect = getattr(value, "suspect", "")
        point = declared.extra.get("point") and kinds[0] is float
        if point or not free_length:
            if not isinstance(value, list) or len(value) not in (
                (2, 3) if point else (len(kinds),)
            ):
                mend = "Write them in brackets, as in [15, -20.5]."
                if suspect:
                    mend = f"{quoted(suspect)} looks like a decimal comma. {DECIMAL_COMMA_MEND}"
                wanted = "2 numbers, or 3 with a height" if point else f"{len(kinds)} numbers"
                raise Fault(path, f"expected {wanted}, not {_found(value)}.\n{mend}")
            if point and len(value) == 3:
                self._doubt_commas(value, path)
        elif is_nothing(value):
            return ()
        elif not isinstance(value, list):
            if isinstance(value, dict) or _is_section(kinds[0]):
                cause = f"expected a list, but found {_found(value)}. Start each item with `- `."
                raise Fault(path, cause)
            return (self._value(kinds[0], value, declared, path),)
        else:
            _check_length(len(value), "items", declared, path)
            self._doubt_commas(value, path)
        return tuple(
            self._value(kinds[0 if free_length else index], item, declared, (*path, index))
            for index, item in enumerate(value)
        )

    def _doubt_commas(self, items: Any, path: KeyPath) -> None:
        """For a list whose length does not show that a decimal comma split a number."""
        if suspect := getattr(items, "suspect", ""):
            if items.has_spaced_comma or any(";" in str(item) for item in items):
                cause = f"{quoted(suspect)} looks like a decimal comma. {DECIMAL_COMMA_MEND}"
                raise Fault(path, f"{cause}\nPut a space after each comma between two numbers.")
            cause = f"{quoted(suspect)} is read as two numbers, not as a decimal comma."
            self._doubts.append(Fault(path, f"{cause} Add a space after the comma if so."))


def _is_section(kind: Any) -> bool:
    return typing.get_origin(kind) is None and isinstance(kind, type) and issubclass(kind, Section)


def _all_keys(model: type[Section], home: str) -> Iterator[tuple[str, str]]:
    """Each key with the section that it lives in; a station's overrides are not repeated."""
    for name, kind in key_types(model).items():
        inner = section_within(kind)
        if not (inner and home.startswith("stations")):
            yield home, name
            yield from _all_keys(inner, f"{home}.{name}".lstrip(".")) if inner else ()


def _found(value: Any) -> str:
    if isinstance(value, dict):
        return "keys"
    return f"a list of {len(value)}" if isinstance(value, list) else quoted(value)


def _check_length(length: int, unit: str, declared: _Declared, path: KeyPath) -> None:
    most = declared.extra.get("most")
    if most is not None and length > most:
        raise Fault(path, f"{length} {unit} are over the limit. Use at most {most}.")


def _text(text: str, declared: _Declared, path: KeyPath) -> str:
    _check_length(len(text), "characters", declared, path)
    if _UNPRINTABLE.search(text):
        raise Fault(path, f"{quoted(text)} holds a control character. Remove it.")
    return unicodedata.normalize("NFC", text.strip())


def _stage(name: str, kind: str, path: KeyPath) -> str:
    try:
        return plugins.spelt(kind, name)
    except InputError:
        raise
    except ValueError as error:
        raise Fault(path, str(error)) from None


def _choice(
    value: Any, choices: dict[str, Any], path: KeyPath, offered: tuple[str, ...] = ()
) -> Any:
    word = str(value).strip().lower()
    if word in choices:
        return choices[word]
    names = offered or tuple(choices)
    near = closest(word, names)
    advice = f"Did you mean {near}? " if near else ""
    raise Fault(path, f"{quoted(value)} is not a choice. {advice}Use one of: {', '.join(names)}.")


def _number(value: Any, kind: type, declared: _Declared, path: KeyPath) -> float:
    text = str(value).strip().lower().replace("\N{MINUS SIGN}", "-")
    if not _NUMBER.fullmatch(text):
        raise Fault(path, f"{quoted(value)} {_why_not_a_number(text, declared)}")
    number = float(text)
    if not math.isfinite(number):
        raise Fault(path, f"{quoted(value)} is too large. Give a finite number.")
    if kind is int and not number.is_integer():
        raise Fault(path, f"{quoted(value)} is not a whole number. Round it.")
    for name, holds, _ in _BOUNDS:
        limit = getattr(declared, name)
        if limit is not None and not holds(number, limit):
            cause = f"{shown(number)} is out of range: it must be {describe_bounds(declared)}."
            raise Fault(path, f"{cause}\n{declared.extra.get('mend', '')}".strip())
    if kind is int and re.fullmatch(r"[0-9]{1,3}\.000", text):
        raise Fault(path, f"{quoted(value)} may mean thousands. Write it without the point.")
    return int(number) if kind is int else number


def _why_not_a_number(text: str, declared: _Declared) -> str:
    if re.search(r"[0-9],[0-9]", text):
        return f"has a decimal comma or a thousands separator. {DECIMAL_COMMA_MEND}"
    if text.lstrip("+-.") in ("nan", "inf", "infinity"):
        return "is not finite. Give a finite number."
    mend = declared.extra.get("mend") or "Write digits alone, such as 0.5 or 28e9, with no unit."
    return f"is not a number. {mend}"
