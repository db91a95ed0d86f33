# SPDX-License-Identifier: GPL-3.0-or-later
"""A simulation with a thread for each station, in place of one for each block.

A flowgraph spreads a station over several cores. With none to spare, it only moves every dwell from
one core's cache to another's, and takes up to twice as long. The frames are the same.
"""

import threading
from collections.abc import Generator
from concurrent.futures import ThreadPoolExecutor

from threadpoolctl import threadpool_limits

from .. import _isac
from .._isac import Look, RangeAngleMap, ScanReport
from ..channel.paths import Paths
from ..errors import InputError, RunError
from ..host import cores
from ..results import FrameResult
from ..scenario import Scenario
from ..stations.chain import SimulatedStation
from . import in_thread


def suits(scenario: Scenario) -> bool:
    """Whether it can run this, and sooner than a flowgraph. Radios and users need blocks."""
    has_blocks = scenario.users or any(one.radio for one in scenario.stations)
    return not has_blocks and cores() <= 2 * len(scenario.stations)


def simulate(
    scenario: Scenario,
    frames: int,
    seed: int = 0,
    paths: Paths | None = None,
    maps: dict[str, RangeAngleMap] | None = None,
) -> Generator[FrameResult, None, None]:
    """So many frames; 0 never ends. `maps` is given each station's latest scan."""
    names, stopped = [one.name for one in scenario.stations], threading.Event()

    def keep_map(message: ScanReport | Look) -> None:
        if maps is not None and isinstance(message, ScanReport) and not message.transmitter:
            maps[message.station] = stations[message.station].receiver.map()

    # More threads than cores, so that three stations share two cores evenly.
    pool = ThreadPoolExecutor(2 * cores(), initializer=_isac.share_no_kernels)
    with threadpool_limits(1, "blas"), pool:
        try:
            made = pool.map(
                lambda name: SimulatedStation(scenario, name, seed, paths, stopped.is_set), names
            )
            stations = dict(zip(names, made, strict=True))
            listeners = in_thread.listeners_of(scenario, seed, paths)
            list(pool.map(lambda one: one.learn(stopped.is_set), listeners.values()))
            yield from in_thread.run(
                scenario,
                stations,
                frames or None,
                overhear=keep_map,
                listeners=listeners,
                each=pool.map,
            )
        except InputError:
            raise
        except ValueError as error:  # A kernel's, or the center's.
            raise RunError(f"{scenario.source}: the simulation failed: {error}.") from error
        finally:
            stopped.set()
            pool.shutdown(cancel_futures=True)
