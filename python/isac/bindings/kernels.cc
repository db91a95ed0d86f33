// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "channel/channel.h"
#include "detect/background.h"
#include "detect/detector.h"
#include "detect/range_doppler.h"
#include "model/checks.h"
#include "refine/likelihood.h"
#include "waveform/framer.h"
#include "waveform/precoder.h"

namespace gr::isac {

namespace {

using samples = array<sample>;

thread_local bool shares_no_kernels = false;

/*!
 * A kernel holds scratch memory, which two threads must not share. So it keeps the interpreter's
 * lock, unless its thread has promised that.
 */
template <class Work>
auto unlocked(const Work& work)
{
    std::optional<py::gil_scoped_release> released;
    if (shares_no_kernels)
        released.emplace();
    return work();
}

template <class Kernel, class Settings>
py::class_<Kernel> bind_kernel(py::module& module, const char* name, const char* description)
{
    return py::class_<Kernel>(module, name, documented<Settings>(description).c_str())
        .def(py::init([](const py::kwargs& fields) {
            return std::make_unique<Kernel>(with_fields(Settings{}, fields));
        }));
}

//! The array's samples, which must be the dwell's on `ports` ports.
const sample* data_of(const char* name, const samples& values, const dwell& header, int ports)
{
    kernels::check_dwell(header);
    const auto row = py::ssize_t(header.row_size());
    kernels::require(values.ndim() > 0 && values.shape(values.ndim() - 1) == row &&
                         values.size() == row * header.symbols * ports,
                     name, " has shape ", py::str(values.attr("shape")).cast<std::string>(),
                     ", but the dwell needs (", header.symbols, ", ", ports, ", ", row, ")");
    return values.data();
}

samples room_for(const dwell& header)
{
    return samples({size_t(header.symbols), size_t(header.ports), header.row_size()});
}

void bind_transmitter(py::module& module)
{
    using namespace kernels;
    bind_kernel<framer, frame_settings>(module, "Framer", "Lays out frames and fills them.")
        .def_property_readonly("room", &framer::room, "How many regions fit in a frame.")
        .def("plan", &framer::plan, py::arg("command"), "The dwells that a command asks for.")
        .def(
            "queue_payload",
            [](framer& self, const py::bytes& payload) {
                const std::string bytes = payload;
                self.queue_payload(reinterpret_cast<const uint8_t*>(bytes.data()), bytes.size());
            },
            py::arg("payload"))
        .def(
            "fill",
            [](framer& self, dwell header) {
                check_dwell(header);
                samples out = room_for(header);
                unlocked([&] { self.fill(header, out.mutable_data()); });
                return std::pair(header, out);
            },
            py::arg("dwell"), "The dwell and its symbols [symbol, 1, subcarrier].");

    bind_kernel<precoder, precoder_settings>(module, "Precoder", "Chooses transmit beams.")
        .def(
            "steer",
            [](const precoder& self, const dwell& header) {
                check_dwell(header);
                return self.steer(header);
            },
            py::arg("dwell"), "The dwell with its beam.")
        .def(
            "apply",
            [](const precoder& self, const dwell& header, const samples& symbols) {
                const sample* in = data_of("symbols", symbols, header, 1);
                const dwell steered = self.steer(header);
                samples out = room_for(steered);
                self.apply(steered, in, out.mutable_data());
                return std::pair(steered, out);
            },
            py::arg("dwell"), py::arg("symbols"), "The steered dwell and its samples.");

    bind_kernel<channel, channel_settings>(module, "Channel", "Echoes of a scene, and noise.")
        .def(
            "propagate",
            [](channel& self, const dwell& sent, const samples& values) {
                const sample* in = data_of("samples", values, sent, sent.ports);
                const dwell received = self.received(sent);
                samples out = room_for(received);
                unlocked([&] { self.propagate(sent, in, out.mutable_data()); });
                return std::pair(received, out);
            },
            py::arg("dwell"), py::arg("samples"), "The received dwell and its samples.");
}

void bind_receiver(py::module& module)
{
    using namespace kernels;
    bind_kernel<background, background_settings>(module, "Background", "Removes static echoes.")
        .def(
            "cancel",
            [](background& self, dwell header, const samples& tx, const samples& rx) {
                const sample *sent = data_of("tx", tx, header, 1),
                             *heard = data_of("rx", rx, header, header.ports);
                require(!header.cells, "the background is removed before the periodogram");
                samples out = room_for(header);
                header.background_noise =
                    unlocked([&] { return self.cancel(header, sent, heard, out.mutable_data()); });
                return std::pair(header, out);
            },
            py::arg("dwell"), py::arg("tx"), py::arg("rx"), "The dwell and what is left of rx.");

    bind_kernel<range_doppler, periodogram_settings>(module, "Periodogram", "Equation (6).")
        .def(
            "profiles",
            [](range_doppler& self, const dwell& received, const samples& tx, const samples& rx) {
                const sample *sent = data_of("tx", tx, received, 1),
                             *heard = data_of("rx", rx, received, received.ports);
                require(!received.cells, "the dwell is already transformed");
                dwell header = self.profile_header(received);
                samples out = room_for(header);
                unlocked([&] {
                    self.profiles(header, received.ports, sent, heard, out.mutable_data());
                });
                return std::pair(header, out);
            },
            py::arg("dwell"), py::arg("tx"), py::arg("rx"), "The new dwell and its range profiles.")
        .def(
            "map",
            [](range_doppler& self, const dwell& profile, const samples& profiles) {
                const sample* in = data_of("profiles", profiles, profile, 1);
                const dwell header = self.map_header(profile);
                require(profile.symbols <= header.symbols && profile.first_cell <= 0 &&
                            int64_t(profile.first_cell) + profile.cells >= header.cells,
                        "these profiles were made with other settings");
                array<float> out({header.symbols, header.cells});
                self.map(profile, in, out.mutable_data());
                return out;
            },
            py::arg("dwell"), py::arg("profiles"), "The power [Doppler bin, range cell].");

    bind_kernel<detector, detector_settings>(module, "Detector", "Finds the targets of a scan.")
        .def(
            "add",
            [](detector& self, const dwell& header, const samples& profiles) {
                const sample* in = data_of("profiles", profiles, header, header.ports);
                unlocked([&] { self.add(header, in); });
            },
            py::arg("dwell"), py::arg("profiles"), "Takes one direction.")
        .def(
            "finish", [](detector& self) { return unlocked([&] { return self.finish(); }); },
            "The scan's report.")
        .def("map", &detector::map, py::return_value_policy::copy, "The last scan's picture.");

    bind_kernel<likelihood, refiner_settings>(module, "Refiner", "A term of equation (10).")
        .def(
            "observe",
            [](likelihood& self, const dwell& header, const samples& tx, const samples& rx) {
                const sample *sent = data_of("tx", tx, header, 1),
                             *heard = data_of("rx", rx, header, header.ports);
                return unlocked([&] { return self.observe(header, sent, heard); });
            },
            py::arg("dwell"), py::arg("tx"), py::arg("rx"), "The look for a refine dwell.");
}

} // namespace

void bind_kernels(py::module& module)
{
    bind_transmitter(module);
    bind_receiver(module);
    module.def(
        "share_no_kernels", [] { shares_no_kernels = true; },
        "Promises that no other thread calls a kernel while this one does.");
    module.def("vector_paths", &kernels::vector_paths, "This processor's paths, narrowest first.");
    module.def("use_vector_path", &kernels::use_vector_path, py::arg("name"),
               "Chooses the path for kernels made from now on.");
}

} // namespace gr::isac
