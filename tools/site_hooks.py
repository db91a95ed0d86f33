# SPDX-License-Identifier: GPL-3.0-or-later
"""MkDocs hooks: the index's table is the navigation, and linked source files join the site."""

import json
import posixpath
import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

ROOT = Path(__file__).resolve().parents[1]
_LINK = re.compile(r"(?<=\]\()\.\./[^)#\s]+")


def _outside(page: str, link: str) -> str | None:
    """The path from the project's root, if the link leaves the manual."""
    path = posixpath.normpath(posixpath.join("docs", posixpath.dirname(page), link))
    return None if path.startswith("docs/") else path


def _as_page(path: str) -> str:
    text = (ROOT / path).read_text(encoding="utf-8")
    if not path.endswith(".ipynb"):
        return f"# {path}\n\n````{Path(path).suffix[1:]}\n{text}````\n"
    parts = []
    for cell in json.loads(text)["cells"]:
        source = "".join(cell["source"])
        parts.append(f"```python\n{source}\n```" if cell["cell_type"] == "code" else source)
        pictures = [one["data"]["image/png"] for one in cell.get("outputs", []) if "data" in one]
        parts += [f"![The cell's plot](data:image/png;base64,{one})" for one in pictures]
    return "\n\n".join(parts)


def on_config(config: Any) -> None:
    rows = re.findall(
        r"^\| (?:\*\*(.+?)\*\* )?\| \[(.+?)\]\((.+?)\)",
        (ROOT / "docs/index.md").read_text(encoding="utf-8"),
        re.MULTILINE,
    )
    config.nav = [{"Contents": "index.md"}]
    for task, title, link in rows:
        if task:
            config.nav.append({task: (pages := [])})
        pages.append({title: f"source/{path}.md" if (path := _outside("", link)) else link})


def on_files(files: Files, config: Any) -> None:
    pages = [(one.src_uri, one.content_string) for one in files.documentation_pages()]
    paths = {_outside(page, link) for page, text in pages for link in _LINK.findall(text)}
    for path in sorted(filter(None, paths)):
        files.append(File.generated(config, f"source/{path}.md", content=_as_page(path)))


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    def moved(link: re.Match[str]) -> str:
        path = _outside(page.file.src_uri, link[0])
        folder = posixpath.dirname(page.file.src_uri) or "."
        return posixpath.relpath(f"source/{path}.md", folder) if path else link[0]

    return _LINK.sub(moved, markdown)
