# SPDX-License-Identifier: GPL-3.0-or-later
"""The keys of the simulated scene. No receiver reads them."""

from typing import Any, Literal

from .._isac import BODIES
from .parameter import REQUIRED, Section, parameter, pydantic
from .sections import Placed, position


class Target(Section, Placed):
    """A simulated target: a point, or one of TR 38.901's bodies."""

    position_m: tuple[float, ...] = position("Its centre at time 0, unless a route gives it")
    velocity_mps: tuple[float, float] = parameter((0.0, 0.0), "Constant velocity", ge=-1e5, le=1e5)
    kind: Literal["point", "human", "vehicle", "uav", "agv"] = parameter(
        "point", "Its body, which also sets the defaults of the next two keys"
    )
    rcs_m2: float = parameter(1.0, "Mean radar cross-section", ge=0, le=1e12)
    fluctuation: Literal["swerling1", "lognormal", "none"] = parameter(
        "swerling1", "Draw the cross-section anew for each station and frame, or hold it"
    )
    waypoints_m: tuple[tuple[float, ...], ...] = parameter(
        (),
        "A route, in place of a velocity. It stops at the end, or loops if that is its start",
        ge=-1e8,
        le=1e8,
        most=1000,
        point=True,
    )
    speed_mps: float = parameter(0.0, "Speed along the route", ge=0, le=1e5)
    heading_deg: float = parameter(0.0, "Where a body that never moves faces", ge=-360, le=360)

    @pydantic.root_validator(pre=True)
    def _implied(cls, keys: dict[str, Any]) -> dict[str, Any]:
        implied = {"position_m": keys["waypoints_m"][0]} if keys.get("waypoints_m") else {}
        if (kind := keys.get("kind", "point")) != "point" and kind in BODIES:
            implied |= {"rcs_m2": BODIES[kind]["rcs_m2"], "fluctuation": "lognormal"}
        return implied | keys

    @pydantic.validator("fluctuation")
    def _has_a_deviation(cls, fluctuation: str, values: dict[str, Any]) -> str:
        if fluctuation == "lognormal" and values.get("kind") == "point":
            raise ValueError(
                "lognormal takes its deviation from a body. Give `kind`, such as human."
            )
        return fluctuation

    @pydantic.validator("waypoints_m")
    def _is_the_only_motion(cls, corners: tuple[Any, ...], values: dict[str, Any]) -> Any:
        if corners and any(values.get("velocity_mps", ())):
            raise ValueError("a route takes the place of velocity_mps. Remove one of them.")
        return corners

    @pydantic.validator("speed_mps", always=True)
    def _goes_with_a_route(cls, speed_mps: float, values: dict[str, Any]) -> float:
        if values.get("waypoints_m") and not speed_mps:
            raise ValueError("a route needs a speed above 0. Give one, such as 1.4 for a walk.")
        if speed_mps and values.get("waypoints_m") == ():
            raise ValueError(
                "this is the speed along a route. Add waypoints_m, or use velocity_mps."
            )
        return speed_mps

    @property
    def moves(self) -> bool:
        """Whether it has a velocity or a route."""
        return bool(any(self.velocity_mps) or self.waypoints_m)

    def standing(self) -> "Target":
        """The same on a site with heights, where a body at height 0 stands on the ground."""
        if self.height_m or not (standing_m := BODIES[self.kind]["standing_m"]):
            return self
        corners = tuple(
            (*one[:2], standing_m) if one[2:] == (0,) else one for one in self.waypoints_m
        )
        return self.copy(update={"position_m": (*self.map_m, standing_m), "waypoints_m": corners})


class Clutter(Section, Placed):
    """A simulated static scatterer."""

    position_m: tuple[float, ...] = position("Position")
    rcs_m2: float = parameter(1.0, "Radar cross-section", ge=0, le=1e12)


class Wall(Section):
    """A simulated wall, which mirrors, scatters and blocks."""

    from_m: tuple[float, float] = parameter(REQUIRED, "One end, `[x, y]`", ge=-1e8, le=1e8)
    to_m: tuple[float, float] = parameter(REQUIRED, "The other end", ge=-1e8, le=1e8)
    height_m: float = parameter(10.0, "Height of its top", gt=0, le=1e4)
    permittivity: float = parameter(
        5.24, "Relative permittivity: concrete's, or 1e6 for a perfect mirror", ge=1, le=1e9
    )

    @pydantic.validator("to_m")
    def _has_a_length(cls, to_m: tuple[float, float], values: dict[str, Any]) -> Any:
        if to_m == values.get("from_m"):
            raise ValueError("the wall ends where it starts. Move one end.")
        return to_m
