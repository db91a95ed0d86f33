# SPDX-License-Identifier: GPL-3.0-or-later
"""A site typed in latitude and longitude is the same site."""

import pytest
from earth import ORIGIN, east_north_up, on_earth
from gnuradio import isac
from traced_scenes import YARD, Pose, flattened, scenario_of

WIDE = Pose("a", (-4e3, 3e3, 20), -30), Pose("b", (9e3, -1e3, 35), 170)


def typed(poses, centre=ORIGIN, **site):
    stations = [{"name": one.name, **on_earth(one, centre)} for one in poses]
    return isac.scenario.from_dict(scenario_of(poses) | {"stations": stations, "site": site})


@pytest.mark.parametrize("origin", [ORIGIN, (-33.9, 151.2, -20), (78.2, 179.9999, 3000)])
@pytest.mark.parametrize("poses", [YARD, WIDE])
def test_stations_are_where_the_local_site_has_them(poses, origin):
    scenario = typed(poses, origin, origin=origin)
    for station, true in zip(scenario.stations, poses, strict=True):
        assert station.position_m == pytest.approx(true.position_m, abs=1e-5)
        assert station.heading_deg == pytest.approx(true.heading_deg, abs=1e-4)
    assert isac.scenario.from_dict(scenario.as_dict()) == scenario
    assert not scenario.notes


def test_a_place_on_the_map_has_its_latitude_and_longitude():
    site = typed(YARD, origin=ORIGIN).site
    assert east_north_up(site.geodetic_of([300, -4e3], 1.5)) == pytest.approx((300, -4e3, 1.5))
    assert isac.scenario.load().site.geodetic_of([1, 2], None) is None


@pytest.mark.parametrize(
    ("poses", "ground_m", "first_m", "heights_m", "note"),
    [
        (flattened(YARD), 0, 0, (0, 0), ""),
        (flattened(YARD), 320, 0, (0, 0), "level with the stations"),
        (YARD, 0, 4, (0, 2.5), "above the ground"),
        (YARD, 320, 0, (-12, 2.5), "z counts from the lowest station"),
    ],
)
def test_with_no_origin_the_ground_is_guessed_aloud(poses, ground_m, first_m, heights_m, note):
    scenario = typed(poses, (*ORIGIN[:2], ground_m))
    assert scenario.stations[0].point_m == pytest.approx((0, 0, first_m), abs=1e-3)
    assert scenario.stations[2].map_m == pytest.approx((40, 30), abs=1e-3)
    assert scenario.target_height_m == heights_m
    assert note in "".join(scenario.notes) and bool(note) == bool(scenario.notes)


def test_with_no_origin_north_is_y():
    station = {"name": "a", "position_m": [0, 0], "azimuth_deg": 300}
    assert isac.as_scenario([station]).stations[0].heading_deg == 150


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"stations.b.geodetic": [151, -33, 5]}, r"stations\[1\].geodetic: .*nowhere on Earth"),
        (
            {"stations.b.geodetic": [12.24, 44.14, 5]},
            "km from the origin.*\n.*latitude comes first",
        ),
        ({"stations.b.geodetic": [44.14]}, "expected 2 numbers, or 3"),
        ({"stations.b.position_m": [1, 2]}, "in place of position_m"),
        ({"stations.b.heading_deg": 1}, "in place of heading_deg"),
        ({"stations.b.position_m": [1, 2], "stations.b.geodetic": None}, "give site.origin"),
        ({"site.origin": [91, 0, 0]}, "site.origin: .*nowhere on Earth"),
    ],
)
def test_a_contradiction_is_named(values, message):
    with pytest.raises(isac.InputError, match=message):
        typed(YARD).with_values(values)
