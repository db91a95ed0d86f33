# SPDX-License-Identifier: GPL-3.0-or-later
"""The README's and the tutorial's commands and snippets run, and every link leads somewhere."""

import re
import shlex
import subprocess
import sys

import pytest
from small_network import GR_ISAC, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text_of(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["README.md", "docs/tutorial.md", "docs/measurements.md"])
def test_page_can_be_followed_from_top_to_bottom(name, tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    commands = []
    for language, body in re.findall(r"```(\w+)\n(.*?)```", text_of(ROOT / name), re.DOTALL):
        if language == "yaml":
            (tmp_path / "lab.yml").write_text(body)
        elif language == "python":
            commands.append([sys.executable, "-c", body])
        elif language == "sh":
            lines = [shlex.split(line) for line in body.splitlines() if line != "./run test"]
            commands += [[*GR_ISAC, *words[1:]] for words in lines]
    assert commands
    for command in commands:
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=600)
        assert done.returncode == 0, done.stderr
        assert "warning" not in done.stderr
        if {"simulate", "process"} & set(command):
            assert re.search("refined|coarse", done.stdout)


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


def test_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if page.name not in text_of(PAGES[0])] == []
