# SPDX-License-Identifier: GPL-3.0-or-later
"""How stations share the air: who sends when, and on which subcarriers."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from itertools import accumulate
from operator import add

from ..errors import InputError
from ..scenario import Scenario, Station
from ..scenario.radio import beam_change_s, clock_error_s

# Between a radio's bursts: their guards, and the device's own delay.
BURST_GAP_SAMPLES = 2560
# gr-uhd may take so long to pass on a burst's acknowledgement, which its echoes wait for.
_ACKNOWLEDGEMENT_S = 0.2
_MOST_FRAMES_AHEAD = 128
# Regions that need no symbols of their own are limited only by the time to compute them.
_FREE_REGIONS = 64


@dataclass(frozen=True)
class Slot:
    """One station's part of every frame. Offsets count from the frame's start."""

    scan_offset_s: float
    scan_s: float
    refine_offset_s: float
    refine_s: float
    region_s: float  # from one region to the next
    scan_pitch_s: float  # the least from one direction to the next, for a slow phased array
    refine_pitch_s: float
    room: int  # regions that fit
    sub_band: int
    sub_bands: int
    scan_subcarriers: int
    refine_subcarriers: int


class Schedule:
    """The slots of all stations, and `period_s`, the time from one frame to the next.

    Under `time` sharing all scans come first, in turn, and then each station's regions, so that
    the looks at one region are as close in time as they can be. Between two radios' turns lies a
    guard as long as both their clocks' errors.

    The `simultaneous` stations form all their beams, for regions too, from one dwell's symbols.
    """

    def __init__(self, scenario: Scenario, simultaneous: Collection[str] = ()) -> None:
        stations, sharing = scenario.stations, scenario.fusion.sharing
        scans_s = [_scan_symbols(one) * one.waveform.symbol_s for one in stations]
        rests_s = [_spare_symbols(one) * one.waveform.symbol_s for one in stations]
        refine = scenario.refine
        pitches_s = [_pitches_s(one, refine.symbols) for one in stations]
        for index, one in enumerate(stations):
            scan_pitch_s, refine_pitch_s = pitches_s[index]
            room = _spare_symbols(one) // refine.symbols if refine.enabled else 0
            scans_s[index] = max(scans_s[index], one.scan.directions * scan_pitch_s)
            rests_s[index] = max(rests_s[index], room * refine_pitch_s)
            if one.name in simultaneous:
                scans_s[index], rests_s[index] = scans_s[index] / one.scan.directions, 0.0
        radios = [(one.radio, one.waveform) for one in stations if one.radio]
        gap_s = max((BURST_GAP_SAMPLES / own.sample_rate_hz for _, own in radios), default=0.0)
        if sharing == "time":
            guards_s = _guards_s(scenario)
            *scan_starts_s, scans_end_s = accumulate(map(add, scans_s, guards_s), initial=0.0)
            *refine_starts_s, end_s = accumulate(
                map(add, rests_s, guards_s), initial=scans_end_s + gap_s
            )
        else:
            scan_starts_s = [0.0] * len(stations)
            refine_starts_s = [max(scans_s) + gap_s] * len(stations)
            end_s = max(scans_s) + gap_s + max(rests_s)
        stretched_s = (own.frame_s / radio.duty_cycle for radio, own in radios)
        self.period_s = max([end_s + gap_s, *stretched_s])
        sub_bands = len(stations) if sharing == "frequency" else 1
        if sub_bands > 1:
            _check_one_band(scenario)
        self._slots = {}
        for index, station in enumerate(stations):
            waveform = station.waveform
            share = waveform.subcarriers // sub_bands
            region_s, room = (
                max(refine.symbols * waveform.symbol_s, pitches_s[index][1]),
                _spare_symbols(station) // refine.symbols,
            )
            if station.name in simultaneous:
                refine_starts_s[index] = scan_starts_s[index] + scans_s[index] / 2
                region_s, room = 0.0, _FREE_REGIONS
            self._slots[station.name] = Slot(
                scan_offset_s=scan_starts_s[index],
                scan_s=scans_s[index],
                refine_offset_s=refine_starts_s[index],
                refine_s=rests_s[index],
                region_s=region_s,
                scan_pitch_s=pitches_s[index][0],
                refine_pitch_s=pitches_s[index][1],
                room=room if refine.enabled else 0,
                sub_band=index % sub_bands,
                sub_bands=sub_bands,
                scan_subcarriers=min(waveform.subcarriers_in(station.scan.band_fraction), share),
                refine_subcarriers=min(waveform.subcarriers_in(refine.band_fraction) or 1, share),
            )

    def slot(self, name: str) -> Slot:
        """The slot of the station of this name."""
        return self._slots[name]

    def frames_ahead(self, station: Station) -> int:
        """How many frames a radio sends before their echoes are back; 0 without a radio."""
        if not station.radio:
            return 0
        ahead_s = station.radio.lead_s + _ACKNOWLEDGEMENT_S
        return min(math.ceil(ahead_s / self.period_s) + 1, _MOST_FRAMES_AHEAD)


def _guards_s(scenario: Scenario) -> list[float]:
    """The pause after each station's turn."""
    errors_s = [clock_error_s(one.radio) if one.radio else 0.0 for one in scenario.stations]
    if len(errors_s) == 1:
        return [0.0]
    return list(map(add, errors_s, errors_s[1:] + errors_s[:1]))


def _pitches_s(station: Station, refine_symbols: int) -> tuple[float, float]:
    """The time that a phased array needs for the beams of one direction, and of one region."""
    radio = station.radio
    if not (radio and radio.codebook_deg):
        return 0.0, 0.0
    beams = min(radio.receive_beams, len(radio.codebook_deg), refine_symbols)
    return beam_change_s(radio), beams * beam_change_s(radio)


def _scan_symbols(station: Station) -> int:
    return station.scan.directions * station.scan.symbols


def _spare_symbols(station: Station) -> int:
    return station.waveform.symbols_per_frame - _scan_symbols(station)


def _check_one_band(scenario: Scenario) -> None:
    place = f"{scenario.source}: fusion.sharing"
    first, *others = scenario.stations
    for key in ("carrier_hz", "subcarrier_spacing_hz", "subcarriers"):
        for other in others:
            if getattr(other.waveform, key) != getattr(first.waveform, key):
                raise InputError(
                    f"{place}: sub-bands are parts of one band, but {first.name} and {other.name} "
                    f"differ in waveform.{key}.\nMake them equal, or share by time."
                )
    if first.waveform.subcarriers < 2 * len(scenario.stations):
        raise InputError(
            f"{place}: {first.waveform.subcarriers} subcarriers leave fewer than 2 for each of "
            f"{len(scenario.stations)} stations.\nRaise waveform.subcarriers, or share by time."
        )
