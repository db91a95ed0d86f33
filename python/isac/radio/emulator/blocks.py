# SPDX-License-Identifier: GPL-3.0-or-later
"""The setters of gr-uhd's USRP Sink and Source, on the emulator's two blocks."""

from typing import Any

from gnuradio import gr

from ... import _isac
from ..usrp import gr_uhd
from .board import Board


class _Setters:
    """The methods of `uhd.usrp_block`, with its names for the arguments."""

    _board: Board
    _side: str

    def _join(self, board: Board, side: str, stream_args: Any) -> int:
        if stream_args.cpu_format != "fc32":
            raise ValueError("the emulator streams fc32 only")
        self._board, self._side, self._wire_format = board, side, stream_args.otw_format
        board.streams[side] = list(stream_args.channels) or [0]
        return len(board.streams[side])

    def _key(self, name: str, chan: int) -> tuple[str, str, int]:
        return name, self._side, self._board.channel(self._side, chan)

    def get_usrp_info(self, chan: int = 0) -> dict[str, str]:
        self._board.channel(self._side, chan)
        return {"mboard_id": self._board.model.name, "mboard_serial": "emulated"}

    def set_subdev_spec(self, spec: str, mboard: int = 0) -> None:
        known = self._board.model.subdevices
        if not set(spec.split()) <= set(known):
            raise ValueError(f"Invalid subdevice specification; there are {' '.join(known)}")
        self._board.subdevices[self._side] = tuple(spec.split())

    def set_samp_rate(self, rate: float) -> None:
        self._board.set_rate(self._side, rate)

    def get_samp_rate(self) -> float:
        return self._board.rates_hz[self._side]

    def get_clock_rate(self, mboard: int = 0) -> float:
        return self._board.clock_hz

    def set_center_freq(self, tune_request: Any, chan: int = 0) -> None:
        low_hz, high_hz = self._board.model.carriers_hz
        self._board.values[self._key("freq", chan)] = min(max(float(tune_request), low_hz), high_hz)

    def get_center_freq(self, chan: int = 0) -> float:
        return self._board.values.get(self._key("freq", chan), self._board.model.carriers_hz[0])

    def get_gain_range(self, chan: int = 0) -> Any:
        self._board.channel(self._side, chan)
        return gr_uhd().meta_range(0, self._board.model.largest_gains_db[self._side])

    def set_gain(self, gain: float, chan: int = 0) -> None:
        self._board.values[self._key("gain", chan)] = self.get_gain_range(chan).clip(gain)

    def get_gain(self, chan: int = 0) -> float:
        return self._board.values.get(self._key("gain", chan), 0.0)

    def get_antennas(self, chan: int = 0) -> list[str]:
        self._board.channel(self._side, chan)
        return list(self._board.model.antennas[self._side])

    def set_antenna(self, ant: str, chan: int = 0) -> None:
        if ant not in self.get_antennas(chan):
            raise ValueError(f"Invalid antenna selection {ant}")
        self._board.values[self._key("antenna", chan)] = ant

    def get_antenna(self, chan: int = 0) -> str:
        return self._board.values.get(self._key("antenna", chan), self.get_antennas(chan)[0])

    def get_sensor_names(self, chan: int = 0) -> list[str]:
        return ["lo_locked"]

    def get_sensor(self, name: str, chan: int = 0) -> Any:
        return _locked(name, self.get_sensor_names(chan))

    def get_mboard_sensor_names(self, mboard: int = 0) -> list[str]:
        return ["ref_locked"]

    def get_mboard_sensor(self, name: str, mboard: int = 0) -> Any:
        return _locked(name, self.get_mboard_sensor_names(mboard))

    def set_clock_source(self, source: str, mboard: int = 0) -> None:
        self._board.set_source("clock", source)

    def get_clock_source(self, mboard: int) -> str:
        return self._board.sources["clock"]

    def set_time_source(self, source: str, mboard: int = 0) -> None:
        self._board.set_source("time", source)

    def get_time_source(self, mboard: int) -> str:
        return self._board.sources["time"]

    def get_time_now(self, mboard: int = 0) -> Any:
        return gr_uhd().time_spec(self._board.engine.now_s())

    def set_time_now(self, time_spec: Any, mboard: int = 0) -> None:
        self._board.engine.set_time(time_spec.get_real_secs())

    def set_time_unknown_pps(self, time_spec: Any) -> None:
        self._board.set_time_at_last_pulse(time_spec.get_real_secs())

    def set_command_time(self, time_spec: Any, mboard: int = 0) -> None:
        self._board.command_time_s = time_spec.get_real_secs()

    def clear_command_time(self, mboard: int = 0) -> None:
        self._board.command_time_s = None

    def get_gpio_banks(self, mboard: int) -> list[str]:
        return self._board.gpio_banks()

    def set_gpio_attr(
        self, bank: str, attr: str, value: int, mask: int = 0xFFFFFFFF, mboard: int = 0
    ) -> None:
        self._board.set_gpio(bank, attr, value, mask)


def _locked(name: str, known: list[str]) -> Any:
    if name not in known:
        raise KeyError(f"There is no sensor {name}")
    return gr_uhd().sensor_value(name, True, "locked", "unlocked")


class usrp_sink(_isac.radio.emulated_sink, _Setters):
    """In: bursts with a length tag and `tx_time`, and `command`. Out: `async_msgs`."""

    def __init__(self, board: Board, stream_args: Any, length_tag: str) -> None:
        if not length_tag:
            raise ValueError("the emulator sends bursts with a length tag only")
        channels = self._join(board, "tx", stream_args)
        _isac.radio.emulated_sink.__init__(self, board.engine, channels, length_tag, board.obey)

    def start(self) -> bool:
        self._board.open_stream("tx", self._wire_format)
        return super().start()


class usrp_source(_isac.radio.emulated_source, _Setters):
    """In: `command`. Out: the captures that were ordered, with `rx_time`, and `async_msgs`."""

    def __init__(self, board: Board, stream_args: Any, stream_on_start: bool) -> None:
        if stream_on_start:
            raise ValueError("the emulator makes timed captures only")
        channels = self._join(board, "rx", stream_args)
        _isac.radio.emulated_source.__init__(self, board.engine, channels, board.obey)

    def start(self) -> bool:
        self._board.open_stream("rx", self._wire_format)
        return super().start()

    def set_recv_timeout(self, timeout: float, one_packet: bool = True) -> None:
        """The emulator reports an overflow at once."""

    def set_center_freq(self, tune_request: Any, chan: int = 0) -> None:
        _Setters.set_center_freq(self, tune_request, chan)
        self._set_tagged_frequency(self.get_center_freq(chan))
        self._board.engine.tag_next_packet()

    def issue_stream_cmd(self, cmd: Any) -> None:
        if not self._started():
            raise RuntimeError("gr-uhd crashes on a stream command before start()")
        modes = gr_uhd().stream_mode
        if cmd.stream_mode == modes.STREAM_MODE_STOP_CONTINUOUS:
            return self._board.engine.cancel_captures()
        if cmd.stream_now or cmd.stream_mode != modes.STREAM_MODE_NUM_SAMPS_AND_DONE:
            raise ValueError("the emulator makes timed captures only")
        if not self._board.engine.order_capture(cmd.time_spec.get_real_secs(), cmd.num_samps):
            gr.logger("emulated_usrp_source").warn("ERROR_CODE_LATE_COMMAND")
