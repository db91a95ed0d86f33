# SPDX-License-Identifier: GPL-3.0-or-later
"""Text, and long arrays a slice at a time, from NumPy and MATLAB files."""

import tracemalloc
from unittest import mock

import numpy as np
import pytest
from array_files import every_format, save_v5
from gnuradio.isac.errors import InputError
from gnuradio.isac.files import arrays, slices
from gnuradio.isac.files.arrays import open_arrays
from hypothesis import given, settings
from hypothesis import strategies as st


@every_format
@pytest.mark.parametrize("text", ["frame rx", "x", ["north", "Süd", "基地局"]])
def test_text_comes_back(tmp_path, save, text):
    save(tmp_path / "file", {"words": text, "number": np.ones(1)})
    with open_arrays(str(tmp_path / "file")) as stored:
        assert stored["words"].text() == ([text] if isinstance(text, str) else text)
        assert stored["number"].text is None


def test_char_matrix_loses_its_padding_and_cells_of_numbers_are_refused(tmp_path):
    save_v5(tmp_path / "file", {"rows": np.array(["a", "east"]), "cells": ["a", 1]})
    with open_arrays(str(tmp_path / "file")) as stored:
        assert stored["rows"].text() == ["a", "east"]
        with pytest.raises(InputError, match="cells: it is not text"):
            stored["cells"].text()


@every_format
@settings(derandomize=True, deadline=None, max_examples=25)
@given(
    shape=st.lists(st.integers(1, 5), min_size=2, max_size=4),
    axis=st.integers(0, 3),
    dtype=st.sampled_from(["c8", "c16", "f4", "i2"]),
    order=st.sampled_from("CF"),
    sizes=st.fixed_dictionaries({"PIECE": st.integers(1, 30), "SLAB": st.integers(1, 60)}),
)
def test_slices_are_the_arrays_own(tmp_path_factory, save, shape, axis, dtype, order, sizes):
    path, axis = tmp_path_factory.mktemp("slices") / "file", axis % len(shape)
    values = np.arange(np.prod(shape)).reshape(shape) * (1 - 2j if dtype[0] == "c" else 1)
    save(path, {"values": values.astype(dtype, order=order)})
    with (
        mock.patch.multiple(slices, **sizes),
        mock.patch.multiple(arrays, **sizes),
        open_arrays(str(path)) as stored,
    ):
        np.testing.assert_array_equal(np.stack(list(stored["values"].slices(axis)), axis), values)
        np.testing.assert_array_equal(stored["values"].read(), values)


@every_format
@pytest.mark.parametrize("axis", [0, 1])
def test_slices_take_a_small_part_of_the_arrays_memory(tmp_path, save, axis):
    values = np.ones((500, 500), np.complex64)
    save(tmp_path / "file", {"values": values})
    sizes = {"PIECE": 2**12, "SLAB": 2**15}
    with (
        mock.patch.multiple(slices, **sizes),
        mock.patch.multiple(arrays, **sizes),
        open_arrays(str(tmp_path / "file")) as stored,
    ):
        tracemalloc.start()
        total = sum(one.sum() for one in stored["values"].slices(axis))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert total == values.size and peak < values.nbytes / 3
