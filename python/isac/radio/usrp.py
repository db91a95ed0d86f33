# SPDX-License-Identifier: GPL-3.0-or-later
"""Opening a station's USRP through gr-uhd, and refusing whatever it did not grant."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, Literal

from .. import _isac
from ..errors import InputError, RunError
from ..scenario import Radio, Scenario, Station
from ..scenario.radio import gain_of
from ..scenario.tree import channels_of
from ..scenario.values import shown
from ..spelling import quoted

Side = Literal["tx", "rx"]
SIDES: tuple[Side, Side] = ("tx", "rx")

_TUNING_LEAD_S = 0.1
_LOCK_TIMEOUT_S = 2.0
# UHD reports an overflow only once a wait for samples has timed out.
_RECEIVE_TIMEOUT_S = 0.01
# A synthesiser's steps leave a few hertz; anything more was clipped to the device's range.
_CARRIER_TOLERANCE = 1e-6
_RATE_TOLERANCE = 1e-7


def gr_uhd() -> Any:
    """The `gnuradio.uhd` module. Importing it opens no device."""
    try:
        from gnuradio import uhd
    except ImportError as error:
        raise RunError(
            f"this GNU Radio has no gr-uhd, which a `radio` section needs: {error}.\n"
            "Install one that has, and do not `import uhd` in the same process."
        ) from None
    return uhd


def radio_of(scenario: Scenario, station: Station) -> Radio:
    """The station's radio; InputError if it has none, because nothing sends without one."""
    if station.radio is None:
        raise InputError(
            f"{scenario.source}: radio: station {station.name} has no radio section, and nothing "
            "transmits without one.\nAdd it, as in examples/scenarios/b210.yml."
        )
    if station.waveform.symbol_period_s:
        raise InputError(
            f"{scenario.source}: waveform.symbol_period_s: a radio sends its symbols without a "
            "pause. Remove the key."
        )
    return station.radio


def require_own_devices(scenario: Scenario, emulate: bool) -> None:
    """InputError unless each station has a radio, and no two would open the same device."""
    users: dict[str, str] = {}
    for station in scenario.stations:
        address = radio_of(scenario, station).device_args
        if users.setdefault(address, station.name) != station.name and not emulate:
            raise InputError(
                f"{scenario.source}: radio.device_args: {users[address]} and {station.name} would "
                "open the same USRP.\nGive each station its own, with `serial=` or `addr=`."
            )


