# SPDX-License-Identifier: GPL-3.0-or-later
"""Names in any script reach a picture."""

import io

import pytest
from gnuradio.isac.plots import picture_file
from gnuradio.isac.plots.fonts import add_fallback_fonts
from matplotlib.figure import Figure


def titled(name):
    figure = Figure()
    figure.suptitle(name)
    return figure


def test_a_letter_that_the_default_font_lacks_is_drawn(recwarn):
    figure = titled("bs の")  # Matplotlib's own STIX has it, so no system font is needed.
    with pytest.warns(UserWarning, match="Glyph"):
        figure.savefig(io.BytesIO())
    add_fallback_fonts(figure := titled("bs の"))
    figure.savefig(io.BytesIO())
    assert [one for one in recwarn if "Glyph" in str(one.message)] == []


@pytest.mark.parametrize("suffix", ["png", "pdf", "svg", "eps"])
def test_any_name_can_be_saved(tmp_path, suffix):
    with picture_file(tmp_path / f"name.{suffix}") as save:
        save(titled("の 基地局 محطة 📡 \U000f0000"))
    assert (tmp_path / f"name.{suffix}").stat().st_size > 0
