# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws docs/images/first_pictures.png: one emulated X410, sound and with three faults."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from gnuradio import isac

FAULTS = {
    "Good: one spot, on the walker": {},
    "The background is not removed": {"scan.background": "none"},
    "A strong echo clips the receiver": {"targets[0].rcs_m2": 1e7},
    "The channels' phases are wrong": {"array.phase_error_deg": 90},
}

whole = isac.scenario.load(isac.example_path("scenarios/x410.yml")).as_dict()
lone = isac.scenario.from_dict(whole | {"stations": whole["stations"][:1]})
figure, panels = plt.subplots(2, 2, figsize=(10, 6), sharex=True, sharey=True, layout="constrained")
for axes, (title, values) in zip(panels.flat, FAULTS.items(), strict=True):
    network = isac.Network(lone.with_values(values), frames=1)
    maps = network.keep_maps()
    list(network.results())
    (scan,) = maps.values()
    level_db = 10 * np.log10(scan.power.reshape(-1, scan.cells) / scan.noise_power)
    ranges_m = scan.range_cell_m * np.arange(scan.cells)
    mesh = axes.pcolormesh(ranges_m, scan.angles_deg, level_db, vmin=0, vmax=50)
    axes.set(title=title, xlim=(0, 40), xlabel="Range (m)", ylabel="Angle (degrees)")
    axes.label_outer()
figure.colorbar(mesh, ax=panels, label="dB over the noise")
figure.savefig(Path(__file__).resolve().parents[1] / "docs/images/first_pictures.png", dpi=90)
