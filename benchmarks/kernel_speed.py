# SPDX-License-Identifier: GPL-3.0-or-later
"""Each kernel on one thread, against the least that its work could cost."""

import ctypes
import ctypes.util
import itertools
import time
from collections.abc import Callable

import numpy as np
import scipy.fft
from gnuradio import isac
from gnuradio.isac import kernels
from harness import Row, at_most, faster, interleaved_ms
from inputs import SETTINGS, TARGET_M, Heard, check_found, scans, simulated
from threadpoolctl import threadpool_limits

RANGE_FFT, DOPPLER_FFT, RANGE_CELLS = 4096, 256, 289


def fftw_transforms(count: int, points: int = RANGE_FFT) -> Callable[[], None]:
    """So many measured transforms of one array, which stays in the cache, in one call."""
    fftw = ctypes.CDLL(ctypes.util.find_library("fftw3f"))
    fftw.fftwf_malloc.restype = fftw.fftwf_plan_many_dft.restype = ctypes.c_void_p
    source, result = (ctypes.c_void_p(fftw.fftwf_malloc(8 * points)) for _ in range(2))
    size, layout = (ctypes.c_int * 1)(points), (None, 1, 0)
    plan = fftw.fftwf_plan_many_dft(1, size, count, source, *layout, result, *layout, +1, 0)
    ctypes.memset(source, 0, 8 * points)
    return lambda: fftw.fftwf_execute(ctypes.c_void_p(plan))


def scipy_scan(scan: list[Heard]) -> np.ndarray:
    """The paper's map, range first and only within the prefix, in single precision."""
    rows = []
    for _, tx, rx in scan:
        profiles = scipy.fft.ifft((rx / tx)[:, 0], RANGE_FFT, overwrite_x=True)[:, :RANGE_CELLS]
        spectra = scipy.fft.fft(profiles, DOPPLER_FFT, axis=0)
        power = spectra.real**2 + spectra.imag**2
        rows.append(power[power.argmax() // RANGE_CELLS])
    return np.array(rows)


def scan_rows() -> list[Row]:
    fresh, transforms = itertools.cycle(scans(7)), fftw_transforms(1100)
    periodogram = kernels.Periodogram(**SETTINGS.periodogram)

    def scanner(**changes: str) -> Callable[[], None]:
        detector = kernels.Detector(**SETTINGS.detector | changes)

        def scan() -> None:
            for dwell in next(fresh):
                detector.add(*periodogram.profiles(*dwell))
            if changes:
                detector.finish()
            else:
                check_found(detector.finish())

        return scan

    def floor() -> None:
        for _, tx, rx in next(fresh):
            np.vdot(tx, rx)
        transforms()

    default_ms, paper_ms, floor_ms, scipy_ms = interleaved_ms(
        scanner(),
        scanner(threshold="paper", peaks="strongest"),
        floor,
        lambda: scipy_scan(next(fresh)),
        clock=time.thread_time,
    )
    name, chain = "One scan, grids to detections, one thread", "the pruned chain in SciPy"
    least = "reading both grids and 1100 FFTW transforms"
    return [
        Row(name, default_ms, "ms", floor_ms, least, at_most(1.15)),
        Row(name, default_ms, "ms", scipy_ms, chain, faster(3)),
        Row("The same with the paper's detector", paper_ms, "ms", scipy_ms, chain, faster(3)),
    ]


def likelihood_row() -> Row:
    regions = [isac.Region(centre_m=np.add(TARGET_M, 0.05 * i).tolist()) for i in range(20)]
    frames = simulated([isac.Command(frame=frame, regions=regions) for frame in range(3)])
    fresh, refiner = itertools.cycle(itertools.chain(*frames)), kernels.Refiner(**SETTINGS.refiner)
    map_ms, floor_ms = interleaved_ms(
        lambda: refiner.observe(*next(fresh)),
        fftw_transforms(50),
        rounds=120,
        clock=time.thread_time,
    )
    name = "One 201 by 201 likelihood map from 50 antennas"
    return Row(name, map_ms, "ms", floor_ms, "50 FFTW transforms", at_most(3))


def channel_row() -> Row:
    fresh, channel = itertools.cycle(scans(4)), kernels.Channel(**SETTINGS.channel)
    random = np.random.default_rng(0)

    def simulate() -> None:
        for header, tx, _ in next(fresh):
            channel.propagate(header, tx)

    def draw() -> None:
        for header, _, _ in next(fresh):
            random.standard_normal(2 * header.size, np.float32)

    channel_ms, numpy_ms = interleaved_ms(simulate, draw, clock=time.thread_time)
    name = "The simulated channel for one scan"
    return Row(name, channel_ms, "ms", numpy_ms, "NumPy drawing its noise", faster(5))


def measure() -> list[Row]:
    with threadpool_limits(1):
        return [*scan_rows(), likelihood_row(), channel_row()]
