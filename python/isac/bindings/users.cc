// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "model/checks.h"
#include "users/blocks.h"
#include "users/downlink.h"
#include "waveform/framer.h"

#include <gnuradio/isac/sensing_frame.h>

// The parts that gnuradio.isac.users builds on. A channel or a receiver is for one thread.
namespace gr::isac {

namespace {

using namespace users;

array<sample> as_array(const std::vector<sample>& values)
{
    return array<sample>(values.size(), values.data());
}

void bind_downlink(py::module& module)
{
    py::class_<downlink, std::shared_ptr<downlink>>(module, "Downlink")
        .def(
            "send",
            [](downlink& self, const std::string& user, const py::bytes& packet, double wait_s) {
                kernels::require_within("wait_s", wait_s, 0, 1e6);
                const std::string content = packet;
                const py::gil_scoped_release others;
                return self.send(self.number_of(user), {content.begin(), content.end()}, wait_s);
            },
            py::arg("user"), py::arg("packet"), py::arg("wait_s") = 0.0,
            "Queues a packet. False if the user's queue is still full after `wait_s`.")
        .def(
            "counts",
            [](const downlink& self, const std::string& user) {
                const auto [queued, sent, dropped] = self.counts_of(self.number_of(user));
                return py::dict(py::arg("queued") = queued, py::arg("sent") = sent,
                                py::arg("dropped") = dropped);
            },
            py::arg("user"), "How many packets are `queued`, were `sent`, and were `dropped`.")
        .def("_sent_by", [](const downlink& self, const std::string& user, int64_t frame) {
            return self.sent_by(self.number_of(user), frame);
        });
    module.def("downlink_of", [](const kernels::framer& owner) { return owner.downlink(); });
    module.def("downlink_of", [](const sensing_frame& owner) { return owner.downlink(); });
    module.def("payload_inlet", &make_payload_inlet);
    module.def("slot_cells", [](const py::dict& frame) {
        return slot_layout(with_fields(frame_settings{}, frame)).data.size();
    });
}

void bind_channel(py::module& module)
{
    const auto scene = [](const py::dict& fields) {
        return with_fields(channel_settings{}, fields);
    };
    py::class_<user_channel>(module, "Channel")
        .def(py::init([=](const py::dict& user, const py::dict& station, double ppm) {
            return std::make_unique<user_channel>(scene(user), scene(station), ppm);
        }))
        .def("hear", [](user_channel& self, const dwell& sent, const array<sample>& symbols) {
            kernels::check_dwell(sent);
            kernels::require(size_t(symbols.size()) == sent.size(), "a dwell has the wrong size");
            std::vector<sample> heard;
            {
                const py::gil_scoped_release others;
                heard = self.hear(sent, symbols.data());
            }
            return as_array(heard);
        });
    py::class_<channel_block, gr::block, gr::basic_block, std::shared_ptr<channel_block>>(
        module, "channel_block")
        .def(py::init([=](const py::dict& user, const py::dict& station, double ppm) {
            return channel_block::make(scene(user), scene(station), ppm);
        }))
        .def("set_targets", &channel_block::set_targets, py::arg("targets"));
}

void bind_receiver(py::module& module)
{
    py::class_<receiver>(module, "Receiver")
        .def(py::init([](const py::dict& frame, const std::string& user) {
            return std::make_unique<receiver>(with_fields(frame_settings{}, frame), user);
        }))
        .def("push",
             [](receiver& self, const array<sample>& samples) {
                 const py::gil_scoped_release others;
                 self.push(samples.data(), samples.size());
             })
        .def("close_report", &receiver::close_report)
        .def("finish", &receiver::finish)
        .def("take_reports", &receiver::take_reports)
        .def("take_packets", [](receiver& self) {
            py::list packets;
            for (const auto& [sequence, frame, content] : self.take_packets())
                packets.append(py::make_tuple(
                    sequence, frame,
                    py::bytes(reinterpret_cast<const char*>(content.data()), content.size())));
            return packets;
        });
    py::class_<receiver_block, gr::block, gr::basic_block, std::shared_ptr<receiver_block>>(
        module, "receiver_block")
        .def(py::init([](const py::dict& frame, const std::string& user) {
            return receiver_block::make(with_fields(frame_settings{}, frame), user);
        }));
}

} // namespace

void bind_users(py::module& parent)
{
    bind_record<served_user>(parent, "ServedUser", "A user, as its station's frames know it.");
    bind_record<link_report>(parent, "LinkReport", "What a user received in one frame.");
    py::module module = parent.def_submodule("users");
    module.attr("MOST_USERS") = most_users;
    module.attr("SEGMENT_BYTES") = most_segment_bytes;
    bind_downlink(module);
    bind_channel(module);
    bind_receiver(module);
}

} // namespace gr::isac
