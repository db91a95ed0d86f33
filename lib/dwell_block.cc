// SPDX-License-Identifier: GPL-3.0-or-later
#include "dwell_block.h"
#include "ports.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/io_signature.h>
#include <gnuradio/isac/pmt_records.h>

#include <algorithm>
#include <cstring>

namespace gr::isac {

gr::io_signature::sptr sample_streams(int least, int most)
{
    return gr::io_signature::make(least, most, most ? sizeof(sample) : 0);
}

dwell_block::dwell_block(int inputs)
{
    for (int port = 0; port < inputs; ++port)
        d_inputs.emplace_back(*this, *d_logger, port);
    set_tag_propagation_policy(TPP_DONT);
    for (int port = 0; port < output_signature()->max_streams(); ++port)
        set_min_output_buffer(port, buffer_samples);
}

bool dwell_block::backlogged() const
{
    return std::any_of(d_outputs.begin(), d_outputs.end(), [](auto& o) { return bool(o.header); });
}

void dwell_block::forecast(int, gr_vector_int& needed)
{
    // Wait for one input at a time: the second may not come until the first has been taken.
    std::fill(needed.begin(), needed.end(), 0);
    for (size_t port = 0; port < d_inputs.size() && !backlogged(); ++port)
        if (!d_inputs[port].whole()) {
            needed[port] = d_inputs[port].needs();
            break;
        }
}

void* dwell_block::reserve_bytes(int port, const dwell& header, size_t item_size)
{
    output& out = d_outputs[port];
    out.header = header;
    out.item_size = item_size;
    out.sent = 0;
    if (header.size() <= size_t(d_room)) {
        out.backlog.clear();
        return out.direct;
    }
    out.backlog.resize(header.size() * item_size);
    return out.backlog.data();
}

void dwell_block::send()
{
    size_t largest = 0, capacity = SIZE_MAX;
    for (int port = 0; port < int(d_outputs.size()); ++port) {
        output& out = d_outputs[port];
        capacity = std::min<size_t>(capacity, detail()->output(port)->bufsize() / 2);
        if (!out.header)
            continue;
        if (out.sent == 0)
            add_item_tag(port, nitems_written(port), ports::dwell_tag(), to_pmt(*out.header));
        const size_t size = out.header->size(), count = std::min(size - out.sent, size_t(d_room));
        if (!out.backlog.empty())
            std::memcpy(out.direct, &out.backlog[out.sent * out.item_size], count * out.item_size);
        produce(port, int(count));
        largest = std::max(largest, size);
        if ((out.sent += count) == size)
            out.header.reset();
    }
    // The next dwell is most likely as large, so ask for room to write it in place.
    if (largest)
        set_min_noutput_items(int(std::min(largest, capacity - 1)));
}

bool dwell_block::gather(const gr_vector_int& available, const gr_vector_const_void_star& in)
{
    bool whole = true;
    for (size_t port = 0; port < d_inputs.size(); ++port)
        whole &= d_inputs[port].gather(static_cast<const sample*>(in[port]), available[port]);
    if (!whole || d_inputs.size() < 2 || input(0).header().serial == input(1).header().serial)
        return whole;
    dwell_reader& older = d_inputs[input(1).header().serial < input(0).header().serial];
    d_logger->warn("dwell {} came on one input only", older.header().serial);
    older.release();
    return false;
}

int dwell_block::general_work(int room,
                              gr_vector_int& available,
                              gr_vector_const_void_star& in,
                              gr_vector_void_star& out)
{
    d_room = room;
    d_outputs.resize(out.size());
    for (size_t port = 0; port < out.size(); ++port)
        d_outputs[port].direct = static_cast<char*>(out[port]);

    if (!backlogged() && gather(available, in)) {
        try {
            const std::scoped_lock lock(d_mutex);
            if (!process())
                return WORK_DONE;
        } catch (const std::exception& error) {
            d_logger->error("dropped a dwell: {}", error.what());
            // What was reserved goes on as lost, so that no block downstream waits for it.
            for (output& pending : d_outputs)
                if (pending.header) {
                    pending.header->lost = true;
                    std::memset(pending.backlog.empty() ? pending.direct : pending.backlog.data(),
                                0, pending.header->size() * pending.item_size);
                }
        }
        for (dwell_reader& reader : d_inputs)
            reader.release();
    }
    if (!backlogged())
        return 0;
    send();
    return WORK_CALLED_PRODUCE;
}

} // namespace gr::isac
