// SPDX-License-Identifier: GPL-3.0-or-later
#include "captures.h"

#include <algorithm>
#include <utility>

namespace gr::isac::radio {

namespace {

//! The counter for an event of the Sink; null for an acknowledgement.
const char* fault_among(pmt::pmt_t codes)
{
    const char* fault = nullptr;
    for (; pmt::is_pair(codes); codes = pmt::cdr(codes)) {
        const std::string code = pmt::symbol_to_string(pmt::car(codes));
        if (code == "time_error")
            return "late";
        if (code != "burst_ack")
            fault = code.rfind("underflow", 0) == 0 ? "underflows" : "sequence_errors";
    }
    return fault;
}

} // namespace

bool capture::holds(int64_t from, int64_t to) const
{
    return std::any_of(spans.begin(), spans.end(),
                       [&](const auto& span) { return span.first <= from && to <= span.second; });
}

void capture_queue::expect(burst sent)
{
    capture& added = d_captures.emplace_back();
    static_cast<burst&>(added) = std::move(sent);
    added.number = d_expected++;
    if (!added.sent) {
        added.closed = added.settled = true;
        added.fault = "late";
        return;
    }
    added.heard = std::exchange(d_spare, {});
    added.heard.resize(d_settings.rx_channels());
    for (auto& channel : added.heard)
        channel.resize(std::max<size_t>(channel.size(), added.samples));
}

capture* capture_queue::first_open()
{
    const auto found = std::find_if(d_captures.begin(), d_captures.end(),
                                    [](const capture& each) { return !each.closed; });
    return found == d_captures.end() ? nullptr : &*found;
}

void capture_queue::set_tick(int64_t tick)
{
    d_tick = tick;
    d_just_whole.reset();
    for (capture& each : d_captures)
        each.closed |= each.end() <= tick;
}

void capture_queue::take(const gr_vector_const_void_star& in, int first, int count)
{
    while (count > 0) {
        capture* open = first_open();
        if (open && d_just_whole == open->number - 1)
            d_tick = open->start;
        d_just_whole.reset();
        if (!open || !d_tick || *d_tick < open->start || *d_tick >= open->end()) {
            d_tick.reset();
            return;
        }
        const int64_t offset = *d_tick - open->start;
        const int taken = int(std::min<int64_t>(count, open->samples - offset));
        for (size_t channel = 0; channel < in.size(); ++channel)
            std::copy_n(static_cast<const sample*>(in[channel]) + first, taken,
                        &open->heard[channel][offset]);
        if (open->spans.empty() || open->spans.back().second != offset)
            open->spans.emplace_back(offset, offset);
        open->spans.back().second += taken;
        *d_tick += taken;
        first += taken;
        count -= taken;
        if (*d_tick == open->end()) {
            open->closed = true;
            d_just_whole = open->number;
            d_tick.reset();
        }
    }
}

void capture_queue::take_event(const pmt::pmt_t& message)
{
    const auto field = [&](const char* name, const pmt::pmt_t& absent) {
        return pmt::dict_ref(pmt::cdr(message), pmt::mp(name), absent);
    };
    const char* fault = fault_among(field("event_code", pmt::PMT_NIL));
    const uint64_t channel = pmt::to_uint64(field("channel", pmt::from_uint64(0)));
    const auto time = field("time_spec", pmt::PMT_NIL);
    const bool timed = pmt::is_pair(time);
    const int64_t tick =
        timed ? tick_of(pmt::car(time), pmt::cdr(time), d_settings.sample_rate_hz()) : 0;

    // An event carries the time at which the device noticed, which for a late burst may be long
    // after its start. So it counts against every unsettled burst that had begun.
    for (capture& each : d_captures) {
        if (each.settled || each.acks.count(channel) || (timed && each.start > tick))
            continue;
        if (fault)
            each.fault = fault;
        else
            each.acks.insert(channel);
        each.settled = fault || each.acks.size() >= d_acks_needed;
        if (!timed)
            break;
    }
}

void capture_queue::expire(int64_t tick)
{
    for (capture& each : d_captures) {
        if (each.end() > tick)
            break;
        if (!std::exchange(each.closed, true)) {
            d_tick.reset();
            d_just_whole.reset();
        }
        if (std::exchange(each.settled, true))
            continue;
        // Some devices acknowledge a burst once for all channels. With no word at all, the samples
        // are still on their way to the device, and the capture holds no echo.
        if (!each.acks.empty())
            d_acks_needed = each.acks.size();
        else
            each.fault = "late";
    }
}

capture* capture_queue::finished()
{
    return !empty() && d_captures.front().closed && d_captures.front().settled ? &d_captures.front()
                                                                               : nullptr;
}

void capture_queue::clear()
{
    d_captures.clear();
    d_tick.reset();
    d_just_whole.reset();
}

void capture_queue::pop()
{
    if (!d_captures.front().heard.empty())
        d_spare = std::move(d_captures.front().heard);
    d_captures.pop_front();
}

} // namespace gr::isac::radio
