// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "bindings.h"

namespace gr::isac {

//! The records of a simulated scene, and what `gnuradio.isac.channel` is built on.
void bind_scene(py::module& module);

} // namespace gr::isac
