# SPDX-License-Identifier: GPL-3.0-or-later
"""What a station's bursts ask of the link between its host and its USRP."""

from dataclasses import dataclass

from ...scenario import Station
from ...scenario.radio import arguments
from ...scenario.tree import channels_of
from .models import named_model

_ADDRESSES = {"addr", "second_addr", "third_addr", "fourth_addr"}
_SAMPLE_BITS = {"sc16": 32, "sc12": 24}


@dataclass(frozen=True)
class LinkLoad:
    """Rates within a burst, and the link's each way, which is None if nothing tells it."""

    tx_gbps: float
    rx_gbps: float
    link_gbps: float | None


def link_load(station: Station) -> LinkLoad:
    """The load of a station that has a radio."""
    radio = station.radio
    assert radio
    channel_gbps = station.waveform.sample_rate_hz * _SAMPLE_BITS[radio.wire_format] / 1e9
    tx_gbps, rx_gbps = (len(channels_of(station, side)) * channel_gbps for side in ("tx", "rx"))
    if radio.link_gbps != "auto":
        return LinkLoad(tx_gbps, rx_gbps, radio.link_gbps)
    model = named_model(radio)
    lanes = len(_ADDRESSES & arguments(radio.device_args).keys()) or 1
    return LinkLoad(tx_gbps, rx_gbps, model.link_gbps * lanes if model else None)


def link_doubt(station: Station) -> str:
    """Why the link cannot carry the station's bursts; empty if it can."""
    radio, waveform, load = station.radio, station.waveform, link_load(station)
    assert radio
    if load.link_gbps is None:
        return ""
    model = named_model(radio)
    is_buffered = arguments(radio.stream_args).get("streamer") == "replay_buffered" or (
        model is not None and waveform.frame_s * waveform.sample_rate_hz <= model.tx_buffer_samples
    )
    mend = "Lower the sample rate, use fewer channels, or give a faster link's radio.link_gbps."
    if load.rx_gbps > load.link_gbps:
        need_gbps, fault = load.rx_gbps, "captures will overflow"
    elif load.tx_gbps > load.link_gbps and not is_buffered:
        need_gbps, fault = load.tx_gbps, "bursts will underflow"
        mend += " An X or N device can also send from its memory, with radio.stream_args: "
        mend += "streamer=replay_buffered."
    else:
        return ""
    return (
        f"station {station.name}: within a burst its samples need {need_gbps:.3g} Gb/s, but its "
        f"link has {load.link_gbps:g}, so on a device {fault}.\n{mend}"
    )
