# SPDX-License-Identifier: GPL-3.0-or-later
"""YAML to a tree in which every scalar is still text.

Only the parser of PyYAML is used. Its constructors guess types (`no` is false, `010` is 8, `28e9`
is text), keep the last of two equal keys, and expand aliases without limit.
"""

import codecs
import itertools
import re
from collections.abc import Iterator
from typing import Any

import yaml

from ..errors import InputError
from ..spelling import quoted
from .document import MAX_DEPTH, Fault, KeyPath, message

MAX_BYTES = 2**20
MAX_VALUES = 100_000
MAX_ALIASES = 10_000
MAX_VALUE_CHARACTERS = 4096

DECIMAL_COMMA_MEND = "Write decimals with a point (0.5), and no separator between thousands."

LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_PLAIN_TAGS = {
    f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "null", "seq", "map")
}
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CURLY_QUOTES = tuple("\u2018\u201a\u201c\u201e")
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


class Row(list[Any]):
    """A YAML list that remembers what in it may be a decimal comma, as in [22,5]."""

    suspect = ""
    has_spaced_comma = False


def decode(data: bytes, source: str) -> str:
    """The text of a file in UTF-8, UTF-16 or UTF-32."""
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data[:2].count(0) == 1:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        return data.decode(encoding).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise InputError(
            f"{source}: line {line}: byte 0x{data[error.start]:02x} is not {encoding.upper()} "
            "text.\nA scenario is a YAML text file: save it as UTF-8."
        ) from None


def parse(text: str, source: str, *, numbered: bool = True) -> tuple[Any, dict[KeyPath, str]]:
    """The tree of a text (None if it is empty), and the line of each key and list item."""
    return _Reader(text, source, numbered).read()


