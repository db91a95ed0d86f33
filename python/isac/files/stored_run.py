# SPDX-License-Identifier: GPL-3.0-or-later
"""A file of `--json` lines, for reading in any order."""

import json
import tempfile
from array import array
from bisect import bisect_right
from typing import Any

import numpy as np

from ..errors import InputError
from .result_lines import MEND, numbers_of, results_in

_NEEDED = {"time_s": (), "position_m": (2,), "velocity_mps": (2,), "covariance_m2": (2, 2)}
_OPTIONAL = {"height_m": (), "object": (), "extent_m": (2,), "geodetic": (3,)}


class StoredRun:
    """A checked copy of the lines on disk, with the tracks' ways in memory. Close it after use.

    Attributes:
        times_s: of each line; NaN if nothing in it has a time.
        corners_m: [2, 2], of the box about all targets; None if there are none.
        stations: the names in its detections.
        notes: what was left out.
    """

    def __init__(self, path: str) -> None:
        self.notes: list[str] = []
        self.stations: set[str] = set()
        self.corners_m: np.ndarray | None = None
        self.times_s, self._offsets = array("d"), array("q")
        self._ways: dict[int, tuple[array[int], array[float]]] = {}
        self._copy = tempfile.TemporaryFile()  # noqa: SIM115
        try:
            for place, result in results_in(path, self.notes):
                self._add(_checked(result, place))
        except BaseException:
            self.close()
            raise

    def __len__(self) -> int:
        return len(self._offsets)

    def close(self) -> None:
        """Deletes the copy."""
        self._copy.close()

    def result(self, line: int, trail_lines: int) -> dict[str, Any]:
        """One line's, with the `trails` of its tracks over so many lines, by id."""
        self._copy.seek(self._offsets[line])
        result, trails = json.loads(self._copy.readline()), {}
        for track in result["tracks"]:
            lines, places_m = self._ways[track["id"]]
            first, last = (2 * bisect_right(lines, one) for one in (line - trail_lines, line))
            trails[track["id"]] = np.reshape(places_m[first:last], (-1, 2))
        return result | {"trails": trails}

    def _add(self, result: dict[str, Any]) -> None:
        for track in result["tracks"]:
            lines, places_m = self._ways.setdefault(track["id"], (array("q"), array("d")))
            lines.append(len(self))
            places_m.extend(track["position_m"])
        placed = result["targets"] + result["tracks"]
        if points_m := [one["position_m"] for one in placed]:
            points_m += [] if self.corners_m is None else self.corners_m.tolist()
            self.corners_m = np.array([np.min(points_m, 0), np.max(points_m, 0)], float)
        timed = placed + result["detections"]
        self.times_s.append(timed[0]["time_s"] if timed else np.nan)
        self.stations |= {one["station"] for one in result["detections"]}
        self._offsets.append(self._copy.tell())
        self._copy.write(json.dumps(result).encode() + b"\n")


def _checked(result: dict[str, Any], place: str) -> dict[str, Any]:
    """The parts that a plan draws."""
    if type(result.get("frame")) is not int:
        raise InputError(f"{place}: it has no frame number.\n{MEND}")
    for detection in result["detections"]:
        list(numbers_of(detection, place))
    for kind in ("targets", "tracks"):
        items = result.get(kind)
        if not (isinstance(items, list) and all(isinstance(one, dict) for one in items)):
            raise InputError(f"{place}: it has no list of {kind}.\n{MEND}")
        for item in items:
            given = {key: shape for key, shape in _OPTIONAL.items() if item.get(key) is not None}
            for key, shape in (_NEEDED | given | ({"id": ()} if kind == "tracks" else {})).items():
                if not _fits(item.get(key), shape):
                    cause = f"the {key} of one of its {kind} is missing, or not usable numbers"
                    raise InputError(f"{place}: {cause}.\n{MEND}")
    return {key: result[key] for key in ("frame", "detections", "targets", "tracks")}


def _fits(value: Any, shape: tuple[int, ...]) -> bool:
    if not shape:
        return type(value) in (int, float) and abs(value) < 1e15
    is_list = isinstance(value, list) and len(value) == shape[0]
    return is_list and all(_fits(one, shape[1:]) for one in value)
