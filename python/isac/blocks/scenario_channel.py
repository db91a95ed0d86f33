# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulated channel of one station of a scenario."""

from .._isac import simulated_channel
from ..scenario import Scenario
from ..stations.settings import StationSettings


class scenario_channel(simulated_channel):
    """A `simulated_channel` with the scene, the waveform and the array that a station has.

    In: precoded dwells. Out: their echoes, with noise.
    """

    def __init__(self, scenario: Scenario, name: str, seed: int = 0) -> None:
        super().__init__(**StationSettings(scenario, name, seed).channel)
        self._station = name

    def set_scenario(self, scenario: Scenario) -> None:
        """Follow its targets. Nothing else changes while the graph runs."""
        self.set_targets(StationSettings(scenario, self._station).channel["targets"])
