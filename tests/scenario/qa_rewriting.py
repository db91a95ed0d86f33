# SPDX-License-Identifier: GPL-3.0-or-later
"""A YAML text is changed in place."""

import pytest
import yaml
from gnuradio.isac.scenario import yaml_text
from gnuradio.isac.scenario.rewriting import rewritten
from hypothesis import given, settings
from hypothesis import strategies as st

WORDS = st.sampled_from(["1", "-2.5", "", "a b", "x: y", "#", "é😀", "[", "*a", "-", "null"])
KEYS = st.sampled_from("abc")
VALUES = st.recursive(
    WORDS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=3),
    max_leaves=8,
)
TREES = st.dictionaries(KEYS, VALUES, min_size=1)


@pytest.mark.parametrize(
    ("text", "tree", "expected"),
    [
        (
            "é: 😀 # c\r\nB:  1 # d",
            {"é": "😀", "b": "2", "c": "3"},
            "é: 😀 # c\r\nB:  2 # d\r\nc: 3",
        ),
        ("a:\n- 1 # x\n- 2 # y\n", {"a": ["1", "3"]}, "a:\n- 1 # x\n- 3 # y\n"),
        ("a:\n- 1\nb:\n", {"a": ["1", "3"], "b": "x"}, "a: [1, 3]\nb: x\n"),
        ("a: {b: 1, }\n", {"a": {"b": "1", "c": "2"}}, "a: {b: 1, c: 2, }\n"),
        ("a: &x 1\nb: *x\nc: *x\n", {"a": "2", "b": "1", "c": "2"}, "a: &x 2\nb: 1\nc: *x\n"),
        (
            "a: &x {p: 1, q: 1}\nb:\n  <<: *x\n# end\n",
            {"a": {"p": "2", "q": "1"}, "b": {"p": "1", "q": "1"}},
            "a: &x {p: 2, q: 1}\nb:\n  <<: *x\n  p: 1\n# end\n",
        ),
        (
            "a: {<<: &x {p: 1}}\nb: {<<: *x}\n",
            {"a": {"p": "2"}, "b": {"p": "1"}},
            "a: {<<: &x {p: 1}, p: 2}\nb: {<<: *x}\n",
        ),
    ],
)
def test_only_what_differs_is_touched(text, tree, expected):
    assert rewritten(text, tree) == expected


@settings(max_examples=80, derandomize=True, deadline=None)
@given(TREES, TREES, st.sampled_from([True, False, None]))
def test_any_tree_can_be_made_of_any_text(old, new, flow):
    old["twin"] = old[min(old)]  # A list or a mapping is then written with an anchor.
    text = "# kept\n" + yaml.safe_dump(old, default_flow_style=flow, allow_unicode=True)
    changed = rewritten(text, old | new)
    assert yaml_text.parse(changed, "")[0] == old | new
    assert changed.startswith("# kept\n")
