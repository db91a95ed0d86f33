# SPDX-License-Identifier: GPL-3.0-or-later
"""Both stages of one station on NumPy arrays, with no flowgraph."""

import numpy as np
from gnuradio import isac
from gnuradio.isac import kernels

# Keywords that are left out have the paper's values. The station is at (0, 0), facing +x.
framer, precoder = kernels.Framer(), kernels.Precoder()
channel = kernels.Channel(targets=[isac.Scatterer(position_m=[30, 10], fluctuation="none")])
periodogram, detector, refiner = kernels.Periodogram(), kernels.Detector(), kernels.Refiner()


def sound(planned: isac.Dwell) -> tuple[isac.Dwell, np.ndarray, np.ndarray]:
    """A dwell with what was sent and what came back, each [symbol, port, subcarrier]."""
    dwell, tx = framer.fill(planned)
    dwell, rx = channel.propagate(*precoder.apply(dwell, tx))
    return dwell, tx, rx


for direction in framer.plan(isac.Command(scan=True)):
    detector.add(*periodogram.profiles(*sound(direction)))
found = detector.finish().detections[0]
print(f"scan: {found.range_m:.3f} m, {found.angle_deg:.2f} deg, {found.snr_db:.1f} dB")

angle_rad = np.radians(found.angle_deg)
centre_m = found.range_m * np.array([np.cos(angle_rad), np.sin(angle_rad)])
region = isac.Region(centre_m=centre_m, points=101, step_m=0.01)
[planned] = framer.plan(isac.Command(regions=[region]))
likelihood = refiner.observe(*sound(planned)).likelihood.reshape(region.points, region.points)
row, column = np.unravel_index(likelihood.argmax(), likelihood.shape)
x_m, y_m = centre_m + region.step_m * np.array([column, row]) - region.size_m / 2
print(f"refined: x {x_m:.3f} m, y {y_m:.3f} m")
