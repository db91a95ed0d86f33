# SPDX-License-Identifier: GPL-3.0-or-later
"""The fusion center on a socket."""

import time
from collections import Counter, deque
from collections.abc import Generator

from .._isac import Command, Look, ScanReport
from ..fusion import Center
from ..model.pairs import ONLY_SIMULATED
from ..model.schedule import Schedule
from ..results import FrameResult
from ..scenario import Scenario
from .address import DEFAULT
from .client import PING_S
from .clock import Offset
from .gate import Gate
from .keys import KeyPath, secured
from .limits import ReportLimits
from .tally import log, summary
from .timeline import WAIT_S, current_frame, renumbered

_LONGEST_LEARNING_S = 120.0
_SHOW_DROPS_S = 10.0


class Server:
    """Listens for stations from the moment that it is made; `results` fuses them.

    The first station decides whether the network is a simulation in lock step, or radios that
    run free.

    Args:
        keys: the center's key file, or its folder.
        insecure: allow an address beyond loopback without keys.
        frames: end after so many; 0 never does.
        wait_s: how long after the last station came a simulation waits for the missing ones.
    """

    def __init__(
        self,
        scenario: Scenario,
        address: str = DEFAULT,
        *,
        keys: KeyPath | None = None,
        insecure: bool = False,
        frames: int = 0,
        wait_s: float = WAIT_S,
    ) -> None:
        self._scenario, self._frames, self._wait_s = scenario, frames, wait_s
        self._period_s, self._deadline_s = Schedule(scenario).period_s, scenario.fusion.deadline_s
        self._limits = ReportLimits(scenario)
        self._center: Center | None = None
        self._ready: deque[FrameResult] = deque()
        self._live: set[str] = set()
        self._astray: set[str] = set()
        self._first_frame: int | None = None
        self._joined_s = self._shown_s = time.monotonic()
        self._shown: Counter[str] = Counter()
        self._stopping = self.closed = False
        place, own_keys = secured(address, keys, insecure, "center")
        self._gate = Gate(scenario, place, own_keys, self._take, self._change)
        self.address = self._gate.address
        log.info("listening on %s", self.address)

    @property
    def drops(self) -> Counter[str]:
        """What was dropped or refused so far, by reason."""
        at_stations = sum(ping.dropped for ping in self._gate.pings.values())
        counts = self._gate.tally.counts + Counter({"at the stations": at_stations})
        return counts + self._center.drops if self._center else counts

    @property
    def clock_offsets(self) -> dict[str, Offset]:
        """Each station's clock less the center's."""
        offsets = {name: ping.offset for name, ping in sorted(self._gate.pings.copy().items())}
        return {name: offset for name, offset in offsets.items() if offset}

    def results(self) -> Generator[FrameResult, None, None]:
        """Yields each frame, and closes at the end. Only the last frame sends the stations home."""
        try:
            while not (self._stopping or self._finished()):
                self._gate.poll(self._deadline_s / 4)
                self._keep_time()
                while self._ready:
                    yield self._ready.popleft()
        finally:
            try:
                self._show_totals()
                if self._finished():
                    self._gate.dismiss()
            finally:
                self.close()

    def stop(self) -> None:
        """Makes `results` end, from any thread. The stations wait for another center."""
        self._stopping = True

    def close(self) -> None:
        """Stops listening."""
        if not self.closed:
            self.closed = True
            self._gate.close()

    def _finished(self) -> bool:
        return self._center is not None and self._center.finished

    def _keep_time(self) -> None:
        now_s = time.monotonic()
        if self._center:
            for name in self._center.expire(self._computing(now_s)):
                self._gate.tally.mention("deadline", f"{name} missed fusion.deadline_s")
        elif not self._gate.sessions:
            self._gate.lock_step = None  # A station that came and went has decided nothing.
        elif self._gate.lock_step and self._has_waited_enough(now_s):
            self._start()
        if now_s > self._shown_s + _SHOW_DROPS_S:
            self._shown_s, drops = now_s, self.drops
            if drops != self._shown:
                self._shown = drops
                log.warning("%s", summary(drops))

    def _computing(self, now_s: float) -> list[str]:
        """The simulated stations whose heartbeats show that they are only slow."""
        since_s = now_s - max(self._deadline_s, 2.5 * PING_S)
        sessions = self._gate.sessions.values() if self._gate.lock_step else ()
        return [session.name for session in sessions if session.heard_s > since_s]

    def _has_waited_enough(self, now_s: float) -> bool:
        if len(self._live) in (0, len(self._scenario.stations)):
            return bool(self._live)
        learning = any(not (one.ready or one.silent) for one in self._gate.sessions.values())
        return now_s > self._joined_s + self._wait_s + (_LONGEST_LEARNING_S if learning else 0)

    def _start(self) -> Center:
        lock_step = bool(self._gate.lock_step)
        missing = [one.name for one in self._scenario.stations if one.name not in self._live]
        if missing and lock_step:
            log.warning("starting without %s, which may join later", ", ".join(missing))
        if not lock_step and self._scenario.fusion.listen == "all":
            log.warning("%s", ONLY_SIMULATED)
        self._center = Center(
            self._scenario,
            self._send,
            self._ready.append,
            frames=self._frames or None,
            lock_step=lock_step,
            live=self._live,
            listening=[one.name for one in self._gate.sessions.values() if one.listens],
            deadline_s=self._deadline_s,
        )
        self._center.start()
        return self._center

    def _change(self, name: str, live: bool) -> None:
        if live:
            log.info("%s joined", name)
            self._joined_s = time.monotonic()
            self._live.add(name)
        else:
            self._live.discard(name)
            self._astray.discard(name)
        if self._center and live:
            self._center.join(name, self._gate.sessions[name].listens)
        elif self._center:
            self._center.leave(name)
            if not (self._live or self._finished()):
                log.warning("no station is left; waiting for one")

    def _send(self, command: Command) -> None:
        name = command.station
        if not self._gate.lock_step:
            command = renumbered(command, -self._shift(name), self._period_s)
        self._gate.send(name, command)

    def _take(self, message: ScanReport | Look) -> None:
        tally, name = self._gate.tally, message.station
        try:
            self._limits.check(message)
        except ValueError as error:
            return tally.add("invalid", f"refused a report from {name}: {error}")
        if not self._gate.lock_step:
            if isinstance(message, ScanReport) and not self._is_timely(message):
                return tally.add("out of time", f"{name}'s frames are not at the others' time")
            if self._center:
                message = renumbered(message, self._shift(name), self._period_s)
        if not self._center:
            return tally.add("early", f"{name} sent a report that was not asked for")
        try:
            self._center.receive(message)
        except ValueError as error:
            tally.mention("invalid", f"refused a report from {name}: {error}")

    def _is_timely(self, report: ScanReport) -> bool:
        """Whether a radio's scan may open its frame. The first one that does is frame 0.

        One from the future would start that frame's deadline before the others can answer.
        """
        name = report.station
        frame = self._gate.pings[name].first_frame + report.frame
        ahead_s = (frame - current_frame(self._period_s)) * self._period_s
        if not -2 * (self._deadline_s + self._period_s) < ahead_s < self._deadline_s / 2:
            self._astray.add(name)
            if not self._live <= self._astray:  # If all are, the center is the odd one.
                return False
        else:
            self._astray.discard(name)
        if self._first_frame is None:
            self._first_frame = frame
            self._start()
        return True

    def _shift(self, name: str) -> int:
        """From a radio's frame numbers to the center's."""
        return self._gate.pings[name].first_frame - (self._first_frame or 0)

    def _show_totals(self) -> None:
        if offsets := self.clock_offsets:
            log.info("clock offsets: %s", ", ".join(f"{n} {o}" for n, o in offsets.items()))
        (log.warning if self.drops else log.info)("%s", summary(self.drops))
