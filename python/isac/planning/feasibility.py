# SPDX-License-Identifier: GPL-3.0-or-later
"""Warnings about a scenario that is valid, but will not do what its author hopes."""

import numpy as np

from ..model.geometry import Sites, beamwidth, is_range_only
from ..model.pairs import objection, pairs_of
from ..model.schedule import Schedule
from ..scenario import Scenario, Station

# The share of the sample rate that a radio's filters pass.
_WIDEST_RADIO_BAND = 15 / 16


def warnings_for(scenario: Scenario, simulated: bool = True) -> list[str]:
    """Each names the place, the cause and the mend. The scene counts only if `simulated`."""
    found = _about_the_network(scenario) + _about_the_radios(scenario)
    found += _about_the_pairs(scenario) if scenario.fusion.listen == "all" else []
    found += _about_the_scene(scenario) if simulated else []
    return [*scenario.notes, *(f"{scenario.source}: {text}" for text in found)]


def _about_the_network(scenario: Scenario) -> list[str]:
    schedule, found = Schedule(scenario), []
    full = [one.name for one in scenario.stations if not schedule.slot(one.name).room]
    if scenario.refine.enabled and full:
        found.append(
            f"the scan fills the frame of {_some(full)}, so there is no refinement there. "
            "Lower scan.symbols, or raise waveform.symbols_per_frame."
        )
    if sparse := [one.name for one in scenario.stations if _has_gaps(one)]:
        found.append(
            f"the scan of {_some(sparse)} leaves gaps between its beams, where a target is missed "
            "or misplaced. Raise scan.directions, or lower scan.half_angle_deg."
        )
    if blind := [one.name for one in scenario.stations if _has_one_beam(one)]:
        found.append(
            f"scan.directions: one beam measures no angle, so the scan of {_some(blind)} puts "
            "every echo at the heading. Use more directions, or save each antenna's samples."
        )
    if mixed := [one.name for one in scenario.stations if _is_not_the_papers(one)]:
        found.append(
            f"scan.detector: scan.threshold and scan.peaks come before `paper`, so {_some(mixed)} "
            "does not run the paper's detector. Remove them, or use cfar."
        )
    if aliased := [one.name for one in scenario.stations if _has_grating_lobes(one)]:
        found.append(
            f"the sector of {_some(aliased)} holds grating lobes, so angles are ambiguous. "
            "Lower array.spacing_wavelengths or scan.half_angle_deg."
        )
    if len(scenario.stations) == 1 and is_range_only(scenario.stations[0]):
        found.append("one antenna measures only range, so there are detections and no targets.")
    if _look_like_degrees(scenario):
        found.append(
            "the stations' position_m lie within centimetres of each other, and look like "
            "latitude and longitude. Give those as `geodetic: [latitude, longitude, height]`."
        )
    return found


def _look_like_degrees(scenario: Scenario) -> bool:
    """A site spans hundredths of a degree, and lies far from latitude and longitude 0."""
    places = np.array([one.position_m[:2] for one in scenario.stations])
    spread, (smaller, larger) = np.ptp(places, axis=0).max(), np.sort(np.abs(places[0]))
    return bool(0 < spread < min(0.1, larger / 200) and smaller <= 90 and 1 < larger <= 180)


def _has_one_beam(station: Station) -> bool:
    return station.scan.directions == 1 and not is_range_only(station)


def _is_not_the_papers(station: Station) -> bool:
    scan = station.scan
    return scan.detector == "paper" and (scan.threshold != "paper" or scan.peaks == "resolved")


def _has_gaps(station: Station) -> bool:
    """Whether halfway between two beams lies near or past the null of both."""
    scan = station.scan
    step_rad = np.radians(2 * scan.half_angle_deg) / max(scan.directions - 1, 1)
    return (
        scan.directions > 1 and not is_range_only(station) and step_rad > 1.7 * beamwidth(station)
    )


def _has_grating_lobes(station: Station) -> bool:
    swept = 2 * np.sin(np.radians(station.scan.half_angle_deg)) * (station.scan.directions > 1)
    return not is_range_only(station) and swept * station.array.spacing_wavelengths > 1


def _about_the_pairs(scenario: Scenario) -> list[str]:
    heard = {pair.transmitter for pair in pairs_of(scenario)}
    unheard = [one for one in scenario.stations if one.name not in heard]
    if not unheard:
        return []
    first = unheard[0]
    causes = {objection(scenario, one, first) for one in scenario.stations if one is not first}
    cause = min(causes, default="") or "no other faces it, within reach, across a place both see"
    return [f"fusion.listen: nobody listens to {_some([one.name for one in unheard])}: {cause}."]


def _about_the_radios(scenario: Scenario) -> list[str]:
    radios, found = [one for one in scenario.stations if one.radio], []
    wide = [
        one
        for one in radios
        if one.waveform.subcarriers > _WIDEST_RADIO_BAND * one.waveform.fft_size
    ]
    if wide:
        found.append(
            f"waveform.subcarriers: the band of {_some([one.name for one in wide])} reaches the "
            "edges of the radio's filters, which gives false targets. Use at most "
            f"{int(_WIDEST_RADIO_BAND * wide[0].waveform.fft_size)}, or raise waveform.fft_size."
        )
    if bare := [one.name for one in radios if one.scan.background == "none"]:
        found.append(
            f"scan.background: with `none`, the radio's own leakage gives false targets at "
            f"{_some(bare)}. Use learnt or adaptive."
        )
    untimed = [one for one in radios if one.radio and one.radio.driver != "uhd"]
    if untimed and scenario.fusion.sharing == "time" and len(scenario.stations) > 1:
        found.append(
            f"fusion.sharing: the radio of {_some([one.name for one in untimed])} has no clock to "
            "take turns by. Give each station its own carrier, or share by frequency."
        )
    if arrays := [one.name for one in untimed if not is_range_only(one)]:
        found.append(
            f"radio.driver: the channels of {_some(arrays)} are not calibrated, so its angles are "
            "wrong unless their phases agree. Use one element each way, or a USRP."
        )
    return found


def _about_the_scene(scenario: Scenario) -> list[str]:
    if not scenario.targets:
        return []
    sites = Sites.of(scenario.stations)
    points_m = np.array([target.point_m for target in scenario.targets])
    range_m = sites.polar(points_m)[0]
    found = []
    for index in np.flatnonzero(~sites.scans(points_m).any(1))[:10]:
        nearest = int(range_m[index].argmin())
        station = scenario.stations[nearest]
        cause = (
            "outside the sector of every station that is near enough. "
            "Move it, turn a station, or widen scan.half_angle_deg."
            if (range_m[index] <= sites.reach_m).any()
            else f"{range_m[index, nearest]:.1f} m from {station.name}, whose reach is "
            f"{station.waveform.reach_m:.1f} m. Move it, or raise waveform.cyclic_prefix_samples."
        )
        found.append(f"targets[{index}]: no station can reach this target: it is {cause}")
    return found


def _some(names: list[str]) -> str:
    return ", ".join(names[:5]) + (f" and {len(names) - 5} more" if len(names) > 5 else "")
