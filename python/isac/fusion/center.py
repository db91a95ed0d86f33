# SPDX-License-Identifier: GPL-3.0-or-later
"""The fusion center's frames: whom it waits for, and when it stops waiting."""

import logging
import math
import time
from collections import Counter
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field

from .._isac import Command, EndOfStream, Look, Region, ScanReport
from ..errors import BadMessageError
from ..model.pairs import Pair, link_name, pairs_of
from ..model.schedule import Schedule
from ..results import FrameResult
from ..scenario import Scenario
from ..stations.detectors import flaw_in
from .estimator import Cue, Estimator, Plan, link_of
from .scan_turns import ScanTurns

_MOST_OPEN_FRAMES = 256
_FREE_DELAY_FRAMES = 2
_QUEUED_FRAMES = 2  # beyond those in flight, before a radio reports a region
_GRACE_DEADLINES = 20
_LATEST_S = 1e10
_SCAN = -1  # stands where a region's id would


@dataclass
class _Frame:
    awaited: set[tuple[str, int]]
    deadline_s: float
    reports: dict[str, ScanReport] = field(default_factory=dict)
    looks: set[tuple[str, int]] = field(default_factory=set)
    plan: Plan | None = None


class _Starts:
    """When frames start. `are_told` once a report has departed from the schedule."""

    def __init__(self, period_s: float) -> None:
        self._period_s = period_s
        self._last: tuple[int, float] | None = None
        self.are_told = False

    def of(self, number: int, reported_s: list[float | None]) -> float:
        """The earliest that is reported; or at the pace so far, if none is after the last frame."""
        before, before_s = self._last or (number, -math.inf)
        later_s = [one for one in reported_s if one is not None and one > before_s]
        if not self.are_told:
            start_s = number * self._period_s
            self.are_told = not math.isclose(min(later_s, default=start_s), start_s, rel_tol=1e-12)
        if self.are_told and later_s:
            start_s = min(later_s)
            if number > before:
                self._period_s = (start_s - before_s) / (number - before)
        elif self.are_told:
            start_s = before_s + (number - before) * self._period_s
        self._last = number, start_s
        return start_s


