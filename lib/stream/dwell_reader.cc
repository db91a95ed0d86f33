// SPDX-License-Identifier: GPL-3.0-or-later
#include "dwell_reader.h"
#include "dwell_tag.h"
#include "failure.h"
#include "model/checks.h"
#include "ports.h"
#include "station_block.h"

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
    // forecast() can wait for only one input, and is not told what the other holds. Without this
    // look, two inputs that share a source block each other once a dwell outgrows a buffer.
    return graph::items_at(d_owner, d_port) >= needs() + d_whole;
}

void dwell_reader::start(const gr::tag_t& tag)
{
    try {
        dwell header = read_tag(tag.value);
        kernels::check_dwell(header);
        d_header = std::move(header);
    } catch (const std::logic_error& error) {
        d_log.error("dropped a dwell with a bad tag: {}", error.what());
    }
    d_has_seen_tag = true;
    d_skipping = !d_header;
    d_start = tag.offset;
    d_copy.clear();
    d_in_place =
        d_header && d_header->size() <= d_owner.detail()->input(d_port)->buffer()->bufsize() / 2;
}

std::string dwell_reader::lack_of_tags() const
{
    return "the samples from " + names_of(others_before(d_owner, d_port)) + " have no dwell tag. " +
           how_to_keep_tags;
}

void dwell_reader::skip_untagged(uint64_t so_far)
{
    constexpr uint64_t most_before_a_tag = 1 << 25;
    if (!d_has_seen_tag && so_far > most_before_a_tag)
        throw run_error(d_owner.name() + ": " + lack_of_tags());
    if (std::exchange(d_skipping, true))
        return;
    if (d_has_seen_tag)
        d_log.warn("dropping samples that have no dwell tag");
    else
        d_log.warn("dropping samples: {}", lack_of_tags());
}

std::string dwell_reader::trouble() const
{
    const auto others = others_before(d_owner, d_port);
    if (others.empty() || whole())
        return {};
    if (!d_header)
        return d_skipping && !d_has_seen_tag ? d_owner.name() + ": " + lack_of_tags() : "";
    const size_t have = d_in_place ? graph::items_at(d_owner, d_port) : d_copy.size();
    return d_owner.name() + " has " + std::to_string(have) + " of the " +
           std::to_string(d_header->size()) + " samples of dwell " +
           std::to_string(d_header->serial) + ", and the rest does not come out of " +
           names_of(others) +
           ". A block between two of gr-isac's must pass each sample and tag on at once, unless it "
           "is between an OFDM Modulator and an OFDM Demodulator.";
}

void dwell_reader::reset()
{
    d_header.reset();
    d_whole = d_skipping = d_has_seen_tag = false;
    d_parked.clear();
    d_parked_samples = 0;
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
            skip_untagged(here);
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
