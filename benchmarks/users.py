# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's receiver: beside GNU Radio's own OFDM receiver, and its coded rate."""

import time
from collections.abc import Callable
from functools import partial
from operator import truediv
from typing import Any

import numpy as np
from gnuradio import blocks, digital, gr, isac
from harness import Row, at_most, faster, interleaved

# By FFT size. GNU Radio's own blocks have no room for much longer packets.
PACKET_BYTES = {64: 400, 256: 380}
SAMPLES = 4_000_000
CODED = [("qpsk", "1/2"), ("16qam", "3/4"), ("256qam", "5/6")]


def link(waveform: dict[str, int], **user: str) -> isac.scenario.Scenario:
    return isac.as_scenario(
        {
            "waveform": waveform,
            "stations": [{"name": "a", "position_m": [0, 0], "heading_deg": 0}],
            "users": [{"name": "u", "station": "a", "position_m": [32, -24], **user}],
        }
    )


def our_samples(scenario: isac.scenario.Scenario, packet_bytes: int) -> np.ndarray:
    """A frame that is full of packets, as the user hears it."""
    settings, top = isac.StationSettings(scenario, "a"), gr.top_block()
    frame, sink = isac.sensing_frame(**settings.frame, frames=1), blocks.vector_sink_c()
    downlink = isac._isac.users.downlink_of(frame)
    while downlink.send("u", bytes(packet_bytes)):
        pass
    precoder = isac.multibeam_precoder(**settings.precoder)
    top.connect(frame, precoder, isac.user_channel(scenario, "u"), sink)
    top.run()
    return np.array(sink.data(), np.complex64)


def their_shape(size: int) -> dict[str, Any]:
    """The keywords of `ofdm_tx` and `ofdm_rx`, with three quarters of the subcarriers in use."""
    used = [k for k in range(-3 * size // 8, 3 * size // 8 + 1) if k]
    pilots = used[6::12]
    return {
        "fft_len": size,
        "cp_len": size // 4,
        "occupied_carriers": ([k for k in used if k not in pilots],),
        "pilot_carriers": (pilots,),
        "pilot_symbols": ([1] * len(pilots),),
        "bps_header": 1,
        "bps_payload": 2,
    }


def their_samples(size: int, packet_bytes: int) -> np.ndarray:
    top, sink, random = gr.top_block(), blocks.vector_sink_c(), np.random.default_rng(0)
    payload = blocks.vector_source_b(random.integers(256, size=50 * packet_bytes).tolist())
    cut = blocks.stream_to_tagged_stream(1, 1, packet_bytes, "length")
    top.connect(
        payload, cut, digital.ofdm_tx(packet_length_tag_key="length", **their_shape(size)), sink
    )
    top.run()
    samples = np.array(sink.data(), np.complex64)
    noise = random.standard_normal(2 * len(samples)).view(complex)
    return (samples / samples.std() + 0.01 * noise).astype(np.complex64)


def played(samples: np.ndarray, *chain: Any) -> tuple[gr.top_block, int]:
    top, count = gr.top_block(), max(SAMPLES // len(samples), 2) * len(samples)
    head = blocks.head(gr.sizeof_gr_complex, count)
    top.connect(blocks.vector_source_c(samples, True), head, *chain)
    return top, count


def seconds(top: gr.top_block) -> float:
    start = time.perf_counter()
    top.run()
    return time.perf_counter() - start


def ours(scenario: isac.scenario.Scenario, samples: np.ndarray) -> tuple[float, int, int]:
    """Seconds, samples, and bytes delivered."""
    receiver, store = isac.user_receiver(scenario, "u"), blocks.message_debug()
    top, count = played(samples, receiver)
    top.msg_connect(receiver, "link", store, "store")
    taken_s = seconds(top)
    reports = [isac.LinkReport.from_pmt(store.get_message(i)) for i in range(store.num_messages())]
    return taken_s, count, sum(report.bytes for report in reports)


def theirs(size: int, samples: np.ndarray) -> tuple[float, int, int]:
    sink = blocks.vector_sink_b()
    top, count = played(samples, digital.ofdm_rx(**their_shape(size)), sink)
    return seconds(top), count, len(sink.data())


def per_sample(run: Callable[[], tuple[float, int, int]]) -> Callable[[], float]:
    def sample() -> float:
        taken_s, count, delivered = run()
        assert 8 * delivered > 0.6 * count, "it must decode what it is timed on"
        return 1e9 * taken_s / count

    return sample


def beside_gnu_radio(size: int, packet_bytes: int) -> Row:
    waveform = {"fft_size": size, "subcarriers": 3 * size // 4, "cyclic_prefix_samples": size // 4}
    scenario = link(waveform, code_rate="none")
    own, other = our_samples(scenario, packet_bytes), their_samples(size, packet_bytes)
    figure, baseline = interleaved(
        per_sample(lambda: ours(scenario, own)), per_sample(lambda: theirs(size, other)), rounds=3
    )
    name = f"A user's receiver: a sample, uncoded qpsk, {size} points"
    return Row(name, figure, "ns", baseline, "digital.ofdm_rx", faster(2))


def coded_rate(modulation: str, code_rate: str) -> Row:
    scenario = link({}, modulation=modulation, code_rate=code_rate)
    samples = our_samples(scenario, 1500)

    def rate() -> float:
        taken_s, _, delivered = ours(scenario, samples)
        return 8e-6 * delivered / taken_s

    name = f"A user's receiver: {modulation} at rate {code_rate}, 4096 points"
    return Row(name, interleaved(rate, rounds=3)[0], "Mbit/s")


def growth() -> Row:
    """With ten times the subcarriers, and so the samples and the bits."""
    samplers = []
    for size in (512, 5120):
        shape = {"fft_size": size, "subcarriers": 3 * size // 4, "cyclic_prefix_samples": size // 8}
        scenario = link(shape)
        run = partial(ours, scenario, our_samples(scenario, 1500))
        samplers.append(lambda run=run, size=size: 1.125e6 * size * truediv(*run()[:2]))
    few_us, many_us = interleaved(*samplers, rounds=3)
    name = "Ten times the subcarriers: a symbol at a user's receiver"
    return Row(name, many_us, "µs", few_us, "384", at_most(13))


def measure() -> list[Row]:
    rows = [beside_gnu_radio(size, packet) for size, packet in PACKET_BYTES.items()]
    return rows + [coded_rate(*one) for one in CODED] + [growth()]
