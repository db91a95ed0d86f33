# SPDX-License-Identifier: GPL-3.0-or-later
"""Arrays and text saved as NumPy and each version of MATLAB save them."""

import h5py
import numpy as np
import pytest
import scipy.io


def save_npz(path, arrays):
    with open(path, "wb") as file:
        np.savez(file, **arrays)


def save_v5(path, arrays, compressed=False):
    cells = {name: np.array(one, object) for name, one in arrays.items() if isinstance(one, list)}
    scipy.io.savemat(path, arrays | cells, appendmat=False, do_compression=compressed)


def save_v7(path, arrays):
    save_v5(path, arrays, compressed=True)


def save_v73(path, arrays):
    def saved(name, array):
        if isinstance(array, list):
            cells = [[saved(f"#refs#/{name}{i}", one).ref] for i, one in enumerate(array)]
            return file.create_dataset(name, data=cells, dtype=h5py.ref_dtype)
        if isinstance(array, str):
            dataset = saved(name, np.frombuffer(array.encode("utf-16-le"), "<u2")[None])
            dataset.attrs["MATLAB_class"] = np.bytes_("char")
            return dataset
        stored = np.ascontiguousarray(np.atleast_2d(array).T)
        if stored.dtype.kind == "c":
            stored = stored.view([("real", stored.real.dtype), ("imag", stored.real.dtype)])
        return file.create_dataset(name, data=stored, compression="gzip")

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, array in arrays.items():
            saved(name, array)
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


every_format = pytest.mark.parametrize("save", [save_npz, save_v5, save_v7, save_v73])
