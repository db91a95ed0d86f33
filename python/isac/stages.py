# SPDX-License-Identifier: GPL-3.0-or-later
"""Bring your own detector, coarse fusion or tracker, and choose it by name in a scenario.

@stages.register("fusion", "median")
def median(frame):
    return [np.median(frame.points_m[rows], axis=0) for rows in frame.associate()]
"""

from .fusion.sightings import Fix, Sightings
from .plugins import load, register
from .stations.detectors import Cfar, Detector
from .stations.scan import Scan

__all__ = ["Cfar", "Detector", "Fix", "Scan", "Sightings", "load", "register"]
