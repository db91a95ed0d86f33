# SPDX-License-Identifier: GPL-3.0-or-later
"""The pages of the manual."""

from small_network import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def text_of(page):
    return page.read_text(encoding="utf-8")
