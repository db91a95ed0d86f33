# SPDX-License-Identifier: GPL-3.0-or-later
"""One count of frames for radios that each count from their own start.

Every radio starts its frames at multiples of the period since the Unix epoch, so two counts
differ by a whole number of frames.
"""

import math
import time
from typing import TypeVar

from .._isac import Command, Look, Region, ScanReport

# How long a simulation holds frame 0 for a station that is missing.
WAIT_S = 10.0

_Numbered = TypeVar("_Numbered", Command, Look, ScanReport)


def current_frame(period_s: float) -> int:
    """How many whole periods have passed since the Unix epoch, by this host's clock."""
    return math.floor(time.time() / period_s)


def renumbered(message: _Numbered, frames: int, period_s: float) -> _Numbered:
    """The message with so many frames added to each frame number and time in it."""
    later_s = frames * period_s
    if isinstance(message, ScanReport):
        detections = [one.replace(time_s=one.time_s + later_s) for one in message.detections]
        return message.replace(frame=message.frame + frames, detections=detections)

    def moved(region: Region) -> Region:
        return region.replace(frame=region.frame + frames, time_s=region.time_s + later_s)

    if isinstance(message, Command):
        regions = [moved(region) for region in message.regions]
        return message.replace(frame=message.frame + frames, regions=regions)
    dwell = message.dwell
    dwell = dwell.replace(
        frame=dwell.frame + frames, time_s=dwell.time_s + later_s, region=moved(dwell.region)
    )
    return message.replace(dwell=dwell)
