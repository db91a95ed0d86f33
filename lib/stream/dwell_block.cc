// SPDX-License-Identifier: GPL-3.0-or-later
#include "dwell_block.h"
#include "ports.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/io_signature.h>

#include <algorithm>
#include <cstring>
#include <utility>

namespace gr::isac {

namespace {

/*!
 * How long one input waits for the other before its dwells are parked. Parking at once needs no
 * clock, but copies every sent dwell: benchmarks/scheduler.py measures what that costs.
 */
constexpr std::chrono::milliseconds patience{200};

//! How many values must be sent before the front end upstream answers the first; mostly 0.
double held_before(gr::block& reader)
{
    for (const auto& block : graph::upstream_of(reader))
        if (const auto* own = dynamic_cast<const station_block*>(block.get()))
            if (const auto& values = own->shared().values; values.count(held_values_key))
                return values.at(held_values_key)[0];
    return 0;
}

//! The inputs of one call to general_work, as its dwells are consumed.
class input_window
{
public:
    input_window(gr::block& owner, gr_vector_int& available, gr_vector_const_void_star& in)
        : d_owner(owner), d_available(available), d_in(in)
    {
        for (size_t port = 0; port < in.size(); ++port)
            d_positions.push_back(owner.nitems_read(port));
    }

    /*!
     * Moves past what was consumed. True if another dwell of that size is worth taking now: waking
     * the neighbours is dear, but they should refill one half of a buffer while this reads the
     * other.
     */
    bool advance()
    {
        for (size_t port = 0; port < d_in.size(); ++port) {
            const int taken = int(d_owner.nitems_read(port) - d_positions[port]);
            d_positions[port] += taken;
            d_in[port] = static_cast<const sample*>(d_in[port]) + taken;
            d_available[port] -= taken;
            const int half = d_owner.detail()->input(port)->buffer()->bufsize() / 2;
            if (d_available[port] < std::max(taken, 1) || (d_rounds + 2L) * taken > half)
                return false;
        }
        ++d_rounds;
        return !d_in.empty();
    }

private:
    gr::block& d_owner;
    gr_vector_int& d_available;
    gr_vector_const_void_star& d_in;
    std::vector<uint64_t> d_positions;
    int d_rounds = 0;
};

} // namespace

gr::io_signature::sptr sample_streams(int least, int most)
{
    return gr::io_signature::make(least, most, most ? sizeof(sample) : 0);
}

dwell_block::dwell_block(int inputs, shared_settings shared) : station_block(std::move(shared))
{
    for (int port = 0; port < inputs; ++port)
        d_inputs.emplace_back(*this, *d_logger, port);
    set_tag_propagation_policy(TPP_DONT);
    set_blkd_input_timer_value(patience.count());
    for (int port = 0; port < output_signature()->max_streams(); ++port)
        set_min_output_buffer(port, buffer_samples);
}

bool dwell_block::start()
{
    // A flowgraph that is started again has empty buffers, so half-handled dwells mean nothing.
    for (dwell_reader& reader : d_inputs)
        reader.reset();
    d_outputs.clear();
    d_unpaired_since.reset();
    set_min_noutput_items(1);
    if (const long source = frame_source_of(*this); std::exchange(d_source, source) != source)
        d_last_serial.reset();
    d_catching_up = d_source >= 0 && d_last_serial;
    d_parks_at_once = 0;
    if (d_inputs.size() == 2)
        d_parks_at_once = 2 * held_before(*this) - detail()->input(0)->buffer()->bufsize();
    return station_block::start();
}

bool dwell_block::is_repeat() const
{
    return d_catching_up && d_inputs.back().header().serial <= *d_last_serial;
}

dwell_block::block_state dwell_block::state()
{
    const std::unique_lock held(d_mutex, std::try_to_lock);
    if (!held)
        return {true, {}, 0};
    if (!d_refusal.empty())
        return {false, name() + " dropped a dwell: " + d_refusal, 3};
    for (const dwell_reader& reader : d_inputs)
        if (std::string trouble = reader.trouble(); !trouble.empty())
            return {false, std::move(trouble), 2};
    if (d_inputs.size() < 2 || input(0).whole() == input(1).whole())
        return {};
    const int lacking = input(0).whole();
    const auto others = others_before(*this, lacking);
    return {false,
            name() + " has dwell " + std::to_string(input(!lacking).header().serial) +
                " on one input, and nothing comes from " +
                (others.empty() ? graph::writer_of(*this, lacking)->name() : names_of(others)) +
                " on the other.",
            1};
}

bool dwell_block::backlogged() const
{
    return std::any_of(d_outputs.begin(), d_outputs.end(), [](auto& o) { return bool(o.header); });
}

dwell_reader* dwell_block::stalled()
{
    if (d_inputs.size() < 2 || input(0).whole() == input(1).whole()) {
        d_unpaired_since.reset();
        return nullptr;
    }
    const auto now = std::chrono::steady_clock::now();
    if (!d_unpaired_since)
        d_unpaired_since = now;
    const bool at_once = input(0).whole() && double(input(0).parked_samples()) < d_parks_at_once;
    if (!at_once && now < *d_unpaired_since + patience)
        return nullptr;
    dwell_reader& waiting = d_inputs[input(1).whole()];
    return waiting.can_park() ? &waiting : nullptr;
}

void dwell_block::forecast(int, gr_vector_int& needed)
{
    // Work when any input can get further: the other may not come until this one has been taken.
    std::fill(needed.begin(), needed.end(), 0);
    const auto can_go_on = [](auto& reader) { return !reader.whole() && reader.can_gather(); };
    if (backlogged() || stalled() || std::any_of(d_inputs.begin(), d_inputs.end(), can_go_on))
        return;
    for (size_t port = 0; port < d_inputs.size(); ++port)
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
            add_item_tag(port, nitems_written(port), ports::dwell_tag(),
                         out.tags.write(*out.header));
        const size_t size = out.header->size(), count = std::min(size - out.sent, size_t(d_room));
        if (!out.backlog.empty())
            std::memcpy(out.direct, &out.backlog[out.sent * out.item_size], count * out.item_size);
        produce(port, int(count));
        out.direct += count * out.item_size;
        largest = std::max(largest, size);
        if ((out.sent += count) == size)
            out.header.reset();
    }
    d_room -= int(std::min(largest, size_t(d_room)));
    // The next dwell is most likely as large, so ask for room to write it in place.
    if (largest)
        set_min_noutput_items(int(std::min(largest, capacity - 1)));
}

