// SPDX-License-Identifier: GPL-3.0-or-later
#include "scene.h"

PYBIND11_MODULE(_isac, module)
{
    py::module::import("gnuradio.gr"); // It registers the blocks' base classes.
    module.attr("VERSION") = ISAC_VERSION;
    gr::isac::bind_records(module);
    gr::isac::bind_plain_data(module);
    gr::isac::bind_model(module);
    gr::isac::bind_scene(module);
    gr::isac::bind_users(module);
    gr::isac::bind_blocks(module);
    gr::isac::bind_kernels(module);
    gr::isac::bind_radio(module);
    gr::isac::bind_listening(module);
    gr::isac::bind_flowgraph(module);
}
