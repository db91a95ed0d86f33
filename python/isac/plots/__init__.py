# SPDX-License-Identifier: GPL-3.0-or-later
"""Pictures. Matplotlib is slow to import, so only the modules of this package import it."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..files.atomic import replacing

_FORMATS = "png", "pdf", "svg", "eps", "jpg", "jpeg"


@contextmanager
def picture_file(path: str | Path) -> Iterator[Callable[[Any], None]]:
    """Yields a function that saves a figure there. A bad path is refused before any work."""
    suffix = Path(path).suffix.lower().lstrip(".") or "png"
    if suffix not in _FORMATS:
        raise InputError(f"{path}: .{suffix} is not a picture format. Use .png, .pdf or .svg.")
    with replacing(path) as temporary:

        def save(figure: Any) -> None:
            from .fonts import add_fallback_fonts

            add_fallback_fonts(figure)
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Glyph .* missing")
                warnings.filterwarnings("ignore", "Matplotlib currently does not support")
                figure.savefig(temporary, format=suffix, dpi=120)

        yield save
