# SPDX-License-Identifier: GPL-3.0-or-later
"""What the commands that can use a radio share."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import click

from .. import _isac
from ..errors import RunError
from ..flowgraphs.network import FrontEnd
from ..radio import radio_front_end, recorded, streaming_front_end, usrp_front_end
from .terminal import warn

# Longer than any of UHD's own timeouts.
_STOPPING_S = 15

emulate = click.option("--emulate", is_flag=True, help="Use the emulated radio, not a device.")
record = click.option(
    "--record", metavar="FOLDER", help="Record each station there, as SigMF that `process` replays."
)


@contextmanager
def interruptible() -> Iterator[None]:
    """Ctrl-C ends the process even if a call to a device never returns."""
    _isac.radio.guard_interrupt(_STOPPING_S)
    try:
        yield
    finally:
        _isac.radio.unguard_interrupt()


def on_air(emulate: bool) -> FrontEnd:
    """The maker of front ends that run free on radios."""
    return lambda scenario, name, seed: radio_front_end(scenario, name, emulate=emulate, seed=seed)


def recording(make: FrontEnd, folder: str | None, lock_step: bool) -> FrontEnd:
    """The maker of front ends, which also record if there is a folder."""
    if folder is None:
        return make
    return lambda scenario, name, seed: recorded(
        make(scenario, name, seed), scenario, name, folder, lock_step
    )


@contextmanager
def accounting(front_ends: Iterable[Any]) -> Iterator[None]:
    """After a run, however it ends, reports the radios' faults; RunError if a recording failed."""
    failures: list[str] = []
    try:
        yield
    finally:
        for block in front_ends:
            if isinstance(block, recorded):
                failures += filter(None, [block.failure])
                block = block.front_end
            if isinstance(block, usrp_front_end | streaming_front_end) and (
                trouble := block.trouble()
            ):
                warn(trouble)
    if failures:
        raise RunError("\n".join(failures))
