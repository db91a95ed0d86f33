# SPDX-License-Identifier: GPL-3.0-or-later
"""Reading a JSON file that a user may have opened and saved again."""

import json
import os
import re
import stat
from typing import IO, Any

from ..errors import InputError


def open_file(path: str | os.PathLike[str], what: str) -> IO[bytes]:
    """Open a regular file; a pipe or a device could block, or never end."""
    try:
        if not stat.S_ISREG(os.stat(path).st_mode):
            raise InputError(f"{path}: this is not a file. Name the file of {what}.")
        return open(path, "rb")
    except OSError as error:
        raise InputError(f"{path}: cannot read {what}: {error.strerror}. Check the path.") from None


def read_bytes(path: str | os.PathLike[str], limit: int, what: str) -> bytes:
    """A file of at most `limit` bytes."""
    with open_file(path, what) as file:
        if os.fstat(file.fileno()).st_size > limit:
            raise InputError(
                f"{path}: the file is larger than {limit >> 20} MiB, the limit for {what}.\n"
                "Check that it is the right one."
            )
        return file.read()


def parse_json(data: bytes, path: str | os.PathLike[str], what: str) -> Any:
    """The value in UTF-8, UTF-16 or UTF-32 text, with or without a byte-order mark."""
    try:
        return json.loads(data)
    except json.JSONDecodeError as error:
        cause = f"line {error.lineno}: this is not JSON: {error.msg.lower()}"
        if _ends_early(error):
            cause = f"the file is cut short: its JSON is truncated after {len(data)} bytes"
    except UnicodeDecodeError as error:
        at_end = error.reason in ("unexpected end of data", "truncated data")
        cause = "this is not Unicode text" + ", or it is cut short" * at_end
    except (RecursionError, ValueError):
        cause = "it is nested too deep, or has a number that is too long"
    raise InputError(f"{path}: {cause}.\nGive {what}, whole and saved as UTF-8.")


def _ends_early(error: json.JSONDecodeError) -> bool:
    """Whether the text stops inside its value. A crash may leave zeros in place of the rest."""
    text = error.doc.rstrip("\0 \t\r\n")
    if error.msg.startswith("Extra data") or text.lstrip()[:1] not in ("", "{", "["):
        return False
    last_word = re.fullmatch(r"[\w.+\\-]{0,8}", text[error.pos :])
    return bool(last_word) or error.msg.startswith("Unterminated string")


def read_json(path: str | os.PathLike[str], limit: int, what: str) -> Any:
    """The value in a file. `what` names it in messages: "a calibration"."""
    return parse_json(read_bytes(path, limit, what), path, what)
