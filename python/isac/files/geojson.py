# SPDX-License-Identifier: GPL-3.0-or-later
"""Tracks as GeoJSON (RFC 7946): one feature a track."""

import json
from array import array
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

from ..errors import InputError, RunError
from ..results import FrameResult
from ..scenario import Scenario
from .atomic import replacing

FORMAT = 1
# Of a degree: a tenth of a millimetre.
_DECIMALS = 9


class TrackFile:
    """Writes each track when it ends, so that memory holds only those that are alive."""

    def __init__(self, file: IO[str]) -> None:
        self._file = file
        # By id: time, longitude, latitude and height, for each frame in which it was seen.
        self._alive: dict[int, array[float]] = {}
        self._separator = "\n"
        self.points = 0

    def add(self, result: FrameResult) -> None:
        """Takes a frame. A coasting track adds no point."""
        self.end(keep={track.id for track in result.tracks})
        for track in result.tracks:
            if not track.coasting and (place := track.geodetic):
                row = track.time_s, place[1], place[0], place[2]
                self._alive.setdefault(track.id, array("d")).extend(row)
                self.points += 1

    def end(self, keep: set[int]) -> None:
        """Writes the tracks other than these."""
        for number in [one for one in self._alive if one not in keep]:
            rows = self._alive.pop(number)
            points = [
                [round(longitude, _DECIMALS), round(latitude, _DECIMALS), round(height_m, 4)]
                for longitude, latitude, height_m in zip(
                    rows[1::4], rows[2::4], rows[3::4], strict=True
                )
            ]
            kind, coordinates = ("LineString", points) if len(points) > 1 else ("Point", points[0])
            feature = {
                "type": "Feature",
                "id": number,
                "geometry": {"type": kind, "coordinates": coordinates},
                "properties": {"track": number, "time_s": rows[::4].tolist()},
            }
            self._file.write(self._separator + json.dumps(feature, allow_nan=False))
            self._separator = ",\n"


@contextmanager
def track_file(path: str, scenario: Scenario) -> Iterator[TrackFile]:
    """The file is whole once the block ends, even if a run fails after it has made tracks.

    A bad path or site is refused before any work.
    """
    if not scenario.site.origin:
        raise InputError(
            f"--geojson: nothing in {scenario.source} says where on Earth the site is.\n"
            "Give the stations `geodetic`, or add site.origin: [latitude, longitude, height]."
        )
    with replacing(path) as temporary, open(temporary, "w", encoding="ascii") as file:
        file.write(f'{{"type": "FeatureCollection", "format": {FORMAT}, "features": [')
        tracks, failure = TrackFile(file), None
        try:
            yield tracks
        except (RunError, BrokenPipeError) as error:
            if not tracks.points:
                raise
            failure = error
        tracks.end(keep=set())
        file.write("\n]}\n")
    if failure:
        raise failure
