# SPDX-License-Identifier: GPL-3.0-or-later
"""The two clocks of an emulated radio whose channel is a paths file."""

from collections.abc import Callable
from typing import Any

from ... import _isac
from ...channel.paths import Paths


def retimers(paths: Paths, period_s: float) -> tuple[Any, Any]:
    """Blocks for each side of the radio, whose frames follow each other by `period_s`.

    The first puts dwells on the radio's clock, and ends with the file. The second puts them back.
    """

    def retimer(name: str, start_s: Callable[[int], float]) -> Any:
        def retime(dwells: list[tuple[Any, Any]]) -> list[tuple[Any, Any]] | None:
            ((dwell, samples),) = dwells
            if dwell.frame >= len(paths.time_s):
                return None
            if dwell.frame >= 0:
                new_s, into_frame_s = start_s(dwell.frame), dwell.time_s - dwell.frame_start_s
                dwell = dwell.replace(frame_start_s=new_s, time_s=new_s + into_frame_s)
            return [(dwell, samples)]

        return _isac.radio.dwell_function(name, 1, 1, retime)

    return (
        retimer("to_radio_time", lambda frame: frame * period_s),
        retimer("to_file_time", lambda frame: float(paths.time_s[frame])),
    )
