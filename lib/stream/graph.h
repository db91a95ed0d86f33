// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/isac/api.h>

// A block's neighbours. Call these only from a thread of the block's own flowgraph: while that
// runs, no connection changes.
namespace gr::isac::graph {

using blocks = std::vector<gr::block_sptr>;

//! The block that writes to one input.
gr::block_sptr writer_of(gr::block& reader, int port);

//! All that this block's samples have passed, the nearest first.
ISAC_API blocks upstream_of(gr::block& last);

//! These blocks, and all that streams join them to.
blocks joined_to(blocks some);

//! The blocks that take the messages of one output.
blocks subscribers_of(gr::basic_block& sender, const pmt::pmt_t& port);

//! How many items wait at an input.
int items_at(gr::block& reader, int port);

//! Call in start(). GNU Radio notes a buffer's size as a maximum, and then ignores the minimum.
void keep_buffer_sizes(gr::block& writer);

} // namespace gr::isac::graph
