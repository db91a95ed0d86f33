# SPDX-License-Identifier: GPL-3.0-or-later
"""A station's end of the link."""

import contextlib
import socket
import time
import weakref
from collections import deque
from collections.abc import Callable
from typing import Literal

import zmq

from .._isac import Command, Look, ScanReport
from ..errors import InputError
from ..scenario import Scenario
from . import wire
from .agreement import shared_settings
from .clock import OffsetMeter
from .gate import SILENCE_S
from .keys import Keys
from .messages import Bye, Done, Hello, Ping, Pong, Refusal, Welcome
from .parts import CHECK_S, EVENTS, PartsLimit
from .sockets import FAILED_HANDSHAKES, close_monitor, events, open_socket
from .tally import Tally, log

PING_S = 0.2
_RECONNECT_S = 0.1
_WAITING_REPORTS = 256
_FAILED_HANDSHAKES = 5
# Long enough for the center to notice that a name's last holder has died.
_RETRY_S = 2 * SILENCE_S


class Client:
    """Joins the center, again after each loss, and carries reports out and commands in.

    `run` calls `on_command`, and asks `is_ready` whether the station can take commands yet. Any
    thread may call `send` and `stop`. A station that runs free sets `first_frame` before it is
    ready.
    """

    def __init__(
        self,
        scenario: Scenario,
        name: str,
        endpoint: str,
        keys: Keys | None,
        on_command: Callable[[Command], None],
        lock_step: bool,
        is_ready: Callable[[], bool] = lambda: True,
    ) -> None:
        self.name = scenario.station(name).name
        self.tally = Tally()
        self.clock = OffsetMeter()
        self.first_frame = 0
        self.welcomed = self.done = False
        self._is_ready = is_ready
        self._hello = Hello(self.name, lock_step, shared_settings(scenario, name))
        self._endpoint, self._keys, self._on_command = endpoint, keys, on_command
        self._outbox: deque[ScanReport | Look] = deque()
        self._bell, self._bell_push = socket.socketpair()
        self._bell_push.setblocking(False)
        for end in (self._bell, self._bell_push):
            weakref.finalize(self, end.close)
        self._ready = self._stopping = self._ever_welcomed = self._clock_warned = False
        self._connected = False
        self._next_beat_s = 0.0
        self._refused_since_s: float | None = None
        self._failures = 0

    def send(self, report: ScanReport | Look) -> None:
        """Queue a report. This never blocks: with no center, or no room, it is dropped."""
        if not self.welcomed:
            self.tally.add("no center", "dropped a report: the center is not connected")
        elif len(self._outbox) >= _WAITING_REPORTS:
            self.tally.add("queue full", "dropped a report: the link is too slow")
        else:
            self._outbox.append(report)
            self._wake()

    def stop(self) -> None:
        """Make `run` return."""
        self._stopping = True
        self._wake()

    def resume(self) -> None:
        """Undo `stop`, before another `run`."""
        self.done = self._stopping = False

    def run(self, until: Literal["welcomed", "lost", "done"] = "done") -> None:
        """Serve until the center has welcomed the station, is lost or is done; or until `stop`.

        Raises InputError if the center refuses the station.
        """
        if not self._ever_welcomed:
            log.info("%s: waiting for the center at %s", self.name, self._endpoint)
        self._until = until
        with zmq.Context() as context:
            while not self._stopping:
                self._serve_connection(context)
                self._stopping |= until == "lost" and self._ever_welcomed
                if not self._stopping:
                    time.sleep(_RECONNECT_S)

    def _wake(self) -> None:
        with contextlib.suppress(BlockingIOError):  # It is rung already.
            self._bell_push.send(b"!")

    def _serve_connection(self, context: zmq.Context) -> None:
        """Each connection has a socket of its own, so that nothing stale reaches a new center."""
        most_bytes = 2 * wire.MAX_HEADER_BYTES
        self._socket = open_socket(context, zmq.DEALER, most_bytes, self._endpoint)
        self._parts = PartsLimit(most_bytes)
        monitor = self._socket.get_monitor_socket(
            zmq.EVENT_HANDSHAKE_SUCCEEDED | EVENTS | FAILED_HANDSHAKES
        )
        try:
            self._connect()
            self._exchange(monitor)
            while self._outbox and not self.done:
                self._send_report(self._outbox.popleft())
        finally:
            said_bye = self.welcomed and self._send(Bye())
            self.welcomed = self._connected = False
            close_monitor(self._socket, monitor)
            self._socket.close(round(PING_S * 1000) if said_bye else 0)

    def _connect(self) -> None:
        self._socket.reconnect_ivl = round(_RECONNECT_S * 1000)
        if self._keys:
            self._keys.secure(self._socket)
        try:
            self._socket.connect(self._endpoint)
        except zmq.ZMQError as error:
            raise InputError(f"cannot connect to {self._endpoint}: {error}.") from None

    def _exchange(self, monitor: zmq.Socket) -> None:
        poller = zmq.Poller()
        for source in (self._socket, monitor, self._bell.fileno()):
            poller.register(source, zmq.POLLIN)
        while not self._stopping:
            waiting = dict(poller.poll(round(CHECK_S * 1000)))
            if self._bell.fileno() in waiting:
                self._bell.recv(4096)
            # Events first but acted on last: a center's last word comes before its end.
            news = list(events(monitor)) if monitor in waiting else []
            for event, value in news:
                self._parts.note_event(event, value)
            with self._parts.reading():
                self._read_messages()
            if not self._stopping and not all(self._survives(event) for event, _ in news):
                return
            # Counted before the beat, so that no report overtakes the news of being ready.
            reports = len(self._outbox)
            self._beat()
            for _ in range(reports):
                self._send_report(self._outbox.popleft())

    def _survives(self, event: int) -> bool:
        if event == zmq.EVENT_CONNECTED:
            return True
        if event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
            self._connected, self._failures, self._next_beat_s = True, 0, 0
            return True
        if self.welcomed:
            log.warning("%s: lost the center; waiting for it to return", self.name)
            self.welcomed = False
        elif not self._connected:
            self._note_failed_handshake(event)
        return False

    def _note_failed_handshake(self, event: int) -> None:
        # A center that cannot read a handshake just hangs up, as does one that is dying.
        self._failures += 1
        certain = event in (zmq.EVENT_HANDSHAKE_FAILED_AUTH, zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL)
        if not certain and self._failures < _FAILED_HANDSHAKES:
            return
        cause = "this station's key" if self._keys else "a connection without keys"
        problem = (
            f"{self.name}: {self._endpoint} refused {cause}.\nCheck the address, and give the "
            "center and the station --keys from the same `gr_isac keys`."
        )
        if certain or not self._ever_welcomed:
            raise InputError(problem)
        self.tally.add("failed handshake", problem)

    def _beat(self) -> None:
        now_s = time.monotonic()
        if self.welcomed and not self._ready and self._is_ready():
            self._ready, self._next_beat_s = True, 0
        if not self._connected or now_s < self._next_beat_s:
            return
        if not self.welcomed:
            self._next_beat_s = float("inf")  # Until the center answers.
            self._send(self._hello)
            return
        self._next_beat_s = now_s + PING_S
        offset_s, trip_s = self.clock.best or (None, None)
        dropped = self.tally.counts.total()
        self._send(Ping(time.time(), self._ready, offset_s, trip_s, dropped, self.first_frame))

    def _send(self, message: wire.Message) -> bool:
        try:
            self._socket.send(wire.encode(message), zmq.NOBLOCK)
        except zmq.Again:
            return False
        return True

    def _send_report(self, report: ScanReport | Look) -> None:
        try:
            if not self.welcomed or not self._send(report):
                self.tally.add("queue full", "dropped a report: the center is not reading")
        except ValueError as error:
            self.tally.add("malformed", f"dropped a report: {error}")

    def _read_messages(self) -> None:
        for _ in range(_WAITING_REPORTS):
            try:
                if (part := self._parts.receive(self._socket)) is None:
                    raise wire.WireError("malformed", "it has several parts")
                self._hear(wire.decode(part.buffer, self.name))
            except zmq.Again:
                return
            except wire.WireError as error:
                if error.reason == "wrong version":
                    raise InputError(
                        f"{self._endpoint}: {error}. Run the same gr-isac on both hosts."
                    ) from None
                self.tally.add(error.reason, f"refused a message from the center: {error}")

    def _hear(self, message: wire.Message) -> None:
        if isinstance(message, Command) and self.welcomed:
            self._on_command(message)
        elif isinstance(message, Pong):
            self._note_pong(message)
        elif isinstance(message, Welcome):
            if self._until == "welcomed":
                self._stopping = True
            else:
                log.info("%s: connected", self.name)
            self.welcomed, self.clock, self._ever_welcomed = True, OffsetMeter(), True
            self._refused_since_s, self._next_beat_s = None, 0
        elif isinstance(message, Refusal):
            self._note_refusal(message)
        elif isinstance(message, Done):
            self.done = self._stopping = True
        else:
            self.tally.add("malformed", "the center sent what only a station sends")

    def _note_pong(self, pong: Pong) -> None:
        self.clock.add(pong.sent_s, pong.center_s, time.time())
        if (offset := self.clock.best) and offset.too_large and not self._clock_warned:
            self._clock_warned = True
            log.warning("%s", offset.warning(self.name))

    def _note_refusal(self, refusal: Refusal) -> None:
        now_s = time.monotonic()
        self.welcomed, self._next_beat_s = False, now_s + PING_S
        self._refused_since_s = self._refused_since_s or now_s
        if not refusal.retry or now_s - self._refused_since_s > _RETRY_S:
            reason = "".join(c if c.isprintable() else "?" for c in refusal.reason)
            raise InputError(f"the center at {self._endpoint} refused this station: {reason}")
