# SPDX-License-Identifier: GPL-3.0-or-later
"""The sections of a scenario. An omitted number has the value of Pucci and Giorgetti's paper."""

from itertools import pairwise
from typing import Any, Literal

from .._isac import PAPER, SPEED_OF_LIGHT_MPS, range_of
from .geodesy import Triple, geodetic_of
from .parameter import REQUIRED, Section, parameter, pydantic

# The bounds admit map coordinates such as UTM.
_FARTHEST_M = 1e8


def position(description: str, default: Any = REQUIRED) -> Any:
    """Declare a point: [x, y], or [x, y, z] with z up from the ground."""
    return parameter(default, description, ge=-_FARTHEST_M, le=_FARTHEST_M, point=True)


def on_earth(description: str) -> Any:
    """Declare an optional [latitude, longitude, height]. The height may be left out."""
    return parameter(None, description, ge=-1e5, le=1e5, point=True)


class Placed:
    """A section whose `position_m` may or may not have a height."""

    __slots__ = ()
    position_m: Any

    @property
    def map_m(self) -> tuple[float, float]:
        """x and y."""
        return self.position_m[:2]

    @property
    def height_m(self) -> float:
        """z, which is 0 if it is left out."""
        return self.point_m[2]

    @property
    def point_m(self) -> tuple[float, float, float]:
        """x, y and z."""
        x, y, *z = self.position_m
        return x, y, z[0] if z else 0.0


class Waveform(Section):
    """The OFDM signal."""

    kind: Literal["plain", "nr", "nr_prs"] = parameter(
        "plain",
        "Data symbols with one prefix; the same with [5G NR's](nr.md) prefixes; or NR's "
        "positioning reference signal alone",
    )
    carrier_hz: float = parameter(
        PAPER["carrier_hz"],
        "Carrier frequency",
        ge=1e6,
        le=1e13,
        mend="The unit is hertz: write 28e9 for 28 GHz.",
    )
    subcarrier_spacing_hz: float = parameter(
        PAPER["subcarrier_spacing_hz"],
        "Subcarrier spacing",
        ge=200,
        le=1e9,
        mend="The unit is hertz: write 120e3 for 120 kHz.",
    )
    subcarriers: int = parameter(3168, "Active subcarriers", ge=2, le=65_536)
    fft_size: int = parameter(
        PAPER["fft_size"], "Samples in a symbol, without its prefix", ge=2, le=131_072
    )
    cyclic_prefix_samples: int = parameter(
        PAPER["cyclic_prefix_samples"],
        "Length of the cyclic prefix, which sets the reach",
        ge=1,
        le=131_072,
    )
    symbol_period_s: float = parameter(
        0.0, "Time between the symbols of a sounder that pauses; 0 for no pause", ge=0, le=100
    )
    symbols_per_frame: int = parameter(1120, "Symbols in a frame", ge=1, le=1_000_000)
    modulation: Literal["qpsk", "bpsk", "16qam", "64qam", "256qam"] = parameter(
        "qpsk", "Constellation of the data symbols"
    )
    prs_comb: int = parameter(2, "`nr_prs` uses one subcarrier in 2, 4, 6 or 12", ge=2, le=12)
    prs_id: int = parameter(0, "The sequence of `nr_prs`", ge=0, le=4095)
    power_per_subcarrier_dbm: float = parameter(
        -5.0, "Transmit power on one subcarrier, all beams together", ge=-200, le=100
    )
    noise_psd_w_per_hz: float = parameter(
        4e-20, "Noise density that is simulated, and that `threshold: paper` trusts", ge=0, le=1
    )

    @property
    def sample_rate_hz(self) -> float:
        """Sample rate of the signal in time."""
        return self.fft_size * self.subcarrier_spacing_hz

    @property
    def symbol_s(self) -> float:
        """From one symbol to the next, T_s: a symbol with its prefix, unless there are pauses."""
        samples = self.fft_size + self.cyclic_prefix_samples
        return self.stretched_symbol_s or samples / self.sample_rate_hz

    @property
    def is_nr(self) -> bool:
        """Whether the first symbol of each half millisecond has 5G NR's longer prefix."""
        return self.kind != "plain"

    @property
    def stretched_symbol_s(self) -> float:
        """The blocks' `symbol_period_s`: that of a sounder, or the mean of NR's symbols, or 0."""
        return 15 / 14 / self.subcarrier_spacing_hz if self.is_nr else self.symbol_period_s

    @property
    def frame_s(self) -> float:
        """Duration of a frame."""
        return self.symbols_per_frame * self.symbol_s

    @property
    def wavelength_m(self) -> float:
        """Wavelength at the carrier."""
        return SPEED_OF_LIGHT_MPS / self.carrier_hz

    @property
    def reach_m(self) -> float:
        """Greatest range whose echo stays within the prefix: c T_cp / 2."""
        return range_of(self.cyclic_prefix_samples / self.sample_rate_hz)

    @property
    def noise_power_w(self) -> float:
        """Noise power on one subcarrier of one antenna: N_0 Δf."""
        return self.noise_psd_w_per_hz * self.subcarrier_spacing_hz

    @property
    def power_per_subcarrier_w(self) -> float:
        """Transmit power on one subcarrier: P_avg."""
        return 1e-3 * 10 ** (self.power_per_subcarrier_dbm / 10)

    def subcarriers_in(self, band_fraction: float) -> int:
        """How many subcarriers a stage with this share of the band senses on."""
        return round(band_fraction * self.subcarriers)


