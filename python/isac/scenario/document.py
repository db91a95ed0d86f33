# SPDX-License-Identifier: GPL-3.0-or-later
"""A scenario as it was written: a tree of unchecked values, and where each came from."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ..errors import InputError
from ..spelling import quoted, suggestion

KeyPath = tuple[str | int, ...]

MAX_DEPTH = 16
NOTHING = ("", "~", "null", "none")


class Fault(Exception):  # noqa: N818
    """What is wrong at one key. `Document.describe` adds the file and the line."""

    def __init__(self, path: KeyPath, cause: str) -> None:
        super().__init__(path, cause)
        self.path = path
        self.cause = cause


@dataclass
class Document:
    """`tree` has lower-case keys; `places` gives "line 3" or "--set" for some paths in it.

    `text` is the YAML that it was read from, before any assignment.
    """

    tree: dict[str, Any]
    source: str
    places: dict[KeyPath, str] = field(default_factory=dict)
    text: str = "{}"

    def copy(self) -> "Document":
        """A document that can be assigned to without changing this one."""
        return Document(dict(self.tree), self.source, dict(self.places), self.text)

    def describe(self, fault: Fault) -> str:
        """The message for a fault: file, line, key, cause."""
        path = fault.path
        match path:
            case ("stations", int(), "waveform" | "array" | "scan" | "radio", *_):
                # With no section of its own, the station's fault is the shared section's.
                if not self._holds(path[:3]):
                    path = path[2:]
        prefixes = (path[:length] for length in range(len(path), 0, -1))
        place = next((self.places[prefix] for prefix in prefixes if prefix in self.places), "")
        return message(self.source, place, Fault(path, fault.cause))

    def assign(self, key: str, value: Any, *, place: str = "") -> None:
        """Set `scan.symbols`, `targets[0].rcs_m2`, `targets.0.rcs_m2` or `stations.bs1.name`."""
        parts = re.sub(r"\[([^\]]*)\]", r".\1", key.strip()).split(".")
        try:
            if not all(parts) or len(parts) > MAX_DEPTH:
                raise Fault((), f"{quoted(key)} is not a key. Write one such as scan.symbols.")
            self.tree, path = _assigned(self.tree, parts, value, ())
        except Fault as fault:
            raise InputError(message(self.source, place, fault)) from None
        self.places = {at: text for at, text in self.places.items() if at[: len(path)] != path}
        self.places[path] = place

    def _holds(self, path: KeyPath) -> bool:
        node: Any = self.tree
        try:
            for part in path:
                node = node[part]
        except (LookupError, TypeError):
            return False
        return True


def message(source: str, place: str, fault: Fault) -> str:
    """The one form of every message: "lab.yml: line 3: scan.symbols: cause"."""
    return ": ".join(filter(None, (source, place, _dotted(fault.path), fault.cause)))


def _dotted(path: KeyPath) -> str:
    """A path as users write it: stations[0].scan.symbols."""
    parts = (
        f"[{part}]" if isinstance(part, int) else f".{part if _plain(part) else quoted(part)}"
        for part in path
    )
    return "".join(parts).removeprefix(".")


def is_nothing(value: Any) -> bool:
    """Whether a value is one of the ways to write that there is none."""
    return value is None or (isinstance(value, str) and value.lower() in NOTHING)


def as_tree(value: Any, path: KeyPath = ()) -> Any:
    """A copy of Python or NumPy data in dicts with lower-case keys, lists and scalars."""
    if len(path) > MAX_DEPTH:
        raise Fault(path[:2], f"values are nested more than {MAX_DEPTH} deep. Flatten them.")
    if hasattr(value, "tolist"):
        value = value.tolist()
    elif hasattr(value, "__fields__"):
        value = value.dict()
    if isinstance(value, Mapping):
        tree = {}
        for key, item in value.items():
            name = str(key).lower()
            if name in tree:
                raise Fault((*path, name), "this key is given twice. Keep one.")
            tree[name] = as_tree(item, (*path, name))
        return tree
    if isinstance(value, int) and value.bit_length() > 1024:
        raise Fault(path, "the number is too large. Give a smaller one.")
    # A list from the YAML reader is a subclass, which must keep what it knows about commas.
    if type(value) is list or isinstance(value, tuple):
        return [as_tree(item, (*path, index)) for index, item in enumerate(value)]
    return value


def _plain(key: str) -> bool:
    return key.isprintable() and 0 < len(key) <= 60


def _assigned(node: Any, parts: list[str], value: Any, path: KeyPath) -> tuple[Any, KeyPath]:
    """`node` with the value in place. It copies on the way down: aliases and copies share nodes."""
    if not parts:
        return as_tree(value, path), path
    step: Any
    if node is None and path[-1:] == ("velocity_mps",):
        node = [0, 0]  # The default, so that a sweep can set one component.
    if isinstance(node, list):
        step, parts = _item(node, parts, path)
        node = list(node)
        child = node[step]
    elif isinstance(node, dict) or is_nothing(node):
        step, parts = parts[0].lower(), parts[1:]
        if step.isdecimal() and not isinstance(node, dict):
            raise Fault(path, f"there is no item {step}. Set the whole list.")
        node = dict(node) if isinstance(node, dict) else {}
        child = node.get(step)
    else:
        raise Fault(path, f"this is one value, and has no {quoted(parts[0])}. Set it as a whole.")
    node[step], path = _assigned(child, parts, value, (*path, step))
    return node, path


def _item(items: list[Any], parts: list[str], path: KeyPath) -> tuple[int, list[str]]:
    """The index that the first parts name, and the parts left. A name may contain dots."""
    names = [str(item.get("name", "")) if isinstance(item, dict) else "" for item in items]
    if re.fullmatch(r"0|[1-9][0-9]{0,8}", parts[0]) and int(parts[0]) < len(items):
        index = int(parts[0])
        if parts[0] in names and names.index(parts[0]) != index:
            raise Fault(
                path,
                f"{index} is both one station's name and another's place in the list.\n"
                "Rename the station, or make the change in the file.",
            )
        return index, parts[1:]
    for length in range(len(parts), 0, -1):
        if (name := ".".join(parts[:length])) in names:
            return names.index(name), parts[length:]
    if not items:
        advice = "The list is empty: set it as a whole."
    elif any(names) and not parts[0].isdecimal():
        advice = suggestion(parts[0], filter(None, names))
    else:
        advice = f"Items count from 0 to {len(items) - 1}."
    raise Fault(path, f"there is no item {quoted(parts[0])}. {advice}")
