# SPDX-License-Identifier: GPL-3.0-or-later
"""The `gr_isac` command. Each module of `commands` is the subcommand of its name."""

import errno
import importlib
import os
import pkgutil
import signal
import sys
from typing import Any

import click

from .._isac import VERSION
from ..errors import InputError, RunError
from ..install.requirements import require
from ..spelling import quoted, suggestion
from . import commands
from .terminal import printable

require("click")

_INTERRUPTED = 130
_NO_ROOM = errno.ENOSPC, errno.EFBIG, errno.EDQUOT


class _Commands(click.Group):
    """Imports only the subcommand that runs, and turns failures into exit statuses."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(module.name for module in pkgutil.iter_modules(commands.__path__))

    def get_command(self, ctx: click.Context, name: str) -> click.Command | None:
        if name not in (known := self.list_commands(ctx)):
            if ctx.resilient_parsing or name.startswith("-"):
                return None
            ctx.fail(f"there is no command {quoted(name)}. {suggestion(name, known)}")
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
            cause = printable(str(error)) or "out of memory"
            if getattr(error, "errno", None) in _NO_ROOM:
                cause = f"cannot write the output: {cause}. Make room, or write elsewhere."
            click.echo(f"error: {cause}", err=True)
            ctx.exit(1)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(VERSION, message="gr-isac %(version)s")
def main() -> None:
    """Several OFDM base stations as one radar."""
    # A script's background jobs inherit an ignored SIGINT, yet a transmitter must stop on it.
    if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="backslashreplace")
