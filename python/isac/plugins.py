# SPDX-License-Identifier: GPL-3.0-or-later
"""Stages by name: the built-in ones, and those of users' files and packages."""

import sys
import traceback
import types
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.util import decode_source
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

from .errors import InputError, RunError
from .spelling import quoted, suggestion

ENTRY_POINTS = "gr_isac.stages"

_Stage = TypeVar("_Stage", bound=Callable[..., Any])
_stages: dict[str, dict[str, Callable[..., Any]]] = {"detector": {}, "fusion": {}, "tracker": {}}


@dataclass(frozen=True)
class Plugin:
    """A file of stages. It holds its text, so that a worker on another host needs no copy."""

    path: str
    text: str


_loaded: dict[str, Plugin] = {}
_installed: set[str] = set()


def register(kind: str, name: str) -> Callable[[_Stage], _Stage]:
    """A decorator that lets scenarios choose a `detector`, `fusion` or `tracker` by this name."""
    if kind not in _stages:
        raise ValueError(f"there is no kind of stage {quoted(kind)}. {suggestion(kind, _stages)}")
    if not isinstance(name, str) or not name.replace("-", "_").isidentifier():
        raise ValueError(f"a stage's name is letters, digits, - and _, which {name!r} is not")

    def add(stage: _Stage) -> _Stage:
        # A module may replace its own, as a notebook does when a cell is run again.
        for known, other in _stages[kind].items():
            if known.lower() == name.lower() and _home(other) != _home(stage):
                raise ValueError(f"{_home(other)} has a {kind} named {known}. Use another name.")
        _stages[kind][name] = stage
        return stage

    return add


def _home(stage: Callable[..., Any]) -> str:
    return getattr(stage, "__module__", "")


def spelt(kind: str, name: str) -> str:
    """A stage's name as it was registered. ValueError, with advice, if there is none."""
    if name not in _stages[kind]:
        _load_installed()
    names = _stages[kind]
    for known in names:
        if known.lower() == name.lower():
            return known
    raise ValueError(
        f"{quoted(name)} is not a choice. {suggestion(name, names)}\n"
        f"The {kind} stages are {', '.join(names)}; load your own with --plugin FILE.py."
    )


def find(kind: str, name: str) -> Callable[..., Any]:
    """The stage of this name; InputError if there is none."""
    try:
        return _stages[kind][spelt(kind, name)]
    except ValueError as error:
        raise InputError(str(error)) from None


def load(path: str | PathLike[str]) -> None:
    """Runs a Python file, so that its stages register. InputError if it cannot be run."""
    file = Path(path).expanduser().resolve()
    try:
        text = decode_source(file.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: cannot read the plug-in: {error.strerror}.") from None
    except (SyntaxError, UnicodeError):
        raise InputError(f"{path}: a plug-in is Python text in UTF-8, and this is not.") from None
    run([Plugin(str(file), text)])


def loaded() -> tuple[Plugin, ...]:
    """The files that were loaded, for `run` in another process."""
    return tuple(_loaded.values())


def run(plugins: Iterable[Plugin]) -> None:
    """Runs those that this process has not run yet."""
    for plugin in plugins:
        if _loaded.get(plugin.path) == plugin:
            continue
        file = Path(plugin.path)
        # Named for its path, so that a file called numpy.py hides nothing.
        module = sys.modules[plugin.path] = types.ModuleType(plugin.path)
        module.__file__ = plugin.path
        if str(file.parent) not in sys.path:
            sys.path.append(str(file.parent))  # As a script can, it may import its neighbours.
        with _reported(f"{file.name}: the plug-in failed to load", InputError):
            exec(compile(plugin.text, plugin.path, "exec"), vars(module))
        _loaded[plugin.path] = plugin


def _load_installed() -> None:
    from importlib.metadata import entry_points  # Slow, and only an unknown name needs it.

    for entry in entry_points(group=ENTRY_POINTS):
        if entry.value not in _installed:
            with _reported(f"the installed plug-in {entry.value} failed to load", InputError):
                entry.load()
            _installed.add(entry.value)


def running(kind: str, name: str) -> Any:
    """A context in which any exception becomes a RunError that holds its traceback."""
    return _reported(f"the {kind} stage {name} failed", RunError)


@contextmanager
def _reported(what: str, kind: type[Exception]) -> Iterator[None]:
    try:
        yield
    except (Exception, SystemExit) as error:
        frames = error.__traceback__
        while frames and frames.tb_frame.f_globals is globals():
            frames = frames.tb_next
        lines = traceback.format_exception(type(error), error, frames)
        raise kind(f"{what}:\n{''.join(lines).rstrip()}") from error
