# SPDX-License-Identifier: GPL-3.0-or-later
"""Simulated dwells of the first station, at the paper's scale, with noise and a target."""

import numpy as np
from gnuradio import isac
from gnuradio.isac import kernels

# A received dwell's header, the symbols that were sent, and the samples that came back.
Heard = tuple[isac.Dwell, np.ndarray, np.ndarray]

SCENARIO = isac.scenario.load()
SETTINGS = isac.StationSettings(SCENARIO, SCENARIO.stations[0].name)
TARGET_M = SCENARIO.targets[0].position_m
TARGET_RANGE_M = float(np.hypot(*np.subtract(TARGET_M, SCENARIO.stations[0].position_m)))


def simulated(commands: list[isac.Command]) -> list[list[Heard]]:
    """The dwells of each command."""
    framer, precoder = kernels.Framer(**SETTINGS.frame), kernels.Precoder(**SETTINGS.precoder)
    steady = [target.replace(fluctuation="none") for target in SETTINGS.channel["targets"]]
    channel = kernels.Channel(**SETTINGS.channel | {"targets": steady})

    def hear(planned: isac.Dwell) -> Heard:
        header, tx = framer.fill(planned)
        header, rx = channel.propagate(precoder.steer(header), tx)
        return header, tx, rx

    return [[hear(planned) for planned in framer.plan(command)] for command in commands]


def scans(count: int) -> list[list[Heard]]:
    """Each takes 56 MB, so a few of them outgrow any cache."""
    return simulated([isac.Command(frame=frame, scan=True) for frame in range(count)])


def check_found(report: isac.ScanReport) -> None:
    """Speed counts only if the answer is right."""
    if not any(abs(each.range_m - TARGET_RANGE_M) < 0.1 for each in report.detections):
        raise AssertionError(f"the target was missed in frame {report.frame}")
