# SPDX-License-Identifier: GPL-3.0-or-later
"""Measurement files as NumPy and MATLAB save them, and as they go wrong."""

import zipfile
from contextlib import suppress
from pathlib import Path

import h5py
import numpy as np
import pytest
from array_files import every_format, save_npz, save_v5, save_v7, save_v73
from gnuradio.isac.errors import InputError
from gnuradio.isac.files.measurement import read_measurement
from gnuradio.isac.scenario import load
from hypothesis import given, settings
from hypothesis import strategies as st

SMALL = load(
    None, ["waveform.subcarriers=10", "scan.directions=3", "scan.symbols=4", "array.rx_elements=5"]
)
CAPTURE = Path(__file__).resolve().parents[3] / "shared/captures/usrp-3g2"


def grids(directions=3, regions=2):
    rng = np.random.default_rng(1)

    def phases(*shape):
        return np.exp(2j * np.pi * rng.random(shape))

    return {
        "scan_tx": phases(directions, 4, 10),
        "scan_rx": phases(directions, 4, 5, 10),
        "refine_tx": phases(regions, 1, 10),
        "refine_rx": phases(regions, 1, 5, 10) / 8,
        "region_centre_m": rng.random((regions, 2)),
    }


@pytest.fixture
def path(tmp_path):
    return tmp_path / "frame.dat"


def read(path, arrays, save=save_npz, scenario=SMALL):
    save(path, arrays)
    return read_measurement(path, scenario, scenario.stations[0])


@every_format
@pytest.mark.parametrize("precision", [np.complex64, np.complex128])
def test_every_format_gives_the_saved_values(path, save, precision):
    arrays = {k: v.astype(precision) if v.dtype.kind == "c" else v for k, v in grids().items()}
    measurement = read(path, arrays, save)
    assert measurement.power_scale == 1
    np.testing.assert_array_equal(measurement.region_centre_m, arrays.pop("region_centre_m"))
    for name, saved in arrays.items():
        found = getattr(measurement, name)
        assert found.dtype == np.complex64 and found.flags.c_contiguous
        np.testing.assert_array_equal(found, saved.astype(np.complex64))


@every_format
def test_axes_of_length_one_may_be_dropped(path, save):
    arrays = grids(directions=1, regions=1)
    squeezed = {name: array.squeeze() for name, array in arrays.items()}
    measurement = read(path, squeezed, save, SMALL.with_values({"scan.directions": 1}))
    for name, saved in arrays.items():
        assert getattr(measurement, name).shape == saved.shape
        np.testing.assert_allclose(getattr(measurement, name), saved, rtol=1e-6)


def test_formed_beam_is_one_port_and_empty_refinement_is_none(path):
    scan = grids()["scan_tx"]
    arrays = {"Scan_TX": scan, "scan_rx": scan, "refine_tx": np.empty((0, 0)), "notes": "lab"}
    measurement = read(path, arrays, save_v7)
    assert measurement.scan_rx.shape == (3, 4, 1, 10)
    assert measurement.refine_tx is measurement.refine_rx is measurement.region_centre_m is None


@pytest.mark.parametrize(("tx_scale", "rx_scale"), [(1, 1e-30), (1e-30, 1e30), (1e300, 1e250)])
def test_any_scale_keeps_the_channel_up_to_power_scale(path, tx_scale, rx_scale):
    arrays = grids()
    scaled = {k: v * (tx_scale if k.endswith("tx") else rx_scale) for k, v in arrays.items()}
    scaled["refine_tx"] = scaled["refine_tx"] * 64
    scaled["refine_rx"] = scaled["refine_rx"] * 64
    measurement = read(path, scaled)
    for stage in ("scan", "refine"):
        tx, rx = getattr(measurement, f"{stage}_tx"), getattr(measurement, f"{stage}_rx")
        assert 0.7 < abs(tx).mean() < 1.42
        channel = (rx / tx[:, :, None]).astype(complex) / np.sqrt(measurement.power_scale)
        expected = arrays[f"{stage}_rx"] / arrays[f"{stage}_tx"][:, :, None] * (rx_scale / tx_scale)
        np.testing.assert_allclose(channel, expected, rtol=1e-5)


def test_real_symbols_are_read_and_rounding_error_is_an_unused_cell(path):
    tx = np.tile([1, 1e-16], (3, 4, 5))
    measurement = read(path, grids() | {"scan_tx": tx}, save_v5)
    np.testing.assert_array_equal(measurement.scan_tx, np.tile([1, 0], (3, 4, 5)))


def test_band_fraction_sets_the_width(path):
    arrays = grids()
    narrow = arrays | {name: arrays[name][..., 2:8] for name in ("refine_tx", "refine_rx")}
    scenario = SMALL.with_values({"refine.band_fraction": 0.6})
    assert read(path, narrow, scenario=scenario).refine_rx.shape == (2, 1, 5, 6)


