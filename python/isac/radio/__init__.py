# SPDX-License-Identifier: GPL-3.0-or-later
"""A station on a USRP, real or emulated, and recordings of it.

`usrp_front_end(scenario, name, ...)` is the one way to a radio. `recorded(front_end, ...)` wraps
any front end, and `replay_front_end` takes its place afterwards.
"""

from .front_end import usrp_front_end
from .recorder import recorded
from .replay import replay_front_end

__all__ = ["recorded", "replay_front_end", "usrp_front_end"]
