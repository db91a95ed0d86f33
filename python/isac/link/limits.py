# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether a well-formed report is one that its station could have made."""

from .._isac import Detection, Look, ScanReport, range_of, rate_of
from ..model.schedule import Schedule
from ..scenario import Scenario, Station
from ..scenario.checks import MAX_GRID_POINTS
from ..scenario.sections import Refine
from . import wire

# Association compares every pair of detections. Cells over the threshold are clustered first.
_MOST_PEAKS = 1024
_LEAST_DEVIATION = 1e-9
_MOST_AUTO_POINTS = 512


def largest_message(scenario: Scenario) -> int:
    """The most bytes that a station of this scenario can need."""
    refine, arrays = scenario.refine, [0]
    for station in scenario.stations:
        elements = station.array.rx_elements
        weights = 8 * (station.array.tx_elements + refine.symbols * elements)
        samples = 8 * refine.symbols * (elements + 1) * station.waveform.subcarriers
        maps = 4 * _most_points(refine) ** 2
        look = weights + (maps if refine.exchange == "maps" else samples)
        look += maps * (scenario.fusion.listen == "all")
        arrays += wire.DETECTION_BYTES * _most_detections(station), look * refine.enabled
    return wire.MAX_HEADER_BYTES + max(arrays)


def _most_points(refine: Refine) -> int:
    automatic = refine.region_size_m == refine.grid_step_m == "auto"
    return _MOST_AUTO_POINTS if automatic else MAX_GRID_POINTS


def _most_detections(station: Station) -> int:
    return wire.MAX_DETECTIONS if station.scan.peaks == "cells" else _MOST_PEAKS


class ReportLimits:
    """Raises ValueError for a report that would spoil its frame, or the tracks after it."""

    def __init__(self, scenario: Scenario) -> None:
        self._stations = {station.name: station for station in scenario.stations}
        self._refine = scenario.refine
        self._period_s = Schedule(scenario).period_s

    def check(self, message: ScanReport | Look) -> None:
        """Check a report, in its station's own frame numbers."""
        station = self._stations.get(message.transmitter) or self._stations[message.station]
        if isinstance(message, Look):
            return self._check_look(station, message)
        detections = message.detections
        if len(detections) > (most := _most_detections(station)):
            raise ValueError(f"it has {len(detections)} detections, over {most}")
        for detection in detections:
            self._check_time(detection.time_s, message.frame)
            _check_detection(station, detection)

    def _check_time(self, time_s: float, frame: int) -> None:
        if not frame - 0.01 <= time_s / self._period_s <= frame + 1.01:
            raise ValueError(f"{time_s:g} s is not a time in frame {frame}")

    def _check_look(self, station: Station, look: Look) -> None:
        dwell = look.dwell
        self._check_time(dwell.time_s, dwell.frame)
        if dwell.frame < dwell.region.frame:
            raise ValueError("it was taken before its region was asked for")
        last_subcarrier = dwell.first_subcarrier + dwell.subcarriers
        if dwell.symbols != self._refine.symbols or last_subcarrier > station.waveform.subcarriers:
            raise ValueError("its symbols or subcarriers are not the scenario's")


def _check_detection(station: Station, found: Detection) -> None:
    waveform = station.waveform
    # Twice the spans over which range and Doppler repeat.
    if found.range_m > range_of(2 / waveform.subcarrier_spacing_hz):
        raise ValueError(f"a range of {found.range_m:g} m is beyond the waveform")
    if abs(found.radial_velocity_mps) > -rate_of(2 / waveform.symbol_s, waveform.wavelength_m):
        raise ValueError(f"a speed of {found.radial_velocity_mps:g} m/s is beyond the waveform")
    if (
        min(found.range_std_m, found.angle_std_deg, found.radial_velocity_std_mps)
        < _LEAST_DEVIATION
    ):
        raise ValueError(f"a deviation is under {_LEAST_DEVIATION:g}")
