# SPDX-License-Identifier: GPL-3.0-or-later
"""Trials on this host's cores.

Each worker is a new interpreter. A forked one would inherit the locks of GNU Radio's, FFTW's and
BLAS's threads, and a pool from the standard library outlives a parent that is killed.
"""

import os
import queue
import socket
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Generator, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from multiprocessing.connection import Connection, wait
from typing import Any

from .. import plugins
from ..errors import RunError
from .trial import run_trial

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_START = f"import sys; sys.path[:] = sys.argv[2:]; import {__name__} as m; m.serve(sys.argv[1])"
_TASKS_A_WORKER = 2  # The second keeps it busy while the first's outcome is stored.


@dataclass(frozen=True)
class Task:
    """One trial, with all that a worker needs for it."""

    point: int
    trial: int
    setup_json: str
    seed: int

    @property
    def arguments(self) -> tuple[str, int, tuple[plugins.Plugin, ...]]:
        """For `run_trial`."""
        return self.setup_json, self.seed, plugins.loaded()


# Each task with its samples, as they finish. Closing it stops the work at once.
Outcomes = Generator[tuple[Task, dict[str, Any]], None, None]


def failure(task: Task, cause: str) -> RunError:
    """The error for a trial that could not be run."""
    return RunError(f"trial {task.trial} of point {task.point}, seed {task.seed}: {cause}")


def run_locally(tasks: Iterator[Task], workers: int) -> Outcomes:
    """Runs the tasks in so many processes."""
    with ExitStack() as stack:
        owed: dict[Connection, deque[Task]] = {_start(stack): deque() for _ in range(workers)}

        def feed(worker: Connection) -> None:
            if task := next(tasks, None):
                owed[worker].append(task)
                worker.send(task.arguments)

        try:
            for worker in list(owed) * _TASKS_A_WORKER:
                feed(worker)
            while busy := [worker for worker in owed if owed[worker]]:
                ready = wait(busy)
                for worker in (one for one in busy if one in ready):
                    outcome, task = worker.recv(), owed[worker].popleft()
                    if isinstance(outcome, str):
                        raise failure(task, outcome)
                    yield task, outcome
                    feed(worker)
        except (EOFError, ConnectionError):
            raise failure(
                owed[worker][0], "its worker died. If memory ran out, lower --workers."
            ) from None


def _start(stack: ExitStack) -> Connection:
    ours, theirs = socket.socketpair()
    with ours, theirs:
        process = subprocess.Popen(
            [sys.executable, "-c", _START, str(theirs.fileno()), *sys.path],
            pass_fds=[theirs.fileno()],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            env=os.environ | _ONE_THREAD,
            start_new_session=True,  # Ctrl-C is for the parent, which then ends the workers.
        )
        stack.callback(process.wait)
        stack.callback(process.kill)
        return stack.enter_context(Connection(ours.detach()))


def serve(descriptor: str) -> None:
    """A worker's life: it answers each task with its samples, or with the text of its error."""
    parent = Connection(int(descriptor))
    tasks: queue.SimpleQueue[tuple[Any, ...]] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                tasks.put(parent.recv())
        finally:
            os._exit(0)  # The parent has gone, so nobody wants the trial in hand.

    threading.Thread(target=listen, daemon=True).start()
    while True:
        outcome: dict[str, Any] | str
        try:
            outcome = run_trial(*tasks.get())
        except Exception as error:
            outcome = f"{type(error).__name__}: {error}"
        try:
            parent.send(outcome)
        except ConnectionError:
            return