def with_nan(array):
    array[1, 2, 3, 4] = np.nan
    return array


@every_format
@pytest.mark.parametrize(
    ("name", "change", "words"),
    [
        ("scan_rx", with_nan, r"NaN.*\[1, 2, 3, 4\]"),
        ("scan_rx", np.abs, "real"),
        ("scan_rx", lambda rx: rx[:, :, :1], r"\(3, 4, 5, 10\) or \(3, 4, 10\)"),
        ("scan_tx", np.zeros_like, "every cell is 0"),
        ("scan_tx", np.transpose, "Reorder"),
        ("scan_tx", lambda tx: tx[:, :3], r"shape is \(3, 3, 10\).*scan.symbols"),
        ("refine_rx", lambda rx: rx * 1e20, "same units"),
        ("region_centre_m", lambda centres: centres[:1], r"\(2, 2\)"),
    ],
)
def test_bad_array_is_named_with_its_cause(path, save, name, change, words):
    arrays = grids()
    with pytest.raises(InputError, match=f"(?s)frame.dat: {name}: .*{words}"):
        read(path, arrays | {name: change(arrays[name])}, save)


@pytest.mark.parametrize(
    ("name", "saved_as", "words"),
    [
        ("scan_rx", "scanrx", "'scanrx' is there"),
        ("region_centre_m", "region_center_m", "'region_center_m' is there"),
        ("refine_tx", "x", "missing; the file holds"),
    ],
)
def test_missing_array_is_named(path, name, saved_as, words):
    arrays = grids()
    arrays[saved_as] = arrays.pop(name)
    with pytest.raises(InputError, match=f"{name}: .*{words}"):
        read(path, arrays)


def test_pickle_is_never_loaded(path):
    class Trap:
        def __reduce__(self):
            return Path.touch, (path.with_name("ran"),)

    with pytest.raises(InputError, match="pickled"):
        read(path, grids() | {"scan_rx": np.array([Trap()])})
    assert not path.with_name("ran").exists()


def test_huge_claim_is_refused_from_the_header_alone(path):
    with zipfile.ZipFile(path, "w") as archive:
        for name in ("scan_tx", "scan_rx"):
            with archive.open(f"{name}.npy", "w") as stream:
                header = {"descr": "<c16", "fortran_order": False, "shape": (10**6,) * 3}
                np.lib.format.write_array_header_1_0(stream, header)
    with pytest.raises(InputError, match="its shape is"):
        read_measurement(path, SMALL, "bs1")


@pytest.mark.parametrize("way", ["link", "storage"])
def test_hdf5_cannot_pull_in_another_file(path, way):
    other = str(path.with_name("other"))
    save_v73(other, grids())
    with h5py.File(path, "w") as file:
        if way == "link":
            file["scan_tx"] = h5py.ExternalLink(other, "scan_tx")
        else:
            file.create_dataset("scan_tx", (10, 4, 3), "f8", external=[(other, 0, 960)])
    with pytest.raises(InputError, match="link to data elsewhere"):
        read_measurement(path, SMALL, "bs1")


@every_format
@settings(derandomize=True, deadline=None, max_examples=25)
@given(kept=st.floats(0, 0.99))
def test_truncated_file_is_refused(tmp_path_factory, save, kept):
    path = tmp_path_factory.mktemp("cut") / "frame"
    save(path, grids())
    whole = path.read_bytes()
    path.write_bytes(whole[: int(kept * len(whole))])
    with pytest.raises(InputError):
        read_measurement(path, SMALL, "bs1")


@pytest.mark.parametrize("save", [save_npz, save_v5, save_v7])
@settings(derandomize=True, deadline=None, max_examples=100)
@given(offset=st.integers(0, 255), byte=st.integers(0, 255))
def test_damaged_header_raises_only_input_error(tmp_path_factory, save, offset, byte):
    path = tmp_path_factory.mktemp("damaged") / "frame"
    save(path, grids())
    damaged = bytearray(path.read_bytes())
    damaged[offset] = byte
    path.write_bytes(damaged)
    with suppress(InputError):
        assert read_measurement(path, SMALL, "bs1").scan_tx.shape == (3, 4, 10)


@pytest.mark.skipif(not CAPTURE.exists(), reason="the recording is not redistributable")
def test_usrp_recording_keeps_its_path_at_29_93_m():
    measurement = read_measurement(CAPTURE / "grids.npz", load(CAPTURE / "scenario.yml"), "usrp")
    profile = np.fft.ifft((measurement.scan_rx[0, :, 0] / measurement.scan_tx[0]).sum(0), 4096)
    assert abs(profile).argmax() * 3e8 / (2 * 200e6) == pytest.approx(29.93, abs=0.75)
