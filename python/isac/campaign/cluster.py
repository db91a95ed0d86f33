# SPDX-License-Identifier: GPL-3.0-or-later
"""Trials on a Dask cluster."""

import asyncio
import logging
import queue
import re
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from itertools import islice
from typing import Any

from .._isac import VERSION
from ..errors import InputError, RunError
from ..spelling import quoted
from .workers import Outcomes, Task, failure

CONNECT_S = 5.0
PATIENCE_S = 60.0  # with no worker
_TASKS_A_THREAD = 4
_POLL_S = 1.0
_RESUME = "The same command goes on from the trials that are kept."


def check_address(address: str) -> None:
    """Raises InputError unless this names a scheduler, and Dask is there to reach it."""
    match = re.fullmatch(r"(?:[a-z]+://)?(?:[\w.-]+|\[[0-9A-Fa-f:.]+\]):([0-9]{1,5})", address)
    if not match or not 0 < int(match[1]) < 2**16:
        raise InputError(
            f"--scheduler {quoted(address)}: this is not an address. Write tcp://HOST:PORT."
        )
    try:
        import distributed  # noqa: F401
    except ImportError:
        raise InputError(
            "--scheduler: Dask is not installed.\n"
            "Install it: apt install python3-distributed, or pip install distributed."
        ) from None


def run_on_cluster(
    tasks: Iterator[Task], address: str, warn: Callable[[str], object] = print
) -> Outcomes:
    """Runs the tasks on the scheduler's workers, a few for each of their threads at a time."""
    with ExitStack() as stack:
        # A failure is reported once, as an error, and not again as tracebacks in Dask's logs.
        stack.callback(logging.disable, logging.root.manager.disable)
        logging.disable(logging.ERROR)
        client = _connect(address)
        stack.callback(_close, client)
        # Dask can be set to run no function on its scheduler.
        with suppress(Exception):
            if lack := client.run_on_scheduler(_portable(), VERSION):
                warn(f"--scheduler {address}: the scheduler {lack}. Only its workers need it.")
        yield from _outcomes(client, tasks, address)


def _portable() -> Callable[..., dict[str, Any] | str | None]:
    """A function that runs a trial, if given one, or says why it cannot.

    Dask sends a nested function whole, so that a host without gr-isac can still read it.
    """

    def attempt(version: str, *trial: Any) -> dict[str, Any] | str | None:
        try:
            from gnuradio.isac._isac import VERSION as INSTALLED

            if version != INSTALLED:
                return f"has gr-isac {INSTALLED}, not {version}"
            from gnuradio.isac.campaign.trial import run_trial
        except ImportError as error:
            return f"lacks gr-isac ({error})"
        return run_trial(*trial) if trial else None

    return attempt


def _connect(address: str) -> Any:
    from distributed import Client

    try:
        return Client(address, timeout=CONNECT_S, set_as_default=False)
    except (ValueError, TypeError) as error:
        raise InputError(f"--scheduler {address}: {error}. Write tcp://HOST:PORT.") from None
    except (OSError, asyncio.TimeoutError):
        raise RunError(
            f"--scheduler {address}: no Dask scheduler answered in {CONNECT_S:g} s.\n"
            "Start one with `dask scheduler`, or check the address."
        ) from None


def _close(client: Any) -> None:
    with suppress(asyncio.TimeoutError):
        client.close(timeout=_POLL_S)


def _outcomes(client: Any, tasks: Iterator[Task], address: str) -> Outcomes:
    attempt = _portable()
    running: dict[Any, Task] = {}
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threads, asked_s, staffed_s = 0, -_POLL_S, time.monotonic()
    while True:
        if (now_s := time.monotonic()) - asked_s >= _POLL_S:
            threads, asked_s = _threads(client, address), now_s
            staffed_s = now_s if threads else staffed_s
        if not threads and now_s - staffed_s > PATIENCE_S:
            raise RunError(
                f"--scheduler {address}: it has had no worker for {PATIENCE_S:g} s.\n"
                f"Start some with `dask worker {address}`. {_RESUME}"
            )
        for task in islice(tasks, max(_TASKS_A_THREAD * max(threads, 1) - len(running), 0)):
            future = client.submit(attempt, VERSION, *task.arguments, pure=False)
            running[future] = task
            future.add_done_callback(finished.put)
        if not running:
            return
        try:
            future = finished.get(timeout=_POLL_S)
        except queue.Empty:
            continue
        task = running.pop(future)
        yield task, _samples(client, future, task, address)


def _threads(client: Any, address: str) -> int:
    try:
        if client.status == "running":
            return sum(client.sync(client.scheduler.ncores, callback_timeout=PATIENCE_S).values())
    except (OSError, asyncio.TimeoutError, AttributeError):  # `scheduler` can turn to None.
        pass
    raise _lost(address)


def _samples(client: Any, future: Any, task: Task, address: str) -> dict[str, Any]:
    try:
        outcome = future.result()
    except Exception as error:
        if future.status != "error":
            raise _lost(address) from None
        raise failure(task, f"{type(error).__name__}: {error}") from None
    if isinstance(outcome, str):
        worker = ", ".join(client.who_has([future]).get(future.key, ()))
        raise RunError(
            f"--scheduler {address}: the worker {worker} {outcome}.\n"
            f"Install gr-isac {VERSION} for the Python of every worker. {_RESUME}"
        )
    return outcome


def _lost(address: str) -> RunError:
    return RunError(f"--scheduler {address}: the scheduler has gone. {_RESUME}")
