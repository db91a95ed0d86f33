# SPDX-License-Identifier: GPL-3.0-or-later
"""A measured channel as a front end: the station's own beams are applied to it."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from .._isac import Command, Dwell, Precoder, Region
from ..files.channel import ChannelFrame
from ..files.spurs import remove_spurs
from ..stations.front_end import Received
from ..stations.settings import StationSettings
from .beams import UNIT_POWER, receive_beams
from .stored import StoredFrontEnd

_ECHO_OVER_NOISE = 100
_SIGMAS = 5
_LEAKAGE_CELLS = 3
_PADDING = 4


class ChannelFrontEnd(StoredFrontEnd):
    """Every dwell of a frame is formed from the same symbols, so all have one time and one noise.

    The sent symbols are 1 in a measured cell, and 0 in any other. Set `reverse_tx` to read the
    transmit elements from the last to the first.
    """

    def __init__(
        self, settings: StationSettings, power_scale: float, warn: Callable[[str], None]
    ) -> None:
        super().__init__(settings, power_scale, warn)
        self.reverse_tx = False
        self._has_spurs: bool | None = None  # The search is slow, so the first frame decides.
        self._precoder = Precoder(**settings.precoder | UNIT_POWER)
        self._scan = list(map(self._precoder.steer, self._framer.plan(Command(scan=True))))
        self._rx_beams = receive_beams(self._station, [one.angle_deg for one in self._scan])
        self._tx_beams = np.array([one.tx_weights for one in self._scan])
        [lit] = self._framer.plan(Command(regions=[Region()]))
        self._refine_band = {key: getattr(lit, key) for key in ("subcarriers", "first_subcarrier")}

    def _hold(self, frame: ChannelFrame, gain: float) -> None:
        values = frame.values[:, ::-1] if self.reverse_tx else frame.values
        measured = values != 0
        self._live = measured.any(axis=(0, 3))
        counts = measured.sum(axis=(1, 2), dtype=np.int32)
        used = counts == self._live.sum()
        if 2 * used.sum() < np.count_nonzero(counts):
            used = counts > 0
            self._warn(
                f"{self.source}: channel: its antennas were measured in different cells. Beams are "
                "formed from what there is, so a strong echo may show at several places."
            )
        if not self._live.all():
            tx, rx = np.argwhere(~self._live)[0]
            self._warn(
                f"{self.source}: channel: nothing was measured between {np.sum(~self._live)} pairs "
                f"of antennas, the first tx {tx} and rx {rx}. The beams do without them."
            )
        self._sent = used[:, None].astype(np.complex64)
        if self._has_spurs is not False:
            values = values.copy()
            pairs = values.reshape(len(values), -1, values.shape[-1])
            self._has_spurs = remove_spurs(self._sent[:, 0], pairs) or bool(self._has_spurs)
        self._values = values * (gain * self._sent[:, None])
        if self.correction is not None:
            self._values *= self.correction

    def _answer(self, command: Command) -> Iterator[Received]:
        shared = {
            "frame": command.frame,
            "frame_start_s": command.frame_start_s,
            "time_s": command.frame_start_s + self._scan[0].time_s,
            "symbols": len(self._values),
            "learning": command.learning,
        }
        if command.scan:
            yield from self._swept(shared | {"redundancy": len(self._scan)})
        stage_2 = [Dwell(stage="refine", region=region) for region in command.regions]
        if command.probe and self._refines:
            beams = self._station.array.tx_elements
            stage_2 += [Dwell(stage="probe", index=beam, count=beams) for beam in range(beams)]
        shared |= self._refine_band | {"redundancy": len(self._scan) + 1}
        for dwell in stage_2:
            yield self._lit(self._precoder.steer(dwell.replace(**shared)))

    def _swept(self, fields: dict[str, object]) -> Iterator[Received]:
        tx_live, rx_live = self._live.any(axis=1), self._live.any(axis=0)
        tx_beams, rx_beams = self._tx_beams * tx_live, self._rx_beams * rx_live
        tx, values = self._band(self._scan[0])
        weights = (tx_beams[:, :, None] * rx_beams[:, None].conj()).reshape(len(tx_beams), -1)
        heard = weights @ values.reshape(len(values), -1, values.shape[-1])
        for index, dwell in enumerate(self._scan):
            if not self._live.all():
                dwell = dwell.replace(tx_weights=tx_beams[index], rx_weights=rx_beams[index])
            yield dwell.replace(**fields), tx, heard[:, index, None]

    def _lit(self, dwell: Dwell) -> Received:
        tx, values = self._band(dwell)
        symbols, elements, ports, width = values.shape
        rx = dwell.tx_weights @ values.reshape(symbols, elements, -1)
        return dwell.replace(ports=ports), tx, rx.reshape(symbols, ports, width)

    def _band(self, dwell: Dwell) -> tuple[np.ndarray, np.ndarray]:
        band = slice(dwell.first_subcarrier, dwell.first_subcarrier + dwell.subcarriers)
        return np.ascontiguousarray(self._sent[..., band]), self._values[..., band]


def tx_is_reversed(frames: Iterable[ChannelFrame]) -> bool:
    """Whether the phase of echoes runs along the tx axis as it does along the rx axis.

    The paper's channel is b a^H, in which it runs the other way; but two arrays that are numbered
    alike measure b a^T. An echo returns from where it was sent, so the data tell which it is.
    The first frame decides whose echoes, counted by range cell, clearly fit one of them better.
    """
    for frame in frames:
        symbol = frame.values[np.count_nonzero(frame.values, axis=(1, 2, 3)).argmax()]
        tx_count, rx_count, width = symbol.shape
        profiles = np.fft.ifft(symbol * np.hanning(width))[..., _LEAKAGE_CELLS:-_LEAKAGE_CELLS]
        if not profiles.size:
            return False
        noise = np.median(np.abs(profiles) ** 2) / np.log(2) * tx_count * rx_count
        peaks = []
        for ordered in (profiles, profiles[::-1]):
            # The pairs as one line of elements, in which an echo has one spatial frequency.
            line = np.zeros((tx_count + rx_count - 1, profiles.shape[-1]), complex)
            for tx, row in enumerate(ordered[::-1]):
                line[tx : tx + rx_count] += row
            peaks.append(np.abs(np.fft.fft(line, _PADDING * len(line), axis=0)).max(axis=0))
        stronger, gain = np.maximum(*peaks), peaks[1] - peaks[0]
        # A tenth is more than the grid of angles, or an element's error, makes them differ by.
        clear = np.abs(gain) > np.maximum(_SIGMAS * np.sqrt(noise), 0.1 * stronger)
        if votes := np.sign(gain[clear & (stronger**2 > _ECHO_OVER_NOISE * noise)]).sum():
            return bool(votes > 0)
    return False