class Array(Section):
    """The uniform linear arrays."""

    tx_elements: int = parameter(PAPER["tx_elements"], "Transmit elements", ge=1, le=1024)
    rx_elements: int = parameter(PAPER["rx_elements"], "Receive elements", ge=1, le=1024)
    spacing_wavelengths: float = parameter(
        PAPER["spacing_wavelengths"], "Distance between elements", ge=0.01, le=100
    )
    element_gain_dbi: float = parameter(0.0, "Gain of one element", ge=-60, le=60)
    gain_error_db: float = parameter(
        0.0, "Deviation of the elements' gains: simulated, and allowed for", ge=0, le=10
    )
    phase_error_deg: float = parameter(
        0.0, "Deviation of the elements' phases: simulated, and allowed for", ge=0, le=90
    )


class Scan(Section):
    """Stage 1: the sweep of the sector, and detection."""

    half_angle_deg: float = parameter(60.0, "Sector on each side of the heading", ge=0, le=90)
    directions: int = parameter(50, "Beam directions; a single one is the heading", ge=1, le=4096)
    symbols: int = parameter(22, "Symbols in each direction", ge=1, le=16_384)
    power_fraction: float = parameter(
        0.1, "Share of the power that senses, at a station with users", gt=0, le=1
    )
    band_fraction: float = parameter(1.0, "Share of the subcarriers that senses", gt=0, le=1)
    range_fft: int = parameter(4096, "Size of the range transform", ge=2, le=1_048_576)
    doppler_fft: int = parameter(256, "Size of the Doppler transform", ge=1, le=65_536)
    false_alarms_per_map: float = parameter(
        1e-3, "False alarms expected in one range-angle map", ge=1e-30, le=1000
    )
    normalise_power: bool = parameter(True, "Hold the total power constant as beams cross")
    detector: str = parameter(
        "cfar", "The detector: `cfar`, `paper`, or a plug-in's", most=64, stage="detector"
    )
    threshold: Literal["calibrated", "paper"] = parameter(
        "calibrated", "Estimate the noise from the data, or trust the stated density"
    )
    peaks: Literal["resolved", "strongest", "cells"] = parameter(
        "resolved", "Report each target once, the largest cell, or every cell over the threshold"
    )
    background: Literal["none", "learnt", "adaptive"] = parameter(
        "none", "Removal of static echoes; `learnt` by default at a station with a radio"
    )
    background_frames: int = parameter(
        32, "Frames to learn the background from, and the memory of `adaptive`", ge=1, le=100_000
    )


