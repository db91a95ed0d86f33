# SPDX-License-Identifier: GPL-3.0-or-later
"""Results on a socket, for other programs."""

import json
from typing import Any

import zmq

from .keys import Keys
from .sockets import Listener

_LONGEST_SUBSCRIPTION = 1024
_LINGER_S = 0.5


class Publisher:
    """A ZeroMQ PUB socket. With keys, only the reader's key may subscribe."""

    def __init__(self, endpoint: str, keys: Keys | None) -> None:
        admitted = [keys.reader] if keys else []
        self._listener = Listener(zmq.PUB, endpoint, _LONGEST_SUBSCRIPTION, keys, admitted)
        self.address = self._listener.bind()

    def publish(self, line: dict[str, Any]) -> None:
        """Send a frame's JSON line. A subscriber that has fallen behind misses it."""
        self._listener.socket.send(json.dumps(line, allow_nan=False).encode())

    def close(self) -> None:
        """Stop, once the subscribers have the last lines."""
        self._listener.close(_LINGER_S)
