# SPDX-License-Identifier: GPL-3.0-or-later
"""A YAML text with some values changed, and its comments, order and style as they were."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import yaml

from .yaml_text import LOADER

_LINE_BREAK = re.compile("\r\n|[\n\r\x85\u2028\u2029]")
_PLAIN = re.compile(r"[-+]?[\w./][\w./+-]*")


@dataclass
class _Node:
    """A value, and the span of its text. A mapping's children are its keys and values in turn."""

    event: Any
    start: int
    end: int
    children: list["_Node"] = field(default_factory=list)

    @property
    def is_block(self) -> bool:
        return isinstance(self.event, yaml.CollectionStartEvent) and not self.event.flow_style

    @property
    def items(self) -> dict[str, tuple["_Node", "_Node"]]:
        pairs = zip(self.children[::2], self.children[1::2], strict=True)
        return {key.event.value.strip().lower(): (key, value) for key, value in pairs}


def rewritten(text: str, tree: dict[str, Any]) -> str:
    """The least change to a text after which `yaml_text.parse` gives `tree`.

    An alias is written out where it would no longer give the right value.
    """
    return _Editor(text).edited(tree)


class _Editor:
    def __init__(self, text: str) -> None:
        self._text = text
        self._lines = [0, *(one.end() for one in _LINE_BREAK.finditer(text)), len(text)]
        self._newline = "\r\n" if "\r\n" in text else "\n"
        self._anchors: dict[str | None, Any] = {}
        self._edits: list[tuple[int, int, str]] = []

    def edited(self, tree: dict[str, Any]) -> str:
        events = yaml.parse(self._text.replace("\xa0", " "), Loader=LOADER)
        root = next(one for one in events if isinstance(one, yaml.MappingStartEvent))
        self._change(self._node(root, events), tree)
        parts: list[str] = []
        done = 0
        for start, end, new in sorted(self._edits, key=lambda edit: edit[0]):
            parts += self._text[done:start], new
            done = end
        return "".join(parts) + self._text[done:]

    def _offset(self, mark: Any) -> int:
        return min(self._lines[mark.line] + mark.column, len(self._text))

    def _node(self, event: Any, events: Iterator[Any]) -> _Node:
        node = _Node(event, self._offset(event.start_mark), self._offset(event.end_mark))
        if isinstance(event, yaml.CollectionStartEvent):
            while not isinstance(child := next(events), yaml.CollectionEndEvent):
                node.children.append(self._node(child, events))
            node.end = node.children[-1].end if node.is_block else self._offset(child.end_mark)
        elif getattr(event, "style", None) in ("|", ">"):
            node.end = node.start + len(self._text[node.start : node.end].rstrip())
        return node

    def _change(self, node: _Node, wanted: Any, key: _Node | None = None) -> None:
        event = node.event
        is_alias = isinstance(event, yaml.AliasEvent)
        if is_alias:
            fits = self._anchors.get(event.anchor) == wanted
        elif isinstance(event, yaml.ScalarEvent):
            fits = event.value == wanted
        elif isinstance(event, yaml.MappingStartEvent):
            fits = isinstance(wanted, dict) and self._change_keys(node, wanted)
        elif fits := isinstance(wanted, list) and len(wanted) == len(node.children):
            for child, item in zip(node.children, wanted, strict=True):
                self._change(child, item)
        if not fits:
            anchor = f"&{event.anchor} " if event.anchor and not is_alias else ""
            self._forget(node)
            if key and (node.is_block or node.start == node.end):
                colon = self._text.startswith(":", key.end) or node.end > key.end
                self._edits.append(
                    (key.end, node.end if colon else key.end, f": {anchor}{_flow(wanted)}")
                )
            else:
                self._edits.append((node.start, node.end, anchor + _flow(wanted)))
        if event.anchor and not is_alias:
            self._anchors[event.anchor] = wanted

    def _change_keys(self, node: _Node, wanted: dict[str, Any]) -> bool:
        """False, with nothing changed, if a key would have to go."""
        items = node.items
        inherited: dict[str, Any] = {}
        if merge := items.pop("<<", None):
            sources = self._value(merge[1])
            for source in reversed(sources if isinstance(sources, list) else [sources]):
                inherited |= source if isinstance(source, dict) else {"<<": None}
        if not items.keys() | inherited.keys() <= wanted.keys():
            return False
        for name, (key, value) in items.items():
            self._change(value, wanted[name], key)
        added = {
            name: value
            for name, value in wanted.items()
            if name not in items and inherited.get(name) != value
        }
        if added and node.is_block:
            margin = self._newline + " " * node.children[0].event.start_mark.column
            line_end = _LINE_BREAK.search(self._text, node.end)
            at = line_end.start() if line_end else len(self._text)
            self._edits.append((at, at, "".join(margin + one for one in _block(added))))
        elif added:
            at = node.children[-1].end if node.children else node.end - 1
            self._edits.append((at, at, ", " * bool(node.children) + _flow(added)[1:-1]))
        return True

    def _value(self, node: _Node) -> Any:
        """What a node that stays as it is will give, once the anchors above it are changed."""
        event = node.event
        if isinstance(event, yaml.AliasEvent):
            return self._anchors.get(event.anchor)
        if isinstance(event, yaml.MappingStartEvent):
            value: Any = {name: self._value(pair[1]) for name, pair in node.items.items()}
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._value(child) for child in node.children]
        else:
            value = event.value
        if event.anchor:
            self._anchors[event.anchor] = value
        return value

    def _forget(self, node: _Node) -> None:
        """The anchors within a node go with its text."""
        for child in node.children:
            if not isinstance(child.event, yaml.AliasEvent):
                self._anchors.pop(child.event.anchor, None)
            self._forget(child)


def _block(keys: dict[str, Any]) -> Iterator[str]:
    """A line a key, and a line for each item of a list such as the stations."""
    for name, value in keys.items():
        if value and isinstance(value, list) and isinstance(value[0], dict):
            yield f"{name}:"
            yield from (f"  - {_flow(item)}" for item in value)
        else:
            yield f"{name}: {_flow(value)}"


def _flow(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{name}: {_flow(item)}" for name, item in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_flow, value))}]"
    return value if _PLAIN.fullmatch(value) else json.dumps(value, ensure_ascii=False)
