# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr_isac calibrate`."""

import cmath
import math
import sys
from pathlib import Path

import click

from ... import scenario as scenarios
from ..._isac import range_of
from ...errors import InputError, RunError
from ...files.atomic import replacing
from ...radio.calibration import Calibration, path_of, read_calibration
from ...radio.emulator import Emulator
from ...radio.reference import Bench, Cable, Reflector, calibrate
from ...radio.timing import BurstTimer
from ...radio.usrp import SIDES, Usrp, gr_uhd, radio_of
from ...scenario import Station
from .. import options, radios
from ..terminal import columns, printable


@click.command("calibrate")
@options.scenario_path
@click.argument("name")
@click.option(
    "--reflector",
    type=float,
    nargs=2,
    metavar="X Y",
    help="Where the reflector will stand, in the scenario's plane.  [default: 5 m straight ahead]",
)
@click.option(
    "--cable",
    type=float,
    metavar="METRES",
    help="Use a cable and an attenuator instead, of this length over its velocity factor.",
)
@radios.emulate
@options.seed
@options.overrides
@radios.interruptible()
def command(
    path: str,
    name: str,
    reflector: tuple[float, float] | None,
    cable: float | None,
    emulate: bool,
    seed: int,
    overrides: tuple[str, ...],
) -> None:
    """Measure the radio of the station NAME, and write its calibration file. This transmits.

    It asks you to change the set-up between measurements.
    """
    scenario = scenarios.load(path, overrides)
    station = scenario.station(name)
    if (driver := radio_of(scenario, station).driver) != "uhd":
        raise InputError(
            f"{scenario.source}: radio.driver: with {driver}, range counts from the leakage, so "
            "there is nothing to calibrate.\nRun gr_isac sense."
        )
    reference = _reference(station, reflector, cable)
    target = path_of(scenario, station)
    _protect(target, emulate)
    with replacing(target) as temporary:
        emulator = Emulator(scenario, station, seed, start=1, as_bench=True) if emulate else None
        usrp = Usrp(scenario, station, emulator or gr_uhd())
        bench: Bench = emulator or _Person(usrp)
        result = calibrate(BurstTimer(usrp, paced=not emulate), reference, bench, emulated=emulate)
        temporary.write_text(result.as_json(), encoding="utf-8")
    click.echo(_table(usrp, result))
    click.echo(printable(f"Wrote {target}"))


def _reference(
    station: Station, position_m: tuple[float, float] | None, length_m: float | None
) -> Reflector | Cable:
    if length_m is None:
        reflector = Reflector(position_m) if position_m else Reflector.ahead_of(station)
        reflector.bearing_from(station)
        return reflector
    if position_m:
        raise InputError("--reflector and --cable are two ways to calibrate. Give one.")
    if station.radio and station.radio.codebook_deg:
        raise InputError("--cable: it would leave the phased array out. Use --reflector.")
    if not 0 <= length_m <= 100:
        raise InputError(f"--cable: {length_m:g} m is out of range. Give 0 to 100 metres.")
    return Cable(length_m)


def _protect(target: Path, emulate: bool) -> None:
    """Only an earlier calibration may be replaced, and a device's not by the emulator's."""
    if not (target.is_file() and target.stat().st_size):
        return
    try:
        emulated = read_calibration(target).emulated
    except InputError:
        raise InputError(
            f"{target}: this file is not a calibration that can be replaced.\n"
            "Remove it, or name another in radio.calibration."
        ) from None
    if emulate and not emulated:
        raise InputError(
            f"{target}: this calibration is a device's, and the emulator's would replace it.\n"
            "Name another file with --set radio.calibration=FILE."
        )


class _Person:
    """Asks on the terminal for each change of the set-up."""

    def __init__(self, usrp: Usrp) -> None:
        self._channels = usrp.channels

    def clear(self) -> None:
        self._ask("Connect the antennas, take any reflector away, and stand clear")

    def place_reflector(self, position_m: tuple[float, float]) -> None:
        self._ask("Place the reflector at ({:.2f}, {:.2f}) m, and stand clear".format(*position_m))

    def connect_cable(self, tx: int, rx: int, length_m: float) -> None:
        self._ask(
            f"Join the feed of transmit channel {self._channels['tx'][tx]} to that of receive "
            f"channel {self._channels['rx'][rx]}, through the cable and at least 30 dB"
        )

    def _ask(self, request: str) -> None:
        click.echo(f"{request}. Then press Enter to transmit. ", err=True, nl=False)
        if not sys.stdin.readline():
            click.echo(err=True)
            raise RunError("there was no answer. Run gr_isac calibrate from a terminal.")


def _table(usrp: Usrp, result: Calibration) -> str:
    rows = [["channel", "delay samples", "gain dB", "phase deg"]]
    for side in SIDES:
        for channel, response in zip(usrp.channels[side], getattr(result, side), strict=True):
            gain, phase = cmath.polar(response.gain)
            figures = response.delay_samples, 20 * math.log10(gain), math.degrees(phase)
            rows.append([f"{side} {channel}", *(f"{figure:8.2f}" for figure in figures)])
    samples = result.leakage[0][0].delay_samples - result.rx[0].delay_samples
    range_m = range_of(samples / usrp.rate_hz)
    return f"{columns(rows)}\nThe leakage appears at a range of {range_m:.2f} m."
