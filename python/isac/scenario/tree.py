# SPDX-License-Identifier: GPL-3.0-or-later
"""The tree of a scenario's keys, before any check that involves more than one."""

import math
from typing import Literal

from .parameter import REQUIRED, Section, parameter, pydantic
from .radio import Radio
from .scene import Clutter, Target, Wall
from .sections import (
    Array,
    Fusion,
    Placed,
    Refine,
    Scan,
    Site,
    Tracker,
    Waveform,
    on_earth,
    position,
)
from .users import User

FORMAT = 1
_USUAL_TARGET_HEIGHT_M = (0.0, 2.5)


class Station(Section, Placed):
    """A base station. Its sections are the shared ones with its own overrides merged in."""

    name: str = parameter(REQUIRED, "Unique name, in any script", most=64)
    position_m: tuple[float, ...] = position("Position of the arrays: `[x, y]`, or `[x, y, z]`")
    heading_deg: float = parameter(
        REQUIRED, "Broadside direction, counter-clockwise from +x", ge=-360, le=360
    )
    geodetic: tuple[float, ...] | None = on_earth(
        "`[latitude, longitude, height]` on WGS 84, in place of `position_m`"
    )
    azimuth_deg: float | None = parameter(
        None,
        "Broadside direction, clockwise from north, in place of `heading_deg`",
        ge=-360,
        le=360,
    )
    range_offset_m: float = parameter(0.0, "What cables add to its ranges", ge=-1e4, le=1e4)
    position_std_m: float = parameter(
        0.0, "Deviation of its surveyed position, on each axis", ge=0, le=1e3
    )
    heading_std_deg: float = parameter(0.0, "Deviation of its surveyed heading", ge=0, le=45)
    range_offset_std_m: float = parameter(0.0, "Deviation of its range offset", ge=0, le=1e3)
    relative_position_std_m: float | None = parameter(
        None, "The part of `position_std_m` that the stations do not share", ge=0, le=1e3
    )
    relative_heading_std_deg: float | None = parameter(
        None, "The part of `heading_std_deg` that the stations do not share", ge=0, le=45
    )
    clock_offset_s: float | Literal["auto"] = parameter(
        "auto", "How far ahead its simulated clock starts; `auto` is within 25 ns", ge=-1, le=1
    )
    clock_error_ppm: float | Literal["auto"] = parameter(
        "auto", "How much too fast that clock runs; `auto` is within 1 ppm", ge=-5, le=5
    )
    user_angles_deg: tuple[float, ...] = parameter(
        (),
        "Users' directions from the heading; with none, all power senses",
        ge=-90,
        le=90,
        most=64,
    )
    waveform: Waveform = Waveform()
    array: Array = Array()
    scan: Scan = Scan()
    radio: Radio | None = None

    @property
    def own_position_std_m(self) -> float:
        """The deviation of its position against the other stations."""
        return _part(self.position_std_m, self.relative_position_std_m)

    @property
    def own_heading_std_deg(self) -> float:
        """The deviation of its heading against the other stations."""
        return _part(self.heading_std_deg, self.relative_heading_std_deg)

    @pydantic.validator("name")
    def _name_is_not_empty(cls, name: str) -> str:
        if not name:
            raise ValueError("the name is empty. Give one, such as bs1.")
        return name


class ScenarioKeys(Section):
    """Every key of a scenario."""

    format: int = parameter(FORMAT, "Version of the file format", ge=1)
    waveform: Waveform = Waveform()
    array: Array = Array()
    scan: Scan = Scan()
    fusion: Fusion = Fusion()
    refine: Refine = Refine()
    tracker: Tracker = Tracker()
    radio: Radio | None = None
    site: Site = Site()
    stations: tuple[Station, ...] = parameter(REQUIRED, "The base stations", most=1000)
    users: tuple[User, ...] = parameter((), "Receivers of data", most=4096)
    targets: tuple[Target, ...] = parameter((), "Simulated targets", most=4096)
    clutter: tuple[Clutter, ...] = parameter((), "Simulated static scatterers", most=10_000)
    walls: tuple[Wall, ...] = parameter((), "Simulated walls", most=256)
    ground: bool = parameter(False, "Whether the simulated ground reflects")

    def users_of(self, station: Station) -> tuple[User, ...]:
        """The users that a station serves, in order."""
        return tuple(user for user in self.users if user.station == station.name)

    @property
    def target_height_m(self) -> tuple[float, float]:
        """The lowest and the highest that a target can be."""
        on_masts = any(station.height_m for station in self.stations)
        return self.site.target_height_m or (_USUAL_TARGET_HEIGHT_M if on_masts else (0.0, 0.0))

    @property
    def shared_position_std_m(self) -> float:
        """How far the network as a whole may be off, on each axis, as it is after a survey."""
        return max(
            math.sqrt(one.position_std_m**2 - one.own_position_std_m**2) for one in self.stations
        )

    @property
    def is_flat(self) -> bool:
        """Whether the stations, and any target that there can be, are all at height 0."""
        return not any([*self.target_height_m, *(station.height_m for station in self.stations)])


def _part(whole: float, relative: float | None) -> float:
    return whole if relative is None else min(whole, relative)


def channels_of(station: Station, side: Literal["tx", "rx"]) -> tuple[int, ...]:
    """The device channels on one side: one an element, or one for a phased array."""
    assert station.radio
    count = 1 if station.radio.codebook_deg else getattr(station.array, f"{side}_elements")
    return getattr(station.radio, f"{side}_channels") or tuple(range(count))
