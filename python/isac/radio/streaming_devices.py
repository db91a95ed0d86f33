# SPDX-License-Identifier: GPL-3.0-or-later
"""Opening a radio through gr-soapy or gr-iio, and refusing whatever it did not grant."""

import importlib
import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Literal

from ..errors import InputError, RunError
from ..scenario import Radio
from ..scenario.radio import AD936X_ATTENUATION_DB, gain_of
from ..scenario.values import shown
from ..spelling import quoted

Side = Literal["tx", "rx"]

_RATE_KEY = "waveform.fft_size x waveform.subcarrier_spacing_hz"
# Their synthesisers' steps leave a few hertz.
_TOLERANCE = 2e-6
_IIO_BUFFER_SAMPLES = 1 << 16
_IIO_BANDS_HZ = (200e3, 40e6)
_DRIVER_ERRORS = (RuntimeError, LookupError, ValueError)


def open_stream(
    radio: Radio, side: Side, channels: int, rate_hz: float, carrier_hz: float, place: str
) -> Any:
    """The configured sink (`tx`) or source (`rx`). `place` begins each error's message."""
    try:
        module = importlib.import_module(f"gnuradio.{radio.driver}")
    except ImportError as error:
        raise RunError(
            f"{place}: this GNU Radio has no gr-{radio.driver}, which radio.driver asks for: "
            f"{error}.\nInstall one that has. To try without a radio, add --emulate."
        ) from None
    opener = {"soapy": _Soapy, "iio": _Iio}[radio.driver](radio, side, place)
    try:
        block = opener.open(module, channels)
    except InputError:
        raise
    except _DRIVER_ERRORS as error:
        raise RunError(
            f"{place}: no radio could be opened with radio.device_args "
            f"{quoted(radio.device_args)}: {_reason(error)}.\n{opener.how_to_find} To try "
            "without one, add --emulate."
        ) from None
    opener.configure(
        block, channels, rate_hz, carrier_hz if radio.tune_hz == "auto" else radio.tune_hz
    )
    return block


class _Opener:
    how_to_find = ""

    def __init__(self, radio: Radio, side: Side, place: str) -> None:
        self.radio, self.side, self._place = radio, side, place
        self.carrier_key = "waveform.carrier_hz" if radio.tune_hz == "auto" else "radio.tune_hz"

    def open(self, module: Any, channels: int) -> Any:
        raise NotImplementedError

    def configure(self, block: Any, channels: int, rate_hz: float, carrier_hz: float) -> None:
        raise NotImplementedError

    def refusal(self, key: str, cause: str) -> InputError:
        return InputError(f"{self._place}: {key}: {cause}")

    @contextmanager
    def setting(self, key: str) -> Iterator[None]:
        """Turn what the driver throws into a refusal that names the key."""
        try:
            yield
        except InputError:
            raise
        except _DRIVER_ERRORS as error:
            raise self.refusal(key, f"the device refused it: {_reason(error)}.") from None


class _Soapy(_Opener):
    how_to_find = (
        "Install the radio's SoapySDR module, and list the devices with SoapySDRUtil --find."
    )

    def open(self, module: Any, channels: int) -> Any:
        make = module.sink if self.side == "tx" else module.source
        return make(
            self.radio.device_args, "fc32", channels, "", self.radio.stream_args, [""], [""]
        )

    def configure(self, block: Any, channels: int, rate_hz: float, carrier_hz: float) -> None:
        radio = self.radio
        if radio.clock_source != "internal":
            with self.setting("radio.clock_source"):
                block.set_clock_source(radio.clock_source)
        if radio.master_clock_hz != "auto":
            with self.setting("radio.master_clock_hz"):
                block.set_master_clock_rate(radio.master_clock_hz)
        for channel in range(channels):
            with self.setting(_RATE_KEY):
                block.set_sample_rate(channel, rate_hz)
                self._require(_RATE_KEY, rate_hz, block.get_sample_rate(channel))
                bands = block.get_bandwidth_range(channel)
                wide = [max(rate_hz, one.minimum()) for one in bands if one.maximum() >= rate_hz]
                if bands:
                    block.set_bandwidth(channel, min(wide or [max(one.maximum() for one in bands)]))
            with self.setting(self.carrier_key):
                block.set_frequency(channel, carrier_hz)
                self._require(self.carrier_key, carrier_hz, block.get_frequency(channel))
            self._set_port(block, channel)

    def _require(self, key: str, asked_hz: float, granted_hz: float) -> None:
        if not math.isclose(granted_hz, asked_hz, rel_tol=_TOLERANCE):
            raise self.refusal(
                key,
                f"asked for {shown(asked_hz)} Hz, but the device granted {shown(granted_hz)} Hz.\n"
                "Use a value that it has: SoapySDRUtil --probe lists them.",
            )

    def _set_port(self, block: Any, channel: int) -> None:
        side = self.side
        if antenna := getattr(self.radio, f"{side}_antenna"):
            if antenna not in (known := block.list_antennas(channel)):
                raise self.refusal(
                    f"radio.{side}_antenna",
                    f"the device has no port {quoted(antenna)}.\nUse one of: {', '.join(known)}.",
                )
            block.set_antenna(channel, antenna)
        with self.setting(f"radio.{side}_gain_db"):
            # An automatic gain would change the background from frame to frame.
            if block.has_gain_mode(channel):
                block.set_gain_mode(channel, False)
            gains, gain_db = block.get_gain_range(channel), gain_of(self.radio, side)
            if not gains.minimum() <= gain_db <= gains.maximum():
                raise self.refusal(
                    f"radio.{side}_gain_db",
                    f"the device cannot give {gain_db:g} dB.\n"
                    f"Use {gains.minimum():g} to {gains.maximum():g}.",
                )
            block.set_gain(channel, gain_db)


class _Iio(_Opener):
    """An AD936x. gr-iio reads nothing back, so the scenario's checks hold the chip's limits."""

    how_to_find = "Check its cable, and list the devices with iio_info -s."

    def open(self, module: Any, channels: int) -> Any:
        if not self.radio.device_args:
            raise self.refusal(
                "radio.device_args",
                "gr-iio needs the radio's address.\nA Pluto's is ip:192.168.2.1.",
            )
        opening = self.radio.device_args, [True, True] * channels, _IIO_BUFFER_SAMPLES
        if self.side == "tx":
            return module.fmcomms2_sink_fc32(*opening, False)
        return module.fmcomms2_source_fc32(*opening)

    def configure(self, block: Any, channels: int, rate_hz: float, carrier_hz: float) -> None:
        block.set_len_tag_key("")
        with self.setting(self.carrier_key):
            block.set_frequency(round(carrier_hz))
        with self.setting(_RATE_KEY):
            block.set_samplerate(round(rate_hz))
            block.set_filter_params("Auto", "", 0, 0)
        gain_db = gain_of(self.radio, self.side)
        with self.setting(f"radio.{self.side}_gain_db"):
            for channel in range(channels):
                if self.side == "tx":
                    block.set_attenuation(channel, AD936X_ATTENUATION_DB - gain_db)
                else:
                    block.set_gain_mode(channel, "manual")
                    block.set_gain(channel, gain_db)
        if self.side == "tx":
            block.set_bandwidth(round(min(max(rate_hz, _IIO_BANDS_HZ[0]), _IIO_BANDS_HZ[1])))
            return
        for track in (block.set_quadrature, block.set_rfdc, block.set_bbdc):
            track(True)


def _reason(error: Exception) -> str:
    return " ".join(str(error).split()).rstrip(".")[:300]
