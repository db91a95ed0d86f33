# SPDX-License-Identifier: GPL-3.0-or-later
"""What the two kinds of run on measurements have in common."""

from collections.abc import Callable, Iterator
from typing import Protocol

from .._isac import Look, ScanReport
from ..results import FrameResult
from ..scenario import Scenario
from ..stations.chain import Chain

Warn = Callable[[str], None]
Overhear = Callable[[ScanReport | Look], None]


class Run(Protocol):
    """Stations that are ready to run on their files.

    Attributes:
        scenario: as the files change it.
    """

    scenario: Scenario
    stations: dict[str, Chain]

    def count(self) -> int:
        """How many results there will be, as far as what has been read tells."""

    def results(self, overhear: Overhear) -> Iterator[FrameResult]:
        """One for each frame. `overhear` is shown each message of the stations."""


def key_of(scenario: Scenario, name: str, key: str) -> str:
    """One station's own key, for `with_values`."""
    return f"stations[{[one.name for one in scenario.stations].index(name)}].{key}"


def with_backgrounds(scenario: Scenario, names: list[str]) -> Scenario:
    """The scenario in which these stations, which have an empty scene, remove a background."""
    bare = [name for name in names if scenario.station(name).scan.background == "none"]
    return scenario.with_values(
        {key_of(scenario, one, "scan.background"): "learnt" for one in bare}
    )
