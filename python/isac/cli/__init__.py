# SPDX-License-Identifier: GPL-3.0-or-later
"""The `gr_isac` command. Each module of `commands` is the subcommand of its name."""

import importlib
import os
import pkgutil
import sys
from typing import Any

import click

from ..errors import InputError, RunError
from . import commands
from .terminal import printable

_INTERRUPTED = 130


class _Commands(click.Group):
    """Imports only the subcommand that runs, and turns failures into exit statuses."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(module.name for module in pkgutil.iter_modules(commands.__path__))

    def get_command(self, ctx: click.Context, name: str) -> click.Command | None:
        if name not in self.list_commands(ctx):
            return None
        return importlib.import_module(f"{commands.__name__}.{name}").command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except (InputError, RunError) as error:
            click.echo(f"error: {printable(str(error))}", err=True)
            ctx.exit(2 if isinstance(error, InputError) else 1)
        except KeyboardInterrupt:
            ctx.exit(_INTERRUPTED)
        except BrokenPipeError:
            # The reader has what it wanted. This keeps the flush at exit quiet.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            ctx.exit(0)
        except (OSError, MemoryError) as error:
            click.echo(f"error: {printable(str(error)) or 'out of memory'}", err=True)
            ctx.exit(1)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
def main() -> None:
    """Several OFDM base stations as one radar."""
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="backslashreplace")
