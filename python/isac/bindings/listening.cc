// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "listen/simulated_pair.h"
#include "model/checks.h"

namespace gr::isac {

namespace {

using namespace listen;

station_site site_of(const py::dict& fields)
{
    return with_fields(precoder_settings{}, fields);
}

//! The keywords of `StationSettings.refiner`, and a dictionary of the rest.
pair_settings settings_of(const py::dict& refiner, const py::dict& more)
{
    pair_settings s;
    static_cast<refiner_settings&>(s) = with_fields(refiner_settings{}, refiner);
    s.transmitter = more["transmitter"].cast<std::string>();
    s.transmitter_site = site_of(more["transmitter_site"]);
    s.range_fft = more["range_fft"].cast<int>();
    s.false_alarms_per_map = more["false_alarms_per_map"].cast<double>();
    s.gain_error_db = more["gain_error_db"].cast<double>();
    s.phase_error_deg = more["phase_error_deg"].cast<double>();
    s.arrival_std_deg = more["arrival_std_deg"].cast<double>();
    s.departure_std_deg = more["departure_std_deg"].cast<double>();
    s.target_height_m = more["target_height_m"].cast<vector2>();
    s.ground_below = more["ground_below"].cast<bool>();
    return s;
}

std::unique_ptr<pair_air> air_of(const py::dict& air)
{
    const auto scene = with_fields(channel_settings{}, air["channel"]);
    const auto from = site_of(air["transmitter_site"]);
    const clock_truth clock{air["clock_offset_s"].cast<double>(), air["clock_error"].cast<double>(),
                            bool(scene.paths)};
    if (!air.contains("modem"))
        return make_simulated_air(scene, from, clock);
    return make_emulated_air(scene, from, clock, with_fields(radio::modem_settings{}, air["modem"]),
                             with_fields(radio::hardware_settings{}, air["hardware"]));
}

} // namespace

void bind_listening(py::module& parent)
{
    py::module module = parent.def_submodule("listening", "One station hearing another.");
    py::class_<pair_receiver>(module, "PairReceiver")
        .def(py::init([](const py::dict& refiner, const py::dict& more) {
            return std::make_unique<pair_receiver>(settings_of(refiner, more));
        }))
        .def("take", [](pair_receiver& self, const dwell& received, const array<sample>& tx,
                        const array<sample>& rx) {
            kernels::check_dwell(received);
            kernels::require(size_t(rx.size()) == received.size() &&
                                 tx.size() * received.ports == rx.size(),
                             "the samples are not the dwell's");
            return self.take(received, tx.data(), rx.data());
        });
    py::class_<simulated_pair>(module, "SimulatedPair")
        .def(py::init([](const py::dict& frame, const py::dict& precoder, const py::dict& air,
                         const py::dict& refiner, const py::dict& more) {
            return std::make_unique<simulated_pair>(with_fields(frame_settings{}, frame),
                                                    with_fields(precoder_settings{}, precoder),
                                                    air_of(air), settings_of(refiner, more));
        }))
        .def("obey", &simulated_pair::obey, py::call_guard<py::gil_scoped_release>())
        .def("set_targets", &simulated_pair::set_targets, py::call_guard<py::gil_scoped_release>());
    module.def("carry", [](const py::dict& air, const dwell& sent, const array<sample>& symbols) {
        kernels::check_dwell(sent);
        kernels::require(size_t(symbols.size()) == sent.size() && sent.frame_start_s,
                         "the symbols are not the dwell's");
        std::vector<sample> heard;
        const dwell received = air_of(air)->carry(sent, symbols.data(), heard);
        return std::pair(received, array<sample>(heard.size(), heard.data()));
    });
    module.attr("BLIND_RESOLUTIONS") = notch::skirt;
}

} // namespace gr::isac
