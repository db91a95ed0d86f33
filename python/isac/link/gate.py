# SPDX-License-Identifier: GPL-3.0-or-later
"""The center's end of the link: who is admitted, who is alive, and what they send."""

import time
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field

import zmq

from .._isac import Look, ScanReport
from ..scenario import Scenario
from ..spelling import quoted
from . import wire
from .agreement import disagreement, shared_settings
from .keys import Keys
from .limits import largest_message
from .messages import Bye, Done, Hello, Ping, Pong, Refusal, Welcome
from .parts import CHECK_S, PartsLimit
from .sockets import Listener, events, key_of
from .tally import Tally, log

SILENCE_S = 2.0
_FAREWELL_S = 1.0
_BATCH_FOR_EACH_STATION = 64


@dataclass
class Session:
    """One admitted connection."""

    name: str
    peer: bytes
    descriptor: int
    listens: bool  # An earlier release does not, and says nothing of it.
    heard_s: float = field(default_factory=time.monotonic)
    ready: bool = False
    live: bool = False
    closed: bool = False
    clock_warned: bool = False

    @property
    def silent(self) -> bool:
        """Whether its heartbeats have stopped."""
        return time.monotonic() - self.heard_s > SILENCE_S


class Gate:
    """Admits stations and passes on their reports. One thread must make all the calls.

    `on_report` gets each valid ScanReport and Look, under the name that its connection was
    admitted by. `on_change(name, live)` tells when a station becomes able to work, or ceases to.
    """

    def __init__(
        self,
        scenario: Scenario,
        endpoint: str,
        keys: Keys | None,
        on_report: Callable[[ScanReport | Look], None],
        on_change: Callable[[str, bool], None],
    ) -> None:
        self.tally = Tally()
        self.sessions: dict[str, Session] = {}
        self.pings: dict[str, Ping] = {}
        self.lock_step: bool | None = None
        self._scenario, self._on_report, self._on_change = scenario, on_report, on_change
        self._names = {station.name for station in scenario.stations}
        self._owners = {key: name for name, key in keys.stations.items()} if keys else None
        self._dismissed = False
        self._leaving: set[int] = set()
        self._peers: dict[bytes, Session] = {}
        self._most_bytes = largest_message(scenario)
        # ZeroMQ cuts a connection off without saying why, so the decoder gets the first word.
        self._listener = Listener(
            zmq.ROUTER, endpoint, 2 * self._most_bytes, keys, self._owners or {}
        )
        self._parts = PartsLimit(2 * self._most_bytes)
        self._socket, self._monitor = self._listener.socket, self._listener.monitor()
        self._socket.router_mandatory = True
        self._poller = zmq.Poller()
        self._poller.register(self._socket, zmq.POLLIN)
        self._poller.register(self._monitor, zmq.POLLIN)
        self.address = self._listener.bind()

    def poll(self, timeout_s: float) -> None:
        """Wait up to so long for something to happen, and handle all that has."""
        if self._monitor in dict(self._poller.poll(round(min(timeout_s, CHECK_S) * 1000))):
            self._read_events()
        with self._parts.reading():
            # Bounded, so that a flood cannot keep the caller from its deadlines.
            for _ in range(_BATCH_FOR_EACH_STATION * len(self._names)):
                try:
                    peer = self._socket.recv(zmq.NOBLOCK)
                except zmq.Again:
                    break
                self._read_message(peer)
        for session in list(self.sessions.values()):
            if session.closed:
                self._lose(session)
            elif session.live and session.silent:
                log.warning("%s is silent; going on without it", session.name)
                self._set_live(session, False)

    def send(self, name: str, message: wire.Message) -> None:
        """Send to a station, if it is connected. This never blocks."""
        if (session := self.sessions.get(name)) and not self._send(session.peer, message):
            self.tally.add("unsent", f"a message to {name} could not be queued")

    def dismiss(self) -> None:
        """Tell the stations that the run is over, and give them a moment to hear it."""
        self._on_report, self._on_change = lambda report: None, lambda name, live: None
        self._dismissed = True
        told: set[bytes] = set()
        end_s = time.monotonic() + _FAREWELL_S
        while self.sessions and (left_s := end_s - time.monotonic()) > 0:
            for peer in self._peers.keys() - told:
                self._send(peer, Done())
                told.add(peer)
            self.poll(left_s)

    def close(self) -> None:
        """Stop listening."""
        self._listener.close()

    def _send(self, peer: bytes, message: wire.Message) -> bool:
        try:
            self._socket.send(peer, zmq.NOBLOCK | zmq.SNDMORE)
            self._socket.send(wire.encode(message), zmq.NOBLOCK)
        except zmq.ZMQError:
            return False
        return True

    def _read_events(self) -> None:
        for event, value in events(self._monitor):
            self._parts.note_event(event, value)
            if event == zmq.EVENT_DISCONNECTED:
                self._note_closed(value)
            elif event in (zmq.EVENT_HANDSHAKE_FAILED_AUTH, zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL):
                self.tally.add("wrong key", "refused a peer whose keys do not match the center's")

    def _note_closed(self, descriptor: int) -> None:
        for session in self.sessions.values():
            if session.descriptor == descriptor and not session.closed:
                session.closed = True  # Its last messages may still be unread.
                return
        if descriptor in self._leaving:
            self._leaving.remove(descriptor)
        else:
            self.tally.add("broken connection", "a stranger was refused, cut off, or hung up")

    def _read_message(self, peer: bytes) -> None:
        part = self._parts.receive(self._socket)
        if part is None:
            self.tally.add("malformed", "refused a message of several parts")
            return
        owner = self._owners.get(key_of(part)) if self._owners is not None else None
        session = self._peers.get(peer)
        # A peer chooses its own routing identity, so that alone proves nothing.
        if session and self._owners is not None and owner != session.name:
            self.tally.add("wrong key", f"refused a message that posed as {session.name}'s")
            return
        try:
            message = wire.decode(part.buffer, session.name if session else "", self._most_bytes)
        except wire.WireError as error:
            sender = session.name if session else "a stranger"
            self.tally.add(error.reason, f"refused a message from {sender}: {error}")
            if error.reason == "wrong version":
                self._send(peer, Refusal(str(error), retry=False))
            return
        if isinstance(message, Hello):
            self._greet(peer, message, owner, int(part.get(zmq.SRCFD)))
        elif session:
            self._hear(session, message)
        else:
            self._refuse(peer, "unknown sender", "it sent a message before its hello.", retry=True)

    def _refuse(self, peer: bytes, reason: str, detail: str, retry: bool = False) -> None:
        self.tally.add(reason, f"refused a station: {detail}")
        self._send(peer, Refusal(detail, retry))

    def _greet(self, peer: bytes, hello: Hello, owner: str | None, descriptor: int) -> None:
        name = unicodedata.normalize("NFC", hello.station)
        # The descriptor may be that of a connection whose end is still unread.
        self._read_events()
        if objection := self._objection(name, hello, owner):
            return self._refuse(peer, *objection)
        holder = self.sessions.get(name)
        if holder and holder.peer != peer and not (holder.closed or holder.silent):
            detail = f"{name} is connected already. End the other process, or use another name."
            return self._refuse(peer, "name in use", detail, retry=True)
        for replaced in {id(old): old for old in (holder, self._peers.get(peer)) if old}.values():
            self._remove(replaced)
        if self._send(peer, Welcome()):
            self.lock_step = hello.lock_step
            listens = hello.lock_step and hello.settings.get("fusion.listen") == "all"
            self.sessions[name] = self._peers[peer] = Session(name, peer, descriptor, listens)

    def _objection(self, name: str, hello: Hello, owner: str | None) -> tuple[str, str] | None:
        if self._owners is not None and owner != name:
            return "wrong key", f"the key of {quoted(owner)} cannot speak for {quoted(name)}."
        if name not in self._names:
            return "unknown name", f"the center's scenario has no station named {quoted(name)}."
        if differing := disagreement(shared_settings(self._scenario, name), hello.settings):
            return "other scenario", f"{name}: {differing}"
        if self.lock_step not in (None, hello.lock_step):
            others = "simulated" if self.lock_step else "radios"
            return "other scenario", (
                f"{name}: this center's stations are {others}. Give --simulate to all or to none."
            )
        return None

    def _hear(self, session: Session, message: wire.Message) -> None:
        session.heard_s = time.monotonic()
        if isinstance(message, ScanReport | Look) and not session.ready:
            self.tally.add("early", f"{session.name} sent a report before it was ready")
        elif isinstance(message, ScanReport | Look):
            self._on_report(message)
        elif isinstance(message, Ping):
            self._send(session.peer, Pong(message.sent_s, time.time()))
            self._note_ping(session, message)
        elif isinstance(message, Bye):
            if session.live and not self._dismissed:
                log.info("%s left", session.name)
            if not session.closed:
                self._leaving.add(session.descriptor)
            self._remove(session)
        else:
            self.tally.add("malformed", f"{session.name} sent what only the center sends")

    def _note_ping(self, session: Session, ping: Ping) -> None:
        self.pings[session.name] = ping
        if (offset := ping.offset) and offset.too_large and not session.clock_warned:
            session.clock_warned = True
            log.warning("%s", offset.warning(session.name))
        session.ready = ping.ready
        self._set_live(session, ping.ready)

    def _set_live(self, session: Session, live: bool) -> None:
        if session.live != live:
            session.live = live
            self._on_change(session.name, live)

    def _lose(self, session: Session) -> None:
        self.tally.add("lost station", f"{session.name}'s connection broke; going on without it")
        self._remove(session)

    def _remove(self, session: Session) -> None:
        del self.sessions[session.name], self._peers[session.peer]
        self._set_live(session, False)
