// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/isac/api.h>
#include <gnuradio/isac/dwell.h>

#include <functional>

namespace gr::isac::radio {

//! A dwell where it lies in a stream.
using dwell_view = std::pair<dwell, const sample*>;
//! Gives the place for the samples of a dwell on one output.
using dwell_writer = std::function<sample*(int port, const dwell& header)>;
//! Handles one dwell from each input. Returns false to end the stream.
using dwell_handler = std::function<bool(const std::vector<dwell_view>&, const dwell_writer&)>;

//! A block that calls a function for each dwell, and `stopped` at the end: for files and soundings.
ISAC_API gr::block_sptr make_dwell_function(const std::string& name,
                                            int inputs,
                                            int outputs,
                                            dwell_handler handler,
                                            std::function<void()> stopped);

} // namespace gr::isac::radio
