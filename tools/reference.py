# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes the manual's reference from the code: `./run python tools/reference.py`."""

import dataclasses
import importlib
import inspect
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, Literal, Protocol, get_args, get_origin

import click
import yaml
from gnuradio.isac import cli
from gnuradio.isac.scenario import Scenario, radio
from gnuradio.isac.scenario.parameter import Section
from gnuradio.isac.scenario.values import describe_bounds, key_types, section_within, shown

ROOT = Path(__file__).resolve().parents[1]
MODULES = "", ".errors", ".kernels", ".scenario", ".stages", ".views"
SECTIONS = {
    name: model for name, kind in key_types(Scenario).items() if (model := section_within(kind))
} | {"radio.emulator": radio.Emulator}
_GLOSSARY = (ROOT / "docs/glossary.md").read_text(encoding="utf-8").partition("## Abbreviations")[2]
ABBREVIATIONS = dict(re.findall(r"^\| (\w+) \| (.+) \|$", _GLOSSARY, re.MULTILINE)[1:])


def table(heading: str, rows: Iterable[Iterable[object]]) -> str:
    lines = [heading.split(", "), *([" ".join(str(one).split()) for one in row] for row in rows)]
    lines = ["| " + " | ".join(one.replace("|", r"\|") for one in row) + " |" for row in lines]
    return "\n".join([lines[0], "|---" * (heading.count(", ") + 1) + "|", *lines[1:]])


def page(title: str, introduction: str, parts: Iterable[str]) -> str:
    body = "\n\n".join(filter(None, parts))
    used = [
        f"{long} ({short})"
        for short, long in ABBREVIATIONS.items()
        if re.search(rf"\b{short}s?\b", body)
    ]
    words = f"Abbreviations: {'; '.join(used)}.\n\n" if used else ""
    mark = "<!-- tools/reference.py writes this page from the code. -->"
    return f"# {title}\n\n{mark}\n\n{introduction}\n\n{words}{body}\n"


def written(value: Any) -> str:
    if value is None:
        return "null"
    if isinstance(value, tuple):
        return f"[{', '.join(map(written, value))}]"
    if isinstance(value, str):
        return value or '""'
    return str(value).lower() if isinstance(value, bool) else shown(value)


def key_rows(model: Any) -> Iterator[tuple[str, ...]]:
    for name, kind in key_types(model).items():
        if section_within(kind):
            continue
        field = model.__fields__[name]
        choices = [each for each in (kind, *get_args(kind)) if get_origin(each) is Literal]
        words = ("true", "false") if kind is bool else get_args(choices[0]) if choices else ()
        values = [*(f"`{word}`" for word in words), describe_bounds(field.field_info)]
        if most := field.field_info.extra.get("most"):
            values.append(f"up to {most} {'characters' if kind is str else 'items'}")
        default = "required" if field.required else f"`{written(field.default)}`"
        yield f"`{name}`", default, ", ".join(filter(None, values)), field.field_info.description


def with_key_tables(text: str) -> str:
    """The scenario's page, whose prose is written by hand."""
    for name, model in SECTIONS.items():
        before, heading, after = text.partition(f"### `{name}`\n\n")
        assert heading, f"docs/scenario.md needs the heading ### `{name}`"
        keys = table("Key, Default, Values, Meaning", key_rows(model))
        text = before + heading + keys + after[after.index("\n\n") :]
    return text


def option_row(option: click.Option) -> tuple[str, str, str]:
    value = "" if option.is_flag else f" {option.metavar or option.type.name.upper()}"
    default = f"`{option.default}`" if option.show_default else ""
    return f"`{option.opts[-1]}{value}`", "required" if option.required else default, option.help


def commands() -> Iterator[str]:
    context = click.Context(cli.main)
    for name in cli.main.list_commands(context):
        command = cli.main.get_command(context, name)
        options = [one for one in command.params if isinstance(one, click.Option)]
        usage = " ".join(command.collect_usage_pieces(context))
        yield f"## {name}\n\n`gr_isac {name} {usage}`"
        yield inspect.cleandoc(command.help).replace("\b\n", "")
        yield table("Option, Default, Meaning", map(option_row, options)) if options else ""