class Fusion(Section):
    """The fusion center."""

    method: str = parameter(
        "covariance",
        "How detections combine into coarse targets: `covariance`, `average`, `weighted`, `wls`, "
        "or [your own](stages.md)",
        stage="fusion",
    )
    sharing: Literal["ideal", "time", "frequency"] = parameter(
        "ideal", "How stations share the air: without interference, in turns, or in sub-bands"
    )
    listen: Literal["own", "all"] = parameter(
        "own", "Whose signals a station hears: its own, or [also the others'](multistatic.md)"
    )
    scan_every: int = parameter(
        1, "Scan every Nth frame, and only refine tracks in between", ge=1, le=100_000
    )
    deadline_s: float = parameter(0.5, "How long to wait for a late station", gt=0, le=3600)
    cluster_radius_m: float = parameter(
        3.0, "Detections this close are one target (DBSCAN)", gt=0, le=1e6
    )


class Refine(Section):
    """Stage 2: the likelihood search over a region around each target."""

    enabled: bool = parameter(True, "Run the second stage")
    symbols: int = parameter(1, "Symbols for each region", ge=1, le=16_384)
    band_fraction: float = parameter(1.0, "Share of the subcarriers that refines", gt=0, le=1)
    region_size_m: float | Literal["auto"] = parameter(
        "auto", "Side of the square region; `auto` follows the coarse covariance", ge=1e-4, le=1e6
    )
    grid_step_m: float | Literal["auto"] = parameter(
        "auto", "Step of the region's grid; `auto` follows the resolution", ge=1e-6, le=1e6
    )
    off_grid: bool = parameter(True, "Interpolate the peak between grid points")
    use_scan: bool = parameter(True, "Keep the scan's information in the refined position")
    exchange: Literal["maps", "samples"] = parameter(
        "maps", "What stations send to the fusion center"
    )
    window: Literal["none", "chebyshev"] = parameter("none", "Taper of the likelihood")
    window_sidelobe_db: float = parameter(
        30.0, "How far down the sidelobes of `chebyshev` are", ge=13, le=150
    )


class Tracker(Section):
    """Tracks across frames."""

    method: str = parameter(
        "kalman", "The tracker: `kalman`, or [your own](stages.md)", stage="tracker"
    )
    acceleration_mps2: float = parameter(
        5.0, "Standard deviation of a target's acceleration", ge=0, le=1e4
    )
    confirm_hits: int = parameter(3, "Detections before a track is reported", ge=1, le=1000)
    coast_frames: int = parameter(10, "Frames that a track survives unseen", ge=0, le=100_000)


class Site(Section):
    """Where the site is, and where in it targets can be."""

    origin: tuple[float, ...] | None = on_earth(
        "`[latitude, longitude, height]` of the ground at x = y = 0; x is then east, and y north"
    )
    area_m: tuple[tuple[float, float], ...] = parameter(
        (),
        "Corners of a polygon, `[[x, y], ...]`; targets outside it are not reported",
        ge=-_FARTHEST_M,
        le=_FARTHEST_M,
        most=10_000,
    )
    target_height_m: tuple[float, float] | None = parameter(
        None, "Lowest and highest target; `[0, 2.5]` once a station has a height", ge=-1e5, le=1e5
    )

    def geodetic_of(self, position_m: Any, height_m: float | None) -> Triple | None:
        """The latitude, longitude and height of a place on the map; None with no origin."""
        if self.origin is None:
            return None
        return geodetic_of(self.origin, (*map(float, position_m), height_m or 0.0))

    @pydantic.validator("area_m")
    def _encloses_something(cls, corners: tuple[tuple[float, float], ...]) -> Any:
        sides = [(x - corners[0][0], y - corners[0][1]) for x, y in corners]
        if corners and not any(a * d != b * c for (a, b), (c, d) in pairwise(sides)):
            raise ValueError("these corners enclose nothing. Give at least three, not in a line.")
        return corners

    @pydantic.validator("target_height_m")
    def _rises(cls, heights_m: tuple[float, float] | None) -> Any:
        if heights_m and heights_m[0] > heights_m[1]:
            raise ValueError("the lowest is above the highest. Write [lowest, highest].")
        return heights_m
