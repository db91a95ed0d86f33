# SPDX-License-Identifier: GPL-3.0-or-later
"""Text for a terminal."""

import unicodedata
from collections.abc import Sequence

import click


def printable(text: str) -> str:
    """With control characters but the newline spelt out, so that users' text stays text."""
    return "".join(
        repr(letter)[1:-1] if unicodedata.category(letter) == "Cc" and letter != "\n" else letter
        for letter in text
    )


def warn(text: str) -> None:
    """Prints a warning on standard error."""
    click.echo(f"warning: {printable(text)}", err=True)


def columns(rows: Sequence[Sequence[str]]) -> str:
    """Rows as aligned text."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = (
        "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True))
        for row in rows
    )
    return printable("\n".join(line.rstrip() for line in lines))
