# SPDX-License-Identifier: GPL-3.0-or-later
"""Writing a file so that it is either whole or untouched."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..errors import InputError


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield an empty temporary file beside `path`, which takes its place if the block succeeds.

    The temporary file has the same suffix, because many writers choose their format by it.
    Raises InputError on entry if the file cannot be written.
    """
    named = Path(path)
    if os.path.isdir(named):
        raise InputError(f"{path}: this is a folder. Give the name of a file.")
    if os.path.exists(named) and not named.is_file():
        # Renaming would destroy a device or a pipe, such as /dev/null.
        yield named
        return
    target = Path(os.path.realpath(named))
    temporary = target.with_name(f".partial-{os.urandom(6).hex()}{named.suffix}")
    try:
        temporary.touch(exist_ok=False)
    except OSError as error:
        raise InputError(
            f"{path}: cannot write in the folder {target.parent}: {error.strerror}.\n"
            "Create the folder, or choose another."
        ) from error
    try:
        yield temporary
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)
