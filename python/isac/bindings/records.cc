// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "stream/dwell_tag.h"

#include <gnuradio/isac/messages.h>

namespace gr::isac {

void bind_records(py::module& module)
{
    bind_record<region>(module, "Region", "A square grid that all stations share.")
        .def("centre_at", &region::centre_at, py::arg("time_s"))
        .def_property_readonly("size_m", &region::size_m);
    bind_record<dwell>(module, "Dwell", "One look in one direction: the value of a dwell tag.")
        .def_property_readonly("size", &dwell::size, "How many stream items it has.")
        .def(
            "to_pmt", [](const dwell& header) { return tag_writer().write(header); },
            py::prepend());
    bind_record<command>(module, "Command", "What a station is to send in one frame.");
    bind_record<detection>(module, "Detection", "One peak of a scan.");
    bind_record<direct_path>(module, "DirectPath", "The straight way from another station.");
    bind_record<scan_report>(module, "ScanReport", "All that one scan found.");
    bind_record<range_angle_map>(module, "RangeAngleMap", "The picture of one scan.");
    bind_record<look>(module, "Look", "What one station saw in one region.");
    bind_record<end_of_stream>(module, "EndOfStream", "The last message of a receiver.");
}

} // namespace gr::isac
