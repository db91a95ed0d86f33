# SPDX-License-Identifier: GPL-3.0-or-later
"""From a scenario to the plain parameters of one station's listening to another."""

import math
from typing import Any

from ..channel.paths import Paths
from ..channel.scene import surveyed_pose, true_clock
from ..model.pairs import Pair, reflects_between
from ..scenario import Scenario
from .settings import StationSettings, seed_of


class PairSettings:
    """The keywords of `_isac.listening`. Only `air` holds the scene, the true poses and clocks."""

    def __init__(
        self, scenario: Scenario, pair: Pair, seed: int = 0, paths: Paths | None = None
    ) -> None:
        self._scenario, self._pair, self._seed, self._paths = scenario, pair, seed, paths
        self.hears = StationSettings(scenario, pair.receiver, seed, paths)
        self.sends = StationSettings(scenario, pair.transmitter, seed, paths)

    @property
    def receiver(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """Those of a refiner, and the rest."""
        hears, sends = self.hears.station, self.sends.station
        refiner = self.hears.refiner | {"tx_elements": sends.array.tx_elements}
        apart_m = math.dist(hears.point_m, sends.point_m)
        aside_deg = math.degrees(
            math.hypot(hears.own_position_std_m, sends.own_position_std_m) / apart_m
        )
        return refiner, {
            **sends.scan.dict(include={"range_fft", "false_alarms_per_map"}),
            **sends.array.dict(include={"gain_error_db", "phase_error_deg"}),
            "transmitter": sends.name,
            "transmitter_site": surveyed_pose(sends),
            "arrival_std_deg": math.hypot(hears.own_heading_std_deg, aside_deg),
            "departure_std_deg": math.hypot(sends.own_heading_std_deg, aside_deg),
            "target_height_m": self._scenario.target_height_m,
            "ground_below": reflects_between(hears, sends),
        }

    @property
    def air(self) -> dict[str, Any]:
        """The channel between the two, and the listener's clock less the transmitter's."""
        hears, sends, channel = self.hears.station, self.sends.station, self.hears.channel
        sent = self.sends.channel
        channel |= {
            "tx_elements": sent["tx_elements"],
            "tx_errors": sent.get("tx_errors", []),
            "element_gain_dbi": (channel["element_gain_dbi"] + sent["element_gain_dbi"]) / 2,
            "seed": seed_of(self._seed, self._pair.name),
        }
        clocks = (true_clock(one, seed_of(self._seed, one.name)) for one in (hears, sends))
        offset_s, error = (ours - theirs for ours, theirs in zip(*clocks, strict=True))
        if self._paths:
            channel["paths"], offset_hz = self._paths.between(hears, sends)
            offset_s, error = 0.0, -offset_hz / sends.waveform.carrier_hz
        return {
            "channel": channel,
            "transmitter_site": {key: sent[key] for key in surveyed_pose(sends)},
            "clock_offset_s": offset_s,
            "clock_error": error,
        }
