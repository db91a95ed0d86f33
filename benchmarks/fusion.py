# SPDX-License-Identifier: GPL-3.0-or-later
"""The fusion center's time a frame on recorded reports, and the bytes that those take."""

import math
import time
from collections.abc import Callable

import numpy as np
from gnuradio.isac import Command, scenario
from gnuradio.isac.flowgraphs import in_thread
from gnuradio.isac.fusion import Center
from gnuradio.isac.link import wire
from gnuradio.isac.link.limits import ReportLimits
from gnuradio.isac.stations import chain
from harness import Row, at_most, interleaved
from scenes import scatterer, spread_out

FRAMES = 4
# The paper's band in few subcarriers, so that a thousand stations are quick to record.
QUICK = {
    "waveform": {"subcarrier_spacing_hz": 960e3, "subcarriers": 396, "fft_size": 512}
    | {"cyclic_prefix_samples": 320, "symbols_per_frame": 280, "power_per_subcarrier_dbm": 15},
    "array": {"tx_elements": 16, "rx_elements": 16},
    "scan": {"directions": 31, "symbols": 8, "range_fft": 512, "doppler_fft": 32},
}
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


def crowded(stations: int, targets: int = 20) -> scenario.Scenario:
    points_m = spread_out(
        np.random.default_rng(targets), targets, apart_m=4 if targets < 50 else 1.5
    )
    return ring(stations).with_values(QUICK | {"targets": list(map(scatterer, points_m))})


def record(network: scenario.Scenario, frames: int = FRAMES) -> Recording:
    """Each station's messages, as they would reach the center."""
    recording: Recording = []
    stations = {one.name: chain.SimulatedStation(network, one.name) for one in network.stations}

    def keep(message: wire.Message) -> None:
        recording.append((message.station, wire.encode(message)))

    for _ in in_thread.run(network, stations, frames, overhear=keep):
        pass
    return recording


def replayer(network: scenario.Scenario, frames: int = FRAMES) -> Callable[[], float]:
    """A sampler of the ms a frame to decode, check and fuse, and to encode the commands."""
    recording, limits = record(network, frames), ReportLimits(network)

    def send(command: Command) -> None:
        wire.encode(command)

    def sample() -> float:
        results: list = []
        center = Center(network, send, results.append, frames=frames)
        start_s = time.thread_time()
        center.start()
        for name, data in recording:
            message = wire.decode(data, name)
            limits.check(message)
            center.receive(message)
        taken_s = time.thread_time() - start_s
        assert center.finished and not center.drops.total(), center.drops
        assert all(any(target.refined for target in result.targets) for result in results)
        return 1e3 * taken_s / frames

    return sample


def bytes_a_frame(name: str, values: dict) -> Row:
    network = scenario.load(None).with_values(values)
    total = sum(len(data) for _, data in record(network))
    return Row(f"Reports of a station a frame, {name}", total / (3 * FRAMES), "bytes")


def measure() -> list[Row]:
    samplers = [*(replayer(ring(n)) for n in (3, 100)), *(replayer(crowded(n)) for n in (10, 100))]
    three_ms, hundred_ms, few_ms, many_ms = interleaved(*samplers, rounds=5)
    (most_ms,) = interleaved(replayer(crowded(1000), 1), rounds=1, warm_up=False)
    air_ms = 1e3 * ring(3).waveform.frame_s
    return [
        Row("The center: 3 stations, one target", three_ms, "ms", air_ms, "air time", at_most(0.5)),
        Row("100 stations, one target", hundred_ms, "ms", three_ms, "3 stations", at_most(33)),
        Row("100 stations, 20 targets", many_ms, "ms", few_ms, "10 stations", at_most(12)),
        Row("1,000 stations, 20 targets", most_ms, "ms", many_ms, "100 stations"),
        bytes_a_frame("no refinement", {"refine.enabled": False}),
        bytes_a_frame("maps", {}),
        bytes_a_frame("the paper's maps", {"refine.region_size_m": 4, "refine.grid_step_m": 0.02}),
        bytes_a_frame("samples", {"refine.exchange": "samples"}),
    ]
