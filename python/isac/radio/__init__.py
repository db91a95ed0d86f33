# SPDX-License-Identifier: GPL-3.0-or-later
"""A station on a radio, real or emulated, and recordings of it.

`radio_front_end(scenario, name, ...)` makes the block for its driver. `recorded(front_end, ...)`
wraps any front end, and `replay_front_end` takes its place afterwards.
"""

from .front_end import usrp_front_end
from .recorder import recorded
from .replay import replay_front_end
from .streaming import radio_front_end, streaming_front_end

__all__ = [
    "radio_front_end",
    "recorded",
    "replay_front_end",
    "streaming_front_end",
    "usrp_front_end",
]
