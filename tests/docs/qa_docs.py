# SPDX-License-Identifier: GPL-3.0-or-later
"""The manual's links lead somewhere, its words are explained, and its reference is the code's."""

import re
import runpy
from types import SimpleNamespace

import pytest
from manual import PAGES, text_of
from small_network import ROOT

reference = SimpleNamespace(**runpy.run_path(str(ROOT / "tools/reference.py")))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", text_of(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(target), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", one).lower().replace(" ", "-") for one in headings
            ]


def test_index_lists_every_page():
    index = ROOT / "docs/index.md"
    links = [f"]({page.relative_to(index.parent)})" for page in PAGES[1:] if page != index]
    assert [one for one in links if one not in text_of(index)] == []


def test_every_picture_is_shown():
    shown = "".join(map(text_of, PAGES))
    assert [one.name for one in (ROOT / "docs/images").iterdir() if one.name not in shown] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_abbreviations_are_spelt_out_at_their_first_use(page):
    # Headings, titles of works and of menus, pictures and code keep the short form.
    others = r'```.*?```|`[^`]*`|!\[[^]]*\]|\]\([^)]*\)|^#[^\n]*|"[^"]*"|\*\*ISAC[^*]*\*\*|\['
    prose = " ".join(re.sub(others, "", text_of(page), flags=re.S | re.M).split())
    bare = [
        prose[max(first.start() - 30, 0) : first.end() + 10]
        for short in reference.ABBREVIATIONS
        if (first := re.search(rf"\b{short}s?\b", prose))
        if not re.search(rf"\((\d+-)?{short}s?\b", prose[: first.end()])
    ]
    assert bare == [] or page.name == "glossary.md"


def test_reference_is_that_of_the_code():
    stale = [path.name for path, text in reference.pages().items() if text_of(path) != text]
    assert stale == [], "run: ./run python tools/reference.py"
