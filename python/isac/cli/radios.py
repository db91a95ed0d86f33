# SPDX-License-Identifier: GPL-3.0-or-later
"""What the commands that can use a radio share."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import click

from ..errors import RunError
from ..flowgraphs.network import FrontEnd
from ..radio import recorded, streaming_front_end, usrp_front_end
from .terminal import warn

emulate = click.option("--emulate", is_flag=True, help="Use the emulated radio, not a device.")
record = click.option(
    "--record", metavar="FOLDER", help="Record each station there, as SigMF that `process` replays."
)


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
