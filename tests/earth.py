# SPDX-License-Identifier: GPL-3.0-or-later
"""WGS 84 in plain NumPy."""

import numpy as np

ORIGIN = 44.1476, 12.2356, 71.0
_RADIUS_M, _FLATTENING = 6378137.0, 1 / 298.257223563
_E2 = _FLATTENING * (2 - _FLATTENING)


def _from_centre(latitude, longitude, height_m):
    phi, lam = np.radians([latitude, longitude])
    normal_m = _RADIUS_M / np.sqrt(1 - _E2 * np.sin(phi) ** 2)
    out_m, up_m = (
        (normal_m + height_m) * np.cos(phi),
        (normal_m * (1 - _E2) + height_m) * np.sin(phi),
    )
    return np.array([out_m * np.cos(lam), out_m * np.sin(lam), up_m])


def _axes(latitude, longitude, _):
    phi, lam = np.radians([latitude, longitude])
    up = np.array([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)])
    east = np.array([-np.sin(lam), np.cos(lam), 0])
    return np.array([east, np.cross(up, east), up])


def east_north_up(geodetic, origin=ORIGIN):
    return _axes(*origin) @ (_from_centre(*geodetic) - _from_centre(*origin))


def geodetic(point_m, origin=ORIGIN):
    x, y, z = _from_centre(*origin) + np.array(point_m) @ _axes(*origin)
    out_m, phi = np.hypot(x, y), np.radians(origin[0])
    for _ in range(8):
        normal_m = _RADIUS_M / np.sqrt(1 - _E2 * np.sin(phi) ** 2)
        phi = np.arctan2(z + _E2 * normal_m * np.sin(phi), out_m)
    return np.array([*np.degrees([phi, np.arctan2(y, x)]), out_m / np.cos(phi) - normal_m]).tolist()


def on_earth(pose, origin=ORIGIN):
    """A station's `geodetic` and `azimuth_deg`."""
    place, heading = geodetic(pose.position_m, origin), np.radians(pose.heading_deg)
    east, north, _ = _axes(*place) @ (
        np.array([np.cos(heading), np.sin(heading), 0]) @ _axes(*origin)
    )
    return {"geodetic": place, "azimuth_deg": float(np.degrees(np.arctan2(east, north)))}
