# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks that involve more than one key."""

import math

from ..spelling import quoted
from .document import Fault, KeyPath
from .radio_checks import check_radio
from .sections import Refine
from .tree import ScenarioKeys, Station
from .user_checks import check_users

MAX_GRID_POINTS = 2001
MAX_ARRAY_CELLS = 2**26
MAX_NETWORK_CELLS = 2**30
MIN_DISTANCE_M = 1e-3


def check_scenario(scenario: ScenarioKeys) -> None:
    """Raise Fault at the first key that contradicts another or asks for too much memory."""
    _check_names(scenario)
    _check_grid(scenario.refine)
    cells = 0
    for index, station in enumerate(scenario.stations):
        path = ("stations", index)
        _check_waveform(station, path)
        _check_scan(station, path)
        if station.waveform.is_nr:
            _check_nr(station, path)
        if scenario.refine.enabled:
            _check_band(station, scenario.refine.band_fraction, ("refine", "band_fraction"))
        check_radio(scenario, station, path)
        cells += _checked_cells(station, scenario.refine, path)
    if cells > MAX_NETWORK_CELLS:
        raise Fault(
            ("stations",),
            f"{len(scenario.stations)} stations of this size hold {cells} samples, over the limit "
            f"of {MAX_NETWORK_CELLS}.\nUse fewer stations, subcarriers, symbols or elements.",
        )
    _check_scatterers(scenario)
    _check_ground(scenario)
    check_users(scenario)
    if scenario.fusion.listen == "all":
        _check_listening(scenario)


def _check_listening(scenario: ScenarioKeys) -> None:
    scans = [one.scan for one in scenario.stations]
    obstacles = {
        "the published methods know only stations that hear themselves.\nUse fusion.method: "
        "covariance": scenario.fusion.method in ("average", "weighted", "wls"),
        "pairs need detections with their errors.\nUse scan.peaks: resolved": any(
            one.peaks != "resolved" for one in scans
        ),
        "a pair cannot follow a changing background.\nUse scan.background: learnt": any(
            one.background == "adaptive" for one in scans
        ),
    }
    for cause in filter(obstacles.get, obstacles):
        raise Fault(("fusion", "listen"), f"{cause}, or listen to `own`.")


def _check_names(scenario: ScenarioKeys) -> None:
    first: dict[str, int] = {}
    for index, station in enumerate(scenario.stations):
        if first.setdefault(station.name, index) != index:
            raise Fault(
                ("stations", index, "name"),
                f"duplicate name: stations[{first[station.name]}] is also {quoted(station.name)}.\n"
                "Give each station its own.",
            )


def _check_grid(refine: Refine) -> None:
    size_m, step_m = refine.region_size_m, refine.grid_step_m
    if isinstance(size_m, str) or isinstance(step_m, str):
        return
    path = ("refine", "grid_step_m")
    points = round(size_m / step_m) + 1
    if points > MAX_GRID_POINTS:
        raise Fault(
            path,
            f"a {size_m:g} m region in steps of {step_m:g} m has {points} points a side, over the "
            f"limit of {MAX_GRID_POINTS}.\nUse at least {size_m / (MAX_GRID_POINTS - 1):g}, or "
            "lower refine.region_size_m.",
        )
    if step_m > size_m:
        raise Fault(
            path,
            f"a step of {step_m:g} m is larger than the {size_m:g} m region.\n"
            "Lower it, or raise refine.region_size_m.",
        )


def _check_waveform(station: Station, path: KeyPath) -> None:
    waveform = station.waveform
    if waveform.subcarriers > waveform.fft_size:
        raise Fault(
            (*path, "waveform", "subcarriers"),
            f"{waveform.subcarriers} subcarriers do not fit a symbol of {waveform.fft_size} "
            f"samples.\nUse at most {waveform.fft_size}, or raise waveform.fft_size.",
        )
    if waveform.cyclic_prefix_samples > waveform.fft_size:
        raise Fault(
            (*path, "waveform", "cyclic_prefix_samples"),
            f"a prefix of {waveform.cyclic_prefix_samples} samples is longer than the symbol.\n"
            f"Use at most {waveform.fft_size}, or raise waveform.fft_size.",
        )
    bandwidth_hz = waveform.subcarriers * waveform.subcarrier_spacing_hz
    if waveform.carrier_hz <= bandwidth_hz / 2:
        raise Fault(
            (*path, "waveform", "carrier_hz"),
            f"a band of {bandwidth_hz / 1e6:g} MHz around {waveform.carrier_hz / 1e6:g} MHz "
            "reaches below 0 Hz.\nGive the carrier in hertz, or narrow the band.",
        )


