// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/isac/background_canceller.h>
#include <gnuradio/isac/multibeam_precoder.h>
#include <gnuradio/isac/ofdm_modem.h>
#include <gnuradio/isac/periodogram.h>
#include <gnuradio/isac/range_angle_detector.h>
#include <gnuradio/isac/roi_refiner.h>
#include <gnuradio/isac/sensing_frame.h>
#include <gnuradio/isac/simulated_channel.h>

namespace gr::isac {

void bind_blocks(py::module& module)
{
    module.attr("PAPER") = fields_of(periodogram_settings{}); // The scenario's defaults too.
    bind_block<sensing_frame, frame_settings>(
        module, "sensing_frame",
        "In: `commands` and `payload` messages. Out: dwells of symbols, scans and then regions.");
    bind_block<multibeam_precoder, precoder_settings>(
        module, "multibeam_precoder", "In: dwells of symbols. Out: the same, with their beams.")
        .def("set_power_fraction", &multibeam_precoder::set_power_fraction, py::arg("fraction"))
        .def("set_user_angles_deg", &multibeam_precoder::set_user_angles_deg, py::arg("angles"));
    bind_block<simulated_channel, channel_settings>(
        module, "simulated_channel", "In: precoded dwells. Out: their echoes, with noise.")
        .def("set_targets", &simulated_channel::set_targets, py::arg("targets"));
    bind_block<background_canceller, background_settings>(
        module, "background_canceller",
        "In: sent symbols, received dwells. Out: received dwells without the static echoes.");
    bind_block<periodogram, periodogram_settings>(
        module, "periodogram",
        "In: sent symbols, received dwells. Out: range profiles; optionally range-Doppler maps.");
    bind_block<range_angle_detector, detector_settings>(
        module, "range_angle_detector", "In: range profiles. Out: `reports` and `maps` messages.")
        .def("set_false_alarms_per_map", &range_angle_detector::set_false_alarms_per_map,
             py::arg("rate"));
    bind_block<roi_refiner, refiner_settings>(
        module, "roi_refiner",
        "In: sent symbols, received dwells. Out: a look a region, on `reports`.");
    bind_block<ofdm_modulator, sample_stream_settings>(
        module, "ofdm_modulator",
        "In: precoded dwells. Out: samples in time, one port a transmit element.");
    bind_block<ofdm_demodulator, sample_stream_settings>(
        module, "ofdm_demodulator",
        "In: precoded dwells, then samples in time on each receive element. Out: received dwells.")
        .def("counts", &ofdm_demodulator::counts, "The bursts and dwells so far, and each fault.");
}

} // namespace gr::isac
