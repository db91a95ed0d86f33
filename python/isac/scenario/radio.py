# SPDX-License-Identifier: GPL-3.0-or-later
"""The `radio` section of a scenario, and its checks against the other sections."""

from typing import TYPE_CHECKING, Literal

from .document import Fault, KeyPath
from .parameter import Section, parameter

if TYPE_CHECKING:
    from .model import Scenario, Station

MAX_BURST_SAMPLES = 2**26

_USUAL_RX_GAIN_DB = 20.0
_Source = Literal["internal", "external", "gpsdo"]
_IN_HERTZ = "The unit is hertz: write 200e6 for 200 MHz."


class Emulator(Section):
    """The emulated USRP, which `simulate` and `--emulate` put in the device's place."""

    device: Literal["auto", "b210", "x310", "n310", "x410"] = parameter(
        "auto", "The model; `auto` follows `type=` in `device_args`, and else is the X410"
    )
    leakage_db: float | Literal["auto"] = parameter(
        "auto",
        "Coupling from a transmit to a receive element; `auto` is -50, or "
        "[suits the scene](radio.md#levels) if `rx_gain_db` is `auto` too",
        ge=-300,
        le=0,
    )
    overflow_rate: float = parameter(0.0, "Chance that a capture overflows", ge=0, le=1)
    late_rate: float = parameter(0.0, "Chance that a burst is late", ge=0, le=1)
    underflow_rate: float = parameter(0.0, "Chance that a burst underflows", ge=0, le=1)


class Radio(Section):
    """A station's USRP."""

    device_args: str = parameter("", "UHD device arguments, as in `serial=31A3D0F`", most=1000)
    tx_subdevice: str = parameter("", "UHD subdevices that send, as in `A:0 B:0`", most=200)
    rx_subdevice: str = parameter("", "UHD subdevices that receive", most=200)
    tx_channels: tuple[int, ...] = parameter(
        (), "The channel of each transmit element; if empty, 0, 1, ...", ge=0, le=255, most=256
    )
    rx_channels: tuple[int, ...] = parameter(
        (), "The channel of each receive element; if empty, 0, 1, ...", ge=0, le=255, most=256
    )
    tx_antenna: str = parameter("", "Transmit port; if empty, the device's default", most=64)
    rx_antenna: str = parameter("", "Receive port; if empty, the device's default", most=64)
    tx_gain_db: float = parameter(0.0, "Gain of each transmit channel", ge=-50, le=120)
    rx_gain_db: float | Literal["auto"] = parameter(
        "auto",
        "Gain of each receive channel; `auto` is 20, but the emulator may "
        "[suit it to the scene](radio.md#levels)",
        ge=-50,
        le=120,
    )
    backoff_db: float = parameter(15.0, "Mean transmit level below full scale", ge=6, le=60)
    master_clock_hz: float | Literal["auto"] = parameter(
        "auto", "Master clock; `auto` leaves it to the device", ge=1e5, le=1e11, mend=_IN_HERTZ
    )
    clock_source: _Source = parameter("internal", "Frequency reference")
    time_source: _Source = parameter("internal", "Pulse per second, which aligns stations in time")
    coherent_tuning: bool = parameter(True, "Tune all channels at one device time")
    tune_hz: float | Literal["auto"] = parameter(
        "auto",
        "Where the USRP tunes, behind a frequency converter; `auto` is the carrier",
        ge=1e5,
        le=1e11,
        mend=_IN_HERTZ,
    )
    duty_cycle: float = parameter(
        0.02, "Share of the time that frames fill; the radio is idle between them", ge=1e-5, le=1
    )
    lead_s: float = parameter(0.1, "How long before its time a frame is made", ge=1e-3, le=10)
    calibration: str = parameter(
        "",
        "Calibration file, from the scenario's folder; if empty, `SCENARIO.NAME.calibration.json`",
        most=4096,
    )
    codebook_deg: tuple[float, ...] = parameter(
        (),
        "The beams stored in a phased array, by number; if empty, the array is digital",
        ge=-90,
        le=90,
        most=1024,
    )
    gpio_bank: str = parameter("FP0", "The GPIO bank that steers a phased array", most=64)
    tx_beam_pins: tuple[int, ...] = parameter(
        (0, 1, 2, 3, 4, 5), "Pins of the transmit beam's number, lowest bit first", ge=0, le=31
    )
    rx_beam_pins: tuple[int, ...] = parameter(
        (6, 7, 8, 9, 10, 11), "Pins of the receive beam's number, lowest bit first", ge=0, le=31
    )
    receive_beams: int = parameter(
        3, "Neighbouring beams of a phased array that listen to a region in turn", ge=1, le=1024
    )
    emulator: Emulator = Emulator()


