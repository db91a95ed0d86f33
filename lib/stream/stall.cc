// SPDX-License-Identifier: GPL-3.0-or-later
#include "stall.h"
#include "dwell_block.h"
#include "ports.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>

namespace gr::isac {

namespace {

uint64_t items_through(gr::block_detail& detail)
{
    uint64_t items = 0;
    for (int port = 0; port < detail.ninputs(); ++port) {
        const gr::thread::scoped_lock held(*detail.input(port)->mutex());
        items += detail.nitems_read(port);
    }
    return items;
}

//! Whether the scheduler would call the work function of another module's block.
bool has_work(gr::block& block)
{
    const auto detail = block.detail();
    for (int port = 0; port < detail->noutputs(); ++port) {
        const gr::thread::scoped_lock held(*detail->output(port)->mutex());
        if (detail->output(port)->space_available() < block.output_multiple())
            return false;
    }
    gr_vector_int needed(detail->ninputs());
    if (!needed.empty())
        block.forecast(block.output_multiple(), needed);
    for (size_t port = 0; port < needed.size(); ++port)
        if (graph::items_at(block, port) < std::max(needed[port], 1))
            return false;
    return true;
}

} // namespace

activity activity_around(gr::block& center)
{
    graph::blocks stations = graph::subscribers_of(center, ports::commands());
    for (auto& block : station_block::reporting_to(center))
        stations.push_back(std::move(block));

    activity seen;
    int certainty = 0;
    for (const auto& block : graph::joined_to(stations)) {
        const bool is_ours = dynamic_cast<station_block*>(block.get());
        seen.items += is_ours ? items_through(*block->detail()) : 0;
        bool working = false;
        if (auto* ours = dynamic_cast<dwell_block*>(block.get())) {
            const auto state = ours->state();
            working = state.working;
            if (state.certainty > certainty) {
                certainty = state.certainty;
                seen.trouble = state.trouble;
            }
        } else if (!is_ours) {
            working = has_work(*block);
        }
        if (working && (seen.working.empty() || block->detail()->ninputs()))
            seen.working = block->name();
    }
    return seen;
}

} // namespace gr::isac