def blocks() -> Iterator[str]:
    described = [
        yaml.safe_load(one.read_text(encoding="utf-8")) for one in (ROOT / "grc").iterdir()
    ]
    category = None
    for block in sorted(described, key=lambda one: (one["category"], one["label"])):
        if category != (category := block["category"].rpartition("/")[2].strip("[]")):
            yield f"## {category}"
        yield f"### {block['label']}"
        facts = [f"Its id is `{block['id']}`."]
        for side in ("inputs", "outputs"):
            ports = [
                f"`{one['id']}`" if one["domain"] == "message" else one.get("label", "a stream")
                for one in block.get(side, [])
            ]
            facts += [f"{side.capitalize()}: {', '.join(ports)}."] if ports else []
        yield " ".join(facts)
        yield block["documentation"]
        rows = [
            (one["label"], f"`{one['id']}`", f"`{one['default']}`" if one.get("default") else "")
            for one in block.get("parameters", [])
        ]
        yield table("Parameter, Id, Default", rows) if rows else ""


def call_of(name: str, item: Any) -> str:
    """Its arguments and their defaults, without the types that each Python spells its own way."""
    if not inspect.isfunction(item := item.__init__ if inspect.isclass(item) else item):
        return name
    parts = []
    for one in inspect.signature(item).parameters.values():
        default = getattr(one.default, "__name__", None) or repr(one.default)
        stars = {one.VAR_POSITIONAL: "*", one.VAR_KEYWORD: "**"}.get(one.kind, "")
        if one.kind is one.KEYWORD_ONLY and "*" not in parts:
            parts.append("*")
        if one.name not in ("self", "cls"):
            parts.append(stars + one.name + ("" if one.default is one.empty else f"={default}"))
    return f"{name}({', '.join(parts)})"


def doc_of(item: Any) -> str:
    """Without the signatures that pybind11 and dataclasses put first."""
    return re.sub(r"\A\w+\(.*(\n\n?|\Z)", "", inspect.cleandoc(item.__doc__ or "")).strip()


def described(name: str, item: Any) -> Iterator[str]:
    if inspect.isclass(item) and issubclass(item, Section) and item is not Scenario:
        yield f"### {name}\n\n{doc_of(item)} Its attributes are [keys](../scenario.md#keys)."
        return
    # Python 3.10 replaces a protocol's `__init__`.
    has_call = not inspect.isclass(item) or not (
        issubclass(item, Section | Exception) or Protocol in item.__bases__
    )
    call = call_of(name, item) if has_call else name
    text = "\n\n".join(filter(None, [call * (call != name), doc_of(item)]))
    yield f"### {name}\n\n```text\n{text}\n```"
    if not inspect.isclass(item):
        return
    fields = (
        {one.name for one in dataclasses.fields(item)} if dataclasses.is_dataclass(item) else ()
    )
    members = {
        key: getattr(own, "__func__", getattr(own, "func", own)) for key, own in vars(item).items()
    }
    rows = [
        (f"`{call_of(key, own)}`", doc_of(own).partition("\n\n")[0])
        for key, own in sorted(members.items())
        if key[0] != "_" and key not in fields and not inspect.isclass(own)
        if (callable(own) or isinstance(own, property)) and doc_of(own)
    ]
    yield table("Member, Meaning", rows) if rows else ""


def python_names() -> Iterator[str]:
    for suffix in MODULES:
        module = importlib.import_module(f"gnuradio.isac{suffix}")
        yield f"## isac{suffix}\n\n{doc_of(module).partition(chr(10))[0]}"
        for name in getattr(module, "__all__", [one for one in vars(module) if one[0] != "_"]):
            if not inspect.ismodule(item := getattr(module, name)):
                yield from described(name, item)


def pages() -> dict[Path, str]:
    """What each file should hold."""
    docs, keys = ROOT / "docs/reference", ROOT / "docs/scenario.md"
    statuses = """The exit status is 0 when done, 2 for bad input, 1 for a failure while running,
and 130 after Ctrl-C."""
    wiring = "Message ports are in `code`. [Blocks](../blocks.md) says what they carry."
    stable = "These names of `gnuradio.isac` [stay stable](../architecture.md#what-stays-stable)."
    return {
        keys: with_key_tables(keys.read_text(encoding="utf-8")),
        docs / "commands.md": page("Commands", statuses, commands()),
        docs / "blocks.md": page("Companion's blocks", wiring, blocks()),
        docs / "python.md": page("Python", stable, python_names()),
    }


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
