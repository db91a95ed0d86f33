# SPDX-License-Identifier: GPL-3.0-or-later
"""A run on channel files, grids or samples in time, and what each needs of the scenario."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError
from ..files.channel import ChannelFrame
from ..files.frames import ChannelFrames, Frame, Frames, SampleFrames
from ..files.hints import likely_causes
from ..flowgraphs import in_thread
from ..model.schedule import Schedule
from ..results import FrameResult
from ..scenario import Scenario, Station
from ..scenario.sections import Refine
from ..stations import chain
from ..stations.settings import StationSettings
from .beams import directions_for
from .calibration import correction_for
from .channel import ChannelFrontEnd, tx_is_reversed
from .grids import GridFrontEnd
from .run import Overhear, Warn, key_of, with_backgrounds
from .stored import StoredFrontEnd
from .timeline import together

_FRAMES_TO_TELL_TX_ORDER = 64
_FIRST_LEARNING_FRAME = -(2**40)
# Between the single frames of two stations: a walker has moved by decimetres.
_LONGEST_STILL_S = 0.1


@dataclass(frozen=True)
class _Input:
    """One station's frames.

    Attributes:
        first: the first of them in which anything was received.
        run: all of them, once, without reading the first again.
    """

    frames: Frames
    empty: Frames | None
    first: Frame
    run: Iterator[Frame]

    @property
    def has_antennas(self) -> bool:
        return isinstance(self.first, ChannelFrame) or self.first.scan_rx.shape[2] > 1

    @property
    def shares_its_scan(self) -> bool:
        """Whether its regions are formed from the samples of its scan."""
        return self.has_antennas and getattr(self.first, "refine_rx", None) is None

    @property
    def can_refine(self) -> bool:
        return self.has_antennas or getattr(self.first, "refine_rx", None) is not None


class FramesRun:
    """A `Run`. `frames` and `empties` are by station."""

    def __init__(
        self,
        scenario: Scenario,
        frames: Mapping[str, Frames],
        empties: Mapping[str, Frames],
        warn: Warn,
    ) -> None:
        self._warn = warn
        self._inputs = inputs = {
            name: _input(own, empties.get(name)) for name, own in frames.items()
        }
        _check_times(frames, warn)
        scenario = with_backgrounds(scenario, list(empties))
        if scenario.fusion.scan_every > 1:
            warn("fusion.scan_every: each of these frames was measured whole, so each is scanned.")
        measured = self._changed(scenario, inputs, self._as_measured)
        self._period_s = Schedule(measured).period_s
        self.scenario = self._changed(measured, inputs, self._with_beams)
        self._simultaneous = [
            name
            for name, own in inputs.items()
            if self.scenario.station(name) != measured.station(name) or own.shares_its_scan
        ]
        self._front_ends = {
            name: self._front_end(measured, name, own) for name, own in inputs.items()
        }
        self.stations = {
            name: chain.Chain(self.scenario, name, front_end)
            for name, front_end in self._front_ends.items()
        }
        for name, own in inputs.items():
            self._learn(name, own)

    def count(self) -> int:
        return max(own.frames.expected() for own in self._inputs.values())

    def results(self, overhear: Overhear) -> Iterator[FrameResult]:
        results = in_thread.run(
            self.scenario, self.stations, None, overhear=overhear, simultaneous=self._simultaneous
        )
        lacking: set[str] = set()
        runs = {name: own.run for name, own in self._inputs.items()}
        for number, frames in enumerate(together(runs, self._period_s)):
            for name, front_end in self._front_ends.items():
                frame, start_s = frames.get(name, (None, 0.0))
                front_end.load(frame, start_s)
                if (frame is None or frame.is_silent) and name not in lacking:
                    lacking.add(name)
                    self._warn(
                        f"{self._inputs[name].frames.path}: {name} measured nothing in frame "
                        f"{number}. Such frames are fused without it."
                    )
            yield next(results)

    def _changed(self, scenario: Scenario, inputs: Mapping[str, _Input], change: Any) -> Scenario:
        values = {
            key_of(scenario, name, key): value
            for name, own in inputs.items()
            for key, value in change(scenario, scenario.station(name), own).items()
        }
        return scenario.with_values(values | {"fusion.scan_every": 1})

    def _as_measured(self, scenario: Scenario, station: Station, own: _Input) -> dict[str, Any]:
        """The keys that the files settle."""
        values: dict[str, Any] = {}
        frames, scan, waveform = own.frames, station.scan, station.waveform
        if period_s := frames.symbol_period_s:
            if not math.isclose(waveform.symbol_period_s or period_s, period_s, rel_tol=1e-6):
                self._warn(f"{frames.path}: its symbol_period_s takes the place of the scenario's.")
            values |= {"waveform.symbol_period_s": period_s, "waveform.kind": "plain"}
        if scan.threshold == "paper":
            # At its limit the density is far over any echo.
            noise = min(waveform.noise_psd_w_per_hz * own.first.power_scale, 1)
            values["waveform.noise_psd_w_per_hz"] = noise
        if scan.background != "none" and not own.empty and not self._can_learn(station, frames):
            values["scan.background"] = "none"
        if waveform.is_nr and isinstance(frames, SampleFrames):
            raise InputError(
                f"{frames.path}: waveform.kind: --tx reads symbols of one length only.\n"
                "Play the samples into an OFDM Demodulator, or give their grids."
            )
        if waveform.symbol_period_s and isinstance(frames, SampleFrames):
            raise InputError(
                f"{frames.path}: waveform.symbol_period_s: samples in time have no pause between "
                "their symbols. Remove the key."
            )
        if own.shares_its_scan and scenario.refine.symbols not in (1, scan.symbols):
            self._warn(f"{frames.path}: refine.symbols: regions take the scan's {scan.symbols}.")
        if scenario.refine.enabled and scenario.refine != Refine() and not own.can_refine:
            self._warn(f"{frames.path}: refine: it holds neither antennas nor refine_rx to refine.")
        return values

    def _can_learn(self, station: Station, frames: Frames) -> bool:
        """Whether the frames can give their own background, with one to spare."""
        scan = station.scan
        taken = scan.background_frames if scan.background == "learnt" else 1
        place = f"{frames.path}: scan.background"
        if (frames.count or sum(1 for _ in itertools.islice(frames, taken + 1))) <= taken:
            self._warn(
                f"{place}: {scan.background} needs {taken + 1} frames or more, so none is removed. "
                f"Give the empty scene as --empty {station.name}=FILE, or use none."
            )
            return False
        if scan.background == "learnt":
            self._warn(f"{place}: with no --empty, its first {taken} frames are taken as empty.")
        return True

    def _with_beams(self, scenario: Scenario, station: Station, own: _Input) -> dict[str, Any]:
        """The scan as the receiver gets it, if its beams are formed here."""
        if not own.has_antennas:
            return {}
        scan, elements = station.scan, station.array.rx_elements
        if isinstance(own.first, ChannelFrame):
            elements = max(elements, station.array.tx_elements)
        directions = directions_for(station, elements)
        if directions == scan.directions and not own.shares_its_scan:
            return {}
        if isinstance(own.first, ChannelFrame) and directions > scan.directions > 1:
            self._warn(
                f"{own.frames.path}: scan.directions: {scan.directions} beams are too far apart to "
                f"place an echo, so {directions} are formed."
            )
        symbols = directions * scan.symbols + scenario.refine.symbols
        return {
            "scan.directions": directions,
            "waveform.symbols_per_frame": max(station.waveform.symbols_per_frame, symbols),
        }

    def _front_end(self, measured: Scenario, name: str, own: _Input) -> StoredFrontEnd:
        station, scale = self.scenario.station(name), own.first.power_scale
        front_end: StoredFrontEnd
        if isinstance(own.frames, ChannelFrames):
            front_end = ChannelFrontEnd(StationSettings(self.scenario, name), scale, self._warn)
            is_mimo = min(station.array.tx_elements, station.array.rx_elements) > 1
            if is_mimo and tx_is_reversed(itertools.islice(own.frames, _FRAMES_TO_TELL_TX_ORDER)):
                front_end.reverse_tx = True
                self._warn(
                    f"{own.frames.path}: channel: its echoes fit b a^T and not the paper's b a^H, "
                    "so its tx axis is read in reverse."
                )
        else:
            settings = StationSettings(measured, name)
            front_end = GridFrontEnd(settings, scale, self._warn, station.scan.directions)
        if not isinstance(own.frames, SampleFrames):
            for cause in likely_causes(*_strongest_dwell(own.first), station):
                self._warn(f"{own.first.source}: {cause}")
        front_end.source = own.frames.path
        front_end.correction = correction_for(measured, station, own.frames, own.first, self._warn)
        return front_end

    def _learn(self, name: str, own: _Input) -> None:
        scan = self.scenario.station(name).scan
        if scan.background != "none":
            frames = own.empty or itertools.islice(own.frames, scan.background_frames)
            for number, frame in enumerate(frames, _FIRST_LEARNING_FRAME):
                self._front_ends[name].load(frame, 0.0)
                self.stations[name].learn(number)


def _input(frames: Frames, empty: Frames | None) -> _Input:
    if empty and empty.kind != frames.kind:
        raise InputError(
            f"{empty.path}: the empty scene holds {empty.kind}, but {frames.path} holds "
            f"{frames.kind}. Measure both in the same way."
        )
    if empty and all(frame.is_silent for frame in empty):
        raise InputError(f"{empty.path}: every cell is 0 or NaN. Give the empty scene's echoes.")
    run = iter(frames)
    head = next(run)
    first = next((one for one in frames if not one.is_silent), None) if head.is_silent else head
    if first is None and isinstance(frames, ChannelFrames):
        raise InputError(f"{frames.path}: channel: every cell is 0 or NaN, which means unmeasured.")
    return _Input(frames, empty, first or head, itertools.chain([head], run))


def _strongest_dwell(frame: Frame) -> tuple[np.ndarray, np.ndarray]:
    if isinstance(frame, ChannelFrame):
        rx = frame.values[:, frame.values.any(axis=(0, 2, 3)).argmax()]
        return rx.any(axis=1).astype(np.complex64), rx
    direction = np.argmax([np.vdot(one, one).real for one in frame.scan_rx])
    return frame.scan_tx[direction], frame.scan_rx[direction]


def _check_times(frames: Mapping[str, Frames], warn: Warn) -> None:
    spans_s = {own: own.span_s for own in frames.values() if own.span_s}
    if len(spans_s) < 2:
        return
    late, early = (
        max(spans_s, key=lambda own: spans_s[own][0]),
        min(spans_s, key=lambda own: spans_s[own][1]),
    )
    intervals_s = [
        (last - first) / ((own.count or 0) - 1)
        for own, (first, last) in spans_s.items()
        if last > first
    ]
    gap_s = spans_s[late][0] - spans_s[early][1]
    told = f"{late.path}: time_s: it starts {gap_s:.6g} s after {early.path} ends"
    if intervals_s and gap_s > max(intervals_s):
        raise InputError(
            f"{told}, so they share no frame.\nCount all stations' time from one instant."
        )
    if not intervals_s and gap_s > _LONGEST_STILL_S:
        warn(f"{told}. A target may have moved; remove time_s if the scene stood still.")
