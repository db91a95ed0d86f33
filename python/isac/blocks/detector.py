# SPDX-License-Identifier: GPL-3.0-or-later
"""A detector that is written in Python, as a block."""

import numpy as np
import pmt

from .._isac import Dwell, EndOfStream, ScanReport
from ..stations.detectors import ScanDetector
from ..stations.settings import StationSettings
from .dwell_sink import dwell_sink
from .failure import fail

_REPORTS, _MAPS = pmt.intern("reports"), pmt.intern("maps")


class PythonDetector(dwell_sink):
    """Takes the place of `range_angle_detector`, with the same ports."""

    def __init__(self, settings: StationSettings) -> None:
        super().__init__("python_detector")
        self._station = settings.station.name
        self._detector = ScanDetector(settings)
        self.set_false_alarms_per_map = self._detector.set_false_alarms_per_map
        for port in (_REPORTS, _MAPS):
            self.message_port_register_out(port)

    def handle_dwell(self, dwell: Dwell, samples: np.ndarray) -> None:
        self._publish(self._detector.finish(unless=dwell))
        self._publish(self._detector.take(dwell, samples))

    def stop(self) -> bool:
        """At the stream's end, reports the scan that it cut off, and then that it has ended."""
        if self.detail().done():
            try:
                self._publish(self._detector.finish())
            except Exception as error:
                fail(self, error)
            self.message_port_pub(_REPORTS, EndOfStream(station=self._station).to_pmt())
        return True

    def _publish(self, report: ScanReport | None) -> None:
        if report:
            if not pmt.is_null(self.message_subscribers(_MAPS)):
                self.message_port_pub(_MAPS, self._detector.map().to_pmt())
            self.message_port_pub(_REPORTS, report.to_pmt())
