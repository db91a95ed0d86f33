# SPDX-License-Identifier: GPL-3.0-or-later
"""The package is layered as docs/architecture.md says."""

import ast
import graphlib
import re

from small_network import ROOT

PACKAGE = ROOT / "python" / "isac"
MODULES = {file.relative_to(PACKAGE).with_suffix("").parts: file for file in PACKAGE.rglob("*.py")}


def imports_of(module):
    """The package's own modules that one imports, at any depth of its code."""
    for node in ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = module[: -node.level] + tuple(filter(None, (node.module or "").split(".")))
            for alias in node.names:
                named = (*base, alias.name)
                choices = named, (*named, "__init__"), base, (*base, "__init__")
                known = [one for one in choices if one in MODULES]
                yield named if named[0] == "_isac" else known[0]


def test_imports_point_one_way():
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    rows = page.split("| Modules | Hold |")[1].split("\n\n")[0].splitlines()[2:]
    order = ["__main__", "__init__"]
    order += [name for row in rows for name in re.findall(r"`(\w+)`", row.split("|")[1])]
    upward = [
        (module, imported)
        for module in MODULES
        for imported in imports_of(module)
        if order.index(imported[0]) < order.index(module[0])
    ]
    assert upward == []


def test_no_files_import_each_other_in_a_circle():
    graph = {module: set(imports_of(module)) for module in MODULES}
    assert set(graphlib.TopologicalSorter(graph).static_order()) >= set(MODULES)
