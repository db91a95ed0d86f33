# SPDX-License-Identifier: GPL-3.0-or-later
"""`process --tx`: other people's samples in time."""

import contextlib
import json
from pathlib import Path

import numpy as np
import pytest
from equations import seeded
from gnuradio import isac
from gnuradio.isac.files import samples
from gnuradio.isac.files.sigmf import open_samples
from hypothesis import given
from hypothesis import strategies as st
from radios import C_MPS, frames_of, gr_isac

CAPTURE = Path(__file__).resolve().parents[3] / "shared/captures/usrp-3g2"
RATE_HZ = 512 * 1e5
SCENARIO = """
waveform: {carrier_hz: 2e9, subcarrier_spacing_hz: 1e5, subcarriers: 300, fft_size: 512,
           cyclic_prefix_samples: 64, symbols_per_frame: 16}
array: {tx_elements: 1, rx_elements: 1}
scan: {directions: 1, symbols: 16, range_fft: 1024, doppler_fft: 64}
stations: [{name: a, position_m: [0, 0], heading_deg: 0}]
"""


def delayed(signal, delay_samples):
    turn = np.exp(-2j * np.pi * np.fft.fftfreq(len(signal)) * delay_samples)
    return np.fft.ifft(np.fft.fft(signal) * turn)


def frame(bins=range(-150, 150), echo_samples=20.4):
    """Sent and received samples: a path at 1234.3, and a receding echo 20 dB under it."""
    random, grid = np.random.default_rng(1), np.zeros((16, 512), complex)
    grid[:, bins] = 1j ** random.integers(4, size=(16, len(bins)))
    symbols = np.fft.ifft(grid) * 3
    tx = np.c_[symbols[:, -64:], symbols].ravel()
    padded = np.pad(tx, (0, 5000))
    doppler = np.exp(-2j * np.pi * 2 * 20 * 2e9 / C_MPS * np.arange(len(padded)) / RATE_HZ)
    rx = delayed(padded, 1234.3) + 0.1 * delayed(padded, 1234.3 + echo_samples) * doppler
    rx += random.normal(scale=2e-3, size=(len(rx), 2)) @ [1, 1j]
    # On the steps of a 16-bit converter, so that every format holds the same numbers.
    return (np.round(values * 2**15) / 2**15 for values in (tx, rx))


def save(path, values, datatype=None, **keys):
    if datatype is None:
        values.astype(np.complex64).tofile(path := path.with_suffix(".cf32"))
        return path
    parts = np.ascontiguousarray(values, complex).view(float)
    kind = {"ci16_le": "<i2", "ci16_be": ">i2", "cf32_le": "<f4", "cf64_le": "<f8"}[datatype]
    (parts * (2**15 if "i" in kind else 1)).astype(kind).tofile(path.with_suffix(".sigmf-data"))
    fields = {"core:datatype": datatype, "core:version": "1.0.0", "core:sample_rate": RATE_HZ}
    fields |= {f"core:{key}": value for key, value in keys.items()}
    meta = {"global": fields, "captures": [{"core:sample_start": 0}], "annotations": []}
    (path := path.with_suffix(".sigmf-meta")).write_text(json.dumps(meta))
    return path


def process(folder, tx, rx, *flags, status=0):
    (folder / "lab.yml").write_text(SCENARIO)
    arguments = folder / "lab.yml", f"a={rx}", "--tx", tx, "--json", *flags
    return gr_isac("process", *arguments, status=status)


@pytest.mark.parametrize(
    "bins", [range(-150, 150), range(-100, 200), [*range(-150, 0), *range(1, 151)]]
)
@pytest.mark.parametrize("echo_samples", [7, 20.4])
def test_range_counts_from_the_path_that_was_found(tmp_path, bins, echo_samples):
    tx, rx = frame(bins, echo_samples)
    result = process(tmp_path, save(tmp_path / "tx", tx), save(tmp_path / "rx", rx))
    assert "the frame starts at sample 1234\n" in result.stderr
    path, echo = frames_of(result)[0]["detections"]
    assert path["range_m"] == pytest.approx(0, abs=0.1)
    assert echo["range_m"] == pytest.approx(echo_samples / RATE_HZ * C_MPS / 2, abs=0.1)
    assert echo["radial_velocity_mps"] == pytest.approx(20, abs=2)


@pytest.mark.parametrize("droop_db", [0, 1.5])
@pytest.mark.parametrize("cells", [1.6, 2.3, 2.7, 3.1])
def test_near_echo_is_not_taken_for_the_filters(tmp_path, cells, droop_db):
    tx, _ = frame()
    padded, lag = np.pad(tx, (0, 5000)), cells * 512 / 300
    rx = delayed(padded, 1234.3) + 0.1j * delayed(padded, 1234.3 + lag)
    droop = 10 ** (-droop_db / 20 * (np.fft.fftfreq(len(rx)) * 512 / 150) ** 2)
    rx = np.fft.ifft(np.fft.fft(rx) * droop)
    rx += np.random.default_rng(2).normal(scale=2e-3, size=(len(rx), 2)) @ [1, 1j]
    result = process(tmp_path, save(tmp_path / "tx", tx), save(tmp_path / "rx", rx))
    ranges_m = [one["range_m"] for one in frames_of(result)[0]["detections"]]
    assert ranges_m == pytest.approx([0, lag / RATE_HZ * C_MPS / 2], abs=0.15)


