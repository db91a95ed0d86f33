// SPDX-License-Identifier: GPL-3.0-or-later
#include "dwell_reader.h"
#include "dwell_tag.h"
#include "model/checks.h"
#include "ports.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>

#include <utility>

namespace gr::isac {

dwell_reader::dwell_reader(gr::block& owner, gr::logger& log, int port)
    : d_owner(owner), d_log(log), d_port(port)
{
}

int dwell_reader::needs() const
{
    return d_header && d_in_place ? int(d_header->size()) : 1;
}

bool dwell_reader::can_gather() const
{
    // The stream's last dwell stays in the buffer, or the scheduler would end a sink.
    const auto reader = d_owner.detail()->input(d_port);
    const gr::thread::scoped_lock lock(*reader->mutex());
    return reader->items_available() >= needs() + d_whole;
}

void dwell_reader::start(const gr::tag_t& tag)
{
    try {
        dwell header = read_tag(tag.value);
        kernels::check_dwell(header);
        d_header = std::move(header);
    } catch (const std::exception& error) {
        d_log.error("dropped a dwell with a bad tag: {}", error.what());
    }
    d_skipping = !d_header;
    d_start = tag.offset;
    d_copy.clear();
    d_in_place =
        d_header && d_header->size() <= d_owner.detail()->input(d_port)->buffer()->bufsize() / 2;
}

bool dwell_reader::gather(const sample* in, int available)
{
    const auto advance = [&](uint64_t count) {
        d_owner.consume(d_port, int(count));
        in += count;
        available -= int(count);
    };
    const auto first_tag = [&](uint64_t from, uint64_t to) -> const gr::tag_t* {
        d_owner.detail()->get_tags_in_range(d_tags, d_port, from, std::max(from, to),
                                            ports::dwell_tag(), d_owner.unique_id());
        return d_tags.empty() ? nullptr : &d_tags.front();
    };
    while (!d_whole && available > 0) {
        const uint64_t here = d_owner.nitems_read(d_port);
        if (!d_header) {
            if (const gr::tag_t* tag = first_tag(here, here + 1)) {
                start(*tag);
                advance(d_header ? 0 : 1);
                continue;
            }
            if (!std::exchange(d_skipping, true))
                d_log.warn("dropping samples that have no dwell tag");
            const gr::tag_t* next = first_tag(here, here + available);
            advance(next ? next->offset - here : available);
            continue;
        }
        const uint64_t end = d_start + d_header->size(), seen = std::min(end, here + available);
        if (const gr::tag_t* early = first_tag(std::max(here, d_start + 1), seen)) {
            d_log.warn("dropped a dwell that was cut short");
            d_header.reset();
            advance(early->offset - here);
            continue;
        }
        d_whole = seen == end;
        if (d_in_place)
            break;
        d_copy.insert(d_copy.end(), in, in + (seen - here));
        // The scheduler ends a sink once any input is drained, so keep the last sample until done.
        advance(seen - here - d_whole);
    }
    d_samples = d_in_place ? in : d_copy.data();
    return whole();
}

void dwell_reader::consume()
{
    d_owner.consume(d_port, needs());
    d_header.reset();
    d_whole = false;
}

void dwell_reader::release()
{
    if (d_parked.empty())
        return consume();
    d_parked_samples -= d_parked.front().samples.size();
    d_parked.pop_front();
}

bool dwell_reader::can_park() const
{
    constexpr size_t most_samples = size_t(1) << 23;
    return d_parked_samples < most_samples && can_gather();
}

void dwell_reader::park()
{
    if (!d_whole || !can_park())
        return;
    d_parked.push_back({*d_header, {d_samples, d_samples + d_header->size()}});
    d_parked_samples += d_header->size();
    consume();
}

} // namespace gr::isac
