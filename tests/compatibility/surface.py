# SPDX-License-Identifier: GPL-3.0-or-later
"""All that a program may rely on, one item a line. Run at a release, it prints `surface.txt`."""

import inspect
import os
import re
from pathlib import Path

import click
import yaml
from gnuradio import isac
from gnuradio.isac import views
from gnuradio.isac.cli import main


def parameters(name, function):
    """Each keyword with its default, and with its place if it can be given by place."""
    for keyword in re.findall(r"^    (\w+=.*)$", function.__doc__ or "", re.MULTILINE):
        yield f"{name}({keyword.partition('(**')[0]})"  # A record within may gain fields.
    function = function.__init__ if inspect.isclass(function) else function
    if inspect.isfunction(function):
        for place, one in enumerate(inspect.signature(function).parameters.values()):
            if one.name != "self" and one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD):
                yield f"{name}({one.name})"
                if one.kind != one.KEYWORD_ONLY:
                    yield f"{name}({one.name} at {place})"
                if one.default is not one.empty and not callable(one.default):
                    yield f"{name}({one.name}={one.default!r})"


def members(name, kind, inherited):
    keys = set(dir(kind)) if inherited else vars(kind).keys() - {"upstream_done"}  # An inner hook.
    for key in (key for key in keys if not key.startswith("_")):
        yield f"{name}.{key}"
        if inspect.isfunction(member := getattr(kind, key, None)):
            yield from parameters(f"{name}.{key}", member)
    for key in [*getattr(kind, "__fields__", ()), *getattr(kind, "__dataclass_fields__", ())]:
        yield f"{name}.{key}"


def python_names(inherited):
    for module in (isac, isac.kernels, isac.scenario, views):
        for key in module.__all__:
            name, value = f"{module.__name__.removeprefix('gnuradio.')}.{key}", getattr(module, key)
            yield name
            if callable(value):
                yield from parameters(name, value)
            if inspect.isclass(value):
                yield from members(name, value, inherited)


def companion_blocks():
    folder = Path(os.environ["GRC_BLOCKS_PATH"].split(os.pathsep)[-1])
    for path in folder.glob("*.block.yml"):
        block = yaml.safe_load(path.read_text(encoding="utf-8"))
        yield f"block {block['id']}"
        for parameter in block.get("parameters", ()):
            yield f"block {block['id']} {parameter['id']}"
            for option in parameter.get("options", ()):
                yield f"block {block['id']} {parameter['id']}={option}"
        for side in ("inputs", "outputs"):
            streams = (port for port in block.get(side, ()) if "id" not in port)
            keys = [port["id"] for port in block.get(side, ()) if "id" in port]
            for key in keys + [place for place, _ in enumerate(streams)]:
                yield f"block {block['id']} {side} {key}"


def commands():
    context = click.Context(main)
    for name in main.list_commands(context):
        yield f"gr_isac {name}"
        for option in main.get_command(context, name).params:
            if isinstance(option, click.Option):
                yield from (f"gr_isac {name} {flag}" for flag in option.opts)


def surface(inherited=True):
    """What a class inherits is no promise, but may keep one."""
    return {*python_names(inherited), *companion_blocks(), *commands()}


if __name__ == "__main__":
    print(*sorted(surface(inherited=False)), sep="\n")
