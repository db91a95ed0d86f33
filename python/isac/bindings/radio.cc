// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "model/checks.h"
#include "radio/emulated_device.h"
#include "radio/emulated_stream.h"
#include "radio/modem.h"
#include "stream/dwell_function.h"

#include <pybind11/functional.h>

// The parts that gnuradio.isac.radio builds its blocks from. None of them is public.
namespace gr::isac {

namespace {

using namespace radio;

//! Wraps function(*(dwell, samples)), which returns such a pair for each output, or None to end.
dwell_handler calling(std::function<py::object(py::list)> function)
{
    return [function](const std::vector<dwell_view>& inputs, const dwell_writer& reserve) {
        const py::gil_scoped_acquire interpreter;
        py::list dwells;
        for (const auto& [header, values] : inputs) {
            const std::vector<size_t> shape{size_t(header.symbols), size_t(header.ports),
                                            header.row_size()};
            dwells.append(py::make_tuple(header, array<sample>(shape, values)));
        }
        const py::object outputs = function(dwells);
        if (outputs.is_none())
            return false;
        int port = 0;
        for (const py::handle output : outputs) {
            const auto [header, values] = output.cast<std::pair<dwell, array<sample>>>();
            kernels::require(size_t(values.size()) == header.size(), "a dwell has the wrong size");
            std::copy_n(values.data(), header.size(), reserve(port++, header));
        }
        return true;
    };
}

void bind_emulator(py::module& module)
{
    py::class_<emulated_device, std::shared_ptr<emulated_device>>(module, "EmulatedDevice")
        .def(py::init<bool>(), py::arg("follows_host"))
        .def("configure",
             [](emulated_device& self, const py::dict& scene, const py::dict& hardware) {
                 self.configure(with_fields(channel_settings{}, scene),
                                with_fields(hardware_settings{}, hardware));
             })
        .def("begin_scene", &emulated_device::begin_scene)
        .def("now_s", &emulated_device::now_s)
        .def("set_time", &emulated_device::set_time)
        .def("write_gpio", &emulated_device::write_gpio)
        .def("order_capture", &emulated_device::order_capture)
        .def("tag_next_packet", &emulated_device::tag_next_packet)
        .def("busy_s", &emulated_device::busy_s);
    py::class_<emulated_sink, gr::block, gr::basic_block, std::shared_ptr<emulated_sink>>(
        module, "emulated_sink")
        .def(py::init(&emulated_sink::make));
    py::class_<emulated_source, gr::block, gr::basic_block, std::shared_ptr<emulated_source>>(
        module, "emulated_source")
        .def(py::init(&emulated_source::make))
        .def("_started", &emulated_source::started)
        .def("_set_tagged_frequency", &emulated_source::set_tagged_frequency);
    module.def("emulated_stream", [](const py::dict& scene, const py::dict& hardware,
                                     double frame_period_s, int64_t first_frame) {
        return make_emulated_stream(with_fields(channel_settings{}, scene),
                                    with_fields(hardware_settings{}, hardware), frame_period_s,
                                    first_frame);
    });
}

} // namespace

void bind_radio(py::module& parent)
{
    py::module module = parent.def_submodule("radio");
    module.attr("GUARD_SAMPLES") = guard_samples;
    module.attr("BURST_ALIGNMENT") = burst_alignment;
    module.attr("LENGTH_TAG") = length_tag;
    py::class_<modem, std::shared_ptr<modem>>(module, "Modem")
        .def(py::init([](const py::dict& fields, decltype(device_control::arm) arm,
                         std::function<double()> now_s) {
            return std::make_shared<modem>(with_fields(modem_settings{}, fields),
                                           device_control{std::move(arm), std::move(now_s)});
        }))
        .def("counts", &modem::counts);
    module.def("burst_transmitter", &make_burst_transmitter);
    module.def("echo_receiver", &make_echo_receiver);
    module.def(
        "dwell_function",
        [](const std::string& name, int inputs, int outputs,
           std::function<py::object(py::list)> function, std::function<void()> stopped) {
            return make_dwell_function(name, inputs, outputs, calling(std::move(function)),
                                       std::move(stopped));
        },
        py::arg("name"), py::arg("inputs"), py::arg("outputs"), py::arg("function"),
        py::arg("stopped") = nullptr);
    bind_emulator(module);
}

} // namespace gr::isac
