# SPDX-License-Identifier: GPL-3.0-or-later
"""Widgets as pictures and animations."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from PyQt5 import QtCore, QtGui, QtWidgets

from ..errors import InputError
from ..files.atomic import replacing

_PICTURES, _ANIMATIONS = (".png", ".jpg", ".jpeg"), (".gif", ".webp")


def save_picture(widget: QtWidgets.QWidget, path: str) -> None:
    """The widget as it looks now."""
    _check_suffix(path, _PICTURES)
    with replacing(path) as temporary:
        if not widget.grab().save(str(temporary)):
            raise InputError(f"{path}: the picture could not be written. Make room on the disk.")


def ask_and_save(
    widget: QtWidgets.QWidget,
    name: str = "picture.png",
    save: Callable[[str], None] | None = None,
) -> None:
    """Asks for a file's name, saves a picture there or calls `save`, and shows any error."""
    path, _ = QtWidgets.QFileDialog.getSaveFileName(widget, "Save as", name)
    if not path:
        return
    path += "" if Path(path).suffix else Path(name).suffix
    try:
        save(path) if save else save_picture(widget, path)
    except (InputError, OSError) as error:
        box = QtWidgets.QMessageBox(widget)
        box.setTextFormat(QtCore.Qt.TextFormat.PlainText)
        box.setText(str(error))
        box.exec_()


@contextmanager
def animation_file(path: str) -> Iterator[Callable[[Iterable[QtGui.QPixmap], float], None]]:
    """Yields a function that saves pictures there, each shown for so many seconds.

    A bad path is refused before any work.
    """
    from PIL import Image, features  # Matplotlib brings it.

    _check_suffix(path, _ANIMATIONS if features.check("webp") else _ANIMATIONS[:1])

    def converted(picture: QtGui.QPixmap) -> Any:
        image = picture.toImage().convertToFormat(QtGui.QImage.Format.Format_RGB888)
        data = image.constBits().asstring(image.sizeInBytes())
        size = image.width(), image.height()
        return Image.frombytes("RGB", size, data, "raw", "RGB", image.bytesPerLine())

    with replacing(path) as temporary:

        def save(pictures: Iterable[QtGui.QPixmap], each_s: float) -> None:
            # A palette takes a quarter of the memory, and the views have few colours.
            first, *others = (converted(one).quantize(method=2, dither=0) for one in pictures)
            timing = {"duration": round(1e3 * each_s), "loop": 0}
            first.save(temporary, save_all=True, append_images=others, **timing)

        yield save


def _check_suffix(path: str, known: tuple[str, ...]) -> None:
    if Path(path).suffix.lower() not in known:
        raise InputError(f"{path}: end the name with {' or '.join(known)}.")
