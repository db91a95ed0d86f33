// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "model/checks.h"
#include "radio/emulated_device.h"
#include "radio/emulated_stream.h"
#include "radio/interrupt.h"
#include "radio/modem.h"
#include "stream/dwell_function.h"

#include <gnuradio/prefs.h>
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
        .def("now_s", &emulated_device::now_s, py::call_guard<py::gil_scoped_release>())
        .def("set_time", &emulated_device::set_time)
        .def("write_gpio", &emulated_device::write_gpio, py::call_guard<py::gil_scoped_release>())
        .def("order_capture", &emulated_device::order_capture)
        .def("cancel_captures", &emulated_device::cancel_captures)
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
    module.attr("LONGEST_PAUSE_SAMPLES") = longest_pause_samples;
    module.attr("LENGTH_TAG") = length_tag;
    py::class_<modem, std::shared_ptr<modem>>(module, "Modem")
        .def(py::init([](const py::dict& fields, const py::object& timer) {
            const py::object usrp = timer.attr("usrp");
            device_control device;
            const auto take = [](auto& field, const py::object& value) {
                field = value.cast<std::decay_t<decltype(field)>>();
            };
            take(device.zero_tick, timer.attr("zero_tick"));
            take(device.order_capture, timer.attr("order_capture"));
            take(device.paced, timer.attr("paced"));
            take(device.now_s, usrp.attr("now_s"));
            take(device.sink, usrp.attr("sink").attr("to_basic_block")());
            if (usrp.attr("overflow_clears_queue").cast<bool>())
                take(device.cancel_captures, usrp.attr("cancel_captures"));
            return std::make_shared<modem>(with_fields(modem_settings{}, fields),
                                           std::move(device));
        }))
        .def("counts", &modem::counts);
    // Python's gr.prefs() is a copy, which no block reads.
    module.def("swap_uhd_logging_interval_ms", [](long interval_ms) {
        gr::prefs& preferences = *gr::prefs::singleton();
        const long usual_ms = preferences.get_long("uhd", "logging_interval_ms", 750);
        preferences.set_long("uhd", "logging_interval_ms", interval_ms);
        return usual_ms;
    });
    module.def("guard_interrupt", &guard_interrupt);
    module.def("unguard_interrupt", &unguard_interrupt);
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
