# SPDX-License-Identifier: GPL-3.0-or-later
"""Grids of sent and received symbols as a front end."""

from collections.abc import Callable, Iterator

import numpy as np

from .._isac import Command, Detection, Dwell, Precoder, Refiner, Region, ScanReport
from ..errors import InputError
from ..files.measurement import MAX_REGIONS, Measurement
from ..fusion.assignment import assign
from ..model.geometry import polar
from ..stations.front_end import Received
from ..stations.settings import StationSettings
from .stored import StoredFrontEnd

_Grids = tuple[np.ndarray, np.ndarray]
_UNSEEN_DB = 10


class GridFrontEnd(StoredFrontEnd):
    """Gives the measured dwells the headers that the station would have sent them with.

    A scan that kept its antennas is heard through `beams` receive beams, each in the nearest
    direction that was measured. It also refines, unless the frame has dwells for that.
    """

    def __init__(
        self, settings: StationSettings, power_scale: float, warn: Callable[[str], None], beams: int
    ) -> None:
        super().__init__(settings, power_scale, warn)
        self._precoder = Precoder(**settings.precoder)
        self._matcher = Refiner(**settings.refiner | {"exchange": "maps"})
        self._removes_background = settings.background is not None
        self._probes: dict[bytes, int] = {}  # by transmit beam
        self._detections: list[Detection] = []
        self._shape: tuple[int, ...] = ()
        planned = self._framer.plan(Command(frame=-1, scan=True, regions=[Region()]))
        self._first_subcarriers = {one.subcarriers: one.first_subcarrier for one in planned}
        scan = self._station.scan
        self._angles_deg = np.linspace(-1, 1, beams) * scan.half_angle_deg * (beams > 1)
        self._directions = np.rint(np.linspace(0, scan.directions - 1, beams)).astype(int)

    def hear(self, report: ScanReport) -> None:
        self._detections = report.detections

    def _hold(self, frame: Measurement, gain: float) -> None:
        def corrected(rx: np.ndarray) -> np.ndarray:
            if self.correction is None:
                return rx if gain == 1 else rx * np.float32(gain)
            is_whole = rx.shape[-1] == self.correction.shape[-1]
            first = 0 if is_whole else self._first_subcarriers.get(rx.shape[-1], 0)
            return rx * (np.float32(gain) * self.correction[0, :, first : first + rx.shape[-1]])

        self._shape = self._shape or frame.scan_rx.shape
        if frame.scan_rx.shape != self._shape:
            raise InputError(
                f"{self.source}: scan_rx: its shape is {frame.scan_rx.shape}, but another frame of "
                f"{self._station.name} has {self._shape}.\nSave all alike, the empty too."
            )
        self._scan = list(zip(frame.scan_tx, corrected(frame.scan_rx), strict=True))
        self._lit: list[_Grids] = []
        self._centres_m = None
        if frame.refine_tx is not None and frame.refine_rx is not None:
            used = frame.refine_tx.any((1, 2)) & frame.refine_rx.any((1, 2, 3))
            self._lit = list(
                zip(frame.refine_tx[used], corrected(frame.refine_rx[used]), strict=True)
            )
            if frame.region_centre_m is not None:
                self._centres_m = frame.region_centre_m[used]
        self._scan_refines = self._refines and not self._lit and frame.scan_rx.shape[2] > 1

    def _answer(self, command: Command) -> Iterator[Received]:
        planned = self._framer.plan(command.replace(scan=True))
        dwells = [self._precoder.steer(one) for one in planned]
        scan = [_shaped(*pair) for pair in zip(dwells, self._scan, strict=False)]
        if command.scan:
            yield from scan if len(self._directions) == len(scan) else self._in_beams(scan)
        if regions := dwells[len(scan) :]:
            looks = self._from_scan(regions, scan) if self._scan_refines else self._own(regions)
            yield from filter(self._can_cancel, looks)
        if command.probe and self._removes_background:
            yield from self._as_probes(scan if self._scan_refines else self._all_lit(scan[0][0]))

    def _in_beams(self, scan: list[Received]) -> Iterator[Received]:
        shares = np.bincount(self._directions)
        for index, (angle_deg, own) in enumerate(
            zip(self._angles_deg, self._directions, strict=True)
        ):
            dwell, tx, rx = scan[own]
            place = {"index": index, "count": len(self._directions), "angle_deg": angle_deg}
            yield dwell.replace(**place, redundancy=shares[own]), tx, rx

    def _from_scan(self, regions: list[Dwell], scan: list[Received]) -> Iterator[Received]:
        for asked in regions:
            dwell, tx, rx = min(scan, key=lambda one: abs(one[0].angle_deg - asked.angle_deg))
            yield dwell.replace(stage="refine", region=asked.region, redundancy=2), tx, rx

    def _own(self, regions: list[Dwell]) -> Iterator[Received]:
        if self._lit:
            match = self._by_echo if self._centres_m is None else self._by_centre
            yield from (self._stored(regions[asked], own) for asked, own in match(regions))

    def _stored(self, dwell: Dwell, own: int) -> Received:
        """One of the frame's refine dwells. Its beam is known only by where it was aimed."""
        aimed = self._centres_m is not None or self._station.array.tx_elements == 1
        centre_m = (0, 0) if self._centres_m is None else self._centres_m[own]
        aim = Dwell(stage="refine", region=Region(centre_m=centre_m, points=1))
        beam = self._precoder.steer(aim).tx_weights if aimed else []
        return _shaped(dwell.replace(tx_weights=beam), self._lit[own])

    def _all_lit(self, like: Dwell) -> list[Received]:
        return [self._stored(like, own) for own in range(len(self._lit))]

    def _as_probes(self, dwells: list[Received]) -> Iterator[Received]:
        for dwell, tx, rx in dwells:
            beam = _beam_of(dwell)
            if beam and (beam in self._probes or len(self._probes) < MAX_REGIONS):
                index = self._probes.setdefault(beam, len(self._probes))
                yield dwell.replace(stage="probe", index=index, count=len(self._probes)), tx, rx

    def _can_cancel(self, received: Received) -> bool:
        if not self._removes_background or _beam_of(received[0]) in self._probes:
            return True
        self._warn(
            f"{self.source}: refine_rx: the background was not measured through the same beam, so "
            "a target stays coarse. Give every frame, the empty ones too, one region_centre_m."
        )
        return False

    def _by_centre(self, regions: list[Dwell]) -> list[tuple[int, int]]:
        """For each region the dwell with the nearest centre, unless that was meant for another."""
        asked_m = np.array([dwell.region.centre_m for dwell in regions])
        apart_m = np.linalg.norm(asked_m[:, None] - self._centres_m, axis=2)
        return [
            (index, own)
            for index, own in enumerate(apart_m.argmin(1))
            if apart_m[index, own] <= apart_m[:, own].min() + regions[index].region.size_m
        ]

    def _by_echo(self, regions: list[Dwell]) -> list[tuple[int, int]]:
        """One dwell a region, so that the echoes gain the most over those of the scan."""
        gains_db = np.array([[self._gain_db(one, lit) for lit in self._lit] for one in regions])
        rows, columns = np.indices(gains_db.shape).reshape(2, -1)
        chosen = assign(rows, columns, -gains_db.ravel())
        return list(zip(rows[chosen], columns[chosen], strict=True))

    def _gain_db(self, dwell: Dwell, grids: _Grids) -> float:
        range_m, angle_rad = polar(self._station, dwell.region.centre_m)

        def apart_m(one: Detection) -> float:
            turn_rad = 0 if one.angle_deg is None else np.radians(one.angle_deg) - angle_rad
            return np.hypot(one.range_m - range_m, range_m * turn_rad)

        nearest = min(self._detections, key=apart_m, default=None)
        seen = nearest and apart_m(nearest) < dwell.region.size_m
        scan_db = nearest.snr_db if nearest and seen else _UNSEEN_DB
        look = self._matcher.observe(*_shaped(dwell, grids))
        return 10 * np.log10(1 + look.likelihood.max()) - scan_db


def _beam_of(dwell: Dwell) -> bytes:
    """Equal for equal transmit weights. The sum turns -0 into 0."""
    return (dwell.tx_weights + 0).tobytes()


def _shaped(dwell: Dwell, grids: _Grids) -> Received:
    _, ports, width = grids[1].shape
    first = dwell.first_subcarrier if width == dwell.subcarriers else 0
    return dwell.replace(ports=ports, subcarriers=width, first_subcarrier=first), *grids
