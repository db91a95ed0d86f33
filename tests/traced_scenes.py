# SPDX-License-Identifier: GPL-3.0-or-later
"""Paths files written with plain NumPy, which share no code with the product.

walker = Mover(line((0, 2, 1.5), (1, 0.5, 0)))
write(folder / "walk.npz", YARD, [walker], 0.1 * np.arange(20), ground=-0.4)
scenario = scenario_of(YARD)  # a dictionary; give it other poses than the file's to be wrong
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

C = 299792458.0
CARRIER_HZ = 28e9
_STEP_S = 1e-4


@dataclass(frozen=True)
class Pose:
    name: str
    position_m: tuple  # x, y, z
    heading_deg: float
    range_offset_m: float = 0.0


@dataclass(frozen=True)
class Mover:
    """A rigid body. Its `points_m` are forward, left and up of the place that `route(t)` gives."""

    route: Callable
    points_m: tuple = ((0, 0, 0),)
    rcs_m2: float = 1.0  # of each point
    spread_db: float = 0.0  # log-normal, anew for each point, station and frame
    back_db: float = 0.0  # more for an echo that returns to its transmitter

    def at(self, time_s):
        return np.asarray(self.route(time_s), float)

    def velocity(self, time_s):
        return (self.at(time_s + _STEP_S) - self.at(time_s - _STEP_S)) / (2 * _STEP_S)

    def points(self, time_s):
        east, north, _ = self.velocity(time_s)
        cos, sin = np.cos(np.arctan2(north, east)), np.sin(np.arctan2(north, east))
        turn = np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])
        return self.at(time_s) + np.array(self.points_m) @ turn


@dataclass(frozen=True)
class Wall:
    """An endless vertical mirror through two points of the plan. Keep all else on one side."""

    from_m: tuple
    to_m: tuple
    reflection: complex = -0.5

    def image(self, points_m):
        along = np.subtract(self.to_m, self.from_m)
        normal = np.array([-along[1], along[0], 0]) / np.hypot(*along)
        return points_m - 2 * ((points_m - (*self.from_m, 0)) @ normal)[..., None] * normal


# Four stations on masts at the corners of 40 by 30 m, which look at its middle.
YARD = (
    Pose("a", (-20, -15, 4), 37),
    Pose("b", (20, -15, 8), 143),
    Pose("c", (20, 15, 5), -143),
    Pose("d", (-20, 15, 6.5), -37),
)
# Front, back, left, right and roof, for a route on the ground.
CAR_POINTS_M = (2.5, 0, 0.8), (-2.5, 0, 0.8), (0, 1, 0.8), (0, -1, 0.8), (0, 0, 1.6)


def line(start_m, velocity_mps):
    return lambda time_s: np.add(start_m, np.multiply(velocity_mps, time_s))


def circle(centre_m, radius_m, speed_mps):
    def route(time_s):
        angle = speed_mps * time_s / radius_m
        return np.add(centre_m, (radius_m * np.cos(angle), radius_m * np.sin(angle), 0))

    return route


def flattened(poses):
    return tuple(replace(one, position_m=(*one.position_m[:2], 0)) for one in poses)


def disturbed(poses, rng, position_std_m, heading_std_deg, range_offset_std_m=0.0):
    """Poses drawn about these. A station at height 0 stays there."""
    return tuple(
        Pose(
            one.name,
            tuple(rng.normal(one.position_m, position_std_m) * (1, 1, one.position_m[2] != 0)),
            rng.normal(one.heading_deg, heading_std_deg),
            rng.normal(one.range_offset_m, range_offset_std_m),
        )
        for one in poses
    )


def scenario_of(poses, **station_keys):
    """16 elements at 28 GHz, and 380 MHz in few subcarriers, so that a frame is quick."""
    numbers = 3 if any(one.position_m[2] for one in poses) else 2
    return {
        "waveform": {
            "subcarrier_spacing_hz": 960e3,
            "subcarriers": 396,
            "fft_size": 512,
            "cyclic_prefix_samples": 256,
            "symbols_per_frame": 300,
            "power_per_subcarrier_dbm": 13,
        },
        "array": {"tx_elements": 16, "rx_elements": 16},
        "scan": {"directions": 31, "symbols": 8, "range_fft": 512, "doppler_fft": 32},
        "stations": [
            {
                "name": one.name,
                "position_m": [float(value) for value in one.position_m[:numbers]],
                "heading_deg": float(one.heading_deg),
                **({"range_offset_m": float(one.range_offset_m)} if one.range_offset_m else {}),
                **station_keys,
            }
            for one in poses
        ],
    }


def _legs(pose, points_m, ground, walls):
    """Lengths, [azimuth, elevation] and reflections of the ways to each point: [way, point]."""
    images = [(points_m, 1), *((wall.image(points_m), wall.reflection) for wall in walls)]
    if ground:
        images += [(image * (1, 1, -1), factor * ground) for image, factor in images]
    offsets = np.array([image for image, _ in images]) - pose.position_m
    lengths = np.linalg.norm(offsets, axis=-1)
    azimuth = np.degrees(np.arctan2(offsets[..., 1], offsets[..., 0])) - pose.heading_deg
    azimuth = (azimuth + 180) % 360 - 180
    angles = np.stack([azimuth, np.degrees(np.arcsin(offsets[..., 2] / lengths))], axis=-1)
    return lengths, angles, np.array([[factor] for _, factor in images]) * (abs(azimuth) < 90)


def _echoes(tx, rx, points_m, later_m, rcs_m2, carrier_hz, ground, walls):
    """The columns of every pair of a way out and a way back, by the radar equation."""
    wavelength_m = C / carrier_hz
    (out, departure, sent), (back, arrival, heard) = (
        _legs(pose, points_m, ground, walls) for pose in (tx, rx)
    )
    out_later, back_later = (_legs(pose, later_m, ground, walls)[0] for pose in (tx, rx))
    i, j, point = np.nonzero(sent[:, None] * heard)
    out, back = out[i, point], back[j, point]
    delay_s = (out + back + tx.range_offset_m + rx.range_offset_m) / C
    size = wavelength_m * np.sqrt(rcs_m2[point] / (4 * np.pi) ** 3) / (out * back)
    shortening_m = out + back - out_later[i, point] - back_later[j, point]
    return {
        "delay_s": delay_s,
        "gain": size
        * sent[i, point]
        * heard[j, point]
        * np.exp(-2j * np.pi * carrier_hz * delay_s),
        "doppler_hz": shortening_m / _STEP_S / wavelength_m,
        "departure_deg": departure[i, point],
        "arrival_deg": arrival[j, point],
    }


def _between(tx, rx, carrier_hz, ground, walls):
    """The columns of the direct path and its bounces, by Friis's equation."""
    (length_m, departure, sent), (_, arrival, heard) = (
        _legs(one, np.array([other.position_m], float), ground, walls)
        for one, other in ((tx, rx), (rx, tx))
    )
    ways = np.nonzero(sent * heard)
    delay_s = (length_m[ways] + tx.range_offset_m + rx.range_offset_m) / C
    size = C / carrier_hz / (4 * np.pi * length_m[ways]) * sent[ways]
    return {
        "delay_s": delay_s,
        "gain": size * np.exp(-2j * np.pi * carrier_hz * delay_s),
        "doppler_hz": 0 * delay_s,
        "departure_deg": departure[ways],
        "arrival_deg": arrival[ways],
    }


