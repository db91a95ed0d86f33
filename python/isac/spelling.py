# SPDX-License-Identifier: GPL-3.0-or-later
"""Wording shared by the messages about names and values that users typed."""

import difflib
from collections.abc import Iterable

_LONGEST_QUOTE = 60
_LONGEST_LIST = 16


def quoted(value: object) -> str:
    """A user's value for a message: short, and with control characters escaped."""
    text = str(value)
    return repr(text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "...")


def closest(word: str, known: Iterable[str]) -> str | None:
    """The known name that `word` most likely misspells or abbreviates, if any."""
    by_folded = {name.casefold(): name for name in known}
    folded = word.casefold()[:_LONGEST_QUOTE]
    matches = difflib.get_close_matches(folded, by_folded, n=1, cutoff=0.7)
    matches = matches or [name for name in by_folded if len(folded) > 2 and folded in name]
    return by_folded[matches[0]] if matches else None


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the closest known name, or else lists them."""
    names = list(known)
    if match := closest(word, names):
        return f"Did you mean {match}?"
    more = ", ..." if len(names) > _LONGEST_LIST else "."
    return f"Use one of: {', '.join(names[:_LONGEST_LIST])}{more}"
