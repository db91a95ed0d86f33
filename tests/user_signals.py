# SPDX-License-Identifier: GPL-3.0-or-later
"""A station's frames for users, made in plain NumPy from the text of docs/users.md alone."""

import math
import struct
import zlib
from functools import cache

import numpy as np
from gnuradio import isac
from gnuradio.isac import _isac
from gnuradio.isac.users.settings import receiver_arguments

MODULATIONS = {"bpsk": 1, "qpsk": 2, "16qam": 4, "64qam": 6, "256qam": 8}
PUNCTURING = {"none": "1", "1/2": "11", "2/3": "1110", "3/4": "111001", "5/6": "1110011001"}
HEADER_CELLS = 150


def link(size=256, subcarriers=200, prefix=32, directions=4, symbols=16, **user):
    """One station, a, and two users, u and v."""
    waveform = {"fft_size": size, "subcarriers": subcarriers, "cyclic_prefix_samples": prefix}
    return isac.as_scenario(
        {
            "waveform": waveform | {"symbols_per_frame": directions * symbols + 8},
            "array": {"tx_elements": 8, "rx_elements": 8},
            "scan": {"directions": directions, "symbols": symbols, "range_fft": 2 * size},
            "stations": [{"name": "a", "position_m": [0, 0], "heading_deg": 0}],
            "users": [
                {"name": "u", "station": "a", "position_m": [32, -24], **user},
                {"name": "v", "station": "a", "position_m": [20, 20]},
            ],
        }
    )


@cache
def _sequence():
    bits = [1] * 15
    while len(bits) < 32767:
        bits.append(bits[-14] ^ bits[-15])
    return np.array(bits, np.uint8)


def scrambler(start, count):
    return _sequence()[(start + np.arange(count)) % 32767]


