# SPDX-License-Identifier: GPL-3.0-or-later
"""A detector, a coarse fusion and a tracker of your own, each chosen by its name.

gr_isac simulate --plugin examples/own_stages.py --set scan.detector=my_detector
gr_isac simulate --plugin examples/own_stages.py --set fusion.method=my_fusion
gr_isac evaluate --plugin examples/own_stages.py --sweep fusion.method=wls,my_fusion --out compared
"""

import itertools
import math

import numpy as np
from gnuradio import isac
from gnuradio.isac import stages
from scipy.ndimage import maximum_filter


@stages.register("detector", "my_detector")
def peaks_over_the_sidelobes(scan: stages.Scan) -> list[isac.Detection]:
    """Each peak of the range-angle map that is 14 dB over the noise, and within 10 of the top."""
    power, velocities = scan.power.max(axis=1), scan.power.argmax(axis=1)
    threshold = max(25 * scan.noise_power, power.max() / 10)
    peaks = np.argwhere((power > threshold) & (power == maximum_filter(power, 3)))
    return [scan.detection(beam, velocities[beam, cell], cell) for beam, cell in peaks]


@stages.register("fusion", "my_fusion")
def median_of_the_stations(frame: stages.Sightings) -> list[np.ndarray]:
    """Each station alone puts a target somewhere. Take the median of those places."""
    return [np.median(frame.points_m[rows], axis=0) for rows in frame.associate()]


@stages.register("tracker", "my_tracker")
class NearestNeighbour:
    """An object goes on with the id of the last frame's nearest track, if that is within 2 m."""

    def __init__(self, scenario: isac.scenario.Scenario) -> None:
        self.ids = itertools.count(1)
        self.tracks: list[isac.Track] = []

    def update(self, time_s: float, objects: list[isac.Target]) -> list[isac.Track]:
        free, self.tracks = {one.id: one.position_m for one in self.tracks}, []
        for one in objects:
            apart_m = {number: math.dist(at_m, one.position_m) for number, at_m in free.items()}
            near = sorted((number for number in free if apart_m[number] < 2), key=apart_m.get)
            number = near[0] if near else next(self.ids)
            free.pop(number, None)
            self.tracks.append(
                isac.Track(number, one.time_s, one.position_m, one.velocity_mps, one.covariance_m2)
            )
        return self.tracks
