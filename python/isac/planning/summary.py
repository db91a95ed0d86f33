# SPDX-License-Identifier: GPL-3.0-or-later
"""What follows from a scenario: resolutions, reach, link budget and frame occupancy."""

import math
from typing import Any

import numpy as np

from ..model.geometry import (
    beamwidth,
    is_range_only,
    polar,
    range_resolution_m,
    velocity_resolution_mps,
)
from ..model.pairs import pairs_of
from ..model.schedule import Schedule
from ..scenario import Scenario, Station
from .bound import position_error_bound
from .link_budget import LinkBudget

_MOST_TARGETS = 100


def summarise(scenario: Scenario) -> dict[str, Any]:
    """In JSON's types; a figure that does not apply is None."""
    schedule = Schedule(scenario)
    targets = scenario.targets[:_MOST_TARGETS]
    points_m = np.array([target.point_m for target in targets]).reshape(-1, 3)
    rcs_m2 = np.array([target.rcs_m2 for target in targets])
    bounds_m = np.empty(len(targets))
    kinds = [(target.rcs_m2, target.fluctuation) for target in targets]
    for kind in set(kinds):
        alike = [one == kind for one in kinds]
        bounds_m[alike] = position_error_bound(scenario, points_m[alike], *kind)
    return {
        "frame_period_s": schedule.period_s,
        "stations": [
            _figures(station, schedule) | {"targets": _echoes(scenario, station, points_m, rcs_m2)}
            for station in scenario.stations
        ],
        "pairs": [
            {"station": one.receiver, "transmitter": one.transmitter} for one in pairs_of(scenario)
        ],
        "targets": [
            {
                "position_m": list(target.position_m),
                "error_bound_m": _finite(bounds_m[index]),
            }
            for index, target in enumerate(targets)
        ],
    }


def _figures(station: Station, schedule: Schedule) -> dict[str, Any]:
    waveform, scan, slot = station.waveform, station.scan, schedule.slot(station.name)
    half_power = min(0.443 * beamwidth(station), 1)
    return {
        "name": station.name,
        "bandwidth_hz": slot.scan_subcarriers * waveform.subcarrier_spacing_hz,
        "sample_rate_hz": waveform.sample_rate_hz,
        "range_resolution_m": range_resolution_m(station, slot.scan_subcarriers),
        "range_cell_m": range_resolution_m(station, scan.range_fft),
        "reach_m": waveform.reach_m,
        "beamwidth_deg": None
        if is_range_only(station)
        else 2 * math.degrees(math.asin(half_power)),
        "velocity_resolution_mps": velocity_resolution_mps(station),
        "max_speed_mps": velocity_resolution_mps(station) * scan.symbols / 2,
        "scan_s": slot.scan_s,
        "scan_symbols": scan.directions * scan.symbols,
        "symbols_per_frame": waveform.symbols_per_frame,
        "regions_per_frame": slot.room,
    }


def _echoes(
    scenario: Scenario, station: Station, points_m: np.ndarray, rcs_m2: np.ndarray
) -> list[dict[str, Any]]:
    if not len(points_m):
        return []
    budget = LinkBudget(scenario, station)
    range_m, angle_rad = polar(station, points_m)
    with np.errstate(divide="ignore"):
        scan_db, refine_db = (
            10 * np.log10(echo.snr * rcs_m2)
            for echo in (budget.scan(points_m), budget.refine(points_m))
        )
    keys = "range_m", "angle_deg", "scan_snr_db", "refine_snr_db"
    rows = zip(range_m, np.degrees(angle_rad), scan_db, refine_db, strict=True)
    return [dict(zip(keys, map(_finite, row), strict=True)) for row in rows]


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
