# SPDX-License-Identifier: GPL-3.0-or-later
"""Calibrating a radio against a reflector or a cable, and again at each start against itself."""

import math
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from threadpoolctl import threadpool_limits

from .._isac import SPEED_OF_LIGHT_MPS
from ..errors import InputError, RunError
from ..model.geometry import point_at, polar
from ..scenario import Station
from . import responses
from .calibration import Calibration, settings_of
from .sounding import Sounding, sound
from .timing import BurstTimer
from .usrp import Usrp

# Responses are then right to a few percent.
_LEAST_SNR_DB = 25
_LEAST_EXPLAINED = 0.8
_EMULATED_MEND = (
    "Raise waveform.power_per_subcarrier_dbm, or remove radio.rx_gain_db and "
    "radio.emulator.leakage_db, so that the emulator sets its own levels."
)


class Bench(Protocol):
    """Whoever changes the set-up between soundings: a person, or the emulator."""

    def clear(self) -> None:
        """Have the antennas connected, and the reflector away."""

    def place_reflector(self, position_m: tuple[float, float]) -> None:
        """Put the reflector at a point of the shared plane."""

    def connect_cable(self, tx: int, rx: int, length_m: float) -> None:
        """Join one transmit element's feed to one receive element's."""


@dataclass(frozen=True)
class Reflector:
    """A point reflector at a known place on the map, level with the station's arrays."""

    position_m: tuple[float, float]

    @classmethod
    def ahead_of(cls, station: Station) -> "Reflector":
        """One a few metres along the heading."""
        range_m = min(5, station.waveform.reach_m / 2) + station.range_offset_m
        x_m, y_m = point_at(station, range_m, 0).tolist()
        return cls((x_m, y_m))

    def bearing_from(self, station: Station) -> tuple[float, float]:
        """Its range in metres and its angle in degrees; InputError if the station cannot see it."""
        measured_m, angle_rad = polar(station, (*self.position_m, station.height_m))
        range_m, angle_deg = float(measured_m) - station.range_offset_m, math.degrees(angle_rad)
        directed = station.array.tx_elements * station.array.rx_elements > 1
        if not 0.1 <= range_m <= station.waveform.reach_m or (directed and abs(angle_deg) > 60):
            raise InputError(
                f"--reflector: it is {range_m:.3g} m from station {station.name}, at "
                f"{angle_deg:.0f} degrees from its heading.\nPlace it within 60 degrees, and 0.1 "
                f"to {station.waveform.reach_m:.0f} m away. Give it in the scenario's coordinates."
            )
        return range_m, angle_deg

    def measure(self, timer: BurstTimer, bench: Bench) -> Sounding:
        """The channels' responses: what the reflector adds, less its own path."""
        station = timer.usrp.station
        range_m, angle_deg = self.bearing_from(station)
        bench.clear()
        empty = sound(timer, angle_deg)
        bench.place_reflector(self.position_m)
        echo = sound(timer, angle_deg).values - empty.values
        rx, tx = (_steering(station, count, angle_deg) for count in echo.shape[:2])
        path = np.outer(rx, tx)[..., None] * _path(station, empty, 2 * range_m)
        return _checked(
            replace(empty, values=echo / path),
            timer.usrp,
            "the reflector's echo",
            "Use a larger or nearer reflector, or more gain, and keep the rest of the scene still.",
        )


@dataclass(frozen=True)
class Cable:
    """A cable with its attenuator, of a known electrical length: the delay times c."""

    length_m: float

    def measure(self, timer: BurstTimer, bench: Bench) -> Sounding:
        """The channels' responses, from the pairs with a first channel; the others follow."""
        station = timer.usrp.station
        tx_count, rx_count = (len(timer.usrp.channels[side]) for side in ("tx", "rx"))

        def through(tx: int, rx: int) -> Sounding:
            bench.connect_cable(tx, rx, self.length_m)
            seen = sound(timer, 0)
            pair = seen.values[rx : rx + 1, tx : tx + 1] / _path(station, seen, self.length_m)
            mend = "Check its connectors, or use less attenuation."
            return _checked(replace(seen, values=pair), timer.usrp, "the cable's signal", mend)

        first = through(0, 0)
        column = [first.values, *(through(0, rx).values for rx in range(1, rx_count))]
        row = [first.values, *(through(tx, 0).values for tx in range(1, tx_count))]
        return replace(first, values=np.vstack(column) * np.hstack(row) / first.values)


def calibrate(
    timer: BurstTimer, reference: Reflector | Cable, bench: Bench, *, emulated: bool
) -> Calibration:
    """Measure each channel against the reference, and then the leakage through them."""
    # BLAS's threads take longer to wake than these small fits do, and then spin.
    with threadpool_limits(1):
        pairs = reference.measure(timer, bench)
        rx, tx = (_channels(pairs, rows) for rows in responses.factorise(pairs.values))
        bench.clear()
        leakage = responses.fit_pairs(_leakage(timer))
    return Calibration(settings_of(timer.usrp.station), emulated, tx, rx, leakage)


def _channels(sounding: Sounding, rows: np.ndarray) -> list[responses.Response]:
    """A response for each row, with a mean gain of 1."""
    fitted = [responses.fit(sounding, row) for row in rows]
    mean_gain = float(np.mean([abs(response.gain) for response in fitted]))
    return [response.moved(1 / mean_gain) for response in fitted]


def restarted(timer: BurstTimer, calibration: Calibration) -> Calibration:
    """The calibration for this start of the device, from how its leakage has moved."""
    with threadpool_limits(1):
        jumps = responses.find_jumps(calibration.leakage, _leakage(timer))
    if not jumps.explained >= _LEAST_EXPLAINED:
        raise RunError(
            f"station {timer.usrp.station.name}: its leakage matches the calibration's by only "
            f"{max(jumps.explained, 0):.0%}, so antennas or cables have moved, or something stands "
            "close to them.\nPut them back, or run gr_isac calibrate again."
        )
    move = responses.Response.moved
    return replace(
        calibration,
        tx=list(map(move, calibration.tx, jumps.tx_gains, jumps.tx_delays)),
        rx=list(map(move, calibration.rx, jumps.rx_gains, jumps.rx_delays)),
    )


def _leakage(timer: BurstTimer) -> Sounding:
    return _checked(
        sound(timer, 0),
        timer.usrp,
        "the leakage from transmitter to receiver",
        "Check that the antennas are connected, or raise radio.tx_gain_db.",
    )


def _checked(sounding: Sounding, usrp: Usrp, what: str, mend: str) -> Sounding:
    """The sounding, smoothed; RunError if a pair of channels holds little but noise."""
    smooth, snr_db = responses.smoothed(sounding)
    if not snr_db.min() >= _LEAST_SNR_DB:
        raise RunError(
            f"station {usrp.station.name}: {what} is {np.floor(snr_db.min()):.0f} dB over the "
            f"noise on the weakest pair of channels, and {_LEAST_SNR_DB} dB are needed.\n"
            + (_EMULATED_MEND if usrp.emulated else mend)
        )
    return smooth


def _steering(station: Station, elements: int, angle_deg: float) -> np.ndarray:
    places = (np.arange(elements) - (elements - 1) / 2) * station.array.spacing_wavelengths
    return np.exp(2j * np.pi * places * math.sin(math.radians(angle_deg)))


def _path(station: Station, sounding: Sounding, length_m: float) -> np.ndarray:
    delay_samples = length_m / SPEED_OF_LIGHT_MPS * station.waveform.sample_rate_hz
    return responses.delayed(sounding.frequencies, delay_samples)
