# SPDX-License-Identifier: GPL-3.0-or-later
"""A station that answers the fusion center from a measurement file."""

from collections.abc import Iterator

import numpy as np

from . import _isac
from ._isac import Command, Dwell, Look, ScanReport
from .direct import Receiver
from .files.measurement import Measurement
from .scenario import Scenario
from .settings import StationSettings


class MeasuredStation:
    """One frame of grids, through the same receiver as any other front end's."""

    def __init__(self, scenario: Scenario, name: str, measurement: Measurement) -> None:
        # A file has no dwells to learn from, and the looks are compared here by their maps.
        settings = StationSettings(scenario.with_values({"refine.exchange": "maps"}), name)
        self._framer = _isac.Framer(**settings.frame)
        self._precoder = _isac.Precoder(**settings.precoder)
        self._name = name
        self._data = measurement
        self.receiver = Receiver(settings, measurement.power_scale)

    def obey(self, command: Command) -> Iterator[ScanReport | Look]:
        """The scan's report, or for each region the look that suits it best."""
        data = self._data
        for planned in self._framer.plan(command.replace(probe=False)):
            dwell = self._precoder.steer(planned)
            if dwell.stage == "refine":
                yield self._look(dwell)
            elif report := self._take(dwell, data.scan_tx[dwell.index], data.scan_rx[dwell.index]):
                yield report

    def _take(self, dwell: Dwell, tx: np.ndarray, rx: np.ndarray) -> ScanReport | Look | None:
        _, ports, width = rx.shape
        first = dwell.first_subcarrier if width == dwell.subcarriers else 0
        shaped = dwell.replace(ports=ports, subcarriers=width, first_subcarrier=first)
        return self.receiver.take(shaped, tx, rx)

    def _look(self, dwell: Dwell) -> Look:
        data = self._data
        looks = []
        if data.refine_tx is not None and data.refine_rx is not None:
            choices = range(len(data.refine_tx))
            if data.region_centre_m is not None:
                nearest = int(np.hypot(*(data.region_centre_m - dwell.region.centre_m).T).argmin())
                choices = range(nearest, nearest + 1)
            looks = [
                self._take(dwell, data.refine_tx[index], data.refine_rx[index])
                for index in choices
                if data.refine_rx[index].any() and data.refine_tx[index].any()
            ]
        lost = Look(station=self._name, dwell=dwell.replace(lost=True))
        return max(filter(None, looks), key=lambda look: look.likelihood.max(), default=lost)
