# SPDX-License-Identifier: GPL-3.0-or-later
"""Commands that hand over to Companion's programs."""

import click

from ..install.locations import run_companion_tool


def companion_tool(name: str, program: str, summary: str) -> click.Command:
    """A command that passes all its arguments on, `--help` too."""

    @click.command(
        name, help=summary, add_help_option=False, context_settings={"ignore_unknown_options": True}
    )
    @click.argument("arguments", nargs=-1, type=click.UNPROCESSED)
    def command(arguments: tuple[str, ...]) -> None:
        run_companion_tool(program, arguments)

    return command
