# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulated world: where its bodies are, and how its stations differ from their survey."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _isac
from ..scenario import Clutter, Scenario, Station, Target

# Each has its own stream, so that one key does not redraw the others.
_POSE, _ELEMENTS, _SHARED_POSE, _CLOCK = range(4)
# Half of what a GPS-disciplined oscillator's pulse and a TCXO's rate may differ by.
_CLOCK_OFFSET_S, _CLOCK_ERROR_PPM = 25e-9, 1.0


@dataclass(frozen=True)
class Bodies:
    """The targets at some times. Only scores and pictures may look at this.

    Attributes:
        position_m, velocity_mps: of each centre, [target, time, 3].
        heading_rad: [target, time].
        size_m: length, width and height, [target, 3]; zeros for a point.
    """

    position_m: np.ndarray
    velocity_mps: np.ndarray
    heading_rad: np.ndarray
    size_m: np.ndarray


def bodies_at(scenario: Scenario, times_s: ArrayLike) -> Bodies:
    """The truth, from the code that moves the targets in the channel."""
    found = _isac.motions([_scatterer(one) for one in scenario.targets], np.ravel(times_s))
    sizes_m = np.reshape([_isac.BODIES[one.kind]["size_m"] for one in scenario.targets], (-1, 3))
    return Bodies(found[..., :3], found[..., 3:6], found[..., 6], sizes_m)


def scene_keywords(scenario: Scenario) -> dict[str, Any]:
    """The keywords of `simulated_channel` that hold the scene."""
    return {
        "targets": [_scatterer(one) for one in scenario.targets],
        "clutter": [_static(one) for one in scenario.clutter],
        "walls": [_isac.Wall(**one.dict()) for one in scenario.walls],
        "ground": scenario.ground,
    }


def surveyed_pose(station: Station) -> dict[str, Any]:
    """The keywords for where a station is said to be."""
    return {
        "position_m": station.map_m,
        "height_m": station.height_m,
        "heading_deg": station.heading_deg,
        "range_offset_m": station.range_offset_m,
    }


def true_pose(scenario: Scenario, station: Station, seed: int, own_seed: int) -> dict[str, Any]:
    """The keywords for where a station really is: off its survey by the stated deviations.

    The part that all stations share follows from the run's `seed`.
    """
    pose = surveyed_pose(station)
    upright = 0 if scenario.is_flat else 1
    own = {
        "position_m": station.own_position_std_m,
        "height_m": station.own_position_std_m * upright,
        "heading_deg": station.own_heading_std_deg,
        "range_offset_m": station.range_offset_std_m,
    }
    shared = {"position_m": scenario.shared_position_std_m}
    shared["height_m"] = shared["position_m"] * upright
    for deviations, key in (own, [own_seed, _POSE]), (shared, [seed % 2**64, _SHARED_POSE]):
        if any(deviations.values()):
            random = np.random.default_rng(key)
            pose |= {name: random.normal(pose[name], one) for name, one in deviations.items()}
    return pose


def true_clock(station: Station, seed: int) -> tuple[float, float]:
    """How far ahead a station's clock is at time 0, and by what share it is too fast."""
    offset_s, error_ppm = station.clock_offset_s, station.clock_error_ppm
    early, fast = np.random.default_rng([seed, _CLOCK]).uniform(-1, 1, 2)
    return (
        early * _CLOCK_OFFSET_S if isinstance(offset_s, str) else offset_s,
        1e-6 * (fast * _CLOCK_ERROR_PPM if isinstance(error_ppm, str) else error_ppm),
    )


def element_errors(station: Station, seed: int) -> dict[str, np.ndarray]:
    """The keywords for each element's error of gain and phase."""
    array = station.array
    if not (array.gain_error_db or array.phase_error_deg):
        return {}
    random = np.random.default_rng([seed, _ELEMENTS])

    def drawn(elements: int) -> np.ndarray:
        gain_db, phase_deg = random.normal(
            0, [[array.gain_error_db], [array.phase_error_deg]], (2, elements)
        )
        return 10 ** (gain_db / 20) * np.exp(1j * np.radians(phase_deg))

    return {"tx_errors": drawn(array.tx_elements), "rx_errors": drawn(array.rx_elements)}


def _scatterer(target: Target) -> _isac.Scatterer:
    return _isac.Scatterer(
        position_m=target.map_m,
        height_m=target.height_m,
        velocity_mps=target.velocity_mps,
        rcs_m2=target.rcs_m2,
        fluctuation=target.fluctuation,
        body=target.kind,
        heading_deg=target.heading_deg,
        waypoints_m=[(*corner, target.height_m)[:3] for corner in target.waypoints_m],
        speed_mps=target.speed_mps,
    )


def _static(item: Clutter) -> _isac.Scatterer:
    return _isac.Scatterer(
        position_m=item.map_m, height_m=item.height_m, rcs_m2=item.rcs_m2, fluctuation="none"
    )
