# SPDX-License-Identifier: GPL-3.0-or-later
"""Latitude and longitude on WGS 84, to and from the local axes: east, north and up at an origin."""

import functools
import math
import warnings
from collections.abc import Sequence
from typing import Any

from .document import Fault, KeyPath

Triple = tuple[float, float, float]

MAX_DISTANCE_FROM_ORIGIN_M = 100_000
# With no origin, a lowest station within this height is taken to be that far above the ground.
_TALLEST_MAST_M = 12.0
_LEVEL_M = 0.01
# A direction is carried between axes as a point this far ahead.
_AHEAD_M = 10.0


def local_of(origin: Sequence[float], geodetic: Sequence[float]) -> Triple:
    """x, y and z of [latitude, longitude, height]. With no height, it is the origin's."""
    latitude, longitude, height_m = (*geodetic, _height_m(origin))[:3]
    return _axes(*origin).transform(longitude, latitude, height_m)


def geodetic_of(origin: Sequence[float], point_m: Sequence[float]) -> Triple:
    """The inverse. With no z, it is 0."""
    east_m, north_m, up_m = (*point_m, 0.0)[:3]
    longitude, latitude, height_m = _axes(*origin).transform(
        east_m, north_m, up_m, direction="INVERSE"
    )
    return latitude, longitude, height_m


def heading_of(origin: Sequence[float], point_m: Sequence[float], azimuth_deg: float) -> float:
    """The local heading of an azimuth, which counts from the north of that very point."""
    here = geodetic_of(origin, point_m)
    ahead = _axes(*here).transform(*_towards(90 - azimuth_deg), 0, direction="INVERSE")
    x_m, y_m, _ = _axes(*origin).transform(*ahead)
    return math.degrees(math.atan2(y_m - point_m[1], x_m - point_m[0]))


def azimuth_of(origin: Sequence[float], point_m: Sequence[float], heading_deg: float) -> float:
    """The inverse, from 0 to 360."""
    east_m, north_m = _towards(heading_deg)
    ahead = geodetic_of(origin, (point_m[0] + east_m, point_m[1] + north_m, *point_m[2:]))
    east_m, north_m, _ = local_of(geodetic_of(origin, point_m), ahead)
    return math.degrees(math.atan2(east_m, north_m)) % 360


def localised(given: dict[str, Any], doubts: list[Fault]) -> dict[str, Any]:
    """A scenario's keys with every station in local axes, and with the origin that was used."""
    site = dict(given.get("site") or {})
    stations = [
        {key: value for key, value in one.items() if value is not None}
        for one in given.get("stations", ())
    ]
    places = {index: one["geodetic"] for index, one in enumerate(stations) if "geodetic" in one}
    for index, place in places.items():
        _check_place(place, ("stations", index, "geodetic"))
        _check_alone(stations[index], "geodetic", "position_m", index)
    if site.get("origin"):
        _check_place(site["origin"], ("site", "origin"))
    elif places:
        if local := [index for index, one in enumerate(stations) if "position_m" in one]:
            raise Fault(
                ("stations", local[0], "position_m"),
                "other stations are geodetic, and nothing says where on Earth this one is.\n"
                "Give it `geodetic` too, or give site.origin.",
            )
        site = _guessed_site(site, list(places.values()), doubts)
    origin: Any = site.get("origin")
    for index, point_m in _points(origin, places).items():
        del stations[index]["geodetic"]
        stations[index]["position_m"] = point_m
    for index, one in enumerate(stations):
        if "azimuth_deg" in one and "position_m" in one:
            _check_alone(one, "azimuth_deg", "heading_deg", index)
            azimuth_deg = one.pop("azimuth_deg")
            one["heading_deg"] = (
                heading_of(origin, one["position_m"], azimuth_deg)
                if origin
                else math.remainder(90 - azimuth_deg, 360)
            )
    return given | {"site": site, "stations": stations}


@functools.lru_cache(maxsize=8)
def _axes(latitude: float, longitude: float, height_m: float = 0.0) -> Any:
    with warnings.catch_warnings():
        # Debian's does not find its database from a virtual environment. None is needed here.
        warnings.filterwarnings("ignore", "Valid PROJ data directory")
        from pyproj import Transformer  # Slow to import, and most sites never need it.

    return Transformer.from_pipeline(
        "+proj=pipeline +step +proj=cart +ellps=WGS84 +step +proj=topocentric +ellps=WGS84 "
        f"+lat_0={latitude:.17g} +lon_0={longitude:.17g} +h_0={height_m:.17g}"
    )


def _height_m(geodetic: Sequence[float]) -> float:
    return geodetic[2] if len(geodetic) > 2 else 0.0


def _towards(heading_deg: float) -> tuple[float, float]:
    turn_rad = math.radians(heading_deg)
    return _AHEAD_M * math.cos(turn_rad), _AHEAD_M * math.sin(turn_rad)


def _guessed_site(
    site: dict[str, Any], places: list[Sequence[float]], doubts: list[Fault]
) -> dict[str, Any]:
    """The origin is under the first station. Nothing says how high the ground is there."""
    heights_m = [place[2] for place in places if len(place) > 2] or [0.0]
    lowest_m, level = min(heights_m), max(heights_m) - min(heights_m) < _LEVEL_M
    ground_m, reading = lowest_m, "targets are taken to be level with the stations"
    if _LEVEL_M <= lowest_m <= _TALLEST_MAST_M or (abs(lowest_m) < _LEVEL_M and not level):
        ground_m, reading = 0.0, "heights are taken to be above the ground"
    elif not level:
        reading = f"z counts from the lowest station, at {lowest_m:g} m"
        if not site.get("target_height_m"):
            site = site | {"target_height_m": (-_TALLEST_MAST_M, 2.5)}
            reading += f", and targets are sought down to {_TALLEST_MAST_M:g} m below it"
    if max(map(abs, heights_m)) >= _LEVEL_M:
        cause = (
            f"there is none, so {reading}. Give the [latitude, longitude, height] of the ground."
        )
        doubts.append(Fault(("site", "origin"), cause))
    return site | {"origin": (*places[0][:2], ground_m)}


def _points(origin: Any, places: dict[int, Sequence[float]]) -> dict[int, Sequence[float]]:
    """With no z if all are on the ground, so that the Earth's curve alone makes no masts."""
    points_m = {index: local_of(origin, place) for index, place in places.items()}
    for index, point_m in points_m.items():
        if (far_m := math.hypot(*point_m)) > MAX_DISTANCE_FROM_ORIGIN_M:
            raise Fault(
                ("stations", index, "geodetic"),
                f"this is {far_m / 1e3:.0f} km from the origin, over the limit of "
                f"{MAX_DISTANCE_FROM_ORIGIN_M / 1e3:g} km.\n"
                "Check the signs, and that latitude comes first.",
            )
    grounded = all(
        len(place) == 2
        or min(abs(place[2] - _height_m(origin)), abs(points_m[index][2])) < _LEVEL_M
        for index, place in places.items()
    )
    return {index: point_m[:2] if grounded else point_m for index, point_m in points_m.items()}


def _check_place(place: Sequence[float], path: KeyPath) -> None:
    if abs(place[0]) > 90 or not -180 <= place[1] <= 360:
        raise Fault(
            path,
            f"latitude {place[0]:.10g} and longitude {place[1]:.10g} are nowhere on Earth.\n"
            "Write [latitude, longitude, height], in decimal degrees and metres.",
        )


def _check_alone(station: dict[str, Any], key: str, twin: str, index: int) -> None:
    if twin in station:
        raise Fault(("stations", index, key), f"it stands in place of {twin}. Keep one of them.")
