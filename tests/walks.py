# SPDX-License-Identifier: GPL-3.0-or-later
"""Detections of a walk in plain NumPy, and how far surveyed poses are from the true ones."""

import json

import numpy as np
from traced_scenes import Mover, circle

WALKER = Mover(circle((0, 0, 1.5), 7, 1.4))
ROUGH = {"position_std_m": 0.3, "heading_std_deg": 2, "range_offset_std_m": 0.1}
FRAME_S = 0.2


def detection(pose, point_m, velocity_mps, time_s, rng, noise=(0.002, 0.02), angles=True):
    """`noise` is in metres and degrees. The echo fades, and its deviations say so."""
    way = np.subtract(point_m, pose.position_m)
    length, heading = np.linalg.norm(way), np.radians(pose.heading_deg)
    sine = (way[1] * np.cos(heading) - way[0] * np.sin(heading)) / length
    fade = 10 ** (rng.normal(0, 3) / 20)
    range_std, angle_std, rate_std = fade * np.array([*noise, 0.2])
    return {
        "station": pose.name,
        "time_s": time_s,
        "range_m": rng.normal(length + pose.range_offset_m, range_std),
        "angle_deg": rng.normal(np.degrees(np.arcsin(sine)), angle_std) if angles else None,
        "radial_velocity_mps": rng.normal(way @ velocity_mps / length, rate_std),
        "snr_db": 38 - 20 * np.log10(fade),
        "range_std_m": range_std,
        "angle_std_deg": angle_std if angles else None,
        "radial_velocity_std_mps": rate_std,
    }


def walk(poses, rng, movers=(WALKER,), frames=150, misses=0, ghosts=0, glint_m=0, **keys):
    """The lines of --json. `ghosts` is the mean count of false detections in a scan."""
    lines = []
    for frame in range(frames):
        found = []
        for pose in poses:
            for mover in movers:
                time_s = frame * FRAME_S + rng.uniform(0, 0.01)
                if rng.random() >= misses:
                    point_m = rng.normal(mover.at(time_s), glint_m)
                    found.append(
                        detection(pose, point_m, mover.velocity(time_s), time_s, rng, **keys)
                    )
            for _ in range(rng.poisson(ghosts)):
                point_m, velocity_mps = rng.uniform((-19, -14, 0), (19, 14, 2)), rng.normal(0, 2, 3)
                found.append(detection(pose, point_m, velocity_mps, frame * FRAME_S, rng, **keys))
        lines.append({"frame": frame, "detections": found, "targets": [], "tracks": []})
    return lines


def saved(lines, path):
    path.write_text("".join(json.dumps(line) + "\n" for line in lines))
    return path


def alignment(found_m, true_m):
    """The rigid motion of the map that best takes found points onto true ones; and its turn."""
    found, true = (np.array(one)[:, :2] @ [1, 1j] for one in (found_m, true_m))
    turn = np.angle(np.vdot(found - found.mean(), true - true.mean()))

    def moved(points_m):
        points = (np.array(points_m)[:, :2] @ [1, 1j] - found.mean()) * np.exp(1j * turn)
        return np.column_stack([(points + true.mean()).real, (points + true.mean()).imag])

    return moved, np.degrees(turn)


def aligned_errors_m(found_m, true_m):
    return np.linalg.norm(alignment(found_m, true_m)[0](found_m) - np.array(true_m)[:, :2], axis=1)
