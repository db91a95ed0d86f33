# SPDX-License-Identifier: GPL-3.0-or-later
"""The fusion center's time a frame on recorded reports, and the bytes that those take."""

import math
import time
from collections.abc import Callable

from gnuradio.isac import Command, scenario
from gnuradio.isac.flowgraphs import in_thread
from gnuradio.isac.fusion import Center
from gnuradio.isac.link import wire
from gnuradio.isac.link.limits import ReportLimits
from gnuradio.isac.stations import chain
from harness import Row, at_most, interleaved

FRAMES = 4
Recording = list[tuple[str, bytes]]


def ring(stations: int) -> scenario.Scenario:
    """The paper's target and waveform, with stations around its circle that face inwards."""
    angles = [2 * math.pi * index / stations for index in range(stations)]
    sites = [
        {
            "name": f"bs{index + 1}",
            "position_m": [60 * math.cos(angle), 60 * math.sin(angle)],
            "heading_deg": math.degrees(angle) - 180,
            "user_angles_deg": [-45],
        }
        for index, angle in enumerate(angles)
    ]
    return scenario.load(None).with_values({"stations": sites})


def record(network: scenario.Scenario, frames: int = FRAMES) -> Recording:
    """Each station's messages, as they would reach the center."""
    recording: Recording = []
    stations = {one.name: chain.SimulatedStation(network, one.name) for one in network.stations}

    def keep(message: wire.Message) -> None:
        recording.append((message.station, wire.encode(message)))

    for _ in in_thread.run(network, stations, frames, overhear=keep):
        pass
    return recording


def replayer(network: scenario.Scenario) -> Callable[[], float]:
    """A sampler of the ms a frame to decode, check and fuse, and to encode the commands."""
    recording, limits = record(network), ReportLimits(network)

    def send(command: Command) -> None:
        wire.encode(command)

    def sample() -> float:
        results: list = []
        center = Center(network, send, results.append, frames=FRAMES)
        start_s = time.thread_time()
        center.start()
        for name, data in recording:
            message = wire.decode(data, name)
            limits.check(message)
            center.receive(message)
        taken_s = time.thread_time() - start_s
        assert center.finished and not center.drops.total(), center.drops
        assert all(any(target.refined for target in result.targets) for result in results)
        return 1e3 * taken_s / FRAMES

    return sample


def bytes_a_frame(name: str, values: dict) -> Row:
    network = scenario.load(None).with_values(values)
    total = sum(len(data) for _, data in record(network))
    return Row(f"Reports of a station a frame, {name}", total / (3 * FRAMES), "bytes")


def measure() -> list[Row]:
    three_ms, *more_ms = interleaved(*(replayer(ring(count)) for count in (3, 30, 100)))
    air_ms = 1e3 * ring(3).waveform.frame_s
    rows = [Row("Center, 3 stations", three_ms, "ms", air_ms, "air time", at_most(0.5))]
    rows += [
        Row(f"Center, {count} stations", ms, "ms", three_ms, "3 stations", at_most(count / 3))
        for count, ms in zip((30, 100), more_ms, strict=True)
    ]
    rows.append(
        Row("Center, 100 stations", more_ms[1], "ms", more_ms[0], "30 stations", at_most(100 / 30))
    )
    return [
        *rows,
        bytes_a_frame("no refinement", {"refine.enabled": False}),
        bytes_a_frame("maps", {}),
        bytes_a_frame("the paper's maps", {"refine.region_size_m": 4, "refine.grid_step_m": 0.02}),
        bytes_a_frame("samples", {"refine.exchange": "samples"}),
    ]