def channels_of(station: "Station", side: Literal["tx", "rx"]) -> tuple[int, ...]:
    """The device channels on one side: one an element, or one for a phased array."""
    assert station.radio
    count = 1 if station.radio.codebook_deg else getattr(station.array, f"{side}_elements")
    return getattr(station.radio, f"{side}_channels") or tuple(range(count))


def gain_of(radio: Radio, side: Literal["tx", "rx"]) -> float:
    """The gain that the device is asked for on one side, in dB."""
    gain_db = getattr(radio, f"{side}_gain_db")
    return _USUAL_RX_GAIN_DB if gain_db == "auto" else gain_db


def check_radio(scenario: "Scenario", station: "Station", path: KeyPath) -> None:
    """Raise Fault where a station's radio cannot do what its other sections ask."""
    radio, waveform = station.radio, station.waveform
    if radio is None:
        return
    for side in ("tx", "rx"):
        given = getattr(radio, f"{side}_channels")
        needed = 1 if radio.codebook_deg else getattr(station.array, f"{side}_elements")
        if given and not len(given) == len(set(given)) == needed:
            why = "a phased array" if radio.codebook_deg else f"array.{side}_elements"
            raise Fault(
                (*path, "radio", f"{side}_channels"),
                f"it lists {list(given)}, but {why} needs {needed} different channels.\n"
                "List one for each, or remove the key.",
            )
    if station.scan.threshold == "paper":
        raise Fault(
            (*path, "scan", "threshold"),
            "`paper` trusts a noise level in watts, which a radio does not give.\nUse calibrated.",
        )
    samples = waveform.symbols_per_frame * (waveform.fft_size + waveform.cyclic_prefix_samples)
    samples *= max(len(channels_of(station, "tx")), len(channels_of(station, "rx")))
    if samples > MAX_BURST_SAMPLES:
        raise Fault(
            (*path, "waveform", "symbols_per_frame"),
            f"a frame has {samples} samples on the radio's channels, over the limit of "
            f"{MAX_BURST_SAMPLES}.\nUse fewer symbols, or fewer array elements.",
        )
    if radio.codebook_deg:
        _check_phased_array(scenario, station, radio, path)


def _check_phased_array(
    scenario: "Scenario", station: "Station", radio: Radio, path: KeyPath
) -> None:
    beams = len(radio.codebook_deg)
    pins = radio.tx_beam_pins + radio.rx_beam_pins
    for key in ("tx_beam_pins", "rx_beam_pins"):
        if 2 ** len(getattr(radio, key)) < beams or len(set(pins)) < len(pins):
            raise Fault(
                (*path, "radio", key),
                f"{beams} beams need {(beams - 1).bit_length()} pins on each side, all different."
                "\nList so many, or shorten radio.codebook_deg.",
            )
    if station.user_angles_deg:
        raise Fault(
            (*path, "user_angles_deg"),
            "a phased array sends one stored beam at a time, so it has none for users.\n"
            "Remove this key, or radio.codebook_deg.",
        )
    wanted = min(radio.receive_beams, beams)
    if scenario.refine.enabled and scenario.refine.symbols < wanted:
        raise Fault(
            ("refine", "symbols"),
            f"station {station.name} listens to a region with {wanted} beams, a symbol each.\n"
            f"Use at least {wanted}, or lower radio.receive_beams.",
        )