bool dwell_block::gather(const gr_vector_int& available, const gr_vector_const_void_star& in)
{
    bool whole = true;
    for (size_t port = 0; port < d_inputs.size(); ++port)
        whole &= d_inputs[port].gather(static_cast<const sample*>(in[port]), available[port]);
    if (d_inputs.size() < 2)
        return whole;
    if (dwell_reader* waiting = stalled())
        waiting->park();
    if (!whole || input(0).header().serial == input(1).header().serial)
        return whole;
    dwell_reader& older = d_inputs[input(1).header().serial < input(0).header().serial];
    d_logger->warn("dwell {} came on one input only", older.header().serial);
    older.release();
    return false;
}

//! What was reserved goes on as lost, so that no block downstream waits for it.
void dwell_block::mark_lost()
{
    if (answers_each() && !backlogged() && !d_inputs.empty() && has_output(0))
        reserve<sample>(0, d_inputs.back().header());
    for (output& pending : d_outputs)
        if (pending.header) {
            pending.header->lost = true;
            std::memset(pending.backlog.empty() ? pending.direct : pending.backlog.data(), 0,
                        pending.header->size() * pending.item_size);
        }
}

bool dwell_block::take_dwell()
{
    const bool repeat = is_repeat();
    if (!repeat && !d_inputs.empty()) {
        d_last_serial = d_inputs.back().header().serial;
        d_catching_up = false;
    }
    bool goes_on = true;
    try {
        d_refusal.clear();
        // Blocks with an output pass a repeat on, since it may not have got further.
        if (!repeat || has_output(0))
            goes_on = process();
    } catch (const std::invalid_argument& error) {
        d_logger->error("dropped a dwell: {}", error.what());
        d_refusal = error.what();
        mark_lost();
    }
    for (dwell_reader& reader : d_inputs)
        reader.release();
    return goes_on;
}

int dwell_block::work(int room,
                      gr_vector_int& available,
                      gr_vector_const_void_star& in,
                      gr_vector_void_star& out)
{
    const std::scoped_lock lock(d_mutex);
    d_room = room;
    d_outputs.resize(out.size());
    for (size_t port = 0; port < out.size(); ++port)
        d_outputs[port].direct = static_cast<char*>(out[port]);

    input_window window(*this, available, in);
    bool produced = false, again = true;
    while (again) {
        const bool gathered = !backlogged() && gather(available, in);
        if (gathered && !take_dwell())
            return WORK_DONE;
        if (backlogged()) {
            send();
            produced = true;
        }
        const bool has_room = out.empty() || d_room >= std::max(min_noutput_items(), 1);
        again = gathered && has_room && window.advance();
    }
    return produced ? WORK_CALLED_PRODUCE : 0;
}

} // namespace gr::isac
