# SPDX-License-Identifier: GPL-3.0-or-later
"""What every benchmark shares: a row of results, interleaved timing, and a child's peak memory."""

import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from typing import Any, Literal


class UnavailableError(Exception):
    """A benchmark cannot run here. The message says what to install."""


@dataclass(frozen=True)
class Requirement:
    """A limit on a row's ratio, or on its figure if it has no baseline."""

    kind: Literal["at most", "at least", "faster"]
    limit: float


def at_most(limit: float) -> Requirement:
    return Requirement("at most", limit)


def at_least(limit: float) -> Requirement:
    return Requirement("at least", limit)


def faster(times: float) -> Requirement:
    """The baseline takes at least so many times as long."""
    return Requirement("faster", times)


@dataclass(frozen=True)
class Row:
    """One figure, and optionally the baseline that was measured in turn with it, in one unit."""

    name: str
    figure: float
    unit: str = "ms"
    baseline: float | None = None
    baseline_name: str = ""
    requirement: Requirement | None = None

    @property
    def is_speed_up(self) -> bool:
        return self.requirement is not None and self.requirement.kind == "faster"

    @property
    def ratio(self) -> float | None:
        """The figure over the baseline; the inverse if the requirement is to be faster."""
        if self.baseline is None:
            return None
        return self.baseline / self.figure if self.is_speed_up else self.figure / self.baseline

    @property
    def met(self) -> bool | None:
        if self.requirement is None:
            return None
        value, limit = self.figure if self.ratio is None else self.ratio, self.requirement.limit
        return bool(value <= limit if self.requirement.kind == "at most" else value >= limit)

    def as_dict(self) -> dict[str, Any]:
        return {**asdict(self), "ratio": self.ratio, "met": self.met}


def interleaved(
    *samplers: Callable[[], float], rounds: int = 15, warm_up: bool = True
) -> list[float]:
    """The median of each sampler. They take turns, so that all meet the same machine.

    A round to `warm_up`, which plans transforms and touches new memory, is left out.
    """
    taken = [[sample() for sample in samplers] for _ in range(rounds + warm_up)]
    return [statistics.median(column) for column in zip(*taken[warm_up:], strict=True)]


def timed(
    work: Callable[[], object], clock: Callable[[], float] = time.perf_counter
) -> Callable[[], float]:
    """A sampler of the milliseconds that `work` takes."""

    def sample() -> float:
        start = clock()
        work()
        return 1e3 * (clock() - start)

    return sample


def interleaved_ms(
    *works: Callable[[], object], rounds: int = 15, clock: Callable[[], float] = time.perf_counter
) -> list[float]:
    """The median milliseconds of each piece of work. For one thread, use `time.thread_time`."""
    return interleaved(*(timed(work, clock) for work in works), rounds=rounds)


# A child's peak starts from its parent's size, so a small interpreter in between starts it.
_LAUNCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def peak_memory_mb(command: Sequence[str]) -> float:
    """Runs a command to its end, and gives its largest resident size."""
    kibibytes = subprocess.check_output([sys.executable, "-S", "-c", _LAUNCHER, *command])
    return int(kibibytes) * 1024 / 1e6
