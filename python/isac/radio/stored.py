# SPDX-License-Identifier: GPL-3.0-or-later
"""What calibrations and recordings share: their names, and the settings that they hold for."""

import re
from typing import Any

from ..errors import InputError
from ..spelling import quoted


def file_name(station: str) -> str:
    """A station's name as part of a file's, in which it cannot reach another folder."""
    return re.sub(r"[^\w.-]|^[.-]", lambda match: f"%{ord(match[0]):02X}", station)


def require_keys(stored: dict[str, Any], wanted: dict[str, Any], place: str, mend: str) -> None:
    """InputError, naming the first key that a file has otherwise than the scenario."""
    for key, value in wanted.items():
        if stored.get(key) != value:
            raise InputError(
                f"{place}: {key}: the file was made for {quoted(stored.get(key))}, but the "
                f"scenario has {quoted(value)}.\n{mend}"
            )
