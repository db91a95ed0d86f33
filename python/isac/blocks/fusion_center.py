# SPDX-License-Identifier: GPL-3.0-or-later
"""The fusion center as a block."""

import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import pmt
from threadpoolctl import threadpool_limits

from .._isac import Command, EndOfStream, Look, ScanReport
from ..fusion import Center
from ..model.pairs import ONLY_SIMULATED
from ..model.schedule import Schedule
from ..results import FrameResult, Reception
from ..scenario import Scenario
from .message_block import MessageBlock, kind_of
from .station_watch import StationWatch

_LEAST_TICK_S = 0.005
_MESSAGES = {kind.kind: kind for kind in (ScanReport, Look, EndOfStream)}


class fusion_center(MessageBlock):
    """Fuses any number of stations into targets and tracks.

    In: `reports`, from every station's detector and refiner.
    Out: `commands`, to every station; `results`, one a frame; `likelihoods`, one a region.

    Args:
        scenario: the stations and the algorithms. Its targets are never read.
        frames: end the flowgraph after so many; 0 never does.
        lock_step: order each frame and wait for all of it, as a simulation does. Otherwise the
            stations run free, and nobody is waited for past `fusion.deadline_s`.
    """

    def __init__(self, scenario: Scenario, frames: int = 0, lock_step: bool = True) -> None:
        if frames < 0:
            raise ValueError(f"frames is {frames}. Give a count, or 0 to run until stopped.")
        super().__init__("fusion_center", outputs=("commands", "results", "likelihoods"))
        deadline_s = None if lock_step else scenario.fusion.deadline_s
        self._center = Center(
            scenario,
            self._send,
            self._publish,
            frames=frames or None,
            lock_step=lock_step,
            listening=[one.name for one in scenario.stations if lock_step],
            deadline_s=deadline_s,
        )
        if not lock_step and scenario.fusion.listen == "all":
            self.log.warn(ONLY_SIMULATED)
        self.drops = self._center.drops
        # From a frame's number, what goes into its result's `users`.
        self.receptions: Callable[[int], list[Reception]] | None = None
        self._listeners: list[Callable[[FrameResult], None]] = []
        self._tick_s = min(deadline_s / 8, 1.0) if deadline_s else 1.0
        if scenario.fusion.scan_every > 1 and not lock_step:  # Only the clock opens those frames.
            self._tick_s = min(self._tick_s, max(Schedule(scenario).period_s / 2, _LEAST_TICK_S))
        self._stopped = threading.Event()
        self._lock_step = lock_step
        self._watch = StationWatch(self, scenario, self._awaited, lock_step)
        self.handle("reports", self._take, lambda one: None if pmt.is_null(one) else record_of(one))

    @property
    def has_all_frames(self) -> bool:
        """Whether it has published its last frame."""
        return self._center.finished

    def listen(self, listener: Callable[[FrameResult], None]) -> None:
        """Has a function called with each FrameResult, in the block's thread."""
        self._listeners.append(listener)

    def start(self) -> bool:
        # After each small inverse, BLAS's other threads would spin on the stations' cores.
        self._one_thread = threadpool_limits(1, "blas")
        self._stopped = threading.Event()
        self._watch.start()
        threading.Thread(target=self._keep_time, args=(self._stopped,), daemon=True).start()
        return True

    def stop(self) -> bool:
        self._stopped.set()
        self._watch.stop()
        self._one_thread.restore_original_limits()
        return True

    def upstream_done(self) -> None:
        """One station's end is not the network's; each says its own on `reports`."""

    def _keep_time(self, stopped: threading.Event) -> None:
        # Through the queue, so that only the block's own thread ever touches the center.
        self.post("reports", pmt.PMT_NIL)
        while not stopped.wait(self._tick_s):
            self.post("reports", pmt.PMT_NIL)

    def _take(self, record: ScanReport | Look | EndOfStream | None) -> None:
        try:
            if record is None:
                self._tick()
            else:
                self._center.receive(record)
        finally:
            if self._center.finished:
                self.finish()

    def _tick(self) -> None:
        self._center.start()
        self._center.expire()

    def _awaited(self) -> str:
        names = ", ".join(sorted(self._center.awaited)) if self._lock_step else "the stations"
        return names and f"frame {self._center.frame} waits for {names}"

    def _send(self, command: Command) -> None:
        self.message_port_pub(pmt.intern("commands"), command.to_pmt())

    def _publish(self, result: FrameResult) -> None:
        if self.receptions:
            result = replace(result, users=self.receptions(result.frame))
        emit_result(self, result)
        for listener in self._listeners:
            listener(result)


def emit_result(block: MessageBlock, result: FrameResult) -> None:
    """Sends a frame to a block's `likelihoods` and `results`."""
    if block.is_heard("likelihoods"):
        for region in result.regions:
            if (values := result.likelihoods.get(region.id)) is not None:
                parts = {"frame": result.frame, "region": region.fields(), "likelihood": values}
                block.emit("likelihoods", parts)
    if block.is_heard("results"):
        regions = [region.fields() for region in result.regions]
        block.emit("results", result.as_dict() | {"regions": regions})


def record_of(message: Any) -> ScanReport | Look | EndOfStream:
    """What a station put on `reports`. Raises ValueError for anything else."""
    kind = kind_of(message)
    if kind not in _MESSAGES:
        raise ValueError(f"expected one of {', '.join(_MESSAGES)}, not {kind!r}")
    return _MESSAGES[kind].from_pmt(message)