class Center:
    """Takes the stations' messages, and gives one result for every frame, in order.

    It has no threads. It calls `send` with each Command, and `publish` with each FrameResult;
    neither may call back into it. A frame starts when its reports say, or else as the schedule
    does. A station that lost its whole scan has no part in that frame.

    Args:
        frames: finish before this frame number; None never does.
        lock_step: order each scan, and wait for its regions before the next. Otherwise stations
            run free, and get only regions.
        live: the stations to wait for at first; all by default.
        listening: those that also hear others, where the scenario has such pairs.
        deadline_s: how long a stage waits, as judged by `expire`; for ever by default.
            Radios that run free also get the time that a region spends in their queue.
        cue: moves each region's centre, for experiments in open loop.
        regions_wait: in lock step, place regions as for free-running stations, to replay those.
        simultaneous: the stations that form all their beams from one dwell's symbols.
        measured: the echoes come from files, so the scenario's link budget says nothing of them.
    """

    def __init__(
        self,
        scenario: Scenario,
        send: Callable[[Command], None],
        publish: Callable[[FrameResult], None],
        *,
        frames: int | None = None,
        lock_step: bool = True,
        first_frame: int = 0,
        live: Iterable[str] | None = None,
        listening: Iterable[str] = (),
        deadline_s: float | None = None,
        cue: Cue | None = None,
        regions_wait: bool = False,
        simultaneous: Collection[str] = (),
        measured: bool = False,
    ) -> None:
        self._send, self._publish = send, publish
        self._frames, self._lock_step, self._deadline_s = frames, lock_step, deadline_s
        self._scan_every = scenario.fusion.scan_every
        self._backgrounds = {one.name: one.scan.background for one in scenario.stations}
        self._live = set(self._backgrounds if live is None else live)
        self._pairs = {pair.name: pair for pair in pairs_of(scenario)}
        self._listening, self._aside = set(listening), set[str]()
        self._ended: set[tuple[str, bool]] = set()  # a station, and whether of its scans
        delay_frames = _FREE_DELAY_FRAMES if regions_wait or not lock_step else 0
        schedule = Schedule(scenario, simultaneous)
        self._estimator = Estimator(scenario, delay_frames, cue, schedule, measured)
        self._starts = _Starts(schedule.period_s)
        self._directions = {one.name: one.scan.directions for one in scenario.stations}
        self._directions |= {n: self._directions[p.transmitter] for n, p in self._pairs.items()}
        ahead = 0 if lock_step else max(map(schedule.frames_ahead, scenario.stations))
        self._lighting_s = (ahead + _QUEUED_FRAMES) * schedule.period_s if ahead else 0.0
        self._turns = ScanTurns(self._scan_every if ahead else 1, schedule.period_s)
        self._open: dict[int, _Frame] = {}
        self._overdue: set[str] = set()
        self._published_s = -math.inf
        self._started = False
        self.frame = first_frame  # the next to be published
        self.drops: Counter[str] = Counter()

    @property
    def finished(self) -> bool:
        """Whether all frames are published, or every station's stream has ended."""
        if self._frames is not None and self.frame >= self._frames:
            return True
        return len(self._ended) == 2 * len(self._backgrounds) and not self._open

    @property
    def awaited(self) -> set[str]:
        """The stations that owe a message."""
        return {name for frame in self._open.values() for name, _ in frame.awaited}

    def start(self) -> None:
        """In lock step, orders the first scan."""
        self._started = True
        self._advance()

    def join(self, name: str, listens: bool = False) -> None:
        """Counts on this station from the next stage on."""
        (self._listening.add if listens else self._listening.discard)(name)
        self._live.add(name)
        self._advance()

    def leave(self, name: str) -> None:
        """Waits no longer for this station."""
        self._live.discard(name)
        self._give_up(lambda link, _: name in self._stations_of(link))
        self._advance()

    def expire(self, computing: Collection[str] = ()) -> set[str]:
        """Goes on without the stations that are past the deadline, and returns their names.

        Those known to be `computing` a simulation get longer, since a slow host should not change
        its results; but not twice, if they send nothing in between.
        """
        now_s, missed = time.monotonic(), set()
        for frame in self._open.values():
            if frame.awaited and now_s >= frame.deadline_s:
                graceful = now_s < frame.deadline_s + _GRACE_DEADLINES * (self._deadline_s or 0)
                missed |= self._close(frame, set(computing) - self._overdue if graceful else ())
        self._advance()
        return missed

    def receive(self, message: ScanReport | Look | EndOfStream) -> None:
        """Takes a station's message. One that is late or repeated is counted in `drops`.

        Raises BadMessageError for one that makes no sense, and goes on without it.
        """
        try:
            if message.station not in self._backgrounds:
                raise BadMessageError(f"the scenario has no station {message.station!r}")
            if not isinstance(message, EndOfStream) and link_of(message) not in self._directions:
                raise BadMessageError(f"the scenario does not have {link_of(message)}")
            self._overdue.discard(message.station)
            if isinstance(message, ScanReport):
                self._take_report(message)
            elif isinstance(message, Look):
                self._take_look(message)
            else:
                self._take_end(message.station, message.stage == "scan")
        except BadMessageError:
            self.drops["invalid"] += 1
            raise
        finally:
            self._advance()

    def _take_report(self, report: ScanReport) -> None:
        name, number = link_of(report), report.frame
        if not self._lock_step:
            self._follow(name, number)
        frame = self._open.get(number)
        if frame is None:
            self._drop_stray(number)
        elif name in frame.reports:
            self.drops["repeated"] += 1
        elif frame.plan is not None:
            self.drops["late"] += 1
        else:
            frame.awaited.discard((name, _SCAN))
            _check_report(report)
            frame.reports[name] = report

    def _follow(self, name: str, number: int) -> None:
        """Opens the frames that a free-running station has reached."""
        if number >= self.frame + len(self._open) + _MOST_OPEN_FRAMES and not self._skip_to(number):
            return
        self._turns.note(name, number)
        last = number if self._frames is None else min(number, self._frames - 1)
        while self._started and self._open and last >= self.frame + _MOST_OPEN_FRAMES:
            self._force_oldest()
        for earlier in range(self.frame, last + 1):
            if earlier not in self._open:
                self._open[earlier] = _Frame(self._scanners(earlier), self._deadline())
            if earlier < number:  # A station's reports come in order, so this one never will.
                self._open[earlier].awaited.discard((name, _SCAN))

    def _skip_to(self, number: int) -> bool:
        """After an outage of the whole network, leaves out the frames that nobody sent."""
        if self._open or time.monotonic() < self._published_s + (self._deadline_s or 0):
            return False
        self.drops["skipped frames"] += number - self.frame
        if self._frames is not None:
            self._frames += number - self.frame
        self.frame = number
        return True

    def _force_oldest(self) -> None:
        number = self.frame
        while self.frame == number:
            self._close(self._open[number])
            self._advance()

    def _close(self, frame: _Frame, spared: Collection[str] = ()) -> set[str]:
        missed = {item for item in frame.awaited if self._stations_of(item[0])[0] not in spared}
        frame.awaited -= missed
        self.drops.update("missed the deadline" for _ in missed)
        names = {self._stations_of(link)[0] for link, _ in missed}
        self._overdue |= names
        return names

    def _drop_stray(self, number: int) -> None:
        # Stations that run free overshoot the last frame, and that is nobody's fault.
        if self._frames is None or number < self._frames or not self._is_ending():
            self.drops["late" if number < self.frame else "early"] += 1

    def _is_ending(self) -> bool:
        return not self._lock_step and self.frame + len(self._open) == self._frames

    def _take_look(self, look: Look) -> None:
        region = look.dwell.region
        if region is None:
            raise BadMessageError("the look has no region")
        frame = self._open.get(region.frame)
        item = link_of(look), region.id
        if frame is None or frame.plan is None:
            self.drops["late" if region.frame < self.frame else "early"] += 1
        elif not (asked := _region_asked(frame.plan, look)):
            # An earlier center's region may have the same numbers. The true look is still due.
            self.drops["not asked for"] += 1
        elif item not in frame.awaited:
            self.drops["repeated" if item in frame.looks else "late"] += 1
        else:
            frame.awaited.remove(item)
            frame.looks.add(item)
            if asked.time_s != region.time_s:
                look = look.replace(dwell=look.dwell.replace(region=asked))
            try:
                self._estimator.add(frame.plan, look)
            except ValueError as error:
                raise BadMessageError(error) from None

    def _take_end(self, name: str, of_scans: bool) -> None:
        self._ended.add((name, of_scans))
        self._give_up(
            lambda link, item: name in self._stations_of(link) and (item == _SCAN) == of_scans
        )

    def _stations_of(self, link: str) -> tuple[str, str]:
        """Its receiver and its transmitter."""
        pair = self._pairs.get(link) or Pair(link, link)
        return pair.receiver, pair.transmitter

    def _with_pairs(self, stations: set[str]) -> set[str]:
        listeners = stations & self._listening
        return stations | {
            name
            for name, pair in self._pairs.items()
            if pair.receiver in listeners and pair.transmitter in stations
        }

    def _command(self, link: str, **fields: object) -> None:
        station, transmitter = self._stations_of(link)
        self._send(Command(station=station, transmitter=transmitter * (link != station), **fields))

    def _give_up(self, on: Callable[[str, int], bool]) -> None:
        for frame in self._open.values():
            frame.awaited = {item for item in frame.awaited if not on(*item)}

    def _scanners(self, number: int) -> set[tuple[str, int]]:
        names = self._turns.scanners(self._live, number)
        sending = {name for name in names if (name, True) not in self._ended}
        return {(link, _SCAN) for link in self._with_pairs(sending)}

    def _open_unscanned(self) -> None:
        """Opens the frames between the scans of free-running radios, as their time passes."""
        number = self.frame + len(self._open)
        while (
            number != self._frames
            and len(self._open) < _MOST_OPEN_FRAMES
            and self._turns.has_passed_unscanned(number)
            and self._lighters()
        ):
            self._open[number] = _Frame(set(), self._deadline())
            number += 1

    def _scans_ended(self) -> bool:
        return all((name, True) in self._ended for name in self._backgrounds)

    def _lighters(self) -> set[str]:
        return self._with_pairs({name for name in self._live if (name, False) not in self._ended})

    def _deadline(self) -> float:
        return time.monotonic() + (self._deadline_s or math.inf)

    def _advance(self) -> None:
        while self._started and not self.finished:
            if self._lock_step and not self._open and not self._begin():
                return
            self._open_unscanned()
            for number, frame in self._open.items():
                if frame.plan is None:
                    if frame.awaited:
                        break
                    if self._lock_step and not frame.reports and self._scans_ended():
                        del self._open[number]  # It was ordered, but the streams had no more.
                        return
                    self._order(frame, self._plan(number, frame.reports))
            oldest = self._open.get(self.frame)
            if oldest is None or oldest.plan is None or oldest.awaited:
                return
            del self._open[self.frame]
            self.frame += 1
            self._published_s = time.monotonic()
            self._publish(self._estimator.conclude(oldest.plan))

    def _plan(self, number: int, reports: dict[str, ScanReport]) -> Plan:
        deaf = {name for name, one in reports.items() if one.lost_dwells >= self._directions[name]}
        heard = [one for name, one in reports.items() if name not in deaf or one.detections]
        for name in sorted(deaf.intersection(self._pairs) - self._aside):
            self._aside.add(name)
            logging.getLogger(__name__).warning(
                "%s finds no direct path from %s where the poses put it, in frame %d. That pair "
                "stands aside while it has none.",
                *self._stations_of(name),
                number,
            )
        start_s = self._starts.of(number, [one.frame_start_s for one in reports.values()])
        lighters = [name for name in self._lighters() if name not in deaf]
        if not (reports or self._turns.has_scan(number)):
            return self._estimator.plan_from_tracks(number, lighters, start_s)
        return self._estimator.plan(number, heard, lighters, start_s)

    def _begin(self) -> bool:
        """Opens the next frame in lock step, unless there is no station to send it."""
        scanners = self._scanners(self.frame)
        if not scanners:
            return False
        self._open[self.frame] = frame = _Frame(scanners, self._deadline())
        if self.frame % self._scan_every:
            start_s = self._starts.of(self.frame, [])
            plan = self._estimator.plan_from_tracks(self.frame, self._lighters(), start_s)
            self._order(frame, plan)
        else:
            for name, _ in sorted(scanners):
                self._command(name, frame=self.frame, scan=True)
        return True

    def _order(self, frame: _Frame, plan: Plan) -> None:
        frame.plan, frame.deadline_s = plan, self._deadline() + self._lighting_s
        frame.awaited = {(name, one.id) for name, own in plan.regions.items() for one in own}
        # A radio that runs free lights its regions in a later frame.
        told = self._lock_step and self._starts.are_told
        when = {"frame": plan.frame, "frame_start_s": plan.start_s if told else None}
        for name in sorted(self._live.union(plan.regions)):
            regions = plan.regions.get(name, [])
            probe = self._lock_step and self._backgrounds.get(name) == "adaptive"
            if regions or probe:
                self._command(name, regions=regions, probe=probe, **when)


def _region_asked(plan: Plan, look: Look) -> Region | None:
    """The order that a look answers. A station with its own count of frames rounds its time."""
    region = look.dwell.region
    number = region.id
    for asked in plan.regions.get(link_of(look), ()):
        if asked.id == number and abs(asked.time_s - region.time_s) < 1e-6:
            return asked if region.replace(time_s=asked.time_s).fields() == asked.fields() else None
    return None


def _check_report(report: ScanReport) -> None:
    if not abs(report.frame_start_s or 0) < _LATEST_S:
        raise BadMessageError(f"the frame of {report.station} starts at {report.frame_start_s} s")
    for one in report.detections:
        if link_name(report.station, one.transmitter) != link_of(report):
            raise BadMessageError(f"{link_of(report)} sent a detection of {one.transmitter}")
        if flaw := flaw_in(one):
            raise BadMessageError(f"{report.station} sent a detection whose {flaw}")
