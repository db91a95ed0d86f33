# SPDX-License-Identifier: GPL-3.0-or-later
"""From a scenario to the plain parameters of one station's blocks and kernels."""

import hashlib
import math
from typing import Any

from .._isac import ServedUser
from ..channel.paths import PathsLike, as_paths
from ..channel.scene import element_errors, scene_keywords, surveyed_pose, true_pose
from ..model.geometry import user_angles_deg
from ..model.schedule import BURST_GAP_SAMPLES, Schedule
from ..scenario import Radio, Scenario, Station, User

_Keywords = dict[str, Any]
# A radio's receiver may run for so long before its transmitter does.
_RADIO_START_S = 2.0


class StationSettings:
    """The keywords for each block of a station; its kernel takes the same ones.

    For example `isac.periodogram(**settings.periodogram)`. The attributes are `frame`,
    `precoder`, `channel`, `background`, `periodogram`, `detector` and `refiner`. Only `channel`
    holds the scene, or the file of `paths` in its place. Each station draws its own random
    numbers from `seed` and its name.
    """

    def __init__(
        self, scenario: Scenario, name: str, seed: int = 0, paths: PathsLike = None
    ) -> None:
        self.scenario, self._paths = scenario, as_paths(paths, scenario)
        self.station = station = scenario.station(name)
        self._seed = seed_of(seed, station.name)
        self._run_seed = seed
        waveform, array = station.waveform, station.array
        self._ofdm = _pick(
            waveform, "carrier_hz", "subcarrier_spacing_hz", "fft_size", "cyclic_prefix_samples"
        ) | {"symbol_period_s": waveform.stretched_symbol_s}
        self._arrays = _pick(array, "tx_elements", "rx_elements", "spacing_wavelengths")
        self._site = surveyed_pose(station)

    @property
    def frame(self) -> _Keywords:
        """For `sensing_frame`."""
        station, refine = self.station, self.scenario.refine
        scan, schedule = station.scan, Schedule(self.scenario)
        slot = schedule.slot(station.name)
        learns = scan.background != "none"
        radio = station.radio
        beams = len(radio.codebook_deg) if radio and radio.codebook_deg else 0
        probe_beams = (beams or station.array.tx_elements) if learns and slot.room else 0
        if radio and slot.room and self.scenario.fusion.scan_every > 1:
            probe_beams = probe_beams or 1  # A frame with nothing to send would take no time.
        # Four looks through each probe add a quarter to stage 2's noise.
        probing_frames = math.ceil(4 * probe_beams / max(slot.room, 1))
        return {
            **self._ofdm,
            **_pick(station.waveform, "modulation", "subcarriers", "symbols_per_frame"),
            **_pick(scan, "directions", "half_angle_deg"),
            **_pick(slot, "sub_band", "sub_bands", "scan_offset_s", "refine_offset_s"),
            **_pick(slot, "scan_pitch_s", "refine_pitch_s"),
            "station": station.name,
            "scan_symbols": scan.symbols,
            "scan_band_fraction": scan.band_fraction,
            "refine_symbols": refine.symbols if refine.enabled else 1,
            "refine_band_fraction": refine.band_fraction if refine.enabled else 1,
            "frame_period_s": schedule.period_s,
            "probe_beams": probe_beams,
            "learning_frames": max(scan.background_frames, probing_frames) if learns else 0,
            "prs_comb": station.waveform.prs_comb if station.waveform.kind == "nr_prs" else 0,
            "prs_id": station.waveform.prs_id,
            "null_dc": radio is not None,
            "frames_ahead": schedule.frames_ahead(station),
            "scan_every": self.scenario.fusion.scan_every if radio else 1,
            "seed": self._seed,
            "users": [_served(user, station) for user in self.scenario.users_of(station)],
            "scramble": radio is not None,
        }

    @property
    def precoder(self) -> _Keywords:
        """For `multibeam_precoder`."""
        station = self.station
        return {
            **self._arrays,
            **self._site,
            **_pick(station.scan, "power_fraction", "normalise_power"),
            "power_per_subcarrier_dbm": station.waveform.power_per_subcarrier_dbm,
            "user_angles_deg": user_angles_deg(self.scenario, station),
        }

    @property
    def channel(self) -> _Keywords:
        """For `simulated_channel`."""
        station, scenario = self.station, self.scenario
        return {
            **self._ofdm,
            **self._arrays,
            **true_pose(scenario, station, self._run_seed, self._seed),
            **element_errors(station, self._seed),
            **(self._paths.keywords(station) if self._paths else scene_keywords(scenario)),
            "element_gain_dbi": station.array.element_gain_dbi,
            "noise_psd_w_per_hz": station.waveform.noise_psd_w_per_hz,
            "empty_while_learning": station.scan.background != "adaptive",
            "seed": self._seed,
        }

    @property
    def sample_stream(self) -> _Keywords:
        """For the C++ blocks behind `ofdm_modulator` and `ofdm_demodulator`."""
        station, radio = self.station, self.station.radio
        return {
            **self._ofdm,
            **self._arrays,
            **_pick(station.waveform, "subcarriers", "symbols_per_frame"),
            **_pick(station.waveform, "power_per_subcarrier_dbm"),
            "station": station.name,
            "frame_period_s": Schedule(self.scenario).period_s,
            "nr_prefix": station.waveform.is_nr,
            "backoff_db": (radio or Radio()).backoff_db,
            "latency_s": radio.lead_s + _RADIO_START_S if radio else 0,
            "flush_samples": BURST_GAP_SAMPLES if radio else 0,  # So no burst is put off.
            "learns_once": station.scan.background == "learnt",
        }

    @property
    def background(self) -> _Keywords | None:
        """For `background_canceller`; None if the station removes no background."""
        scan = self.station.scan
        if scan.background == "none":
            return None
        return {"adaptive": scan.background == "adaptive", "memory_frames": scan.background_frames}

    @property
    def periodogram(self) -> _Keywords:
        """For `periodogram`."""
        return self._ofdm | self._arrays | _pick(self.station.scan, "range_fft", "doppler_fft")

    @property
    def detector(self) -> _Keywords:
        """For `range_angle_detector`."""
        station = self.station
        return {
            **self.periodogram,
            **_pick(station.scan, "false_alarms_per_map", "threshold", "peaks"),
            **_pick(station.array, "gain_error_db", "phase_error_deg"),
            "station": station.name,
            "noise_psd_w_per_hz": station.waveform.noise_psd_w_per_hz,
        }

    @property
    def refiner(self) -> _Keywords:
        """For `roi_refiner`."""
        station = self.station
        trusted = station.scan.threshold == "paper"
        return {
            **self._ofdm,
            **self._arrays,
            **self._site,
            **_pick(self.scenario.refine, "exchange", "window", "window_sidelobe_db"),
            "station": station.name,
            "noise_psd_w_per_hz": station.waveform.noise_psd_w_per_hz if trusted else 0,
        }


def seed_of(run_seed: int, name: str) -> int:
    """That of one station's random numbers, or one pair's."""
    digest = hashlib.blake2b(f"{run_seed} {name}".encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little")


def _served(user: User, station: Station) -> ServedUser:
    modulation = station.waveform.modulation if user.modulation == "auto" else user.modulation
    return ServedUser(modulation=modulation, **_pick(user, "name", "code_rate", "test_traffic"))


def _pick(source: object, *names: str) -> _Keywords:
    return {name: getattr(source, name) for name in names}