class Usrp:
    """A configured USRP Sink and Source on one device.

    `driver` supplies the two blocks: `gnuradio.uhd`, or an emulator. `origin_unix_s` is the
    instant at which the device's clock read zero.
    """

    def __init__(self, scenario: Scenario, station: Station, driver: Any) -> None:
        self.station = station
        self.radio = radio_of(scenario, station)
        self.rate_hz = station.waveform.sample_rate_hz
        self.channels = {side: channels_of(station, side) for side in SIDES}
        self._place = f"{scenario.source}: station {station.name}"
        self._uhd = gr_uhd()
        self.emulated = driver is not self._uhd
        self._open(driver)
        self._model = ""
        with suppress(RuntimeError, LookupError):  # It also reads EEPROMs, which may be blank.
            self._model = self.sink.get_usrp_info(0).get("mboard_id", "").lower()
        self.overflow_clears_queue = not self._model.startswith("b2")
        self._set_references()
        self._set_rates()
        self.origin_unix_s = self._set_time()
        self._tune()
        for side in SIDES:
            self._set_ports(side)
        if self.radio.codebook_deg:
            self._claim_pins()
        self.source.set_recv_timeout(_RECEIVE_TIMEOUT_S)
        # After a call that gave no samples, the scheduler lets a source sleep for 250 ms.
        self.source.set_blkd_input_timer_value(0)

    def now_s(self) -> float:
        """The device's time."""
        return self.source.get_time_now().get_real_secs()

    def order_capture(self, tick: int, samples: int) -> None:
        """Ask for so many samples from a device time on, counted in samples."""
        order = self._uhd.stream_cmd(self._uhd.stream_mode.STREAM_MODE_NUM_SAMPS_AND_DONE)
        order.num_samps = samples
        order.stream_now = False
        order.time_spec = self._uhd.time_spec.from_ticks(tick, self.rate_hz)
        self.source.issue_stream_cmd(order)

    def cancel_captures(self) -> None:
        """Drop those that were ordered, on a device whose `overflow_clears_queue`."""
        stop = self._uhd.stream_cmd(self._uhd.stream_mode.STREAM_MODE_STOP_CONTINUOUS)
        self.source.issue_stream_cmd(stop)

    def _block(self, side: Side) -> Any:
        return self.sink if side == "tx" else self.source

    def _each_channel(self) -> Iterator[tuple[Any, int]]:
        for side in SIDES:
            for port in range(len(self.channels[side])):
                yield self._block(side), port

    def _refusal(self, key: str, cause: str) -> InputError:
        return InputError(f"{self._place}: {key}: {cause}")

    @contextmanager
    def _setting(self, key: str, mend: str) -> Iterator[None]:
        """Turn what UHD throws into a refusal that names the key."""
        try:
            yield
        except (InputError, RunError):
            raise
        except (RuntimeError, LookupError, ValueError) as error:
            raise self._refusal(key, f"the device refused it: {_reason(error)}.\n{mend}") from None

    def _open(self, driver: Any) -> None:
        radio, address = self.radio, self.radio.device_args
        if radio.master_clock_hz != "auto":
            # Most devices can set their master clock only as they are opened.
            address = f"{address},master_clock_rate={radio.master_clock_hz!r}".lstrip(",")
        streams = {side: self._stream_args(side) for side in SIDES}
        try:
            with _every_overflow_reported():
                self.source = driver.usrp_source(address, streams["rx"], False)
            self.sink = driver.usrp_sink(address, streams["tx"], _isac.radio.LENGTH_TAG)
        except (RuntimeError, LookupError, ValueError) as error:
            raise self._failure_to_open(error) from None
        for side in SIDES:
            if subdevice := getattr(radio, f"{side}_subdevice"):
                with self._setting(f"radio.{side}_subdevice", "uhd_usrp_probe lists them."):
                    self._block(side).set_subdev_spec(subdevice, 0)
            with self._setting(self._channel_key(side), "Use channels that it has."):
                for port in range(len(self.channels[side])):
                    self._block(side).get_antennas(port)

    def _stream_args(self, side: Side) -> Any:
        with self._setting("radio.stream_args", "Write them as KEY=VALUE, with commas between."):
            extra = self._uhd.device_addr(self.radio.stream_args)
        channels = list(self.channels[side])
        return self._uhd.stream_args("fc32", self.radio.wire_format, extra, channels)

    def _open_streams(self) -> None:
        """Before any flowgraph does: its `start` never returns if a block's throws.

        A B2xx may also change its master clock and its time as they open.
        """
        try:
            self.source.start()
            self.sink.start()
        except (RuntimeError, LookupError, ValueError) as error:
            reason = _reason(error)
            keys = [self._channel_key(side) for side in SIDES]
            keys += ["radio.stream_args"] * bool(self.radio.stream_args)
            keys += ["radio.wire_format"] * (self.radio.wire_format != "sc16")
            mend = "Use what it has, and see that no other program holds it."
            if self._model.startswith("b2"):
                mend = "A B2xx takes one channel each way, or two each way at up to 30.72 MS/s."
            raise self._refusal(
                "radio.master_clock_hz" if "clock rate" in reason else ", ".join(keys),
                f"the device refused its streams: {reason}.\n{mend}",
            ) from None

    def _channel_key(self, side: Side) -> str:
        listed = getattr(self.radio, f"{side}_channels")
        key = f"radio.{side}_channels" if listed else f"array.{side}_elements"
        return f"{key} (channels {', '.join(map(str, self.channels[side][:8]))})"

    def _failure_to_open(self, error: Exception) -> Exception:
        reason = _reason(error)
        if "no devices found" in reason.lower():
            return RunError(
                f"{self._place}: no USRP was found with radio.device_args "
                f"{quoted(self.radio.device_args)}.\nCheck its power and its cable, and list the "
                "devices with uhd_find_devices. To try without one, add --emulate."
            )
        if "clock rate" in reason.lower().replace("_", " "):
            return self._refusal("radio.master_clock_hz", f"{reason}.\nUse one that it has.")
        if "channel" in reason.lower():
            side: Side = "tx" if hasattr(self, "source") else "rx"
            return self._refusal(self._channel_key(side), f"{reason}.\nUse channels that it has.")
        return RunError(f"{self._place}: the USRP could not be opened: {reason}.")

    def _set_references(self) -> None:
        with self._setting("radio.clock_source", "Use one that it has."):
            self.source.set_clock_source(self.radio.clock_source, 0)
        with self._setting("radio.time_source", "Use one that it has."):
            self.source.set_time_source(self.radio.time_source, 0)
        # An N3xx or X4x0 changes one source to suit the other. An X4x0 has two internal clocks.
        clock = self.source.get_clock_source(0).replace("mboard", "internal")
        pulse = self.source.get_time_source(0)
        if (clock, pulse) != (self.radio.clock_source, self.radio.time_source):
            raise self._refusal(
                "radio.clock_source, radio.time_source",
                f"asked for {self.radio.clock_source} and {self.radio.time_source}, but the device "
                f"took {clock} and {pulse}.\nIt cannot pair those: give both the same source.",
            )
        sensors = self.source.get_mboard_sensor_names(0)
        if self.radio.clock_source != "internal" and "ref_locked" in sensors:
            self._await(
                lambda: self.source.get_mboard_sensor("ref_locked", 0).to_bool(),
                "the device did not lock to radio.clock_source.\nCheck the 10 MHz cable.",
            )

    def _await(self, condition: Callable[[], bool], cause: str) -> None:
        deadline_s = time.monotonic() + _LOCK_TIMEOUT_S
        while not condition():
            if time.monotonic() > deadline_s:
                raise RunError(f"{self._place}: {cause}")
            time.sleep(0.01)

    def _set_rates(self) -> None:
        key = "waveform.fft_size x waveform.subcarrier_spacing_hz"
        with self._setting(key, "Use a rate that it has."):
            for side in SIDES:
                self._block(side).set_samp_rate(self.rate_hz)
        self._open_streams()
        clock_hz, asked_hz = self.source.get_clock_rate(0), self.radio.master_clock_hz
        if asked_hz != "auto" and not math.isclose(clock_hz, asked_hz, rel_tol=_RATE_TOLERANCE):
            raise self._refusal(
                "radio.master_clock_hz",
                f"asked for {shown(asked_hz)} Hz, but the device runs at {shown(clock_hz)} Hz.\n"
                "Use a master clock that it has with this many channels.",
            )
        for side in SIDES:
            granted_hz = self._block(side).get_samp_rate()
            if not math.isclose(granted_hz, self.rate_hz, rel_tol=_RATE_TOLERANCE):
                raise self._refusal(
                    key,
                    f"asked for a sample rate of {shown(self.rate_hz)} Hz, but the device granted "
                    f"{shown(granted_hz)} Hz, which would scale every range.\nUse a rate that "
                    f"divides radio.master_clock_hz, now {shown(clock_hz)}, or change that.",
                )

    def _set_time(self) -> float:
        zero = self._uhd.time_spec(0.0)
        if self.radio.time_source == "internal":
            self.source.set_time_now(zero, 0)
            return time.time() - self.now_s()
        with self._setting("radio.time_source", "Check the cable of the pulse per second."):
            self.source.set_time_unknown_pps(zero)
        # The pulses mark whole seconds, so every device that shares them finds the same ones.
        return round(time.time() - self.now_s())

    def _tune(self) -> None:
        converted = self.radio.tune_hz != "auto"
        key = "radio.tune_hz" if converted else "waveform.carrier_hz"
        asked_hz = float(self.radio.tune_hz if converted else self.station.waveform.carrier_hz)
        mend = "Stay within its range" + "." * converted
        mend += "" if converted else ", or give radio.tune_hz for a frequency converter."
        with self._setting(key, mend):
            if self.radio.coherent_tuning:
                self.source.set_command_time(self._uhd.time_spec(self.now_s() + _TUNING_LEAD_S), 0)
            for block, port in self._each_channel():
                block.set_center_freq(self._uhd.tune_request(asked_hz), port)
            self.source.clear_command_time(0)
        for block, port in self._each_channel():
            granted_hz = block.get_center_freq(port)
            if not math.isclose(granted_hz, asked_hz, rel_tol=_CARRIER_TOLERANCE):
                raise self._refusal(
                    key,
                    f"asked for {shown(asked_hz)} Hz, but the device tuned to "
                    f"{shown(granted_hz)} Hz.\n{mend}",
                )
        self._await(
            lambda: all(
                block.get_sensor("lo_locked", port).to_bool()
                for block, port in self._each_channel()
                if "lo_locked" in block.get_sensor_names(port)
            ),
            f"the device did not lock at {shown(asked_hz)} Hz.\nCheck radio.clock_source.",
        )

    def _set_ports(self, side: Side) -> None:
        block = self._block(side)
        antenna, gain_db = getattr(self.radio, f"{side}_antenna"), gain_of(self.radio, side)
        for port in range(len(self.channels[side])):
            if antenna and antenna not in (known := block.get_antennas(port)):
                raise self._refusal(
                    f"radio.{side}_antenna",
                    f"the device has no port {quoted(antenna)}.\nUse one of: {', '.join(known)}.",
                )
            if antenna:
                block.set_antenna(antenna, port)
            gains = block.get_gain_range(port)
            if not gains.start() <= gain_db <= gains.stop():
                raise self._refusal(
                    f"radio.{side}_gain_db",
                    f"the device cannot give {gain_db:g} dB.\n"
                    f"Use {gains.start():g} to {gains.stop():g}.",
                )
            block.set_gain(gain_db, port)

    def _claim_pins(self) -> None:
        radio = self.radio
        if self._model.startswith("x4"):
            raise self._refusal(
                "radio.codebook_deg",
                "gr-uhd cannot give an X4x0's GPIO pins to its radio, so they would not steer.\n"
                "Use a B210 or an X310 for a phased array.",
            )
        self._require_first_radio()
        mask = sum(1 << pin for pin in radio.tx_beam_pins + radio.rx_beam_pins)
        # A device with two radios lists FP0 as FP0A and FP0B, so only its setter knows the names.
        banks = [one for one in self.sink.get_gpio_banks(0) if one[:2] not in ("RX", "TX")]
        with self._setting("radio.gpio_bank", f"Use {banks[0] if banks else 'one that it has'}."):
            for attribute, value in (("CTRL", 0), ("DDR", mask)):
                self.sink.set_gpio_attr(radio.gpio_bank, attribute, value, mask, 0)

    def _require_first_radio(self) -> None:
        """Only it drives the pins, and UHD times the commands only of a radio that is in use."""
        radio = self.radio
        if radio.gpio_bank.upper() == "FP0B":
            raise self._refusal(
                "radio.gpio_bank", "gr-uhd cannot give the pins to radio B.\nUse FP0."
            )
        if all(one and "A" not in one for one in (radio.tx_subdevice, radio.rx_subdevice)):
            raise self._refusal(
                "radio.tx_subdevice",
                "radio A drives the pins, and its commands are timed only if it is in use.\n"
                "Send or receive through slot A.",
            )


@contextmanager
def _every_overflow_reported() -> Iterator[None]:
    """A USRP Source keeps quiet for as long as this preference said when it was made."""
    usual_ms = _isac.radio.swap_uhd_logging_interval_ms(0)
    try:
        yield
    finally:
        _isac.radio.swap_uhd_logging_interval_ms(usual_ms)


def _reason(error: Exception) -> str:
    """UHD's text on one line."""
    return " ".join(str(error).split()).rstrip(".")[:300]
