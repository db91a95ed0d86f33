# SPDX-License-Identifier: GPL-3.0-or-later
"""What it costs a station to hear another, beside hearing itself with the same antennas."""

import time
from collections.abc import Callable

from gnuradio import isac
from gnuradio.isac import _isac, kernels
from gnuradio.isac.model.pairs import pairs_of
from gnuradio.isac.stations.pair_settings import PairSettings
from harness import Row, at_most, interleaved_ms

PAPER = {"subcarrier_spacing_hz": 120e3, "subcarriers": 3168, "fft_size": 4096}
YARD = isac.as_scenario(
    isac.example_path("scenarios/multistatic.yml"),
    {f"waveform.{key}": value for key, value in PAPER.items()}
    | {"scan.range_fft": 4096, "scan.symbols": 22, "scan.directions": 25},
)


def scanners(scenario: isac.scenario.Scenario) -> tuple[Callable[[], None], Callable[[], None]]:
    """A station's own scan and a pair's, each from all its antennas to detections."""
    pair = PairSettings(scenario, pairs_of(scenario)[0])
    own, air = pair.sends, pair.air
    framer, precoder = kernels.Framer(**own.frame), kernels.Precoder(**own.precoder)
    sent = [framer.fill(planned) for planned in framer.plan(isac.Command(scan=True))]
    sent = [(precoder.steer(header), tx) for header, tx in sent]
    channel = kernels.Channel(**own.channel | {"form_scan_beam": False})
    echoes = [(*channel.propagate(header, tx), tx) for header, tx in sent]
    heard = [(*_isac.listening.carry(air, header, tx), tx) for header, tx in sent]
    periodogram, detector = kernels.Periodogram(**own.periodogram), kernels.Detector(**own.detector)
    receiver = _isac.listening.PairReceiver(*pair.receiver)

    def alone() -> None:
        for header, rx, tx in echoes:
            detector.add(*periodogram.profiles(header, tx, rx))
        assert detector.finish().detections

    def paired() -> None:
        assert [receiver.take(header, tx, rx) for header, rx, tx in heard][-1].detections

    return alone, paired


def measure() -> list[Row]:
    few, many = (YARD.with_values({"scan.directions": n, "scan.symbols": 4}) for n in (25, 250))
    own_ms, pair_ms = interleaved_ms(*scanners(YARD), clock=time.thread_time)
    few_ms, more_ms = interleaved_ms(scanners(few)[1], scanners(many)[1], rounds=5)
    name = "A pair's scan, 16 antennas to detections"
    return [
        Row(name, pair_ms, "ms", own_ms, "a station's own", at_most(1.3)),
        Row("Ten times the directions: a pair's scan", more_ms, "ms", few_ms, "25", at_most(13)),
    ]
