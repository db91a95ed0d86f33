# SPDX-License-Identifier: GPL-3.0-or-later
"""Replaces the range-angle detector with a Python block, and keeps the rest of the network."""

import numpy as np
import pmt
from gnuradio import gr, isac

THRESHOLD_DB = 14


class peak_detector(isac.dwell_sink):
    """Reports the largest cell of each scan, if it stands well above the noise."""

    def __init__(self, station: isac.scenario.Station) -> None:
        super().__init__("peak_detector")
        self.message_port_register_out(pmt.intern("reports"))
        self.station = station
        self.range_cell_m = 299_792_458 / (
            2 * station.waveform.subcarrier_spacing_hz * station.scan.range_fft
        )
        self.peaks: list[isac.Detection] = []

    def handle_dwell(self, dwell: isac.Dwell, samples: np.ndarray) -> None:
        # Summing the symbols takes zero Doppler, which suits a slow target.
        power = abs(samples[:, 0].sum(axis=0)) ** 2
        peak = isac.Detection(
            time_s=dwell.time_s,
            range_m=(dwell.first_cell + power.argmax()) * self.range_cell_m,
            angle_deg=dwell.angle_deg,
            power=power.max(),
            snr_db=10 * np.log10(power.max() / np.median(power) * np.log(2)),
        )
        if peak.snr_db > THRESHOLD_DB:
            self.peaks.append(peak)
        if dwell.index == dwell.count - 1:
            # The fusion center waits for one report a frame, even an empty one.
            strongest = sorted(self.peaks, key=lambda one: one.power)[-1:]
            report = isac.ScanReport(
                station=self.station.name, frame=dwell.frame, detections=strongest
            )
            self.message_port_pub(pmt.intern("reports"), report.to_pmt())
            self.peaks = []


scenario = isac.scenario.load()
graph = gr.top_block()
center = isac.fusion_center(scenario, frames=3)
printer = isac.result_printer()
graph.msg_connect(center, "results", printer, "results")

detectors = [peak_detector(station) for station in scenario.stations]
for detector in detectors:
    settings = isac.StationSettings(scenario, detector.station.name)
    frame = isac.sensing_frame(**settings.frame, lock_step=True)
    channel = isac.simulated_channel(**settings.channel)
    periodogram = isac.periodogram(**settings.periodogram)
    refiner = isac.roi_refiner(**settings.refiner)

    graph.connect(frame, isac.multibeam_precoder(**settings.precoder), channel)
    for block in (periodogram, refiner):
        graph.connect(frame, (block, 0))
        graph.connect(channel, (block, 1))
    graph.connect(periodogram, detector)
    graph.msg_connect(detector, "reports", center, "reports")
    graph.msg_connect(refiner, "reports", center, "reports")
    graph.msg_connect(center, "commands", frame, "commands")

graph.run()
