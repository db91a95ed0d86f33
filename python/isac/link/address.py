# SPDX-License-Identifier: GPL-3.0-or-later
"""Addresses of sockets, and the rule that only this host's may go without keys."""

import ipaddress
import re

from ..errors import InputError
from ..spelling import quoted

DEFAULT = "tcp://127.0.0.1:5750"
DEFAULT_FOR_RESULTS = "tcp://127.0.0.1:5751"
_TCP = re.compile(r"(?:tcp://)?(?:(\[[0-9a-f:.]+\]|[\w.-]+|\*)?:)?(\d{1,5}|\*)", re.A | re.I)
_LONGEST_PATH = 100


def endpoint(address: str, *, listening: bool, vouched: bool) -> str:
    """ZeroMQ's name for `tcp://HOST:PORT`, `HOST:PORT`, `PORT` or `ipc://PATH`.

    `vouched` says that there are keys, or that the user does without. Nothing is looked up.
    """
    if address.startswith("ipc://"):
        path = address.removeprefix("ipc://")
        if not path.isprintable() or not 0 < len(path.encode()) <= _LONGEST_PATH:
            raise InputError(f"{quoted(address)}: give a path of 1 to {_LONGEST_PATH} bytes.")
        return address
    host, port = _split(address, listening)
    if not vouched and not _is_loopback(host):
        raise InputError(
            f"{address}: this is not a loopback address, so other hosts could read and forge "
            "messages.\nMake keys with `gr_isac keys` and give them with --keys, or add "
            "--insecure on a network that you trust."
        )
    return f"tcp://{host}:{port or '*'}"


def _split(address: str, listening: bool) -> tuple[str, int]:
    match = _TCP.fullmatch(address)
    if not match or int(match[2].replace("*", "0")) > 65535:
        raise InputError(
            f"{quoted(address)} is not an address. Write tcp://HOST:PORT, such as {DEFAULT}."
        )
    host, port = match[1] or "localhost", int(match[2].replace("*", "0"))
    if not listening and (host == "*" or not port):
        raise InputError(f"{address}: give the host and the port that the center listens on.")
    return "127.0.0.1" if host.lower() == "localhost" else host, port


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return False
