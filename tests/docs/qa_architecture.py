# SPDX-License-Identifier: GPL-3.0-or-later
"""The package is layered as docs/architecture.md says."""

import ast
import re

from small_network import ROOT

PACKAGE = ROOT / "python" / "isac"


def imports_of(file):
    """The top-level modules of the package that a file imports."""
    depth = len(file.relative_to(PACKAGE).parts)
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level == depth:
            yield from [node.module.split(".")[0]] if node.module else (a.name for a in node.names)


def test_imports_point_one_way():
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    table = page.split("| Layer | Modules |")[1].split("\n\n")[0]
    order = ["__main__", "__init__", *re.findall(r"`(\w+)`", table)]
    upward = [
        (str(file), imported)
        for file in PACKAGE.rglob("*.py")
        for imported in imports_of(file)
        if order.index(imported) <= order.index(file.relative_to(PACKAGE).with_suffix("").parts[0])
    ]
    assert upward == []
