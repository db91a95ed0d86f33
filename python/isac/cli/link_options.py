# SPDX-License-Identifier: GPL-3.0-or-later
"""What the commands at the two ends of the link share."""

import logging

import click

from ..link.tally import log
from .terminal import printable, warn

keys = click.option(
    "--keys", metavar="PATH", help="This host's file from `gr_isac keys`, or the folder with it."
)
insecure = click.option(
    "--insecure", is_flag=True, help="Allow addresses beyond loopback without keys."
)


class _Terminal(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING:
            warn(record.getMessage())
        else:
            click.echo(printable(record.getMessage()), err=True)


def show_link_news() -> None:
    """Has comings, goings and drops printed on standard error."""
    log.handlers = [_Terminal()]
    log.setLevel(logging.INFO)
