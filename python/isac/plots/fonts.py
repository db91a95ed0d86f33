# SPDX-License-Identifier: GPL-3.0-or-later
"""Fonts for names in a script that the default font lacks."""

from contextlib import suppress

from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font
from matplotlib.text import Text


def add_fallback_fonts(figure: Figure) -> None:
    """Gives each text further installed fonts, for the letters that its own does not have."""
    for text in figure.findobj(Text):
        wanted = {ord(letter) for letter in text.get_text() if not letter.isascii()}
        if wanted and (missing := wanted - _letters(text.get_fontproperties())):
            text.set_fontfamily([*text.get_fontfamily(), *_families_with(missing)])


def _letters(font: FontProperties) -> set[int]:
    # The font list is cached, so a file may be gone; and some, such as colour emoji, won't load.
    with suppress(OSError, RuntimeError, ValueError):
        return set(get_font(findfont(font, fallback_to_default=False)).get_charmap())
    return set()


def _families_with(letters: set[int]) -> list[str]:
    families = []
    names = {font.name for font in fontManager.ttflist}
    for name in sorted(names, key=lambda name: ("Sans" not in name, len(name), name)):
        if found := letters & _letters(FontProperties(family=[name])):
            families.append(name)
            if not (letters := letters - found):
                break
    return families
