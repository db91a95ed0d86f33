# SPDX-License-Identifier: GPL-3.0-or-later
"""Traces a scenario's stations and targets in a Sionna RT scene, into a paths file.

It runs in Sionna's own environment, and imports nothing of gr-isac: see docs/scenes.md.
"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from sionna import rt
from sionna.rt import rcs

BODIES = {
    "human": {"object_type": "human", "model_type": 1},
    "uav": {"object_type": "uav-small-size", "model_type": 1},
    "vehicle": {"object_type": "vehicle-multi-sp"},
    "agv": {"object_type": "agv-single-sp"},
}
# Sionna places a body by its middle, and a scenario places a human by the point at 1.5 m.
HUMAN_POINT_M = np.array([0, 0, 1.5 - 1.75 / 2])
STRONGEST = 1500  # paths that are kept for each pair of stations, in each frame


def rows_of(paths: Any, frame: int, headings_deg: np.ndarray, carrier_hz: float) -> dict[str, Any]:
    """The strongest of Sionna's paths, as the columns of a paths file."""
    gain = (paths.a[0].numpy() + 1j * paths.a[1].numpy())[:, 0, :, 0] * paths.valid.numpy()
    rank = np.argsort(np.argsort(-abs(gain)))
    rx, tx, _ = kept = np.nonzero((rank < STRONGEST) & (abs(gain) > 0) & (paths.tau.numpy() > 0))
    delay_s = paths.tau.numpy()[kept].astype(float)

    def direction_deg(azimuth: Any, zenith: Any, station: np.ndarray) -> np.ndarray:
        turned_deg = np.degrees(azimuth.numpy()[kept]) - headings_deg[station]
        return np.stack([turned_deg, 90 - np.degrees(zenith.numpy()[kept])], axis=-1)

    return {
        "frame": np.full(len(tx), frame),
        "tx": tx,
        "rx": rx,
        "delay_s": delay_s,
        "gain": gain[kept] * np.exp(-2j * np.pi * carrier_hz * delay_s),
        "doppler_hz": paths.doppler.numpy()[kept],
        "departure_deg": direction_deg(paths.phi_t, paths.theta_t, tx),
        "arrival_deg": direction_deg(paths.phi_r, paths.theta_r, rx),
    }


def trace(scenario: dict[str, Any], scene: Any, time_s: np.ndarray, rays: int) -> dict[str, Any]:
    """The empty scene once, and then the paths by way of the targets in each frame."""
    scene.frequency = carrier_hz = float(scenario.get("waveform", {}).get("carrier_hz", 28e9))
    element = rt.PlanarArray(num_rows=1, num_cols=1, pattern="tr38901", polarization="V")
    scene.tx_array = scene.rx_array = element
    stations = scenario["stations"]
    headings_deg = np.array([one["heading_deg"] for one in stations], float)
    for number, one in enumerate(stations):
        pose = one["position_m"], [float(np.radians(one["heading_deg"])), 0, 0]
        scene.add([rt.Transmitter(f"tx{number}", *pose), rt.Receiver(f"rx{number}", *pose)])
    for material in scene.radio_materials.values():
        material.scattering_coefficient = 0.2  # A smooth wall would return next to nothing.
    static = rt.PathSolver()(
        scene, max_depth=2, samples_per_src=rays, diffuse_reflection=True, refraction=False
    )
    parts = [rows_of(static, -1, headings_deg, carrier_hz)]

    bodies = []
    for number, one in enumerate(scenario["targets"]):
        east, north = one.get("velocity_mps", (0, 0))
        body = rcs.TR38901SensingTarget(
            f"target{number}", **BODIES[one["kind"]], random_sigma_s=True
        )
        scene.add(body)
        body.velocity, body.orientation = [east, north, 0], [float(np.arctan2(north, east)), 0, 0]
        start_m = np.array(one["position_m"], float) - HUMAN_POINT_M * (one["kind"] == "human")
        bodies.append((body, start_m, np.array([east, north, 0])))
    solver = rcs.RCSSolver()
    for frame, now_s in enumerate(time_s):
        for body, start_m, velocity_mps in bodies:
            body.position = (start_m + velocity_mps * now_s).tolist()
        echoes = solver(scene, max_depth=3, samples_per_sp=rays, refraction=False, seed=frame)
        parts.append(rows_of(echoes, frame, headings_deg, carrier_hz))
    columns = {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
    return {"stations": [str(one["name"]) for one in stations], "time_s": time_s, **columns}


def main() -> None:
    """The command line."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", type=Path)
    parser.add_argument("out", help="the paths file to write, as .npz")
    parser.add_argument("--scene", default="simple_street_canyon", help="Sionna's, or an .xml file")
    parser.add_argument("--frames", type=int, default=20)
    parser.add_argument("--period", type=float, default=0.1, help="seconds between frames")
    parser.add_argument("--rays", type=int, default=100_000, help="from each station and point")
    options = parser.parse_args()
    scenario = yaml.safe_load(options.scenario.read_text(encoding="utf-8"))
    targets = scenario.get("targets", [])
    if not targets or any(one.get("kind") not in BODIES or "waypoints_m" in one for one in targets):
        parser.error(f"targets: give each a kind ({', '.join(BODIES)}), and a velocity for a route")
    if any(len(one.get("position_m", ())) != 3 for one in scenario["stations"] + targets):
        parser.error("position_m: give each station and target as [x, y, z]")
    scene = rt.load_scene(getattr(rt.scene, options.scene, options.scene))
    time_s = options.period * np.arange(options.frames)
    np.savez_compressed(options.out, **trace(scenario, scene, time_s, options.rays))


if __name__ == "__main__":
    main()
