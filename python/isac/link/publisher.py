# SPDX-License-Identifier: GPL-3.0-or-later
"""Results on a socket, for other programs."""

import json
import threading
from typing import Any

import zmq

from .keys import Keys
from .parts import CHECK_S, PartsLimit
from .sockets import Listener, events

_LONGEST_SUBSCRIPTION = 1024
_LINGER_S = 0.5


class Publisher:
    """A ZeroMQ PUB socket. With keys, only the reader's key may subscribe."""

    def __init__(self, endpoint: str, keys: Keys | None) -> None:
        admitted = [keys.reader] if keys else []
        self._listener = Listener(zmq.PUB, endpoint, _LONGEST_SUBSCRIPTION, keys, admitted)
        monitor = self._listener.monitor()
        self.address = self._listener.bind()
        self._closing = threading.Event()
        self._watcher = threading.Thread(target=self._watch, args=[monitor], daemon=True)
        self._watcher.start()

    def publish(self, line: dict[str, Any]) -> None:
        """Send a frame's JSON line. A subscriber that has fallen behind misses it."""
        self._listener.socket.send(json.dumps(line, allow_nan=False).encode())

    def close(self) -> None:
        """Stop, once the subscribers have the last lines."""
        self._closing.set()
        self._watcher.join()
        self._listener.close(_LINGER_S)

    def _watch(self, monitor: zmq.Socket) -> None:
        """Such a socket shows no message, so the limit is on all that a subscriber sends."""
        parts = PartsLimit(_LONGEST_SUBSCRIPTION)
        while not self._closing.wait(CHECK_S):
            for event, value in events(monitor):
                parts.note_event(event, value)
            with parts.reading():
                pass
