# SPDX-License-Identifier: GPL-3.0-or-later
"""The scenario: one validated, immutable description of a network and its scene."""

from .loading import from_dict, load
from .model import Scenario
from .radio import Radio
from .scene import Clutter, Target, Wall
from .sections import Array, Fusion, Refine, Scan, Site, Tracker, Waveform
from .tree import Station
from .users import User

__all__ = [
    "Array",
    "Clutter",
    "Fusion",
    "Radio",
    "Refine",
    "Scan",
    "Scenario",
    "Site",
    "Station",
    "Target",
    "Tracker",
    "User",
    "Wall",
    "Waveform",
    "from_dict",
    "load",
]
