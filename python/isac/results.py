# SPDX-License-Identifier: GPL-3.0-or-later
"""What the fusion center publishes for each frame."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ._isac import Detection, DirectPath, Region


@dataclass(frozen=True)
class Target:
    """One target of one frame. Both positions hold at `time_s`.

    Attributes:
        power_db: of its strongest detection, in the units of that station's input.
        object: a number that the points of one body share in this frame.
        height_m, height_std_m: None on a flat site.
        lasting_covariance_m2: the part of `covariance_m2` that is the same in every frame.
        extent_m: [length, width], of one that stands for a whole object before a tracker.
        geodetic: latitude, longitude and height, on a geodetic site.
    """

    time_s: float
    position_m: np.ndarray
    covariance_m2: np.ndarray
    velocity_mps: np.ndarray
    velocity_covariance_m2_per_s2: np.ndarray
    coarse_m: np.ndarray
    refined: bool
    stations: tuple[str, ...]
    power_db: float | None = None
    object: int | None = None
    height_m: float | None = None
    height_std_m: float | None = None
    lasting_covariance_m2: np.ndarray = field(default_factory=lambda: np.zeros((2, 2)))
    extent_m: np.ndarray = field(default_factory=lambda: np.zeros(2))
    geodetic: tuple[float, float, float] | None = None


@dataclass(frozen=True)
class Track:
    """A confirmed track of an object. It is `coasting` if no target of this frame updated it.

    Its `extent_m` is [length, width]: how far its points spread along its motion, and across.
    """

    id: int
    time_s: float
    position_m: np.ndarray
    velocity_mps: np.ndarray
    covariance_m2: np.ndarray
    coasting: bool = False
    extent_m: np.ndarray = field(default_factory=lambda: np.zeros(2))
    height_m: float | None = None
    geodetic: tuple[float, float, float] | None = None


@dataclass(frozen=True)
class Reception:
    """What one user received in one frame.

    Attributes:
        snr_db: in one cell, as its equaliser sees it; None if it read no header.
        packets, bytes: those that came whole.
        lost: packets that were damaged or missed.
        symbols: some equalised cells, for a picture.
    """

    name: str
    snr_db: float | None = None
    packets: int = 0
    lost: int = 0
    bytes: int = 0
    symbols: np.ndarray = field(default_factory=lambda: np.zeros(0, np.complex64), compare=False)

    def as_dict(self) -> dict[str, Any]:
        """In JSON's types, without the symbols."""
        return {key: value for key, value in vars(self).items() if key != "symbols"}


@dataclass(frozen=True)
class FrameResult:
    """All that is known of a frame.

    Attributes:
        stations: those heard from.
        detections: each with its station's name.
        regions: those that stations were asked to light.
        likelihoods: by region id, the sum [y, x] of the stations' maps, in noise powers.
        users: what each simulated user received.
        direct_paths: of each pair that found one, with its station's and its transmitter's names.
    """

    frame: int
    stations: tuple[str, ...] = ()
    detections: list[tuple[str, Detection]] = field(default_factory=list)
    targets: list[Target] = field(default_factory=list)
    tracks: list[Track] = field(default_factory=list)
    regions: list[Region] = field(default_factory=list)
    likelihoods: dict[int, np.ndarray] = field(default_factory=dict)
    users: list[Reception] = field(default_factory=list)
    direct_paths: list[tuple[str, str, DirectPath]] = field(default_factory=list)

    def as_dict(self) -> dict[str, Any]:
        """The frame's line of `--json`, in JSON's types."""
        direct = [
            {"station": name, "transmitter": other} | path.fields()
            for name, other, path in self.direct_paths
        ]
        return {
            "frame": self.frame,
            "stations": list(self.stations),
            "detections": [_reported(name, one) for name, one in self.detections],
            "targets": [as_plain(target) for target in self.targets],
            "tracks": [as_plain(track) for track in self.tracks],
            "users": [user.as_dict() for user in self.users],
            **({"direct_paths": direct} if direct else {}),
        }


def as_plain(item: Target | Track) -> dict[str, Any]:
    """Its fields in JSON's types."""
    absent = {"geodetic"} if item.geodetic is None else set()
    absent |= {"extent_m"} if isinstance(item, Target) else set()
    return {
        key: np.asarray(value).tolist() if not isinstance(value, tuple) else list(value)
        for key, value in vars(item).items()
        if key not in absent
    }


def _reported(station: str, detection: Detection) -> dict[str, Any]:
    fields = {"station": station} | detection.fields()
    fields["transmitter"] = detection.transmitter or station
    del fields["power"]  # It has the measurement's scale, on which no result depends.
    if fields["angle_deg"] is None:
        fields["angle_std_deg"] = None
    return fields
