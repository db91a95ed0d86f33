# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulated channel of one station of a scenario."""

from .._isac import simulated_channel
from ..channel.paths import PathsLike
from ..channel.scene import scene_keywords
from ..scenario import Scenario
from ..stations.settings import StationSettings
from .fixed import note_changes


class scenario_channel(simulated_channel):
    """A `simulated_channel` with the scene, the waveform and the array that a station has.

    In: precoded dwells. Out: their echoes, with noise.

    Args:
        paths: a paths file, in place of the scene. The stream ends after its last frame.
    """

    def __init__(
        self, scenario: Scenario, name: str, seed: int = 0, paths: PathsLike = None
    ) -> None:
        super().__init__(**StationSettings(scenario, name, seed, paths).channel)
        self._has_scene = not paths
        self._scenario = scenario

    def set_scenario(self, scenario: Scenario) -> None:
        """Follow its targets. Nothing else changes while the graph runs."""
        note_changes(self._scenario, scenario)
        self._scenario = scenario
        if self._has_scene:
            self.set_targets(scene_keywords(scenario)["targets"])
