# SPDX-License-Identifier: GPL-3.0-or-later
"""A station that answers the fusion center from a measurement file."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .. import _isac
from .._isac import Command, Detection, Dwell, Look, ScanReport
from ..files.measurement import Measurement
from ..fusion.assignment import assign
from ..model.geometry import polar
from ..scenario import Scenario
from ..stations.chain import Receiver
from ..stations.settings import StationSettings


class MeasuredStation:
    """One frame of grids, through the same receiver as any other front end's."""

    def __init__(self, scenario: Scenario, name: str, measurement: Measurement) -> None:
        # The file's dwells are told apart by their maps, so those are made here.
        settings = StationSettings(scenario.with_values({"refine.exchange": "maps"}), name)
        self._framer = _isac.Framer(**settings.frame)
        self._precoder = _isac.Precoder(**settings.precoder)
        self._station = scenario.station(name)
        self._data = data = measurement
        self._detections: list[Detection] = []
        self._refinements: list[tuple[np.ndarray, np.ndarray]] = []
        self._centres_m = None
        if data.refine_tx is not None and data.refine_rx is not None:
            used = data.refine_tx.any((1, 2)) & data.refine_rx.any((1, 2, 3))
            self._refinements = [(data.refine_tx[i], data.refine_rx[i]) for i in used.nonzero()[0]]
            if data.region_centre_m is not None and used.any():
                self._centres_m = data.region_centre_m[used]
        self.receiver = Receiver(settings, measurement.power_scale)

    def obey(self, command: Command) -> Iterator[ScanReport | Look]:
        """The scan's report; and for each region the look that lit it, or a lost one."""
        dwells = [
            self._precoder.steer(one) for one in self._framer.plan(command.replace(probe=False))
        ]
        for dwell in (one for one in dwells if one.stage == "scan"):
            grids = self._data.scan_tx[dwell.index], self._data.scan_rx[dwell.index]
            if report := self._take(dwell, *grids):
                self._detections = report.detections
                yield report
        if regions := [one for one in dwells if one.stage == "refine"]:
            match = self._by_echo if self._centres_m is None else self._by_centre
            looks = match(regions) if self._refinements else {}
            for index, dwell in enumerate(regions):
                lost = Look(station=self._station.name, dwell=dwell.replace(lost=True))
                yield looks.get(index, lost)

    def _take(self, dwell: Dwell, tx: np.ndarray, rx: np.ndarray) -> Any:
        _, ports, width = rx.shape
        first = dwell.first_subcarrier if width == dwell.subcarriers else 0
        shaped = dwell.replace(ports=ports, subcarriers=width, first_subcarrier=first)
        return self.receiver.take(shaped, tx, rx)

    def _by_centre(self, regions: list[Dwell]) -> dict[int, Look]:
        """The dwell with the nearest centre, unless that was meant for another target."""
        assert self._centres_m is not None
        asked_m = np.array([dwell.region.centre_m for dwell in regions])
        apart_m = np.linalg.norm(asked_m[:, None] - self._centres_m, axis=2)
        return {
            index: self._take(regions[index], *self._refinements[own])
            for index, own in enumerate(apart_m.argmin(1))
            if apart_m[index, own] <= apart_m[:, own].min() + regions[index].region.size_m
        }

    def _by_echo(self, regions: list[Dwell]) -> dict[int, Look]:
        """One dwell a region, so that the echoes gain the most over those of the scan."""
        gains_db = np.array(
            [
                [self._gain_db(dwell, self._take(dwell, *grids)) for grids in self._refinements]
                for dwell in regions
            ]
        )
        rows, columns = np.indices(gains_db.shape).reshape(2, -1)
        chosen = assign(rows, columns, -gains_db.ravel())
        return {
            row: self._take(regions[row], *self._refinements[column])
            for row, column in zip(rows[chosen].tolist(), columns[chosen], strict=True)
        }

    def _gain_db(self, dwell: Dwell, look: Look) -> float:
        range_m, angle_rad = polar(self._station, dwell.region.centre_m)

        def apart_m(one: Detection) -> float:
            turn_rad = 0 if one.angle_deg is None else np.radians(one.angle_deg) - angle_rad
            return np.hypot(one.range_m - range_m, range_m * turn_rad)

        nearest = min(self._detections, key=apart_m, default=None)
        scan_db = nearest.snr_db if nearest and apart_m(nearest) < dwell.region.size_m else 10
        return 10 * np.log10(1 + look.likelihood.max()) - scan_db