@pytest.mark.parametrize("cycles", [1, -3])
def test_frame_is_found_under_a_carrier_offset(tmp_path, cycles):
    tx, rx = frame()
    rx = rx * np.exp(2j * np.pi * cycles * np.arange(len(rx)) / len(tx))
    result = process(tmp_path, save(tmp_path / "tx", tx), save(tmp_path / "rx", rx))
    assert "the frame starts at sample 1234\n" in result.stderr
    ranges_m = [one["range_m"] for one in frames_of(result)[0]["detections"]]
    assert ranges_m == pytest.approx([0, 20.4 / RATE_HZ * C_MPS / 2], abs=0.2)


def test_every_format_gives_the_same_result(tmp_path):
    tx, rx = frame()
    outputs = {
        process(tmp_path, save(tmp_path / "tx", tx, kind), save(tmp_path / "rx", rx, kind)).stdout
        for kind in (None, "ci16_le", "ci16_be", "cf32_le", "cf64_le")
    }
    outputs.add(process(tmp_path, tmp_path / "tx", tmp_path / "rx.sigmf-data").stdout)
    assert len(outputs) == 1


def test_frame_is_found_far_into_a_long_file_with_two_channels(tmp_path):
    tx, rx = frame()
    both = np.pad(rx, (250_000, 0))[:, None] * [1, 1]
    files = save(tmp_path / "tx", tx), save(tmp_path / "rx", both, "cf32_le", num_channels=2)
    result = process(tmp_path, *files, "--set=array.rx_elements=2")
    assert "starts at sample 251234\n" in result.stderr


@pytest.mark.parametrize(
    ("spoil", "keys", "flag", "cause"),
    [
        (lambda rx: rx[:5000], {}, None, "it has 5000 samples"),
        (lambda rx: rx[::-1], {}, None, "is not in it"),
        (lambda rx: 0 * rx, {}, None, "is not in it"),
        (lambda rx: np.r_[rx, np.nan], {}, None, "sample 14216 is NaN"),
        (None, {"sample_rate": 1e6}, None, "core:sample_rate"),
        (None, {"num_channels": 2}, None, "core:num_channels"),
        (None, {"num_channels": -1}, None, "core:num_channels"),
        (None, {"dataset": "../rx"}, None, "core:dataset"),
        (None, {}, "waveform.cyclic_prefix_samples=32", "do not have the scenario's prefix"),
        (None, {}, "waveform.subcarriers=200", "span 300 subcarriers"),
    ],
)
def test_bad_samples_are_refused(tmp_path, spoil, keys, flag, cause):
    tx, rx = frame()
    rx = save(tmp_path / "rx", spoil(rx) if spoil else rx, "cf32_le", **keys)
    flags = ["--set", flag] if flag else []
    assert cause in process(tmp_path, save(tmp_path / "tx", tx), rx, *flags, status=2).stderr


def test_sizes_are_limited_and_tx_is_needed(tmp_path, monkeypatch):
    tx, rx = (save(tmp_path / name, x) for name, x in zip(("tx", "rx"), frame(), strict=True))
    monkeypatch.setattr(samples, "MAX_RECEIVED_SAMPLES", 10_000)
    assert "over the limits" in process(tmp_path, tx, rx, status=2).stderr
    assert "--tx" in gr_isac("process", tmp_path / "lab.yml", f"a={rx}", status=2).stderr


JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8),
    lambda inner: st.lists(inner, max_size=2),
    max_leaves=3,
)
KEYS = ["core:datatype", "core:num_channels", "core:trailing_bytes", "core:dataset"]


@seeded
@given(fields=st.dictionaries(st.sampled_from(KEYS), JSON), header=JSON)
def test_any_metadata_is_read_or_refused(tmp_path_factory, fields, header):
    path = save(tmp_path_factory.mktemp("meta") / "rx", np.ones(8), "cf32_le")
    keys = {"core:datatype": "cf32_le"} | fields
    path.write_text(json.dumps({"global": keys, "captures": [{"core:header_bytes": header}]}))
    with contextlib.suppress(isac.InputError):
        file = open_samples(path)
        assert file.read(0, file.samples).size <= 8


@pytest.mark.skipif(not CAPTURE.exists(), reason="the USRP recording may not be redistributed")
@pytest.mark.parametrize("phase_deg", range(0, 360, 60))
def test_usrp_recording_shows_a_weak_copy_of_itself(tmp_path, phase_deg):
    rx = np.fromfile(CAPTURE / "rx.cf32", np.complex64)
    copy = delayed(rx, 37.3) * 10 ** (-30 / 20) * np.exp(1j * np.radians(phase_deg))
    files = f"usrp={save(tmp_path / 'rx', rx + copy)}", "--tx", CAPTURE / "tx.cf32"
    result = gr_isac("process", CAPTURE / "scenario.yml", *files, "--set=scan.symbols=17", "--json")
    assert "the frame starts at sample 28817\n" in result.stderr
    assert min(abs(one["range_m"] - 27.96) for one in frames_of(result)[0]["detections"]) < 0.1
