# SPDX-License-Identifier: GPL-3.0-or-later
"""A paths file as the channel of a scenario's stations."""

import logging
import os
from typing import Any

import numpy as np

from .. import _isac
from ..errors import InputError
from ..files.paths import PathsFile, read_paths_file
from ..scenario import Scenario, Station
from ..spelling import quoted, suggestion

NO_SCENE = {"targets": [], "clutter": [], "walls": [], "ground": False}


class Paths:
    """The stations' paths from a file, in place of the scenario's scene.

    Attributes:
        time_s: when each frame starts.
        notes: warnings about what in the file or the scenario is not used.
    """

    def __init__(self, path: str | os.PathLike[str], scenario: Scenario) -> None:
        self.source = os.fspath(path)
        file = read_paths_file(self.source)
        self.time_s = file.time_s
        self._file = file if scenario.fusion.listen == "all" else None
        self.notes = _unused_keys(scenario)
        self._late = 0
        self._lists = {one.name: self._own_list(file, one) for one in scenario.stations}
        if spare := [name for name in file.stations if name not in self._lists]:
            names = ", ".join(map(quoted, spare[:5])) + (", ..." if spare[5:] else "")
            self.notes.append(
                f"{self.source}: stations: the scenario lacks {names}, so those go unused."
            )
        if self._late:
            self.notes.append(
                f"{self.source}: delay_s: {self._late} paths arrive after the prefix, and are left "
                "out. Raise waveform.cyclic_prefix_samples to keep them."
            )

    def frames_of(self, wanted: int) -> int:
        """How many frames a run has that asks for so many; 0 asks for all."""
        return min(wanted or len(self.time_s), len(self.time_s))

    def keywords(self, station: Station) -> dict[str, Any]:
        """For `simulated_channel`."""
        middle = station.waveform.subcarriers // 2
        return {"paths": self._lists[station.name], "carrier_subcarrier": middle}

    def between(self, receiver: Station, transmitter: Station) -> tuple[_isac.PathList, float]:
        """A pair's paths, less the shift in Hz that its clocks give to all the static ones.

        Without that shift they are summed once, and not in every dwell.
        """
        file = self._file
        assert file
        heard, sent = (file.stations.index(one.name) for one in (receiver, transmitter))
        rows = np.flatnonzero((file.tx == sent) & (file.rx == heard))
        first_s = np.full(len(self.time_s) + 1, np.inf)
        np.minimum.at(first_s, file.frame[rows], file.delay_s[rows])
        late_s = file.delay_s[rows] - np.minimum(first_s[file.frame[rows]], first_s[-1])
        rows = rows[late_s <= _isac.delay_of(transmitter.waveform.reach_m)]
        shifts_hz, counts = np.unique(
            file.doppler_hz[rows[file.frame[rows] < 0]], return_counts=True
        )
        offset_hz = float(shifts_hz[counts.argmax()]) if len(counts) else 0.0
        return self._listed(file, rows, offset_hz), offset_hz

    def _listed(self, file: PathsFile, rows: np.ndarray, offset_hz: float = 0) -> _isac.PathList:
        columns = [
            one[rows] for one in (file.delay_s, file.doppler_hz, file.departure, file.arrival)
        ]
        columns[1] = columns[1] - offset_hz
        return _isac.PathList(
            self.time_s, file.frame[rows], file.gain[rows], np.stack(columns, axis=-1)
        )

    def _own_list(self, file: PathsFile, station: Station) -> _isac.PathList:
        if station.name not in file.stations:
            advice = suggestion(station.name, map(quoted, file.stations))
            raise InputError(
                f"{self.source}: stations: the scenario's {quoted(station.name)} is not there. "
                f"{advice}"
            )
        index, waveform = file.stations.index(station.name), station.waveform
        own = np.flatnonzero((file.tx == index) & (file.rx == index))
        prefix_s = _isac.delay_of(waveform.reach_m)
        rows = own[file.delay_s[own] <= prefix_s]
        self._late += len(own) - len(rows)
        if not len(own):
            self.notes.append(
                f"{self.source}: tx, rx: no path leads from {station.name} back to it, so it "
                "hears only noise."
            )
        elif not len(rows) and file.delay_s[file.delay_s > 0].min() > prefix_s:
            raise InputError(
                f"{self.source}: delay_s: the shortest is {file.delay_s.min():.3g} s, but the "
                f"prefix lasts {prefix_s:.3g} s. Give seconds, or raise "
                "waveform.cyclic_prefix_samples."
            )
        return self._listed(file, rows)


# A file's name, or what was read from it. None and "" are the scenario's own scene.
PathsLike = Paths | str | os.PathLike[str] | None


def as_paths(paths: PathsLike, scenario: Scenario) -> Paths | None:
    """Reads a file, unless that has been done, and logs its notes."""
    if isinstance(paths, Paths):
        return paths
    if not paths:
        return None
    read = Paths(paths, scenario)
    for note in read.notes:
        logging.getLogger("gnuradio.isac").warning("%s", note)
    return read


def _unused_keys(scenario: Scenario) -> list[str]:
    keys = [key for key in NO_SCENE if getattr(scenario, key)]
    if any(one.array.element_gain_dbi for one in scenario.stations):
        keys.append("array.element_gain_dbi")
    cause = "not used, because the paths file is the whole channel."
    notes = [f"{scenario.source}: {', '.join(keys)}: {cause}"] if keys else []
    if scenario.users:
        notes.append(
            f"{scenario.source}: users: a paths file has no paths to them, so they are in the open."
        )
    return notes
