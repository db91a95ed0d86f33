# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks that join flowgraphs in separate processes. ZeroMQ is imported when one is made."""

import json
import threading
from collections.abc import Callable
from typing import Any

import pmt

from .._isac import Command, EndOfStream, Look, ScanReport, unpack
from ..errors import BadMessageError, InputError
from ..link.address import DEFAULT, DEFAULT_FOR_RESULTS
from ..link.timeline import WAIT_S, current_frame
from ..model.schedule import Schedule
from ..scenario import Scenario
from .fusion_center import emit_result, record_of
from .message_block import MessageBlock
from .station_watch import StationWatch


class _ServingBlock(MessageBlock):
    """Has a thread for its socket while the flowgraph runs, and ends when that thread does."""

    def __init__(self, name: str, outputs: tuple[str, ...]) -> None:
        super().__init__(name, outputs)
        self._thread = threading.Thread()

    def serve(self, work: Callable[[], None]) -> bool:
        def guarded() -> None:
            try:
                work()
            except Exception as error:
                self.fail(error)
            if not self._stopped:  # Or it would end at once when it is started again.
                self.post("system", pmt.PMT_NIL)

        self._stopped = False
        self._thread = threading.Thread(target=guarded)
        self._thread.daemon = True
        self._thread.start()
        return True

    def join(self, stop: Callable[[], None]) -> bool:
        self._stopped = True
        stop()
        self._thread.join()
        return True


class station_link(_ServingBlock):
    """Joins a station to a fusion center in another process, and again after each loss.

    In: `reports`, from the station. Out: `commands`, to it.
    It ends the flowgraph when the center has all its frames, or refuses the station.

    Args:
        name: one of the scenario's stations.
        address: where the center listens.
        keys: this station's key file, or its folder.
        insecure: allow an address beyond loopback without keys.
        lock_step: as at the station.
        first_frame: running free, gives the radio's attribute of this name. Without it, this
            host's clock dates the first report, which may be off by some frames.
        is_ready: holds back its word that it is ready, which in any case waits until the
            station has learnt its background.
        one_center: end also when the center is lost.
    """

    def __init__(
        self,
        scenario: Scenario,
        name: str,
        address: str = DEFAULT,
        keys: str | None = None,
        insecure: bool = False,
        lock_step: bool = True,
        first_frame: Callable[[], int | None] = lambda: None,
        *,
        is_ready: Callable[[], bool] = lambda: True,
        one_center: bool = False,
    ) -> None:
        from ..link.client import Client
        from ..link.keys import secured

        super().__init__("station_link", ("commands",))
        name = scenario.station(name).name
        place, own_keys = secured(address, keys, insecure, "station", name)
        self._dated: bool = lock_step
        learns = scenario.station(name).scan.background != "none"

        def ready() -> bool:
            # Running free, it is dated by its first report, which follows its learning.
            learnt = not (learns and lock_step) or self._watch.has_learnt()
            return self._dated and learnt and is_ready()

        self.client = Client(scenario, name, place, own_keys, self._command, lock_step, ready)
        self._period_s = Schedule(scenario).period_s
        self._first_frame, self._one_center = first_frame, one_center
        self._ended: set[str] = set()
        self._over = False
        self._awaited = ""
        self._watch = StationWatch(self, scenario, lambda: self._awaited, lock_step)
        self.handle("reports", self._take, record_of)

    def start(self) -> bool:
        self._over = False
        self._ended.clear()
        self.client.resume()
        self._watch.start()
        return self.serve(self._run)

    def stop(self) -> bool:
        self._watch.stop()
        return self.join(self.client.stop)

    def upstream_done(self) -> None:
        """The receivers' last reports may follow this; each says its own end on `reports`."""
        if self._over:
            self.finish()

    def _run(self) -> None:
        try:
            self.client.run("lost" if self._one_center else "done")
        finally:
            self._over = True

    def _command(self, command: Command) -> None:
        if command.scan or command.regions:
            self._awaited = f"frame {command.frame} waits for {self.client.name}"
        self.message_port_pub(pmt.intern("commands"), command.to_pmt())

    def _take(self, report: ScanReport | Look | EndOfStream) -> None:
        if isinstance(report, EndOfStream):
            self._ended.add(report.stage)
            if len(self._ended) == 2:
                self.finish()
            return
        if report.station != self.client.name:
            raise BadMessageError(
                f"this is the link of {self.client.name}, not of {report.station}"
            )
        if not self._dated and isinstance(report, ScanReport):
            guess = current_frame(self._period_s) - 1 - report.frame
            self.client.first_frame = self._first_frame() or guess
            self._dated = True
        self._awaited = ""
        self.client.send(report)


class fusion_server(_ServingBlock):
    """The fusion center, for stations in other processes.

    Out: `results` and `likelihoods`, as from `fusion_center`.

    Args:
        address: where to listen; the attribute of this name then has the port that was chosen.
        keys: the center's key file, or its folder.
        insecure: allow an address beyond loopback without keys.
        frames: end the flowgraph, and the stations, after so many; 0 never does.
        wait_s: how long after the last station came a simulation waits for the missing ones.
    """

    def __init__(
        self,
        scenario: Scenario,
        address: str = DEFAULT,
        keys: str | None = None,
        insecure: bool = False,
        frames: int = 0,
        wait_s: float = WAIT_S,
    ) -> None:
        from ..link.server import Server

        super().__init__("fusion_server", ("results", "likelihoods"))
        self._listen = lambda place: Server(
            scenario, place, keys=keys, insecure=insecure, frames=frames, wait_s=wait_s
        )
        self.server = self._listen(address)
        self.address = self.server.address

    def start(self) -> bool:
        try:
            if self.server.closed:  # The flowgraph was locked or stopped, and runs again.
                self.server = self._listen(self.address)
        except InputError as error:
            self.fail(error)
            return False
        return self.serve(self._run)

    def stop(self) -> bool:
        return self.join(self.server.stop)

    def _run(self) -> None:
        for result in self.server.results():
            emit_result(self, result)


class result_publisher(MessageBlock):
    """Publishes each frame's JSON line on a ZeroMQ PUB socket.

    In: `results`, from a fusion center or server.

    Args:
        address: where to listen; the attribute of this name then has the port that was chosen.
        keys: the center's key file, or its folder. Subscribers then need the reader's.
        insecure: allow an address beyond loopback without keys.
    """

    def __init__(
        self, address: str = DEFAULT_FOR_RESULTS, keys: str | None = None, insecure: bool = False
    ) -> None:
        from ..link.keys import secured
        from ..link.publisher import Publisher

        super().__init__("result_publisher")
        self._listen = lambda place: Publisher(*secured(place, keys, insecure, "center"))
        self._publisher: Publisher | None = self._listen(address)
        self.address = self._publisher.address
        self.handle("results", self._take, _line_of)

    def stop(self) -> bool:
        if self._publisher:
            self._publisher.close()
        self._publisher = None
        return True

    def _take(self, line: dict[str, Any]) -> None:
        self._publisher = self._publisher or self._listen(self.address)
        self._publisher.publish(line)


def _line_of(message: Any) -> dict[str, Any]:
    line = unpack(message)
    if not isinstance(line, dict) or "frame" not in line:
        raise ValueError("expected a frame's result")
    line.pop("regions", None)
    json.dumps(line, allow_nan=False)
    return line
