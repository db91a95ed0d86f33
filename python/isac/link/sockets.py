# SPDX-License-Identifier: GPL-3.0-or-later
"""ZeroMQ sockets with bounded queues, that admit only known keys and tell of their connections."""

import errno
import os
import socket as system
import stat
import threading
from collections import deque
from collections.abc import Collection, Iterator

import zmq
from zmq.utils import z85
from zmq.utils.monitor import recv_monitor_message

from ..errors import InputError, RunError
from .keys import Keys
from .parts import EVENTS

FAILED_HANDSHAKES = (
    zmq.EVENT_HANDSHAKE_FAILED_AUTH
    | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
    | zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL
)
_SEND_QUEUE = 256
_RECEIVE_QUEUE = 4
_UNACKNOWLEDGED_MS = 10_000
_HANDSHAKE_MS = 10_000


def open_socket(context: zmq.Context, kind: int, most_bytes: int, endpoint: str) -> zmq.Socket:
    """A socket for `endpoint`, not yet bound or connected, that cuts off longer messages."""
    socket = context.socket(kind)
    socket.linger = 0
    socket.maxmsgsize = most_bytes
    socket.sndhwm = _SEND_QUEUE
    socket.rcvhwm = _RECEIVE_QUEUE
    socket.handshake_ivl = _HANDSHAKE_MS
    socket.ipv6 = "[" in endpoint
    # A host that loses power closes nothing.
    socket.tcp_maxrt = _UNACKNOWLEDGED_MS
    socket.tcp_keepalive = 1
    return socket


def events(monitor: zmq.Socket) -> Iterator[tuple[int, int]]:
    """The events that wait at a socket's monitor, each with its value."""
    while monitor.get(zmq.EVENTS) & zmq.POLLIN:  # type: ignore[operator]
        event = recv_monitor_message(monitor)
        yield int(event["event"]), int(event["value"])


def close_monitor(socket: zmq.Socket, monitor: zmq.Socket) -> None:
    """In this order, because an event for a full or closed monitor blocks ZeroMQ for ever."""
    deque(events(monitor), maxlen=0)
    socket.disable_monitor()
    monitor.close(0)


def key_of(part: zmq.Frame) -> str:
    """The public key that a Listener with keys received this message under."""
    return str(part.get("User-Id"))  # type: ignore[arg-type]


class Listener:
    """A bound socket. With keys it admits those in `admitted`, and marks their messages."""

    def __init__(
        self,
        kind: int,
        endpoint: str,
        most_bytes: int,
        keys: Keys | None,
        admitted: Collection[str],
    ) -> None:
        _spare_files(endpoint)
        self._context = zmq.Context()
        self._admitted = admitted
        handler = self._context.socket(zmq.REP)
        handler.bind("inproc://zeromq.zap.01")
        threading.Thread(target=self._authenticate, args=[handler], daemon=True).start()
        self.socket = open_socket(self._context, kind, most_bytes, endpoint)
        # With a domain, ZeroMQ also refuses its oldest protocol, which any bytes can pass for.
        self.socket.zap_domain = b"gr-isac"
        if keys:
            keys.secure(self.socket)
        self._monitor: zmq.Socket | None = None
        self._endpoint = endpoint

    def monitor(self) -> zmq.Socket:
        """A socket that tells of connections and failed handshakes. It must be read."""
        self._monitor = self.socket.get_monitor_socket(EVENTS | FAILED_HANDSHAKES)
        return self._monitor

    def bind(self) -> str:
        """Start to listen. Returns the address, with the port if the system chose it."""
        try:
            self.socket.bind(self._endpoint)
        except zmq.ZMQError as error:
            self.close()
            raise _refusal(self._endpoint, error.errno or 0) from None
        return self.socket.get_string(zmq.LAST_ENDPOINT)

    def close(self, linger_s: float = 0) -> None:
        """Close, allowing so long for what is still to be sent."""
        if self._monitor and not self._monitor.closed:
            close_monitor(self.socket, self._monitor)
        self.socket.close(round(linger_s * 1000))
        self._context.term()

    def _authenticate(self, handler: zmq.Socket) -> None:
        """Answer ZeroMQ's authentication requests (RFC 27) until the context ends."""
        try:
            while True:
                version, request, _, _, _, mechanism, *credentials = handler.recv_multipart()
                key = z85.encode(credentials[0]) if mechanism == b"CURVE" else b""
                known = not key or key.decode() in self._admitted
                handler.send_multipart(
                    [version, request, b"200" if known else b"400", b"", key, b""]
                )
        except zmq.ContextTerminated:
            handler.close(0)


def _refusal(endpoint: str, number: int) -> Exception:
    cause = f"cannot listen on {endpoint}: {zmq.strerror(number)}."
    is_path = endpoint.startswith("ipc://")
    if number == errno.EADDRINUSE:
        other = "path" if is_path else "port"
        return RunError(f"{cause} End the other program, or choose another {other}.")
    mend = "a path in a folder that you may write" if is_path else "a numeric address of this host"
    return InputError(f"{cause} Give {mend}.")


def _spare_files(endpoint: str) -> None:
    """ZeroMQ deletes whatever is at the path of an ipc address. Only a dead socket may go."""
    path = endpoint.removeprefix("ipc://")
    if path == endpoint or not os.path.lexists(path):
        return
    if not stat.S_ISSOCK(os.lstat(path).st_mode):
        raise InputError(f"{endpoint}: this file exists, and is not a socket. Choose another path.")
    # A listener never notices a datagram socket's attempt, which fails for its type.
    with system.socket(system.AF_UNIX, system.SOCK_DGRAM) as probe:
        answer = probe.connect_ex(path)
    if answer not in (errno.ECONNREFUSED, errno.ENOENT):
        raise _refusal(endpoint, errno.EADDRINUSE if answer in (0, errno.EPROTOTYPE) else answer)
