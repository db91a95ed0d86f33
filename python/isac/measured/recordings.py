# SPDX-License-Identifier: GPL-3.0-or-later
"""A run on the recordings that --record made."""

import math
import os
from collections.abc import Iterator, Mapping

from ..files.sigmf import META, holds_samples
from ..flowgraphs import in_thread
from ..model.schedule import Schedule
from ..radio.recording import Recording
from ..radio.replay import ReplayFrontEnd
from ..radio.stored import file_name
from ..results import FrameResult
from ..scenario import Scenario, Station
from ..spelling import quoted
from ..stations import chain
from .run import Overhear, Warn, with_backgrounds


def recording_at(path: str, name: str) -> str | None:
    """The path if it names a recording; or the station's own, in a folder that --record wrote."""
    inside = os.path.join(path, file_name(name) + META)
    return inside if os.path.exists(inside) else path if holds_samples(path) else None


class RecordingsRun:
    """A `Run`. `files` and `empties` are by station."""

    def __init__(
        self, scenario: Scenario, files: Mapping[str, str], empties: Mapping[str, str], warn: Warn
    ) -> None:
        self.scenario = scenario = with_backgrounds(scenario, list(empties))
        self.stations: dict[str, chain.Chain] = {}
        recordings = {}
        for name, path in files.items():
            station = scenario.station(name)
            recordings[name] = recording = _opened(path, station, warn)
            empty = _opened(empties[name], station, warn) if name in empties else None
            _check_keys(recording, scenario, station, warn)
            _check_background(recording, empty, station, warn)
            self.stations[name] = chain.Chain(scenario, name, ReplayFrontEnd(recording, empty))
            if empty:
                self.stations[name].learn(-1)
        self._frames = max(one.frames for one in recordings.values())
        self._ran_free = any(not one.lock_step for one in recordings.values())
        for name, recording in recordings.items():
            # Radios that run free stop a few frames apart.
            if recording.frames < self._frames and not self._ran_free:
                warn(
                    f"{recording.path}: {name} has {recording.frames} of the {self._frames} frames."
                )

    def count(self) -> int:
        return self._frames

    def results(self, overhear: Overhear) -> Iterator[FrameResult]:
        return in_thread.run(
            self.scenario,
            self.stations,
            self._frames,
            overhear=overhear,
            regions_wait=self._ran_free,
        )


def _opened(path: str, station: Station, warn: Warn) -> Recording:
    recording = Recording(recording_at(path, station.name) or path, station)
    if recording.station != station.name:
        warn(f"{path}: it was recorded by {quoted(recording.station)}, not by {station.name}.")
    if recording.cut_off:
        warn(f"{path}: the recording is cut off; it is read up to its last whole dwell.")
    return recording


def _check_keys(recording: Recording, scenario: Scenario, station: Station, warn: Warn) -> None:
    """Warns of each key that would have changed what was sent."""
    slot, scan, pairs = Schedule(scenario).slot(station.name), station.scan, {}
    if dwell := recording.first.get(("scan", False)):
        pairs["scan.directions"] = dwell.count, scan.directions
        pairs["scan.half_angle_deg"] = -dwell.angle_deg, scan.half_angle_deg * (dwell.count > 1)
        pairs["scan.symbols"] = dwell.symbols, scan.symbols
        pairs["scan.band_fraction"] = dwell.subcarriers, slot.scan_subcarriers
    if dwell := recording.first.get(("refine", False)) if scenario.refine.enabled else None:
        pairs["refine.symbols"] = dwell.symbols, scenario.refine.symbols
        pairs["refine.band_fraction"] = dwell.subcarriers, slot.refine_subcarriers
    for key, (recorded, wanted) in pairs.items():
        if not math.isclose(recorded, wanted):
            warn(f"{recording.path}: {key}: it was recorded with another value, which holds.")


def _check_background(
    recording: Recording, empty: Recording | None, station: Station, warn: Warn
) -> None:
    learnt = {stage for stage, learning in (empty or recording).first if learning or empty}
    if station.scan.background == "learnt" and "scan" not in learnt:
        warn(
            f"{recording.path}: scan.background: nothing was recorded to learn it from, so none is "
            "removed. Give --empty, or use adaptive."
        )
    elif (
        station.scan.background != "none"
        and ("refine", False) in recording.first
        and "probe" not in learnt
    ):
        warn(
            f"{(empty or recording).path}: it was recorded with no background, so only the "
            "scan's is removed, and a static echo may pull a refined target."
        )
