# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio's calibration, applied to what its antennas measured."""

import numpy as np

from ..files.channel import ChannelFrame
from ..files.frames import Frame, Frames, SampleFrames
from ..radio.calibration import Calibration, path_of, read_calibration, require_settings
from ..radio.responses import inverses
from ..radio.sounding import band_edge
from ..radio.transceiver import frequencies
from ..scenario import Scenario, Station
from .run import Warn


def correction_for(
    scenario: Scenario, station: Station, frames: Frames, first: Frame, warn: Warn
) -> np.ndarray | None:
    """What multiplies each cell [tx, rx, subcarrier]; None if no calibration applies."""
    if not station.radio:
        return None
    path = path_of(scenario, station)
    if not station.radio.calibration:
        if path.exists():
            warn(f"{path}: it is not applied to {frames.path}, unless radio.calibration names it.")
        return None
    calibration = read_calibration(path)
    require_settings(calibration, path, station)
    array = station.array
    has_pairs = isinstance(first, ChannelFrame) or (
        array.tx_elements == 1 and first.scan_rx.shape[2] == array.rx_elements
    )
    if station.radio.codebook_deg or not has_pairs:
        warn(
            f"{frames.path}: radio.calibration cannot be applied after beams were formed, so the "
            "file is taken as calibrated."
        )
        return None
    band, edge = frequencies(station.waveform), band_edge(station.waveform)
    tx, rx = (inverses(side, band, edge) for side in (calibration.tx, calibration.rx))
    correction = tx[:, None] * rx
    if isinstance(frames, SampleFrames) and not isinstance(first, ChannelFrame):
        heard = np.einsum("dmnk,dmk->dmn", first.scan_rx, first.scan_tx.conj())
        gains = _by_leakage(calibration, correction[0], heard, band, edge)
        correction = np.broadcast_to(gains[:, None], (1, len(gains), first.scan_rx.shape[-1]))
    return correction.astype(np.complex64)


def _by_leakage(
    calibration: Calibration, stored: np.ndarray, heard: np.ndarray, band: np.ndarray, edge: float
) -> np.ndarray:
    """Each channel's gain, from the path at range 0 that was `heard` [direction, symbol, channel].

    Finding the frame has removed the common delay and response, and this start of the device has
    its own phases. But the leakage must look as it did when it was calibrated.
    """
    leakage = np.array([row[0].at(band, edge) for row in calibration.leakage]) * stored
    wanted = leakage @ leakage[0].conj()
    found = np.einsum("dmn,dm->n", heard, heard[..., 0].conj())
    return np.divide(
        wanted * found[0], found * wanted[0], out=np.ones_like(wanted), where=found != 0
    )
