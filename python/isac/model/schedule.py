# SPDX-License-Identifier: GPL-3.0-or-later
"""How stations share the air: who sends when, and on which subcarriers."""

from collections.abc import Collection
from dataclasses import dataclass
from itertools import accumulate

from ..errors import InputError
from ..scenario import Scenario, Station

# Between a radio's bursts: their guards, and the device's own delay.
_BURST_GAP_SAMPLES = 2560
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
    room: int  # regions that fit
    sub_band: int
    sub_bands: int
    scan_subcarriers: int
    refine_subcarriers: int


class Schedule:
    """The slots of all stations, and `period_s`, the time from one frame to the next.

    Under `time` sharing all scans come first, in turn, and then each station's regions, so that
    the looks at one region are as close in time as they can be.

    The `simultaneous` stations form all their beams, for regions too, from one dwell's symbols.
    """

    def __init__(self, scenario: Scenario, simultaneous: Collection[str] = ()) -> None:
        stations, sharing = scenario.stations, scenario.fusion.sharing
        scans_s = [_scan_symbols(one) * one.waveform.symbol_s for one in stations]
        rests_s = [_spare_symbols(one) * one.waveform.symbol_s for one in stations]
        for index, one in enumerate(stations):
            if one.name in simultaneous:
                scans_s[index], rests_s[index] = scans_s[index] / one.scan.directions, 0.0
        radios = [(one.radio, one.waveform) for one in stations if one.radio]
        gap_s = max((_BURST_GAP_SAMPLES / own.sample_rate_hz for _, own in radios), default=0.0)
        if sharing == "time":
            *scan_starts_s, scans_end_s = accumulate(scans_s, initial=0.0)
            *refine_starts_s, end_s = accumulate(rests_s, initial=scans_end_s + gap_s)
        else:
            scan_starts_s = [0.0] * len(stations)
            refine_starts_s = [max(scans_s) + gap_s] * len(stations)
            end_s = max(scans_s) + gap_s + max(rests_s)
        stretched_s = (own.frame_s / radio.duty_cycle for radio, own in radios)
        self.period_s = max([end_s + gap_s, *stretched_s])
        sub_bands = len(stations) if sharing == "frequency" else 1
        if sub_bands > 1:
            _check_one_band(scenario)
        refine = scenario.refine
        self._slots = {}
        for index, station in enumerate(stations):
            waveform = station.waveform
            share = waveform.subcarriers // sub_bands
            region_s, room = (
                refine.symbols * waveform.symbol_s,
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
                room=room if refine.enabled else 0,
                sub_band=index % sub_bands,
                sub_bands=sub_bands,
                scan_subcarriers=min(waveform.subcarriers_in(station.scan.band_fraction), share),
                refine_subcarriers=min(waveform.subcarriers_in(refine.band_fraction) or 1, share),
            )

    def slot(self, name: str) -> Slot:
        """The slot of the station of this name."""
        return self._slots[name]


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
