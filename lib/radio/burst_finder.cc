// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst_finder.h"

#include <algorithm>
#include <utility>

namespace gr::isac::radio {

namespace {
//! Over all channels, besides the burst in hand: how far back a burst that is told of late is
//! found.
constexpr int64_t most_kept_samples = 1 << 23;
// Of the later bursts, so many are searched for in every period, and so many of the rest in turn.
constexpr size_t always_tried = 3, tried_in_turn = 8;

/*!
 * The marks that a burst is searched by. None is a dwell's first symbol, which may be a pilot that
 * every frame has. An array's leakage may fade in the first beam, so the middle one is tried too.
 */
std::vector<size_t> anchors_of(const sent_burst& burst, bool array)
{
    const auto& marks = burst.marks;
    const auto at_or_after = [&](size_t mark) {
        const bool leads = !mark || marks[mark - 1].part != marks[mark].part;
        return mark + (leads && mark + 1 < marks.size());
    };
    if (marks.empty())
        return {};
    if (!array || marks.size() < 4)
        return {at_or_after(0)};
    return {at_or_after(0), at_or_after(marks.size() / 2)};
}
} // namespace

burst_finder::burst_finder(const stream_format& format, int64_t patience)
    : d_format(format), d_patience(patience), d_symbol(format.modem.symbol_samples()),
      d_heard(format.modem.rx_elements), d_timer(format.modem, d_heard),
      d_search(format.modem, d_heard)
{
}

void burst_finder::expect(sent_burst burst)
{
    if (d_pending.empty())
        d_deadline = d_heard.end() + d_patience;
    d_pending.push_back(std::move(burst));
}

bool burst_finder::has(int64_t end)
{
    d_needs = end;
    return d_ended || d_heard.end() >= end;
}

std::optional<double> burst_finder::expected() const
{
    return d_last ? std::optional(d_last->place_of(d_pending.front().start - d_last_start))
                  : std::nullopt;
}

int64_t burst_finder::earliest() const
{
    return std::max(d_from, d_heard.begin() - d_symbol);
}

int64_t burst_finder::unsearched(size_t index) const
{
    return std::max(earliest(), d_pending[index].searched);
}

std::optional<burst_finder::lead> burst_finder::search(size_t index, int64_t first, int64_t end)
{
    sent_burst& burst = d_pending[index];
    for (const size_t mark : anchors_of(burst, d_format.modem.tx_elements > 1))
        if (const auto place = d_search.find(burst, mark, first, end)) {
            burst.searched = *place + 1;
            const int64_t body = burst.marks[mark].place.body();
            return lead{index, *place + d_format.modem.cyclic_prefix_samples - body};
        }
    // What was skipped stays to be searched.
    if (first <= unsearched(index))
        burst.searched = std::max(burst.searched, end);
    return {};
}

//! Searches a little further. False if that needs more samples.
bool burst_finder::search_on()
{
    const int64_t period = std::max(d_format.period_samples, 16 * d_symbol);
    const int64_t held = d_heard.end() - (d_ended ? 0 : d_search.look_ahead());
    d_horizon = std::max(d_horizon, earliest() + period);
    const int64_t end = std::min(d_horizon, held);
    if (const int64_t first = unsearched(0); first < end) {
        d_lead = search(0, first, end);
        return true;
    }
    if (end < d_horizon && !d_ended) {
        d_needs = d_heard.end() + d_symbol;
        return false;
    }
    const size_t later = d_pending.size() - 1;
    const size_t wholly = std::min(later, d_ended ? longest_last_gap : always_tried);
    for (size_t i = 0; i < std::min(later, wholly + tried_in_turn) && !d_lead; ++i) {
        const size_t index = 1 + (i < wholly ? i : wholly + d_turn++ % (later - wholly));
        const int64_t first = i < wholly ? earliest() : d_horizon - period;
        d_lead = search(index, std::max(first, unsearched(index)), end);
    }
    if (d_lead)
        return true;
    if (end < d_horizon)
        return false;
    d_horizon += period;
    return true;
}

std::optional<burst_finder::verdict> burst_finder::follow_lead()
{
    if (!d_found)
        d_found = d_timer.near(d_pending[d_lead->burst], double(d_lead->start));
    if (!d_found) {
        d_lead.reset();
        return {};
    }
    d_deadline = d_heard.end() + d_patience;
    if (d_lead->burst-- > 0)
        return conclude({}, false);
    d_lead.reset();
    return conclude(std::exchange(d_found, {}), d_from > 0);
}

std::optional<burst_finder::verdict> burst_finder::next()
{
    while (!d_pending.empty()) {
        const sent_burst& oldest = d_pending.front();
        const int64_t kept = most_kept_samples / d_heard.channels();
        const int64_t longest = d_lead ? d_pending[d_lead->burst].samples : oldest.samples;
        d_heard.discard_before(std::max(d_from, d_heard.end() - kept - longest));
        const auto place = expected();
        // A window ends before its symbol does, and only a slow clock moves the last one later.
        const auto end_of = [&](double start) { return int64_t(start) + longest + longest / 8192; };
        if (d_lead) {
            if (!has(end_of(double(d_lead->start))))
                return {};
            if (auto judged = follow_lead())
                return judged;
        } else if (oldest.marks.empty()) {
            return conclude({}, false);
        } else if (place && d_step == step::expected) {
            if (!has(end_of(*place)))
                return {};
            if (const auto timing = d_timer.at_expected(oldest, *place)) {
                d_deadline = d_heard.end() + d_patience;
                return conclude(timing, false);
            }
            d_step = step::nearby;
        } else if (place && d_step == step::nearby) {
            const int64_t first = int64_t(*place) + oldest.marks[0].place.start;
            if (!has(first + 2 * d_symbol + d_search.look_ahead()))
                return {};
            d_lead = search(0, std::max(first - d_symbol, d_from), first + 2 * d_symbol);
            d_pending.front().searched = 0;
            d_step = step::everywhere;
        } else if (oldest.searched > d_deadline && d_horizon > oldest.searched) {
            return give_up();
        } else if (!search_on()) {
            return {};
        }
    }
    return {};
}

// The next one was sent later, and is waited for as much longer.
burst_finder::verdict burst_finder::give_up()
{
    if (d_pending.size() > 1)
        d_deadline += d_pending[1].start - d_pending[0].start;
    return conclude({}, false);
}

burst_finder::verdict burst_finder::conclude(const std::optional<burst_timing>& timing, bool moved)
{
    verdict judged{std::move(d_pending.front()), timing, moved};
    d_pending.pop_front();
    d_step = step::expected;
    if (!timing)
        return judged;
    d_last = timing->is_cut() ? std::nullopt : timing;
    d_last_start = judged.burst.start;
    const double end = timing->place_of(timing->is_cut() ? 0 : judged.burst.samples);
    d_horizon = d_from = std::max<int64_t>({d_from, int64_t(end) - d_symbol, 1});
    return judged;
}

} // namespace gr::isac::radio
