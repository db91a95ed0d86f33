# SPDX-License-Identifier: GPL-3.0-or-later
"""One seed gives the same bits in every process, whatever FFT plans GNU Radio has measured."""

import os
import subprocess
import sys

# Neither size is a power of two, so FFTW does both transforms.
PROGRAM = """
import hashlib, sys
from gnuradio import fft, isac
from gnuradio.isac import kernels

measured = [fft.fft_vcc(int(size), sign, []) for size in sys.argv[1:] for sign in (True, False)]
framer = kernels.Framer(subcarriers=333, seed=9)
dwell, tx = framer.fill(framer.plan(isac.Command(scan=True))[0])
channel = kernels.Channel(targets=[isac.Scatterer(position_m=(30, 2))], seed=9)
dwell, rx = channel.propagate(kernels.Precoder().steer(dwell), tx)
periodogram = kernels.Periodogram(range_fft=600, doppler_fft=48)
print(hashlib.sha256(periodogram.map(*periodogram.profiles(dwell, tx, rx))).hexdigest())
"""


def digest(home, *measured_sizes):
    folders = {"HOME": str(home), "XDG_CACHE_HOME": str(home)}
    command = [sys.executable, "-c", PROGRAM, *measured_sizes]
    return subprocess.check_output(command, env=os.environ | folders)


def test_bits_depend_on_no_measured_plan_and_no_cache_is_written(tmp_path):
    first = digest(tmp_path)
    assert not list(tmp_path.rglob("*fftw*"))
    assert digest(tmp_path, "600", "48") == first
    assert list(tmp_path.rglob("*fftw_wisdom"))
