# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's channel and its receiver, as blocks."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import _isac
from ..channel.scene import scene_keywords
from ..scenario import Scenario
from ..users.settings import channel_arguments, receiver_arguments
from ..users.simulated import SimulatedUser
from .fixed import note_changes


class user_channel(_isac.users.channel_block):
    """The way from a station to one of its users, who has a clock and an oscillator of its own.

    In: the station's precoded dwells. Out: plain samples at the user's antenna, with noise, in √W.
    The pauses between scans are cut to a few symbols.

    Args:
        name: one of the scenario's users.
        seed: of the noise, and of the station's true pose. Give the station's.
    """

    def __init__(self, scenario: Scenario, name: str, seed: int = 0) -> None:
        super().__init__(*channel_arguments(scenario, name, seed))
        self._scenario = scenario

    def set_scenario(self, scenario: Scenario) -> None:
        """Follow its targets. Nothing else changes while the graph runs."""
        note_changes(self._scenario, scenario)
        self._scenario = scenario
        self.set_targets(scene_keywords(scenario)["targets"])


class user_receiver(_isac.users.receiver_block):
    """Finds a station's scans in samples, and decodes one user's packets.

    In: plain samples at the waveform's sample rate, at any scale. They need no tags.
    Out: `packets`, a PDU for each that came whole; `link`, a LinkReport for each frame.

    Args:
        name: one of the scenario's users.
    """

    def __init__(self, scenario: Scenario, name: str) -> None:
        super().__init__(*receiver_arguments(scenario, name))


def listeners(users: Sequence[SimulatedUser]) -> Any:
    """A block that passes each dwell on once these users have heard it.

    So their part of a frame's result is ready before the radar's.
    """

    def hear(dwells: list[tuple[_isac.Dwell, np.ndarray]]) -> Any:
        for user in users:
            user.hear(*dwells[0])
        return dwells

    return _isac.radio.dwell_function("simulated_users", 1, 1, hear)