def points(bits, modulation):
    """From bits [cell, place]."""

    def level(part):
        width = part.shape[1]
        return 2 * (np.cumsum(part, 1) % 2 @ 2 ** np.arange(width)[::-1]) - (2**width - 1.0)

    size = MODULATIONS[modulation]
    if size == 1:
        return level(bits) + 0j
    power = 2 * (2**size - 1) / 3
    return (level(bits[:, : size // 2]) + 1j * level(bits[:, size // 2 :])) / math.sqrt(power)


def cells_of(content, start, modulation="qpsk", rate="1/2"):
    bits = np.unpackbits(np.frombuffer(content, np.uint8))
    if rate != "none":
        taps = [[1, 0, 1, 1, 0, 1, 1], [1, 1, 1, 1, 0, 0, 1]]
        bits = np.transpose([np.convolve(bits, one) % 2 for one in taps]).ravel()
    bits = bits[np.resize([one == "1" for one in PUNCTURING[rate]], len(bits))]
    size = MODULATIONS[modulation]
    count = math.ceil(len(bits) / size)
    bits = np.pad(bits, (0, count * size - len(bits))) ^ scrambler(start, count * size)
    j, placed = np.arange(count * size), np.zeros((count, size), int)
    placed[j % count, (j // count + j % count) % size] = bits
    return points(placed, modulation)


def checked(name, content):
    return content + struct.pack(">I", zlib.crc32(name.encode() + content))


class PlainStation:
    """Sends packets to the first user of a scenario, over its whole band."""

    def __init__(self, scenario, packets):
        self.waveform, self.scan, self.user = scenario.waveform, scenario.scan, scenario.users[0]
        self.modulation = self.user.modulation.replace("auto", self.waveform.modulation)
        self.packets, self.sequence, self.offset = list(packets), 0, 0
        self.random = np.random.default_rng(1)
        width = self.waveform.subcarriers
        self.slots = math.ceil(self.scan.symbols / 32)
        self.symbols = self.scan.symbols // self.slots
        start = zlib.crc32(self.user.station.encode())
        self.pilots = points(scrambler(start, 2 * width).reshape(-1, 2), "qpsk")
        m, k = np.indices((self.symbols, width))
        spacing = 7 if width < 256 else 23
        self.is_pilot = ((m == 0) | (k % spacing == 3 * m % spacing)) & (k != width // 2)
        free = np.flatnonzero(~self.is_pilot & (k != width // 2))
        rank = _sequence()[(15 * free[:, None] + np.arange(15)) % 32767] @ 2 ** np.arange(15)[::-1]
        self.order = free[np.lexsort((free, rank, free // width))]

    def _room(self, cells):
        pattern = PUNCTURING[self.user.code_rate]
        bits = cells * MODULATIONS[self.modulation] // pattern.count("1") * len(pattern)
        return min(1500, (bits if pattern == "1" else bits // 2 - 6) // 8 - 4)

    def _data(self, frame, slot):
        cells = np.zeros(0, complex)
        scheme = list(MODULATIONS).index(self.modulation) << 5
        scheme |= list(PUNCTURING).index(self.user.code_rate) << 2
        while (left := len(self.order) - len(cells) - HEADER_CELLS) >= 0:
            packet = self.packets[0] if self.packets else b""
            piece = packet[self.offset :][: max(self._room(left), 0)]
            last = bool(piece) and self.offset + len(piece) == len(packet)
            kind, offset = (scheme | last << 1, self.offset) if piece else (0x24, 0)
            fields = 1 << 6, kind, len(piece), offset, self.sequence, frame, slot
            header = checked(self.user.station, struct.pack(">BBHHIHH", *fields))
            cells = np.append(cells, cells_of(header, 2 * len(cells)))
            if not piece:
                break
            start, content = int.from_bytes(header[-4:], "big"), checked(self.user.name, piece)
            cells = np.append(cells, cells_of(content, start, self.modulation, self.user.code_rate))
            self.offset += len(piece)
            if last:
                self.packets, self.sequence, self.offset = self.packets[1:], self.sequence + 1, 0
        return cells

    def grid(self, frame, filler=True):
        """[symbol, subcarrier] of a whole frame. Stage 2 is left empty."""
        scan, width = self.scan, self.waveform.subcarriers
        grid = np.zeros((self.waveform.symbols_per_frame, width), complex)
        count = scan.directions * scan.symbols
        bits = self.random.integers(2, size=(count * width, 2))
        grid[:count] = filler * points(bits, "qpsk").reshape(count, width)
        for slot in range(scan.directions * self.slots):
            first = slot // self.slots * scan.symbols + slot % self.slots * self.symbols
            rows, cells = grid[first : first + self.symbols], self._data(frame, slot)
            np.copyto(rows, self.pilots, where=self.is_pilot)
            rows.flat[self.order[: len(cells)]] = cells
        return grid

    def samples(self):
        """Frames until all is sent. Noise of power 1 gives 0 dB in each cell."""
        grids = [self.grid(0)]
        while self.packets:
            grids.append(self.grid(len(grids)))
        return in_time(np.concatenate(grids), self.waveform)


def in_time(grid, waveform):
    size, width = waveform.fft_size, waveform.subcarriers
    spectra = np.zeros((len(grid), size), complex)
    spectra[:, np.arange(width) - width // 2] = grid
    symbols = np.fft.ifft(spectra, norm="ortho")
    return np.hstack([symbols[:, -waveform.cyclic_prefix_samples :], symbols]).ravel()


def noisy(samples, snr_db, seed=0):
    noise = np.random.default_rng(seed).standard_normal(2 * len(samples)).view(complex)
    return samples + noise * 10 ** (-snr_db / 20) / math.sqrt(2)


def random_packets(count, size, seed=0):
    random = np.random.default_rng(seed)
    return [random.bytes(size) for _ in range(count)]


def decoded(scenario, samples, name="u", step=1 << 30):
    """The packets and the reports of the receiver's kernel."""
    receiver = _isac.users.Receiver(*receiver_arguments(scenario, name))
    for first in range(0, len(samples), step):
        receiver.push(samples[first : first + step])
    receiver.finish()
    return [content for _, _, content in receiver.take_packets()], receiver.take_reports()
