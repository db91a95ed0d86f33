# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks of a station's radio against its other sections."""

from .document import Fault, KeyPath
from .radio import AD936X_ATTENUATION_DB, Radio, gain_of
from .tree import ScenarioKeys, Station, channels_of

MAX_BURST_SAMPLES = 2**26


def check_radio(scenario: ScenarioKeys, station: Station, path: KeyPath) -> None:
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
    if radio.driver != "uhd":
        _check_streaming(station, radio, path)
    if radio.driver == "iio":
        _check_ad936x(station, radio, path)
    if radio.codebook_deg:
        _check_phased_array(scenario, station, radio, path)


def _check_streaming(station: Station, radio: Radio, path: KeyPath) -> None:
    if radio.codebook_deg:
        raise Fault(
            (*path, "radio", "codebook_deg"),
            f"gr-{radio.driver} cannot time a change of beams.\nRemove this key, or use a USRP.",
        )
    for side in ("tx", "rx"):
        channels = channels_of(station, side)
        if channels != tuple(range(len(channels))):
            raise Fault(
                (*path, "radio", f"{side}_channels"),
                f"gr-{radio.driver} takes a radio's channels in order, from 0.\nRemove this key.",
            )


def _check_ad936x(station: Station, radio: Radio, path: KeyPath) -> None:
    """The chip's limits, which gr-iio passes over in silence."""
    waveform, array = station.waveform, station.array
    tuned: tuple[KeyPath, float] = ("waveform", "carrier_hz"), waveform.carrier_hz
    if radio.tune_hz != "auto":
        tuned = ("radio", "tune_hz"), radio.tune_hz
    limits: list[tuple[KeyPath, float, float, float, str]] = [
        (*tuned, 70e6, 6e9, "a carrier of {} Hz"),
        (("waveform", "fft_size"), waveform.sample_rate_hz, 521e3, 61.44e6, "{} samples a second"),
        (("radio", "tx_gain_db"), radio.tx_gain_db, 0, AD936X_ATTENUATION_DB, "a gain of {} dB"),
        (("radio", "rx_gain_db"), gain_of(radio, "rx"), -3, 71, "a gain of {} dB"),
        (("array", "tx_elements"), array.tx_elements, 1, 2, "{} channels"),
        (("array", "rx_elements"), array.rx_elements, 1, 2, "{} channels"),
    ]
    for key, value, least, most, what in limits:
        if not least <= value <= most:
            raise Fault(
                (*path, *key),
                f"the AD936x that gr-iio drives cannot give {what.format(format(value, 'g'))}.\n"
                f"It gives {least:g} to {most:g}.",
            )


def _check_phased_array(
    scenario: ScenarioKeys, station: Station, radio: Radio, path: KeyPath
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
