# SPDX-License-Identifier: GPL-3.0-or-later
"""The state that an emulated Sink and Source share, as gr-uhd's share one device."""

import math
import time
from typing import Any

import pmt

from ... import _isac
from .models import Model

_B210_CLOCKS_HZ = (220e3, 61.44e6)
_LARGEST_DECIMATION = 512
_SOURCES = ("internal", "external", "gpsdo")


class Board:
    """Coerces and refuses settings as UHD does, and passes the rest to the sample engine."""

    def __init__(self, model: Model, *, follows_host: bool) -> None:
        self.model = model
        self.engine = _isac.radio.EmulatedDevice(follows_host)
        self.streams: dict[str, list[int]] = {}
        self.subdevices = dict.fromkeys(("tx", "rx"), model.subdevices)
        self.rates_hz = dict.fromkeys(("tx", "rx"), 1e6)
        self.clock_hz = model.clocks_hz[0] if model.clocks_hz else 16e6
        self.values: dict[tuple[str, str, int], Any] = {}
        self.command_time_s: float | None = None
        self._follows_host = follows_host
        self._clock_is_free = not model.clocks_hz
        self._gpio = {"CTRL": 0, "DDR": 0}
        self._open_channels: dict[str, int] = {}
        self.sources = {"clock": "internal", "time": "internal"}

    def set_clock(self, clock_hz: float) -> None:
        """Set the master clock, as `master_clock_rate` does on opening."""
        low_hz, high_hz = _B210_CLOCKS_HZ
        known = self.model.clocks_hz
        if clock_hz not in known and (known or not low_hz <= clock_hz <= high_hz):
            listed = ", ".join(f"{hz / 1e6:g}" for hz in known) or f"up to {high_hz / 1e6:g}"
            raise RuntimeError(
                f"Invalid master clock rate {clock_hz / 1e6:g} MHz; "
                f"the {self.model.name.upper()} has {listed} MHz"
            )
        self.clock_hz, self._clock_is_free = clock_hz, False

    def set_rate(self, side: str, rate_hz: float) -> None:
        """Take the nearest rate that divides the master clock, in silence."""
        if self._clock_is_free:
            doublings = math.floor(math.log2(self._highest_clock_hz() / rate_hz))
            self.clock_hz = min(rate_hz * 2 ** max(doublings, 0), _B210_CLOCKS_HZ[1])
        decimation = min(max(round(self.clock_hz / rate_hz), 1), _LARGEST_DECIMATION)
        self.rates_hz[side] = self.clock_hz / decimation

    def _highest_clock_hz(self) -> float:
        return _B210_CLOCKS_HZ[1] / max(self._open_channels.values(), default=1)

    def open_stream(self, side: str, wire_format: str) -> None:
        """A B210 learns only now how many channels share its converters."""
        if self.model.rfnoc:
            if wire_format != "sc16":
                raise ValueError(f"the {self.model.name.upper()} has no wire format {wire_format}")
            return
        count = self._open_channels[side] = len(self.streams[side])
        self.set_rate(side, self.rates_hz[side])
        if self.clock_hz > self._highest_clock_hz():
            raise ValueError(
                f"a master clock rate of {self.clock_hz / 1e6:g} MHz is over the "
                f"{self._highest_clock_hz() / 1e6:g} MHz of {count} {side.upper()} channels"
            )
        if sum(self._open_channels.values()) == 3:
            raise RuntimeError("the B210 cannot have two channels one way and one the other")

    def set_source(self, kind: str, source: str) -> None:
        """Where the device cannot pair it with the other source, that changes too, in silence."""
        if source not in _SOURCES:
            raise ValueError(f"Invalid {kind} source {source}")
        self.sources[kind] = source
        mixed = self.model.mixed_sources
        if mixed is not None and (self.sources["clock"], self.sources["time"]) not in mixed:
            self.sources = dict.fromkeys(self.sources, source)

    def gpio_banks(self) -> list[str]:
        """A device with two radios lists each bank once for each, with its slot's letter."""
        slots = ("A", "B") if self.model.rfnoc else ("",)
        return [bank + slot for slot in slots for bank in self.model.gpio_pins]

    def set_time_at_last_pulse(self, time_s: float) -> None:
        """Pulses mark the host's whole seconds. Taking the last spares the wait for the next."""
        self.engine.set_time(time_s + (time.time() % 1 if self._follows_host else 0))

    def channel(self, side: str, port: int) -> int:
        """The device's channel behind a block's port."""
        channel, count = self.streams[side][port], len(self.subdevices[side])
        if channel >= count:
            raise IndexError(
                f"{side.upper()} channel {channel} is out of range: "
                f"this {self.model.name.upper()} has {count}"
            )
        return channel

    def set_gpio(self, bank: str, attribute: str, value: int, mask: int) -> None:
        """Only pins that exist, are outputs and are under manual control follow `OUT`."""
        bank = bank.removesuffix("A") if self.model.rfnoc else bank
        if bank not in self.model.gpio_pins or attribute not in ("OUT", *self._gpio):
            raise RuntimeError(f"The hardware has no GPIO attribute {bank}/{attribute}")
        if attribute != "OUT":
            self._gpio[attribute] = self._gpio[attribute] & ~mask | value & mask
            return
        driven = self._gpio["DDR"] & ~self._gpio["CTRL"] & (1 << self.model.gpio_pins[bank]) - 1
        self.engine.write_gpio(self.command_time_s, value, mask & driven)

    def obey(self, command: Any) -> None:
        """A message to a `command` port, or a `tx_command` tag: its `time` and `gpio` keys."""

        def field(fields: Any, key: str) -> Any:
            return pmt.dict_ref(fields, pmt.intern(key), pmt.PMT_NIL)

        keys = pmt.dict_keys(command)
        if others := {str(pmt.nth(n, keys)) for n in range(pmt.length(keys))} - {"time", "gpio"}:
            raise ValueError(f"the emulator takes no {min(others)} while it runs")
        if pmt.dict_has_key(command, pmt.intern("time")):
            self.command_time_s = None
            if not pmt.is_null(pair := field(command, "time")):
                self.command_time_s = pmt.to_uint64(pmt.car(pair)) + pmt.to_double(pmt.cdr(pair))
        if not pmt.is_null(gpio := field(command, "gpio")):
            bank, attribute = (pmt.symbol_to_string(field(gpio, key)) for key in ("bank", "attr"))
            value, mask = (int(pmt.to_double(field(gpio, key))) for key in ("value", "mask"))
            self.set_gpio(bank, attribute, value, mask)
