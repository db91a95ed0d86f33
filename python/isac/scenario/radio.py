# SPDX-License-Identifier: GPL-3.0-or-later
"""The `radio` section of a scenario, and its checks against the other sections."""

from typing import Literal

from .parameter import Section, parameter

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


def gain_of(radio: Radio, side: Literal["tx", "rx"]) -> float:
    """The gain that the device is asked for on one side, in dB."""
    gain_db = getattr(radio, f"{side}_gain_db")
    return _USUAL_RX_GAIN_DB if gain_db == "auto" else gain_db
