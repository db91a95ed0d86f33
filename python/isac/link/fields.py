# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks of the values in a message's header. Each returns the value, or raises ValueError."""

from collections.abc import Callable, Mapping
from typing import Any

Check = Callable[[Any], Any]


def number(low: float, high: float) -> Check:
    """A finite number within the bounds."""

    def check(value: Any) -> float:
        if type(value) not in (int, float) or not low <= value <= high:
            raise ValueError(f"expected a number from {low:g} to {high:g}")
        return float(value)

    return check


def integer(low: int, high: int) -> Check:
    """A whole number within the bounds."""

    def check(value: Any) -> int:
        if type(value) is not int or not low <= value <= high:
            raise ValueError(f"expected a whole number from {low} to {high}")
        return value

    return check


def truth(value: Any) -> bool:
    """True or false."""
    if type(value) is not bool:
        raise ValueError("expected true or false")
    return value


def text(most: int) -> Check:
    """A text of at most so many characters."""

    def check(value: Any) -> str:
        if type(value) is not str or len(value) > most:
            raise ValueError(f"expected a text of at most {most} characters")
        return value

    return check


def optional(check: Check, default: Any = None) -> Check:
    """What `check` admits, or null, which gives the default."""
    return lambda value: default if value is None else check(value)


def items(check: Check, least: int, most: int) -> Check:
    """A list of what `check` admits."""

    def check_list(value: Any) -> list[Any]:
        if type(value) is not list or not least <= len(value) <= most:
            raise ValueError(f"expected a list of {least} to {most} items")
        return [check(item) for item in value]

    return check_list


def record(make: Callable[..., Any], checks: Mapping[str, Check]) -> Check:
    """An object, whose checked fields go to `make`. A missing one is null; others are ignored."""

    def check_object(value: Any) -> Any:
        if type(value) is not dict:
            raise ValueError("expected an object")
        checked = {}
        for name, check in checks.items():
            try:
                checked[name] = check(value.get(name))
            except ValueError as error:
                raise ValueError(f"{name}: {error}") from None
        return make(**checked)

    return check_object


def settings(value: Any) -> dict[str, Any]:
    """An object of plain values, or of lists of them."""
    if type(value) is not dict:
        raise ValueError("expected an object")
    for setting in value.values():
        for item in setting if type(setting) is list else [setting]:
            if type(item) in (list, dict):
                raise ValueError("expected plain values, or lists of them")
    return value
