# SPDX-License-Identifier: GPL-3.0-or-later
"""One seed gives the same bits in every process, whatever state the cache of FFT plans is in."""

import os
import subprocess
import sys

import pytest

# Neither size is a power of two, so FFTW does both transforms.
PROGRAM = """
import hashlib
from gnuradio import isac
from gnuradio.isac import kernels

framer = kernels.Framer(subcarriers=333, seed=9)
dwell, tx = framer.fill(framer.plan(isac.Command(scan=True))[0])
channel = kernels.Channel(targets=[isac.Scatterer(position_m=(30, 2))], seed=9)
dwell, rx = channel.propagate(kernels.Precoder().steer(dwell), tx)
periodogram = kernels.Periodogram(range_fft=600, doppler_fft=48)
print(hashlib.sha256(periodogram.map(*periodogram.profiles(dwell, tx, rx))).hexdigest())
"""


def digests(cache, processes):
    """What so many processes print when they start together."""
    command, environment = [sys.executable, "-c", PROGRAM], os.environ | {"XDG_CACHE_HOME": cache}
    children = [
        subprocess.Popen(command, env=environment, stdout=subprocess.PIPE) for _ in range(processes)
    ]
    printed = {child.communicate()[0] for child in children}
    assert [child.returncode for child in children] == [0] * processes
    return printed


@pytest.mark.parametrize("wisdom", [None, b"(fftw-3 \0 cut sho"], ids=["empty", "damaged"])
def test_processes_that_start_together_share_one_plan(tmp_path, wisdom):
    saved = tmp_path / "gr-isac" / "fftw.wisdom"
    if wisdom:
        saved.parent.mkdir()
        saved.write_bytes(wisdom)
    first = digests(tmp_path, 3)
    written = saved.stat()
    assert len(first) == 1 and digests(tmp_path, 1) == first
    assert b"fftwf_codelet" in saved.read_bytes()
    assert saved.stat().st_mtime_ns == written.st_mtime_ns


def test_cache_that_cannot_be_written_is_done_without(tmp_path):
    (tmp_path / "file").touch()
    assert len(digests(tmp_path / "file", 2)) == 1
