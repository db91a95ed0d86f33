# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr_isac doctor`."""

import sys

import click

from ...install.doctor import report


@click.command("doctor")
def command() -> None:
    """Examine the installation, and tell the mend for each fault.

    It looks for no radio. The exit status is 1 if there is a fault.
    """
    sys.exit(report())
