# SPDX-License-Identifier: GPL-3.0-or-later
"""The samples of one frame of a paths file, for all pairs, beside the same in NumPy.

`benchmarks/paths.py SCENARIO PATHS` takes a traced file in place of the random one.
"""

import itertools
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from gnuradio import isac
from gnuradio.isac import kernels
from gnuradio.isac.channel.paths import Paths
from harness import Row, faster, interleaved_ms
from threadpoolctl import threadpool_limits

STILL_A_PAIR, MOVING_A_PAIR = 600, 24  # as in a street that Sionna RT traced
STREET = isac.as_scenario(
    [{"name": f"s{n}", "position_m": [20 * n, 0], "heading_deg": 0} for n in range(4)],
    {"array": {"tx_elements": 16, "rx_elements": 16}, "scan": {"directions": 31, "symbols": 8}},
)
Render = Callable[[isac.Dwell, np.ndarray], np.ndarray]


def write_random_paths(path: Path) -> None:
    random = np.random.default_rng(0)
    frame = np.tile(np.repeat([-1, 0], [STILL_A_PAIR, MOVING_A_PAIR]), 16)
    tx, rx = np.divmod(np.repeat(np.arange(16), len(frame) // 16), 4)
    count = len(frame)
    np.savez(
        path,
        stations=[one.name for one in STREET.stations],
        time_s=[0],
        frame=frame,
        tx=tx,
        rx=rx,
        delay_s=random.uniform(1e-7, 5e-7, count),
        gain=1e-6 * random.standard_normal(2 * count).view(complex),
        doppler_hz=random.uniform(-250, 250, count) * (frame == 0),
        departure_deg=random.uniform(-60, 60, (count, 2)) / [1, 4],
        arrival_deg=random.uniform(-60, 60, (count, 2)) / [1, 4],
    )


def in_numpy(rows: dict[str, np.ndarray], own: isac.scenario.Station, formed: bool) -> Render:
    """Static paths are summed once a direction, and the others are a product of matrices."""
    waveform, random, known = own.waveform, np.random.default_rng(0), {}
    band_hz = waveform.subcarrier_spacing_hz * (
        np.arange(waveform.subcarriers) - waveform.subcarriers // 2
    )
    delays = np.exp(-2j * np.pi * np.outer(rows["delay_s"], band_hz)).astype(np.complex64)
    still, deviation = rows["frame"] < 0, np.float32(np.sqrt(waveform.noise_power_w / 2))
    moving_delays = delays[~still]

    def steering(angles_deg: np.ndarray, elements: int) -> np.ndarray:
        azimuth, elevation = np.radians(angles_deg).T
        places = np.arange(elements) - (elements - 1) / 2
        return np.exp(1j * np.pi * np.outer(places, np.sin(azimuth) * np.cos(elevation)))

    out = steering(rows["departure_deg"], own.array.tx_elements)
    back = steering(rows["arrival_deg"], own.array.rx_elements)

    def render(dwell: isac.Dwell, tx: np.ndarray) -> np.ndarray:
        beam = steering(np.array([[dwell.angle_deg, 0]]), len(back)) / np.sqrt(len(back))
        gains = (beam.conj().T @ back if formed else back) * (dwell.tx_weights @ out.conj())
        gains *= rows["gain"]
        if dwell.index not in known:
            known[dwell.index] = gains[:, still].astype(np.complex64) @ delays[still]
        times_s = dwell.time_s + (np.arange(dwell.symbols) + 0.5) * waveform.symbol_s
        turns = np.exp(2j * np.pi * np.outer(times_s, rows["doppler_hz"][~still]))
        moving = (turns[:, None] * gains[:, ~still]).astype(np.complex64)
        rx = (moving.reshape(-1, len(moving_delays)) @ moving_delays).reshape(*moving.shape[:2], -1)
        rx += known[dwell.index]
        rx *= tx
        noise = random.standard_normal(2 * rx.size, np.float32)
        noise *= deviation
        rx += noise.view(np.complex64).reshape(rx.shape)
        return rx

    return render


def row_for(scenario: isac.scenario.Scenario, path: Path) -> Row:
    scenario = scenario.with_values({"fusion.listen": "all"})
    paths, file = Paths(path, scenario), dict(np.load(path))
    names, ours, theirs, sent = file.pop("stations").tolist(), [], [], []
    file.pop("time_s"), file.pop("format", None)
    for hears, sends in itertools.product(scenario.stations, repeat=2):
        own = isac.StationSettings(scenario, sends.name, paths=paths)
        framer, precoder = kernels.Framer(**own.frame), kernels.Precoder(**own.precoder)
        filled = map(framer.fill, framer.plan(isac.Command(scan=True)))
        sent.append([(precoder.steer(dwell), tx) for dwell, tx in filled])
        heard = {"paths": paths.between(hears, sends)[0], "form_scan_beam": hears is sends}
        channel = kernels.Channel(**own.channel | heard)
        ours.append(lambda dwell, tx, channel=channel: channel.propagate(dwell, tx)[1])
        chosen = (file["tx"] == names.index(sends.name)) & (file["rx"] == names.index(hears.name))
        chosen &= file["frame"] <= 0
        theirs.append(in_numpy({key: file[key][chosen] for key in file}, sends, hears is sends))
    one, other = (renders[1](*sent[1][9]) for renders in (ours, theirs))
    allowed = 2.1 * scenario.waveform.noise_power_w + 1e-3 * np.mean(abs(one) ** 2)
    assert np.mean(abs(one - other) ** 2) < allowed, "both must make the same, but for the noise"

    def frame(renders: list[Render]) -> Callable[[], None]:
        def work() -> None:
            for render, scan in zip(renders, sent, strict=True):
                for dwell in scan:
                    render(*dwell)

        return work

    with threadpool_limits(1):
        ours_ms, numpy_ms = interleaved_ms(
            frame(ours), frame(theirs), rounds=3, clock=time.thread_time
        )
    name = f"A frame of a paths file, all {len(sent)} pairs"
    return Row(name, ours_ms, "ms", numpy_ms, "the same in NumPy", faster(10))


def measure() -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        write_random_paths(path := Path(folder, "paths.npz"))
        return [row_for(STREET, path)]


if __name__ == "__main__":
    print(row_for(isac.scenario.load(sys.argv[1]), Path(sys.argv[2])).as_dict())
