# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a user's samples come from: a recording, a radio, or its station in simulation."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from .. import _isac
from ..errors import InputError
from ..files.sigmf import open_samples
from ..scenario import Scenario
from ..spelling import quoted
from .settings import channel_arguments
from .simulated import Transmitter

_SAMPLES_AT_ONCE = 1 << 18
# The receiver follows a clock that is off by this much.
_RATE_TOLERANCE = 1e-4


def recorded_samples(scenario: Scenario, name: str, path: str) -> Iterator[np.ndarray]:
    """Those of a SigMF recording or a raw file, in flat memory; of several channels, the first."""
    file = open_samples(path)
    keys = file.meta.get("global", {})
    if "isac:format" in keys:
        raise InputError(
            f"{file.path}: this is a station's recording of dwells, not samples at a user.\n"
            "Give one from the folder `users` beside it."
        )
    rate_hz = scenario.station(scenario.user(name).station).waveform.sample_rate_hz
    stated = keys.get("core:sample_rate", rate_hz)
    if type(stated) not in (int, float) or not (
        abs(stated) < 1e300 and math.isclose(stated, rate_hz, rel_tol=_RATE_TOLERANCE)
    ):
        raise InputError(
            f"{file.path}: core:sample_rate: it is {quoted(stated)}, but the station sends at "
            f"{rate_hz:.12g}.\nResample it, or use the scenario that it was recorded with."
        )
    step = max(_SAMPLES_AT_ONCE // file.channels, 1)
    starts = range(0, file.samples, step)
    return (file.read(first, min(step, file.samples - first))[:, 0] for first in starts)


def simulated_samples(scenario: Scenario, name: str, seed: int) -> Iterator[np.ndarray]:
    """Without end, what the user hears while its station sends it test packets."""
    user = scenario.user(name)
    scenario = scenario.with_values({f"users[{scenario.users.index(user)}].test_traffic": True})
    station = Transmitter(scenario, user.station, seed)
    channel = _isac.users.Channel(*channel_arguments(scenario, name, seed))
    for frame in itertools.count():
        for dwell, symbols in station.scan(frame):
            yield channel.hear(dwell, symbols)
