# SPDX-License-Identifier: GPL-3.0-or-later
"""Files to a user, and from it."""

import json
import os
import stat
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from .._isac import users
from ..errors import InputError
from ..files.atomic import replacing
from ..files.sigmf import DATA, META
from ..scenario import Waveform

_LOOK_UP_EVERY_S = 0.1


class FileSender:
    """Feeds a file or a pipe into a user's queue, as fast as the station takes it.

    Attributes:
        packets, bytes: queued so far.
        finished: whether it has come to the end, or to a `failure` to read.
    """

    def __init__(self, path: str, downlink: Any, user: str) -> None:
        self.path, self._downlink, self._user = path, downlink, user
        self.packets = self.bytes = 0
        self.finished = self._stopped = False
        self.failure: OSError | None = None
        self._next = b""
        try:
            self._file = open(path, "rb", buffering=0)  # noqa: SIM115
        except OSError as error:
            raise InputError(f"{path}: cannot read the file to send: {error.strerror}.") from None
        self._never_waits = stat.S_ISREG(os.fstat(self._file.fileno()).st_mode)
        if self._never_waits:  # The first frames then do not depend on when the thread starts.
            self._feed(0)
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def stop(self) -> None:
        """Sends no more."""
        self._stopped = True
        if self._never_waits or self.finished:
            self._thread.join()

    def _run(self) -> None:
        with self._file:
            while not (self.finished or self._stopped):
                self._feed(_LOOK_UP_EVERY_S)

    def _feed(self, wait_s: float) -> None:
        """Until the queue stays full for so long."""
        while not self._stopped:
            try:
                self._next = self._next or self._file.read(users.SEGMENT_BYTES)
            except OSError as error:
                self.failure = OSError(error.errno, error.strerror, self.path)
            if not self._next:
                self.finished = True
                return
            if self._stopped or not self._downlink.send(self._user, self._next, wait_s):
                return
            self.packets, self.bytes = self.packets + 1, self.bytes + len(self._next)
            self._next = b""


@contextmanager
def received_file(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A file that appears when the run ends, or is stopped by Ctrl-C, but not if it fails."""
    interrupted = False
    with replacing(path) as temporary, open(temporary, "wb") as file:
        try:
            yield file
        except KeyboardInterrupt:
            interrupted = True
    if interrupted:
        raise KeyboardInterrupt


@contextmanager
def sample_recording(stem: Path, waveform: Waveform) -> Iterator[BinaryIO]:
    """The data file of a new SigMF recording of plain samples, which is valid at any length."""
    keys = {
        "core:datatype": "cf32_le",
        "core:version": "1.0.0",
        "core:recorder": "gr-isac",
        "core:sample_rate": waveform.sample_rate_hz,
    }
    capture = {"core:sample_start": 0, "core:frequency": waveform.carrier_hz}
    meta, data = Path(f"{stem}{META}"), Path(f"{stem}{DATA}")
    try:
        stem.parent.mkdir(parents=True, exist_ok=True)
        if meta.exists() or data.exists():
            raise InputError(f"{meta}: a recording is there. Move it, or choose another folder.")
        meta.write_text(json.dumps({"global": keys, "captures": [capture], "annotations": []}))
    except OSError as error:
        raise InputError(f"{stem.parent}: cannot record here: {error.strerror}.") from None
    with open(data, "xb") as file:
        yield file
