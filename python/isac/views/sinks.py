# SPDX-License-Identifier: GPL-3.0-or-later
"""The views as blocks. None of them waits for its widget."""

import math
from typing import Any

import numpy as np
import pmt

from .._isac import Dwell, LinkReport, RangeAngleMap, Region, unpack
from ..blocks.dwell_sink import dwell_sink
from ..blocks.message_block import MessageBlock
from ..scenario import Scenario
from .doppler_time import DopplerTimeMap
from .link import LinkPlots
from .maps import LikelihoodMap, RangeAngleHeatMap, RangeDopplerMap
from .plan import Plan


class range_doppler_view(dwell_sink):
    """Shows one direction of a scan by range and radial velocity.

    In: a periodogram's range profiles. Only the dwells that are shown are transformed further.

    Args:
        angle_deg: show the direction nearest to this; None for the one with the strongest echo.
        span_db: of the colours, down from the peak.
        keywords: the periodogram's.
    """

    def __init__(
        self, angle_deg: float | None = None, span_db: float = 50, **keywords: Any
    ) -> None:
        super().__init__("range_doppler_view")
        self.widget = RangeDopplerMap(span_db, **keywords)
        self._angle_deg = angle_deg
        self._best: tuple[float, Dwell, np.ndarray] | None = None

    def set_angle_deg(self, angle_deg: float | None) -> None:
        """Show another direction, from the next scan on."""
        self._angle_deg = angle_deg

    def is_listening(self) -> bool:
        return not self.widget.is_behind

    def handle_dwell(self, dwell: Dwell, samples: np.ndarray) -> None:
        if dwell.index == 0:
            self._best = (-math.inf, dwell, samples)
        if self._best is None:
            return  # It began to listen in the middle of this scan.
        if (merit := self._merit(dwell, samples)) > self._best[0]:
            self._best = (merit, dwell, samples)
        if dwell.index == dwell.count - 1:
            self.widget.offer(self._best[1:])
            self._best = None

    def _merit(self, dwell: Dwell, samples: np.ndarray) -> float:
        if (angle_deg := self._angle_deg) is not None:
            return -abs(dwell.angle_deg - angle_deg)
        return float(np.square(abs(samples)).sum(axis=0).max())


class range_angle_view(MessageBlock):
    """Shows a scan by range and angle. In: `maps`, from one detector."""

    def __init__(self, span_db: float = 50) -> None:
        super().__init__("range_angle_view")
        self.widget = RangeAngleHeatMap(span_db)
        self.handle("maps", self.widget.offer, RangeAngleMap.from_pmt)


class likelihood_view(MessageBlock):
    """Shows each frame's strongest region. In: `likelihoods`, from the fusion center."""

    def __init__(self, span_db: float = 20) -> None:
        super().__init__("likelihood_view")
        self.widget = LikelihoodMap(span_db)
        self.handle("likelihoods", self.widget.offer, _likelihood_of)


def _likelihood_of(message: Any) -> tuple[int, Region, np.ndarray]:
    parts = unpack(message)
    region = Region(**parts["region"])
    return int(parts["frame"]), region, parts["likelihood"].reshape(region.points, region.points)


class link_view(MessageBlock):
    """Shows a user's constellation and throughput. In: `link`, from its receiver."""

    def __init__(self, scenario: Scenario, name: str) -> None:
        super().__init__("link_view")
        self.widget = plots = LinkPlots(scenario, name)
        self.handle("link", lambda report: plots.take(report.frame, report), LinkReport.from_pmt)


class doppler_time_view(dwell_sink):
    """Shows one track's Doppler spectrum against time, as one station hears it: its micro-Doppler.

    In: that station's range profiles, from its periodogram; `results`, from the fusion center.

    Args:
        name: the station's.
        track: the id of the track to show; None for the oldest.
        span_db: of the colours, down from the peak.
    """

    def __init__(
        self, scenario: Scenario, name: str, track: int | None = None, span_db: float = 40
    ) -> None:
        super().__init__("doppler_time_view")
        self.widget = DopplerTimeMap(scenario.station(name), track, span_db)
        self.message_port_register_in(pmt.intern("results"))
        self.set_msg_handler(pmt.intern("results"), self._on_results)

    def set_track(self, track: int | None) -> None:
        """Show another track, from the next scan on."""
        self.widget.track = track

    def is_listening(self) -> bool:
        return self.widget.followed is not None and self.widget.is_on_screen

    def handle_dwell(self, dwell: Dwell, samples: np.ndarray) -> None:
        self.widget.take(dwell, samples)

    def _on_results(self, message: Any) -> None:
        try:
            tracks = [one | {"id": int(one["id"])} for one in unpack(message)["tracks"]]
        except Exception as error:  # One that left a handler would silence the block.
            self._log.error(f"dropped a message to results: {error}")
        else:
            self.widget.follow(tracks)


class plan_view(MessageBlock):
    """Shows the site, its targets and their tracks from above.

    In: `results`, from the fusion center.

    Args:
        truth: also show where the scenario's targets really are, as befits a simulation.
        ellipses: for each detection of another station's signal, show the places at its range.
    """

    def __init__(self, scenario: Scenario, truth: bool = False, ellipses: bool = False) -> None:
        super().__init__("plan_view")
        self.widget = Plan(scenario, truth)
        self.widget.show_ellipses(ellipses)
        self.handle("results", self.widget.offer, unpack)

    def set_scenario(self, scenario: Scenario) -> None:
        """Follow a change of the users' angles, or of the targets."""
        self.widget.set_scenario(scenario)