class _Reader:
    def __init__(self, text: str, source: str, numbered: bool) -> None:
        # Word processors and web pages turn indentation into no-break spaces.
        self._text = re.sub("\r\n?", "\n", text).replace("\xa0", " ")
        self._source = source
        self._numbered = numbered
        self._events: Iterator[Any] = yaml.parse(self._text, Loader=LOADER)
        self._places: dict[KeyPath, str] = {}
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._values = 0
        self._aliases = 0

    def read(self) -> tuple[Any, dict[KeyPath, str]]:
        if control := _CONTROL.search(self._text):
            raise self._error(
                self._text.count("\n", 0, control.start()),
                f"{control.group()!r} is a control character. Remove it.",
            )
        tree = None
        try:
            for event in self._events:
                if not isinstance(event, yaml.NodeEvent):
                    continue
                found = self._value(event, ())
                if found != "" and tree is not None:
                    raise self._error(
                        _line(event), "a second YAML document starts here. Remove the --- above."
                    )
                tree = tree if found == "" else found
        except yaml.MarkedYAMLError as error:
            raise self._syntax_error(error) from None
        except UnicodeError:
            raise InputError(f"{self._source}: a YAML tag is not text. Remove it.") from None
        return tree, self._places

    def _error(self, line: int, cause: str, path: KeyPath = ()) -> InputError:
        place = f"line {line + 1}" if self._numbered else ""
        return InputError(message(self._source, place, Fault(path, cause)))

    def _syntax_error(self, error: yaml.MarkedYAMLError) -> InputError:
        lines = self._text.split("\n")
        line = min(error.problem_mark.line if error.problem_mark else 0, len(lines) - 1)
        start = error.context_mark.line if error.context_mark else line
        if "\t" in lines[line].partition("#")[0]:
            return self._error(line, "YAML does not allow a tab here. Use spaces.")
        within = f" ({error.context} from line {start + 1})" if start != line else ""
        return self._error(
            line,
            f"this is not valid YAML: {error.problem}{within}.\n"
            "Check the indentation, the brackets and quotes, and the space after each colon.",
        )

    def _count(self, values: int, event: Any) -> None:
        self._values += values
        if self._values > MAX_VALUES or self._aliases > MAX_ALIASES:
            raise self._error(
                _line(event),
                f"the limits are {MAX_VALUES} values, counting what aliases repeat, and "
                f"{MAX_ALIASES} aliases. Use fewer.",
            )

    def _value(self, event: Any, path: KeyPath) -> Any:
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event, path)
        if event.tag is not None and event.tag not in _PLAIN_TAGS:
            cause = f"the YAML tag {quoted(event.tag)} is not allowed. Write a plain value."
            raise self._error(_line(event), cause, path)
        self._check_depth(len(path), event)
        before = self._values
        self._count(1, event)
        if isinstance(event, yaml.ScalarEvent):
            value: Any = self._scalar(event, path)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self._list(path)
        else:
            value = self._mapping(path)
        if event.anchor:
            self._anchors[event.anchor] = (value, self._values - before)
        return value

    def _scalar(self, event: Any, path: KeyPath) -> str:
        if len(event.value) > MAX_VALUE_CHARACTERS:
            cause = f"a value is over the limit of {MAX_VALUE_CHARACTERS} characters. Shorten it."
            raise self._error(_line(event), cause, path)
        if not event.style and event.value.startswith(_CURLY_QUOTES):
            cause = "curly quotes do not quote in YAML. Use straight ones, or none."
            raise self._error(_line(event), cause, path)
        return str(event.value)

    def _alias(self, event: Any, path: KeyPath) -> Any:
        if event.anchor not in self._anchors:
            cause = f"the alias {quoted(event.anchor)} has no finished anchor above it. Add one."
            raise self._error(_line(event), cause, path)
        value, size = self._anchors[event.anchor]
        self._aliases += 1
        self._count(size, event)
        self._check_depth(len(path) + _depth(value), event)
        return value

    def _check_depth(self, depth: int, event: Any) -> None:
        if depth > MAX_DEPTH:
            cause = f"values are nested more than {MAX_DEPTH} deep, the limit. Check the brackets."
            raise self._error(_line(event), cause)

    def _children(self) -> Iterator[Any]:
        return itertools.takewhile(
            lambda event: not isinstance(event, yaml.CollectionEndEvent), self._events
        )

    def _list(self, path: KeyPath) -> Row:
        row = Row()
        previous = None
        for event in self._children():
            here = (*path, len(row))
            self._places[here] = f"line {_line(event) + 1}"
            row.append(self._value(event, here))
            if previous is not None:
                row.suspect = row.suspect or _split_number(previous, event)
                row.has_spaced_comma |= not _adjoin(previous, event)
            previous = event
        return row

    def _mapping(self, path: KeyPath) -> dict[str, Any]:
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        previous = None
        for event in self._children():
            if not isinstance(event, yaml.ScalarEvent):
                raise self._error(_line(event), "a key must be a word. Check the brackets.", path)
            if number := _split_number(previous, event):
                cause = f"{quoted(number)} has a decimal comma. {DECIMAL_COMMA_MEND}"
                raise self._error(_line(event), cause, (*path, list(own)[-1]))
            key = self._scalar(event, path).strip().lower()
            here = (*path, key)
            if key in own:
                cause = f"duplicate key: it is already on {self._places[here]}. Keep one of them."
                raise self._error(_line(event), cause, here)
            self._places[here] = f"line {_line(event) + 1}"
            previous = next(self._events)
            own[key] = self._value(previous, here)
            if key == "<<":
                merged = self._merged(own[key], event, here)
        own.pop("<<", None)
        return merged | own

    def _merged(self, value: Any, event: Any, path: KeyPath) -> dict[str, Any]:
        sources = value if isinstance(value, list) else [value]
        if not all(isinstance(source, dict) for source in sources):
            raise self._error(_line(event), "only keys can be merged. Write <<: *anchor.", path)
        return {key: item for source in reversed(sources) for key, item in source.items()}


def _line(event: Any) -> int:
    return int(event.start_mark.line)


def _depth(value: Any) -> int:
    if isinstance(value, str):
        return 0
    return 1 + max(map(_depth, value.values() if isinstance(value, dict) else value), default=0)


def _adjoin(left: Any, right: Any) -> bool:
    """Whether nothing but a comma stands between two values."""
    end, start = left.end_mark, right.start_mark
    return bool(end.line == start.line and end.column + 1 == start.column)


def _split_number(left: Any, right: Any) -> str:
    """The text of two neighbouring scalars if it reads as one number with a comma."""
    if isinstance(left, yaml.ScalarEvent) and isinstance(right, yaml.ScalarEvent):
        text = f"{left.value},{right.value}"
        if _adjoin(left, right) and re.fullmatch(r"[-+]?\d+,\d+([eE][-+]?\d+)?(;.*)?", text):
            return text
    return ""
