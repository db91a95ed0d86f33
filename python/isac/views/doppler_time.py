# SPDX-License-Identifier: GPL-3.0-or-later
"""One track's Doppler spectrum against time, which shows how its parts move."""

import math
from collections import deque
from typing import Any, NamedTuple

import numpy as np

from .._isac import Dwell
from ..model import geometry
from ..scenario import Station
from .canvas import HeatMap
from .maps import noise_in

_FRAMES_SHOWN = 300
_REACH_M = 0.7  # of limbs and blades, beyond an object's extent
_PARTS_MPS = 4.0  # how much faster than their body they are at first taken to be


class _Column(NamedTuple):
    frame: int
    time_s: float
    power: np.ndarray


class DopplerTimeMap(HeatMap):
    """Each frame adds a column: the track's range cells, in the station's nearest direction.

    `follow` the tracks and `take` the scan's dwells from any threads.

    Attributes:
        track: the id to show; None for the oldest track.
    """

    def __init__(self, station: Station, track: int | None = None, span_db: float = 40) -> None:
        super().__init__("Doppler-time: no track yet", "Time (s)", "Radial velocity (m/s)", span_db)
        self.track = track
        self._station, self._pose = station, geometry.pose_of(station)
        self._cell_m = geometry.range_resolution_m(station, station.scan.range_fft)
        self._resolution_mps = geometry.velocity_resolution_mps(station)
        self._span_mps = self._resolution_mps * station.scan.symbols
        self._tracks: list[dict[str, Any]] = []
        self._columns: deque[_Column] = deque(maxlen=_FRAMES_SHOWN)
        self._columns_of: int | None = None
        self._framed: int | None = None
        self._nearest: tuple[float, Dwell, np.ndarray] | None = None

    @property
    def followed(self) -> dict[str, Any] | None:
        """The track that is shown, if it lives."""
        return next((one for one in self._tracks if self.track in (None, one["id"])), None)

    def follow(self, tracks: list[dict[str, Any]]) -> None:
        """The newest tracks, as plain data."""
        self._tracks = tracks

    def take(self, dwell: Dwell, profiles: np.ndarray) -> None:
        """One direction's range profiles."""
        if not (track := self.followed):
            return
        velocity_mps = np.array(track["velocity_mps"])
        place_m = track["position_m"] + velocity_mps * (dwell.time_s - track["time_s"])
        point_m = geometry.in_space(place_m, track.get("height_m") or 0)
        range_m, angle_rad, rate_mps = geometry.measure(self._pose, point_m, velocity_mps)[:3]
        apart_deg = abs(math.degrees(angle_rad) - dwell.angle_deg)
        best = self._nearest
        if not best or best[1].frame != dwell.frame or apart_deg < best[0]:
            best = self._nearest = apart_deg, dwell, profiles
        if dwell.index != dwell.count - 1:
            return
        if track["id"] != self._columns_of or (
            self._columns and dwell.frame <= self._columns[-1].frame
        ):
            self._columns_of = track["id"]
            self._columns.clear()
        reach_m = _REACH_M + max(track.get("extent_m") or [0]) / 2
        power = self._spectrum(*best[1:], range_m, reach_m)
        self._columns.append(_Column(dwell.frame, best[1].time_s, power))
        self.offer((track["id"], rate_mps, list(self._columns)))

    def _spectrum(
        self, dwell: Dwell, profiles: np.ndarray, range_m: float, reach_m: float
    ) -> np.ndarray:
        """In noise powers, by rising radial velocity. It is the strongest of the cells in reach."""
        ranges_m = (dwell.first_cell + np.arange(dwell.cells)) * self._cell_m
        near = np.flatnonzero(abs(ranges_m - range_m) <= reach_m + self._cell_m)
        bins = max(4 * dwell.symbols, 64)
        if not len(near):
            return np.zeros(bins)
        # Some cells from all over the dwell give the noise, however wide the track's spectrum is.
        cells = np.concatenate([near, np.linspace(0, dwell.cells - 1, 16).astype(int)])
        window = np.hanning(dwell.symbols + 2)[1:-1, None]
        # A receding target has a negative Doppler shift, so the transform is the inverse one.
        power = abs(np.fft.ifft(profiles[:, 0, cells] * window, bins, axis=0)) ** 2
        noise = max(noise_in(power[:, len(near) :]), 1e-14 * power.max(), 1e-300)
        return np.fft.fftshift(power[:, : len(near)].max(1)) / noise

    def draw(self, picture: tuple[int, float, list[_Column]]) -> None:
        track, rate_mps, columns = picture
        every = int(np.diff([one.frame for one in columns]).min(initial=2**31))
        ages = [(columns[-1].frame - one.frame) // every for one in columns]
        shown = {age: one for age, one in zip(ages, columns, strict=True) if age < _FRAMES_SHOWN}
        oldest, bins = max(shown), len(columns[-1].power)
        power = np.zeros((bins, oldest + 1), np.float32)
        for age, column in shown.items():
            power[:, oldest - age] = column.power
        times_s = np.linspace(shown[oldest].time_s, shown[0].time_s, oldest + 1)
        self.show_power(
            power, 1, times_s, self._span_mps * np.fft.fftshift(np.fft.fftfreq(bins, np.float64(1)))
        )
        if self._framed != track:
            self._framed = track
            most_mps = abs(rate_mps) + max(_PARTS_MPS, 4 * self._resolution_mps)
            self.plot.setYRange(*np.array([-1, 1]) * min(most_mps, self._span_mps / 2))
        self.set_title(f"Track {track}: cells of {float(f'{self._resolution_mps:.2g}'):g} m/s")