def _check_nr(station: Station, path: KeyPath) -> None:
    waveform, prefix = station.waveform, station.waveform.fft_size // 128 * 9
    is_prs = waveform.kind == "nr_prs"
    rules = {
        ("waveform", "subcarrier_spacing_hz"): (
            waveform.subcarrier_spacing_hz in [15e3 * 2**mu for mu in range(7)],
            "5G NR has 15 kHz times a power of two.\nUse 15e3, 30e3, ... or 960e3",
        ),
        ("waveform", "fft_size"): (
            waveform.fft_size % 128 == 0,
            "5G NR's prefixes are not whole samples at this size.\nUse a multiple of 128",
        ),
        ("waveform", "cyclic_prefix_samples"): (
            waveform.cyclic_prefix_samples == prefix,
            f"5G NR's prefix is 9/128 of a symbol.\nUse {prefix}",
        ),
        ("waveform", "symbol_period_s"): (
            not waveform.symbol_period_s,
            "5G NR has no pause between symbols.\nRemove the key",
        ),
        ("waveform", "prs_comb"): (
            not is_prs or waveform.prs_comb in (2, 4, 6, 12),
            f"5G NR has no comb of {waveform.prs_comb}.\nUse 2, 4, 6 or 12",
        ),
        ("scan", "symbols"): (
            not is_prs or station.scan.symbols >= waveform.prs_comb + 2,
            "a dwell must hold a whole round of the comb, and a slot's two empty symbols.\n"
            f"Use at least {waveform.prs_comb + 2}",
        ),
    }
    for key, (holds, text) in rules.items():
        if not holds:
            raise Fault((*path, *key), f"{text}, or set waveform.kind to plain.")


def _check_band(station: Station, band_fraction: float, path: KeyPath) -> None:
    subcarriers = station.waveform.subcarriers
    used = station.waveform.subcarriers_in(band_fraction)
    if used < 2:
        raise Fault(
            path,
            f"{band_fraction:g} of {subcarriers} subcarriers leaves {used}, but range needs 2.\n"
            f"Use at least {2 / subcarriers:.2g}.",
        )


def _check_scan(station: Station, path: KeyPath) -> None:
    scan, frame = station.scan, station.waveform.symbols_per_frame
    path = (*path, "scan")
    if scan.directions * scan.symbols > frame:
        most = frame // scan.directions
        mend = f"Use at most {most}" if most else "Lower scan.directions"
        raise Fault(
            (*path, "symbols"),
            f"{scan.directions} directions of {scan.symbols} symbols need "
            f"{scan.directions * scan.symbols}, but a frame has {frame}.\n"
            f"{mend}, or raise waveform.symbols_per_frame.",
        )
    if scan.directions > 1 and scan.half_angle_deg == 0:
        raise Fault(
            (*path, "half_angle_deg"),
            f"all {scan.directions} directions would be the same.\n"
            "Widen the sector, or set scan.directions to 1.",
        )
    _check_band(station, scan.band_fraction, (*path, "band_fraction"))
    used = station.waveform.subcarriers_in(scan.band_fraction)
    if scan.range_fft < used:
        raise Fault(
            (*path, "range_fft"),
            f"a transform of {scan.range_fft} points cannot hold {used} sensing subcarriers.\n"
            f"Use at least {used}.",
        )
    if scan.doppler_fft < scan.symbols:
        raise Fault(
            (*path, "doppler_fft"),
            f"a transform of {scan.doppler_fft} points cannot hold {scan.symbols} symbols.\n"
            f"Use at least {scan.symbols}, or lower scan.symbols.",
        )


def _checked_cells(station: Station, refine: Refine, path: KeyPath) -> int:
    """The summed sizes of a station's largest arrays, each of which must be within the limit."""
    waveform, scan = station.waveform, station.scan
    ranges = scan.range_fft * waveform.cyclic_prefix_samples // waveform.fft_size + 1
    subcarriers = {"waveform.subcarriers": waveform.subcarriers}
    symbols = {"scan.symbols": scan.symbols}
    directions = {"scan.directions": scan.directions}
    range_cells = {"the range cells (scan.range_fft)": ranges}
    arrays = [
        symbols | {"waveform.fft_size": waveform.fft_size},
        symbols | {"scan.range_fft": scan.range_fft},
        {"scan.doppler_fft": scan.doppler_fft} | range_cells,
        directions | range_cells,
    ]
    if scan.background != "none":
        arrays.append(directions | symbols | range_cells)
    if refine.enabled:
        elements = max(station.array.rx_elements, station.array.tx_elements)
        arrays.append({"refine.symbols": refine.symbols, "the elements": elements} | subcarriers)
    for factors in arrays:
        if (cells := math.prod(factors.values())) > MAX_ARRAY_CELLS:
            key = tuple(next(iter(factors)).split("."))
            raise Fault(
                key if key[0] == "refine" else (*path, *key),
                f"{' x '.join(factors)} is {' x '.join(map(str, factors.values()))} = {cells} "
                f"samples, over the limit of {MAX_ARRAY_CELLS}.\nLower one of them.",
            )
    return sum(math.prod(factors.values()) for factors in arrays)


def _check_ground(scenario: ScenarioKeys) -> None:
    for station in scenario.stations if scenario.ground else ():
        if station.height_m <= 0:
            raise Fault(
                ("ground",),
                f"{station.name} is not above it, so its bounce would cancel every echo.\n"
                "Give each station's position_m as [x, y, z].",
            )


def _check_scatterers(scenario: ScenarioKeys) -> None:
    def cell(position_m: tuple[float, ...]) -> tuple[int, ...]:
        return tuple(round(axis_m / MIN_DISTANCE_M) for axis_m in position_m)

    occupied = {cell(station.point_m): station.name for station in scenario.stations}
    for key in ("targets", "clutter"):
        for index, scatterer in enumerate(getattr(scenario, key)):
            if name := occupied.get(cell(scatterer.point_m)):
                raise Fault(
                    (key, index, "position_m"),
                    f"this is on top of station {name}, where an echo has no direction and "
                    "infinite power.\nMove it away.",
                )
