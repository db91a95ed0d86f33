# SPDX-License-Identifier: GPL-3.0-or-later
"""A campaign's folder: whose it is, and the trials that it holds."""

import fcntl
import json
import os
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

from .._isac import VERSION
from ..errors import InputError
from ..files.atomic import replacing
from ..scenario import from_dict
from ..spelling import quoted
from .design import FORMAT, Design

DESIGN_FILE, TRIALS_FILE = "campaign.json", "trials.jsonl"
_OUR_NAMES = TRIALS_FILE, "results.json", "results.csv", "fig3[abc].png", "scene.png", "alarms.png"
_LARGEST_SAMPLE = 1e30
_FIRST_VERSION = "1.0.0"  # Its folders name none.


class Journal:
    """One line a finished trial, appended as it comes. `opened` makes one.

    Attributes:
        design: of its trials, with the version of gr-isac that ran them.
        damaged: the lines that `read` could not use; their trials count as not done.
    """

    def __init__(self, folder: Path, file: BinaryIO, design: Design) -> None:
        self._folder, self._file, self.design = folder, file, design
        # Trials finish nearly in order: all below a mark are done, and a few above it.
        self._marks = [0] * len(design.points)
        self._above: dict[int, set[int]] = defaultdict(set)
        self.damaged = 0

    def read(self) -> Iterator[dict[str, Any]]:
        """Each trial that the folder holds, once. Read them all before adding any."""
        self._file.seek(0)
        whole_bytes = 0
        for line in self._file:
            if not line.endswith(b"\n"):  # A kill cut it short.
                self._file.truncate(whole_bytes)
                return
            whole_bytes += len(line)
            record = self._parsed(line)
            if record is None:
                self.damaged += 1
            elif not self._has(record["point"], record["trial"]):
                self._mark(record["point"], record["trial"])
                yield record

    def missing(self, trials: int) -> Iterator[tuple[int, int]]:
        """The (point, trial) still to do, for all points abreast."""
        for trial in range(min(self._marks), trials):
            for point in range(len(self._marks)):
                if not self._has(point, trial):
                    yield point, trial

    def refuse_mixing(self, trials: int) -> None:
        """Raises InputError if this gr-isac would have to add to the trials of another."""
        whole = min(self._marks)
        if self.design.version != VERSION and whole < trials:
            report = f", or --trials {whole} to report on those that it holds" if whole else ""
            raise InputError(
                f"{self._folder}: gr-isac {quoted(self.design.version)} began this campaign, and "
                f"this is version {VERSION}, whose trials may differ.\n"
                f"Give --out another folder{report}."
            )

    def add(self, point: int, trial: int, samples: dict[str, Any]) -> dict[str, Any]:
        """Keeps a trial, and returns its record."""
        seed = self.design.seed_of(point, trial)
        record = {"point": point, "trial": trial, "seed": seed} | samples
        self._file.write(json.dumps(record, separators=(",", ":")).encode() + b"\n")
        self._file.flush()
        self._mark(point, trial)
        return record

    def _has(self, point: int, trial: int) -> bool:
        return trial < self._marks[point] or trial in self._above[point]

    def _mark(self, point: int, trial: int) -> None:
        above = self._above[point]
        above.add(trial)
        while self._marks[point] in above:
            above.remove(self._marks[point])
            self._marks[point] += 1

    def _parsed(self, line: bytes) -> dict[str, Any] | None:
        try:
            record = json.loads(line)
            point, trial = record["point"], record["trial"]
            sound = (
                type(point) is type(trial) is int
                and min(point, trial) >= 0
                and record["seed"] == self.design.seed_of(point, trial)
                and all(
                    values and all(0 <= value < _LARGEST_SAMPLE for value in values)
                    for samples in (record["network"], *record["stations"].values())
                    for values in samples.values()
                )
            )
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
            return None
        return record if sound else None


@contextmanager
def opened(folder: Path, design: Design) -> Iterator[Journal]:
    """The folder's journal, for this process alone. Refuses a folder of another campaign."""
    _refuse_strangers(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        file = open(folder / TRIALS_FILE, "a+b")  # noqa: SIM115
    except OSError as error:
        cause = "this is a file" if os.path.isfile(folder) else f"cannot write: {error.strerror}"
        raise InputError(f"{folder}: {cause}. Give --out a folder that you may write.") from None
    with file:
        try:
            # The system drops the lock when its process ends, however it ends.
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"{folder}: another campaign is running in this folder.\n"
                "Wait for it to end, or give --out another."
            ) from None
        if os.fstat(file.fileno()).st_size:
            design = _as_stored(folder, design)
        else:
            with replacing(folder / DESIGN_FILE) as temporary:
                temporary.write_text(json.dumps(design.as_dict(), indent=1) + "\n")
        yield Journal(folder, file, design)


def _refuse_strangers(folder: Path) -> None:
    """Files with our names that no campaign made are not ours to replace."""
    if os.path.exists(folder / DESIGN_FILE):
        _stored_design(folder)
    elif os.path.isdir(folder):
        for path in (path for name in _OUR_NAMES for path in folder.glob(name)):
            if os.path.isdir(path) or path.stat().st_size:
                raise InputError(
                    f"{folder}: it holds {path.name}, but no {DESIGN_FILE} to say what of.\n"
                    "Give --out another folder, or empty this one."
                )


def _stored_design(folder: Path) -> dict[str, Any]:
    path = folder / DESIGN_FILE
    try:
        stored = json.loads(path.read_bytes())
        version, _ = stored["format"], stored["digest"]
    except (OSError, ValueError, LookupError, TypeError, RecursionError):
        raise InputError(
            f"{path}: this is damaged, or not a campaign's. Give --out another folder."
        ) from None
    if version != FORMAT:
        raise InputError(
            f"{path}: its format is {quoted(version)}, and this gr-isac reads format {FORMAT}.\n"
            "Upgrade gr-isac, or give --out another folder."
        )
    return stored


def _as_stored(folder: Path, design: Design) -> Design:
    """The design with the folder's version. Raises InputError if they differ in more."""
    there = _stored_design(folder)
    there["version"] = str(there.get("version", _FIRST_VERSION))
    design = replace(design, version=there["version"])
    here = design.as_dict()
    if design.version != VERSION:
        # Keys that were added since then take their defaults, and have changed the digest.
        with suppress(InputError):
            there["scenario"] = from_dict(there.get("scenario", {})).as_dict()
        there["digest"] = here["digest"]
    if difference := next(_differences(there, here, ""), None):
        raise InputError(
            f"{folder}: it holds trials of a different campaign: {difference}.\n"
            "Give --out another folder, or delete this one."
        )
    return design


def _differences(there: Any, here: Any, key: str) -> Iterator[str]:
    if isinstance(there, dict) and isinstance(here, dict):
        for name in here | there:
            yield from _differences(there.get(name), here.get(name), f"{key}.{name}".lstrip("."))
    elif isinstance(there, list) and isinstance(here, list) and len(there) == len(here):
        for index, pair in enumerate(zip(there, here, strict=True)):
            yield from _differences(pair[0], pair[1], f"{key}[{index}]")
    elif there != here:
        yield f"{key} is {quoted(there)} there, and {quoted(here)} here"
