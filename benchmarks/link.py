# SPDX-License-Identifier: GPL-3.0-or-later
"""Real processes on loopback: how soon a station is back, and what rubbish costs the center."""

import json
import random
import re
import statistics
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import zmq
from gnuradio import isac
from gnuradio.isac.link import wire
from gnuradio.isac.link.messages import Hello
from harness import Row, at_most

SCENARIO = str(isac.example_path("scenarios/default.yml"))
RESTARTS = 5
RUBBISH = 7500


def start(stack: ExitStack, command: str, *options: str) -> subprocess.Popen:
    arguments = [sys.executable, "-m", "gnuradio.isac", command, SCENARIO, *options]
    process = subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    stack.enter_context(process)
    stack.callback(process.kill)
    return process


def start_center(stack: ExitStack) -> tuple[subprocess.Popen, str]:
    center = start(stack, "fusion", "--listen", "127.0.0.1:0", "--json")
    return center, said(center, r"listening on (\S+)")[1]


def said(process: subprocess.Popen, pattern: str) -> re.Match:
    return next(filter(None, (re.search(pattern, line) for line in process.stderr)))


def await_frame(center: subprocess.Popen, stations: int) -> None:
    next(line for line in center.stdout if len(json.loads(line)["stations"]) == stations)


def return_s() -> float:
    """From a restarted station's first attempt to connect to the first line that has it."""
    with ExitStack() as stack:
        center, address = start_center(stack)

        def station(name: str) -> subprocess.Popen:
            return start(stack, "station", name, "--fusion", address, "--simulate")

        *_, victim = map(station, ("bs1", "bs2", "bs3"))
        await_frame(center, 3)
        taken_s = []
        for _ in range(RESTARTS):
            victim.kill()
            await_frame(center, 2)
            victim = station("bs3")
            said(victim, "waiting for the center")
            start_s = time.perf_counter()
            await_frame(center, 3)
            taken_s.append(time.perf_counter() - start_s)
    return statistics.median(taken_s)


def resident_mb(process: subprocess.Popen) -> float:
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(re.findall(r"VmRSS:\s+(\d+)", status)[0]) * 1024 / 1e6


def send_rubbish(context: zmq.Context, address: str, draw: random.Random) -> None:
    """Random, truncated, oversized and wrongly named messages, until the center has read them."""
    for size in (3_000_000, 50_000_000):
        with context.socket(zmq.DEALER) as oversized:
            oversized.linger = 1000
            oversized.connect(address)
            oversized.send(bytes(size))
    with context.socket(zmq.DEALER) as peer:
        peer.connect(address)
        for index in range(RUBBISH):
            hello = wire.encode(Hello(draw.randbytes(16).hex(), True, {}))
            peer.send([draw.randbytes(1000), hello[: draw.randrange(40)], hello][index % 3])
            if index % 3 == 2:
                peer.recv()


def memory_mb() -> list[float]:
    """The center's size after two doses of rubbish, and after six more."""
    with ExitStack() as stack, zmq.Context() as context:
        center, address = start_center(stack)
        draw, sizes_mb = random.Random(0), []
        for _ in range(8):
            send_rubbish(context, address, draw)
            sizes_mb.append(resident_mb(center))
    return [sizes_mb[1], sizes_mb[-1]]


def measure() -> list[Row]:
    first_mb, last_mb = memory_mb()
    flooded = f"Center after {8 * RUBBISH:,} bad messages"
    return [
        Row("Restarted station contributes after", return_s(), "s", requirement=at_most(1)),
        # The allocator may keep one or two buffers of the 3 MB message, at any time.
        Row(flooded, last_mb, "MB", first_mb, f"after {2 * RUBBISH:,}", at_most(1.1)),
    ]
