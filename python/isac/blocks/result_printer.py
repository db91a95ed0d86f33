# SPDX-License-Identifier: GPL-3.0-or-later
"""A block that prints the fusion center's results."""

import math
from functools import partial
from json import dumps
from typing import Any

from .._isac import unpack
from .message_block import MessageBlock


class result_printer(MessageBlock):
    """Prints on standard output. In: `results`.

    Args:
        json: print the lines of `gr_isac --json`, rather than a line a target for people.
    """

    def __init__(self, json: bool = False) -> None:
        super().__init__("result_printer")
        self._json = json
        self.handle("results", partial(print, flush=True), self._text_of)

    def _text_of(self, message: Any) -> str:
        result = unpack(message)
        if self._json:
            line = {key: value for key, value in result.items() if key != "regions"}
            lines = [dumps(line, allow_nan=False)]
        else:
            found = [_described(target) for target in result["targets"]]
            lines = [f"frame {result['frame']:d}: {text}" for text in found or ["no target"]]
        return "\n".join(lines)


def _described(target: dict[str, Any]) -> str:
    (x_m, y_m), covariance = target["position_m"], target["covariance_m2"]
    error_cm = 100 * math.sqrt(covariance[0][0] + covariance[1][1])
    stage = "refined" if target["refined"] else "coarse"
    return f"x {x_m:.3f} m, y {y_m:.3f} m, error {error_cm:.2f} cm, {stage}"
