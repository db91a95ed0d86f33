# SPDX-License-Identifier: GPL-3.0-or-later
"""A limit on all the parts of a message together.

ZeroMQ limits the size of each part, but gathers any number of them before it shows a message. So
this asks the system how much ZeroMQ has read from each connection, which only Linux tells.
"""

import fcntl
import os
import socket
import struct
import sys
import termios
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field

import zmq

EVENTS = zmq.EVENT_ACCEPTED | zmq.EVENT_CONNECTED | zmq.EVENT_DISCONNECTED
CHECK_S = 0.02
# What is read besides messages: a handshake, ZeroMQ's own heartbeats, and each part's frame.
_SLACK_BYTES = 1 << 16
_HEARTBEAT_BYTES_A_SECOND = 100
_FRAME_BYTES = 64

_BYTES_RECEIVED = struct.Struct("128xQ")  # in Linux's tcp_info
_SO_PEEK_OFF = 42
_LARGEST_OFFSET = 2**31 - 1


@dataclass
class _Connection:
    descriptor: int
    inode: int | None = None
    read_bytes: int = 0
    shown_bytes: float = 0
    checked_s: float = field(default_factory=time.monotonic)

    @contextmanager
    def borrowed(self) -> Iterator[socket.socket]:
        """Its socket. OSError if ZeroMQ has closed it, and the number may be another file's."""
        copy = os.dup(self.descriptor)
        try:
            inode = os.fstat(copy).st_ino
            if self.inode not in (None, inode):
                raise OSError("the connection has ended")
            self.inode, borrowed = inode, socket.socket(fileno=copy)
        except OSError:
            os.close(copy)
            raise
        with borrowed:
            yield borrowed

    def held_bytes(self) -> float:
        """How much ZeroMQ has read and not yet shown."""
        with self.borrowed() as link:
            if link.family == socket.AF_UNIX:
                self.read_bytes += _newly_read_from_ipc(link)
            else:
                self.read_bytes = _read_from_tcp(link)
        before_s, self.checked_s = self.checked_s, time.monotonic()
        self.shown_bytes += _HEARTBEAT_BYTES_A_SECOND * (self.checked_s - before_s)
        self.shown_bytes = min(self.shown_bytes, self.read_bytes)
        return self.read_bytes - self.shown_bytes


class PartsLimit:
    """Cuts off a connection once its unfinished message is longer than `most_bytes`.

    The socket's thread tells it of the monitor's `EVENTS`, and every `CHECK_S` takes what waits
    at the socket with `receive`, inside `reading`.
    """

    def __init__(self, most_bytes: int) -> None:
        self._most_bytes = most_bytes + _SLACK_BYTES
        self._connections: dict[int, _Connection] = {}
        self._suspects: dict[int, _Connection] = {}
        self._due_s = 0.0

    def note_event(self, event: int, descriptor: int) -> None:
        """Follow connections as they begin and end."""
        if event & EVENTS and sys.platform == "linux":
            self._connections.pop(descriptor, None)
            if event != zmq.EVENT_DISCONNECTED:
                self._connections[descriptor] = _Connection(descriptor)

    def receive(self, source: zmq.Socket) -> zmq.Frame | None:
        """The message that waits, or None if it had several parts. Raises zmq.Again if none."""
        first = last = source.recv(zmq.NOBLOCK, copy=False)
        shown_bytes = first.buffer.nbytes + _FRAME_BYTES
        while last.more:
            last = source.recv(copy=False)
            shown_bytes += last.buffer.nbytes + _FRAME_BYTES
        if connection := self._connections.get(int(first.get(zmq.SRCFD))):
            connection.shown_bytes += shown_bytes
            self._suspects.pop(connection.descriptor, None)
        return first if last is first else None

    @contextmanager
    def reading(self) -> Iterator[None]:
        """A connection that held too much before, and shows nothing in here, is cut off."""
        self._suspects = {}
        if (now_s := time.monotonic()) >= self._due_s:
            self._due_s = now_s + CHECK_S / 2
            for descriptor, connection in self._connections.items():
                with suppress(OSError):
                    if connection.held_bytes() > self._most_bytes:
                        self._suspects[descriptor] = connection
        yield
        for descriptor, connection in self._suspects.items():
            if self._connections.get(descriptor) is connection:
                with suppress(OSError), connection.borrowed() as link:
                    # With no lingering, a peer that only sends is reset and does not wait.
                    link.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
                    link.shutdown(socket.SHUT_RDWR)


def _read_from_tcp(link: socket.socket) -> int:
    def received() -> int:
        info = link.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, _BYTES_RECEIVED.size)
        return _BYTES_RECEIVED.unpack(info.ljust(_BYTES_RECEIVED.size, b"\0"))[0]

    while True:
        before = received()
        (unread,) = struct.unpack("i", fcntl.ioctl(link, termios.FIONREAD, bytes(4)))
        if received() == before:
            return before - unread


def _newly_read_from_ipc(link: socket.socket) -> int:
    """Such a socket has no counter, but each read lowers the offset of peeks, which are unused."""
    offset = link.getsockopt(socket.SOL_SOCKET, _SO_PEEK_OFF)
    link.setsockopt(socket.SOL_SOCKET, _SO_PEEK_OFF, _LARGEST_OFFSET)
    return 0 if offset < 0 else _LARGEST_OFFSET - offset
