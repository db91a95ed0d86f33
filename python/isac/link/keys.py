# SPDX-License-Identifier: GPL-3.0-or-later
"""CURVE keys: one file for each host, holding its secret and the public keys that it trusts."""

import json
import os
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from urllib.parse import quote

import zmq
from zmq.utils import z85

from ..errors import InputError
from ..files.atomic import replacing
from ..spelling import quoted
from .address import endpoint
from .fields import integer, record, settings, text

FORMAT = 1
_LARGEST_FILE = 1 << 20
_KEY_CHARACTERS = 40

KeyPath = str | os.PathLike[str]


@dataclass(frozen=True)
class Keys:
    """What one host holds. Keys are in Z85, ZeroMQ's text form.

    `role` is center, station or reader, and only a station has a `name`. The center knows the
    public keys of the `stations` and of the `reader`; the others know the `center`'s.
    """

    role: str
    secret: str = field(repr=False)
    center: str
    name: str = ""
    reader: str = ""
    stations: dict[str, str] = field(default_factory=dict)

    @property
    def public(self) -> str:
        """The public key that goes with the secret."""
        return zmq.curve_public(self.secret.encode()).decode()

    def secure(self, socket: zmq.Socket) -> None:
        """Make a socket encrypt with these keys. Call it before binding or connecting."""
        socket.curve_secretkey = self.secret.encode()
        if self.role == "center":
            socket.curve_server = True
        else:
            socket.curve_publickey = self.public.encode()
            socket.curve_serverkey = self.center.encode()


def file_name(role: str, name: str = "") -> str:
    """The name of a key file. A station's name cannot lead out of the folder."""
    if role != "station":
        return f"{role}.key"
    return f"station-{''.join(c if c.isalnum() else quote(c, safe='') for c in name)}.key"


def secured(
    address: str, keys: KeyPath | None, insecure: bool, role: str, name: str = ""
) -> tuple[str, Keys | None]:
    """The endpoint and the keys of a center, which listens, or of a station."""
    if keys and insecure:
        raise InputError("--insecure does without keys. Give it or --keys, not both.")
    place = endpoint(address, listening=role == "center", vouched=bool(keys) or insecure)
    return place, load_keys(keys, role, name) if keys else None


def load_keys(path: KeyPath, role: str, name: str = "") -> Keys:
    """Read the keys of a role from their file, or from a folder that `make_keys` wrote."""
    _require_curve()
    file = Path(path, file_name(role, name)) if os.path.isdir(path) else Path(path)
    try:
        with file.open("rb") as stream:
            keys = _parse(stream.read(_LARGEST_FILE))
    except OSError as error:
        raise InputError(f"{file}: {error.strerror}. Make keys with `gr_isac keys`.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{file}: this is not a key file of format {FORMAT}: {error}.\n"
            "Make one with `gr_isac keys`."
        ) from None
    if (keys.role, keys.name) != (role, name):
        raise InputError(
            f"{file}: this key is for {quoted(keys.name or keys.role)}, not for "
            f"{quoted(name or role)}. Give {file_name(role, name)}."
        )
    return keys


def _parse(content: bytes) -> Keys:
    checks = {
        "format": integer(FORMAT, FORMAT),
        "role": text(16),
        "name": text(256),
        "secret": _key,
        "center": _key,
        "reader": lambda value: _key(value) if value else "",
        "stations": lambda value: {name: _key(key) for name, key in settings(value).items()},
    }
    fields = record(dict, checks)(json.loads(content))
    del fields["format"]
    return Keys(**fields)


def _key(value: object) -> str:
    key = text(_KEY_CHARACTERS)(value)
    try:
        valid = len(key) == _KEY_CHARACTERS and z85.decode(key)
    except Exception:  # It raises KeyError, ValueError or struct.error, by the fault.
        valid = False
    if not valid:
        raise ValueError(f"expected {_KEY_CHARACTERS} characters of Z85")
    return key


def make_keys(folder: KeyPath, stations: Iterable[str]) -> list[Path]:
    """Make the keys that the folder's center does not know yet, and return the new files."""
    _require_curve()
    try:
        Path(folder).mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot make this folder: {error.strerror}.") from None
    if known := Path(folder, file_name("center")).exists():
        center = load_keys(folder, "center")
    else:
        public, secret = zmq.curve_keypair()
        center = Keys("center", secret.decode(), public.decode())

    def fresh(role: str, name: str = "") -> Keys:
        return Keys(role, zmq.curve_keypair()[1].decode(), center.center, name)

    made = [fresh("station", name) for name in stations if name not in center.stations]
    publics = center.stations | {keys.name: keys.public for keys in made}
    if not center.reader:
        made.append(fresh("reader"))
    if made or not known:
        reader = center.reader or made[-1].public
        # Last, so that a run that is cut off leaves no key trusted but unwritten.
        made.append(Keys("center", center.secret, center.center, "", reader, publics))
    return [_write(folder, keys) for keys in made]


def _write(folder: KeyPath, keys: Keys) -> Path:
    path = Path(folder, file_name(keys.role, keys.name))
    # The mask keeps the file private from its first instant.
    mask = os.umask(0o077)
    try:
        with replacing(path) as temporary:
            content = json.dumps({"format": FORMAT} | asdict(keys), indent=2)
            temporary.write_text(content + "\n")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Choose another folder or name.") from None
    finally:
        os.umask(mask)
    return path


def _require_curve() -> None:
    if not zmq.has("curve"):
        raise InputError("this ZeroMQ has no CURVE. Install one that was built with libsodium.")