def on_own_clocks(arrays, offsets_s, errors_ppm, carrier_hz=CARRIER_HZ):
    """The paths as each receiver times them, with its clock so far ahead and so much too fast."""
    late_s, faster = (
        np.take(values, arrays["rx"]) - np.take(values, arrays["tx"])
        for values in (offsets_s, np.divide(errors_ppm, 1e6))
    )
    return arrays | {
        "delay_s": arrays["delay_s"] + late_s,
        "gain": arrays["gain"] * np.exp(-2j * np.pi * carrier_hz * late_s),
        "doppler_hz": arrays["doppler_hz"] - carrier_hz * faster,
    }


def trace(
    poses,
    movers,
    time_s,
    *,
    ground=0.0,
    walls=(),
    clutter=(),
    carrier_hz=CARRIER_HZ,
    seed=0,
    all_pairs=False,
):
    """The arrays of a paths file.

    `ground` is its reflection coefficient, and `clutter` holds static points as (x, y, z, rcs_m2).
    """
    rng, parts = np.random.default_rng(seed), []
    numbers = range(len(poses))
    pairs = list(
        itertools.product(numbers, numbers) if all_pairs else zip(numbers, numbers, strict=True)
    )

    def add(frame, points_m, later_m, rcs_m2, spread_db, back_db=0):
        for tx, rx in pairs:
            drawn_m2 = rcs_m2 * 10 ** (rng.normal(0, spread_db, len(points_m)) / 10)
            drawn_m2 *= 10 ** (back_db * (tx == rx) / 10)
            rows = _echoes(
                poses[tx], poses[rx], points_m, later_m, drawn_m2, carrier_hz, ground, walls
            )
            place = {"frame": frame, "tx": tx, "rx": rx}
            parts.append(rows | {key: np.full(len(rows["gain"]), n) for key, n in place.items()})

    still = np.reshape(clutter, (-1, 4)).astype(float)
    add(-1, still[:, :3], still[:, :3], still[:, 3], 0)
    for (frame, now_s), one in itertools.product(enumerate(time_s), movers):
        places_m = one.points(now_s), one.points(now_s + _STEP_S)
        add(frame, *places_m, one.rcs_m2, one.spread_db, one.back_db)
    for tx, rx in (pair for pair in pairs if pair[0] != pair[1]):
        rows = _between(poses[tx], poses[rx], carrier_hz, ground, walls)
        place = {"frame": -1, "tx": tx, "rx": rx}
        parts.append(rows | {key: np.full(len(rows["gain"]), n) for key, n in place.items()})
    return {
        "stations": np.array([one.name for one in poses]),
        "time_s": np.asarray(time_s, float),
        **{key: np.concatenate([part[key] for part in parts]) for key in parts[0]},
    }


def write(path, *arguments, **keywords):
    """Saves what `trace` gives as an .npz file, and returns its path."""
    np.savez(path, **trace(*arguments, **keywords))
    return path
