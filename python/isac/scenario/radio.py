# SPDX-License-Identifier: GPL-3.0-or-later
"""The `radio` section of a scenario, and its checks against the other sections."""

import re
from typing import Literal

from .parameter import Section, parameter

_USUAL_RX_GAIN_DB = 20.0
# Its transmit gain counts up from this attenuation, as on a B210, so that 0 dB is the least power.
AD936X_ATTENUATION_DB = 89.75
# With no pulse per second, a radio's clock is as good as its host's under NTP.
_HOST_CLOCK_ERROR_S, _PULSE_ERROR_S = 1e-3, 1e-7
# A B2xx holds three timed commands, so three changes must outlast a round trip over USB.
_B2XX_BEAM_CHANGE_S = 3e-4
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
    impairments: bool = parameter(
        True, "Whether it has the [impairments](radio.md#impairments) of the next five keys"
    )
    phase_noise_db: float = parameter(0.0, "Phase noise, over the model's", ge=-300, le=30)
    iq_image_dbc: float | Literal["auto"] = parameter(
        "auto", "Each mixer's image; `auto` is -35, or -40 on the X410", ge=-300, le=-10
    )
    dc_offset_dbfs: float = parameter(-51.0, "Each converter's offset", ge=-300, le=-10)
    compression_dbfs: float = parameter(
        0.0, "The level at which a transmit amplifier has lost 1 dB of gain", ge=-30, le=300
    )
    clock_error_ppm: float | Literal["auto"] = parameter(
        "auto", "Of the samples and the carrier; `auto` is ±2, or 0 on a reference", ge=-1e3, le=1e3
    )
    overflow_rate: float = parameter(0.0, "Chance that a capture overflows", ge=0, le=1)
    late_rate: float = parameter(0.0, "Chance that a burst is late", ge=0, le=1)
    underflow_rate: float = parameter(0.0, "Chance that a burst underflows", ge=0, le=1)


class Radio(Section):
    """A station's radio."""

    driver: Literal["uhd", "soapy", "iio"] = parameter(
        "uhd", "gr-uhd for a USRP; gr-soapy or gr-iio for [other radios](samples.md#other-radios)"
    )
    device_args: str = parameter(
        "", "Which device, as in `serial=31A3D0F`, `driver=lime` or `ip:192.168.2.1`", most=1000
    )
    stream_args: str = parameter(
        "", "UHD stream arguments, as in `streamer=replay_buffered`", most=1000
    )
    wire_format: Literal["sc16", "sc12"] = parameter(
        "sc16", "Samples on the link; only a B2xx has `sc12`, which saves a quarter"
    )
    link_gbps: float | Literal["auto"] = parameter(
        "auto",
        "The link's rate each way, for `check`; `auto` is [the model's](radio.md#the-link)",
        ge=1e-3,
        le=1e4,
        mend="The unit is gigabits a second: write 10 for 10 GbE.",
    )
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
    clock_error_s: float | Literal["auto"] = parameter(
        "auto",
        "How far the radio's clock may be from true time, which sets the "
        "[guards between turns](network.md#sharing-the-air-and-clocks); `auto` is 1e-3, or 1e-7 "
        "with a pulse per second",
        ge=0,
        le=1,
    )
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
    beam_change_s: float | Literal["auto"] = parameter(
        "auto",
        "Time left for each [change of beams](radio.md#phased-arrays), on average; `auto` is 3e-4 "
        "for `type=b200`, and else 0",
        ge=0,
        le=1,
    )
    emulator: Emulator = Emulator()


def arguments(text: str) -> dict[str, str]:
    """The keys and values of UHD's device or stream arguments."""
    return dict(re.findall(r"(\w+)\s*=\s*([^,\s]*)", text))


def clock_error_s(radio: Radio) -> float:
    """How far the radio's clock may be from true time."""
    if radio.clock_error_s != "auto":
        return radio.clock_error_s
    return _HOST_CLOCK_ERROR_S if radio.time_source == "internal" else _PULSE_ERROR_S


def beam_change_s(radio: Radio) -> float:
    """The time that the schedule leaves for each change of a phased array's beams."""
    if radio.beam_change_s != "auto":
        return radio.beam_change_s
    is_b2xx = radio.emulator.device == "b210" or arguments(radio.device_args).get("type") == "b200"
    return _B2XX_BEAM_CHANGE_S if is_b2xx else 0.0


def gain_of(radio: Radio, side: Literal["tx", "rx"]) -> float:
    """The gain that the device is asked for on one side, in dB."""
    gain_db = getattr(radio, f"{side}_gain_db")
    return _USUAL_RX_GAIN_DB if gain_db == "auto" else gain_db
