// SPDX-License-Identifier: GPL-3.0-or-later
#include "captures.h"

#include <algorithm>
#include <utility>

namespace gr::isac::radio {

namespace {

//! A capture may begin so late, and lose nothing but its guard.
constexpr int64_t most_skew_samples = guard_samples / 4;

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

bool capture::has_wrong_beam(int64_t from, int64_t to) const
{
    return std::any_of(wrong_beams.begin(), wrong_beams.end(), [&](const tick_span& span) {
        return span.first < start + to && start + from < span.second;
    });
}

void capture_queue::expect(burst sent)
{
    capture& added = d_captures.emplace_back();
    static_cast<burst&>(added) = std::move(sent);
    added.number = d_expected++;
    added.awaits_beams = added.sent && added.steered;
    if (!added.sent) {
        added.closed = added.settled = true;
        added.fault = "late";
    }
}

capture* capture_queue::first_open()
{
    const auto found = std::find_if(d_captures.begin(), d_captures.end(),
                                    [](const capture& each) { return !each.closed; });
    return found == d_captures.end() ? nullptr : &*found;
}

void capture_queue::close(capture& one)
{
    if (!std::exchange(one.closed, true))
        d_received = std::max(d_received, one.end());
}

void capture_queue::set_tick(int64_t tick)
{
    // A stamp need not fall on a whole sample, so it may be rounded either way.
    const bool confirms = d_tick && std::abs(tick - *d_tick) <= 1;
    const bool assumed = std::exchange(d_assumed, false);
    d_just_whole.reset();
    if (confirms)
        return;
    if (capture* open = first_open(); open && d_tick && assumed)
        open->spans.clear();
    d_tick = tick;
    for (capture& each : d_captures)
        if (each.end() + d_skew.value_or(0) <= tick)
            close(each);
    const capture* open = first_open();
    if (!open || tick < open->start || tick > open->start + most_skew_samples)
        return;
    if (!d_skew || tick < open->start + *d_skew - 1)
        d_skew = tick - open->start;
    else if (tick <= open->start + *d_skew + 1)
        d_tick = open->start + *d_skew;
}

void capture_queue::store(capture& open, const gr_vector_const_void_star& in, int first, int count)
{
    if (open.heard.empty()) {
        open.heard = std::exchange(d_spare, {});
        open.heard.resize(d_settings.rx_channels());
        for (auto& channel : open.heard)
            channel.resize(std::max<size_t>(channel.size(), open.samples + most_skew_samples));
    }
    const int64_t offset = *d_tick - open.start;
    for (size_t channel = 0; channel < in.size(); ++channel)
        std::copy_n(static_cast<const sample*>(in[channel]) + first, count,
                    &open.heard[channel][offset]);
    if (open.spans.empty() || open.spans.back().second != offset)
        open.spans.emplace_back(offset, offset);
    open.spans.back().second += count;
}

void capture_queue::take(const gr_vector_const_void_star& in, int first, int count)
{
    while (count > 0) {
        capture* open = first_open();
        if (open && d_skew && d_just_whole == open->number - 1) {
            d_tick = open->start + *d_skew;
            d_assumed = true;
        }
        d_just_whole.reset();
        const int64_t end = open ? open->end() + d_skew.value_or(0) : 0;
        if (!open || !d_tick || *d_tick < open->start || *d_tick >= end) {
            d_tick.reset();
            return;
        }
        const int taken = int(std::min<int64_t>(count, end - *d_tick));
        store(*open, in, first, taken);
        *d_tick += taken;
        first += taken;
        count -= taken;
        if (*d_tick == end) {
            close(*open);
            d_just_whole = open->number;
            d_tick.reset();
        }
    }
}

void capture_queue::take_report(const command_report& report)
{
    for (capture& each : d_captures) {
        if (!each.sent || each.start != report.start)
            continue;
        each.awaits_beams = false;
        if (report.kind == command_report::steered) {
            each.wrong_beams = report.wrong_beams;
            continue;
        }
        if (report.kind == command_report::late)
            each.fault = "late";
        if (&each == first_open())
            d_tick.reset();
        each.closed = true;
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

std::optional<int64_t> capture_queue::expire(int64_t tick)
{
    std::optional<int64_t> cut_short;
    for (capture& each : d_captures) {
        if (each.end() > tick)
            break;
        if (!each.closed) {
            close(each);
            cut_short = each.start;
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
    return cut_short;
}

capture* capture_queue::finished()
{
    capture* oldest = empty() ? nullptr : &d_captures.front();
    return oldest && oldest->closed && oldest->settled && !oldest->awaits_beams ? oldest : nullptr;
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
