# SPDX-License-Identifier: GPL-3.0-or-later
"""The detector as a stage: its protocol, the built-in ones, and how any of them is run."""

import inspect
from collections.abc import Callable, Iterable
from typing import Any, Protocol

import numpy as np

from .. import _isac
from .._isac import Detection, Dwell, RangeAngleMap, ScanReport
from ..errors import RunError
from ..model.geometry import is_range_only, range_resolution_m
from ..plugins import find, register, running
from ..scenario import Scenario, Station
from .scan import Scan
from .settings import StationSettings

_MOST_DETECTIONS = 2**16
# Beyond these the fusion's algebra would overflow, or be singular.
_BOUNDS = {
    **dict.fromkeys(("time_s", "angle_deg", "radial_velocity_mps"), (-1e10, 1e10)),
    **dict.fromkeys(("range_std_m", "angle_std_deg", "radial_velocity_std_mps"), (1e-12, 1e10)),
    **dict.fromkeys(("snr_db", "power_db"), (-3000, 3000)),
    "range_m": (0, 1e10),
    "power": (0, 1e300),
}


class Detector(Protocol):
    """Finds the echoes of a scan. One is made for each station, so it can keep what it learns.

    The class is called with the scenario and the station's name. A plain function of the scan
    serves as well.
    """

    def __init__(self, scenario: Scenario, name: str) -> None: ...

    def detect(self, scan: Scan) -> Iterable[Detection]:
        """The echoes. One with no `time_s` gets that of the direction nearest to its angle."""


@register("detector", "paper")
@register("detector", "cfar")
class Cfar:
    """The built-in detector, as `scan.threshold` and `scan.peaks` set it up.

    Under the name `paper`, those keys are by default as published.
    """

    def __init__(self, scenario: Scenario, name: str) -> None:
        self._kernel = _isac.Detector(**StationSettings(scenario, name).detector)

    def detect(self, scan: Scan) -> Iterable[Detection]:
        """The echoes, strongest first."""
        for dwell, profiles in zip(scan.dwells, scan.profiles, strict=True):
            self._kernel.add(dwell, profiles)
        return self._kernel.finish().detections


def flaw_in(detection: Detection) -> str:
    """Its first number that no fusion can take, as in "range_m is nan"; empty if there is none."""
    for name, (least, most) in _BOUNDS.items():
        if (value := getattr(detection, name)) is not None and not least <= value < most:
            return f"{name} is {value:g}"
    return ""


def is_native(settings: StationSettings) -> bool:
    """Whether C++ does all of this station's detection, so that no scan need be gathered."""
    return find("detector", settings.station.scan.detector) is Cfar


def fits_echoes(station: Station) -> bool:
    """Whether what its range deviations hold beyond noise is a measured misfit, and not a grid."""
    stage = find("detector", station.scan.detector)
    return station.scan.peaks == "resolved" and inspect.isclass(stage) and issubclass(stage, Cfar)


class ScanDetector:
    """Gathers the directions of each scan for the station's detector, and makes its reports."""

    def __init__(self, settings: StationSettings) -> None:
        self._kernel = (
            _isac.Detector(**settings.detector) if is_native(settings) else _Staged(settings)
        )
        self._last: Dwell | None = None

    def take(self, dwell: Dwell, profiles: np.ndarray) -> ScanReport | None:
        """Takes one direction. After the last, it gives the scan's report."""
        self._kernel.add(dwell, profiles)
        self._last = dwell
        return self.finish() if dwell.index == dwell.count - 1 else None

    def finish(self, unless: Dwell | None = None) -> ScanReport | None:
        """The report of a scan that has been begun, unless this dwell goes on with it."""
        last = self._last
        if last is None or (unless and unless.frame == last.frame and unless.index > last.index):
            return None
        self._last = None
        return self._kernel.finish()

    def map(self) -> RangeAngleMap:
        """The picture of the last scan."""
        return self._kernel.map()

    def set_false_alarms_per_map(self, rate: float) -> None:
        """Changes the key of that name, as a plug-in sees it in later scans."""
        station = self._kernel.station
        scan = station.scan.copy(update={"false_alarms_per_map": rate})
        self._kernel.station = station.copy(update={"scan": scan})


class _Staged:
    """A detector in Python, with the methods of the C++ kernel."""

    def __init__(self, settings: StationSettings) -> None:
        self.station = station = settings.station
        self._periodogram = _isac.Periodogram(**settings.periodogram)
        self._taken: list[tuple[Dwell, np.ndarray]] = []
        self._scan: Scan | None = None
        stage = find("detector", station.scan.detector)
        with running("detector", station.scan.detector):
            is_class = inspect.isclass(stage)
            made = stage(settings.scenario, station.name).detect if is_class else stage
        self._detect: Callable[[Scan], Any] = made

    def add(self, dwell: Dwell, profiles: np.ndarray) -> None:
        self._taken.append((dwell, profiles[:, 0]))

    def finish(self) -> ScanReport:
        self._first = first = self._taken[0][0]
        heard, self._taken = [one for one in self._taken if not one[0].lost], []
        report = ScanReport(
            station=self.station.name,
            frame=first.frame,
            frame_start_s=first.frame_start_s,
            lost_dwells=first.count - len(heard),
        )
        self._scan = None
        if not heard:
            return report
        dwells, profiles = map(list, zip(*heard, strict=True))
        self._scan = scan = Scan(self.station, dwells, profiles, self._periodogram)
        with running("detector", name := self.station.scan.detector):
            found = self._detect(scan)
            if isinstance(found, Iterable) and not isinstance(found, str | dict):
                found = [one for one, _ in zip(found, range(_MOST_DETECTIONS + 1), strict=False)]
        if flaw := self._flaw(found):
            raise RunError(
                f"the detector stage {name} returned {flaw}.\nReturn a list of isac.Detection, "
                "which may be empty. scan.detection(direction, velocity, cell) makes one."
            )
        return report.replace(
            detections=[_timed(one, scan).replace(transmitter=self.station.name) for one in found]
        )

    def map(self) -> RangeAngleMap:
        picture = RangeAngleMap(
            station=self.station.name,
            frame=self._first.frame,
            range_cell_m=range_resolution_m(self.station, self.station.scan.range_fft),
        )
        scan = self._scan
        power = scan.power.max(axis=1) if scan else np.zeros((1, 1), np.float32)
        return picture.replace(
            cells=power.shape[1],
            angles_deg=scan.angles_deg.tolist() if scan else [0],
            power=power.ravel(),
            noise_power=scan.noise_power if scan else 0,
        )

    def _flaw(self, found: Any) -> str:
        if not isinstance(found, list):
            return "None" if found is None else f"a {type(found).__name__}, not a list"
        if len(found) > _MOST_DETECTIONS:
            return f"more than {_MOST_DETECTIONS} detections"
        for one in found:
            if not isinstance(one, Detection):
                return f"a {type(one).__name__} among its detections"
            if flaw := flaw_in(one):
                return f"a detection whose {flaw}"
            if one.angle_deg is not None and is_range_only(self.station):
                return "a detection with an angle_deg, which one antenna cannot measure"
        return ""


def _timed(detection: Detection, scan: Scan) -> Detection:
    if detection.time_s:
        return detection
    direction = np.abs(scan.angles_deg - (detection.angle_deg or 0)).argmin()
    return detection.replace(time_s=scan.middle_s(int(direction)))
