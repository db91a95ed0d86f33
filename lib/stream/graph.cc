// SPDX-License-Identifier: GPL-3.0-or-later
#include "graph.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/block_registry.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>

#include <algorithm>

namespace gr::isac::graph {

namespace {

void add_once(blocks& found, const gr::block_sptr& block)
{
    if (block && block->detail() && std::find(found.begin(), found.end(), block) == found.end())
        found.push_back(block);
}

void add_writers(blocks& found, gr::block& reader)
{
    for (int port = 0; port < reader.detail()->ninputs(); ++port)
        add_once(found, writer_of(reader, port));
}

} // namespace

gr::block_sptr writer_of(gr::block& reader, int port)
{
    const auto input = reader.detail()->input(port);
    return input ? input->buffer()->link() : nullptr;
}

blocks upstream_of(gr::block& last)
{
    blocks found;
    add_writers(found, last);
    for (size_t next = 0; next < found.size(); ++next)
        add_writers(found, *found[next]);
    return found;
}

blocks joined_to(blocks some)
{
    blocks found;
    for (const auto& block : some)
        add_once(found, block);
    for (size_t next = 0; next < found.size(); ++next) {
        add_writers(found, *found[next]);
        const auto detail = found[next]->detail();
        for (int port = 0; port < detail->noutputs(); ++port)
            for (size_t reader = 0; reader < detail->output(port)->nreaders(); ++reader)
                add_once(found, detail->output(port)->reader(reader)->link());
    }
    return found;
}

blocks subscribers_of(gr::basic_block& sender, const pmt::pmt_t& port)
{
    blocks found;
    for (auto rest = sender.message_subscribers(port); pmt::is_pair(rest); rest = pmt::cdr(rest))
        add_once(found, cast_to_block_sptr(global_block_registry.block_lookup(pmt::caar(rest))));
    return found;
}

int items_at(gr::block& reader, int port)
{
    const auto input = reader.detail()->input(port);
    const gr::thread::scoped_lock held(*input->mutex());
    return input->items_available();
}

void keep_buffer_sizes(gr::block& writer)
{
    for (int port = 0; port < writer.detail()->noutputs(); ++port)
        if (writer.max_output_buffer(port) >= writer.min_output_buffer(port))
            writer.set_max_output_buffer(port, -1);
}

} // namespace gr::isac::graph
