// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst_search.h"
#include "burst_timing.h"

#include <deque>

namespace gr::isac::radio {

/*!
 * Finds the bursts that were sent, in order, in a stream that may have lost samples anywhere.
 *
 * A burst is first looked for where the last one puts it. Only if it is not there is the stream
 * searched, a frame period at a time: for that burst, and then for later ones, which show that it
 * is lost.
 */
class burst_finder
{
public:
    //! So many later bursts are searched for in all that is left when the samples end.
    static constexpr size_t longest_last_gap = 32;

    struct verdict {
        sent_burst burst;
        std::optional<burst_timing> timing; //!< none if it is missing
        bool moved = false;                 //!< it was not where it was expected
    };

    //! A burst is given up when `patience` samples have been searched for it.
    burst_finder(const stream_format& format, int64_t patience);

    void expect(sent_burst burst);
    const std::deque<sent_burst>& pending() const { return d_pending; }

    //! The samples of a verdict stay here until the next call of next().
    sample_queue& heard() { return d_heard; }

    //! Says that no more samples will come.
    void end_samples() { d_ended = true; }

    //! The oldest burst, if it can be judged now. If not, wanted() says what that needs.
    std::optional<verdict> next();

    //! How many more samples the oldest burst needs at least. 0 if they have ended without it.
    int64_t wanted() const { return d_ended ? 0 : std::max<int64_t>(d_needs - d_heard.end(), 1); }

    //! The oldest burst, as missing.
    verdict give_up();

private:
    struct lead {
        size_t burst;
        int64_t start;
    };
    enum class step { expected, nearby, everywhere };

    bool has(int64_t end);
    std::optional<double> expected() const;
    int64_t earliest() const;
    int64_t unsearched(size_t burst) const;
    std::optional<lead> search(size_t burst, int64_t first, int64_t end);
    bool search_on();
    std::optional<verdict> follow_lead();
    verdict conclude(const std::optional<burst_timing>& timing, bool moved);

    const stream_format& d_format;
    const int64_t d_patience, d_symbol;
    sample_queue d_heard;
    burst_timer d_timer;
    burst_search d_search;
    std::deque<sent_burst> d_pending;

    std::optional<burst_timing> d_last; //!< of the last burst, unless that was cut
    int64_t d_last_start = 0;           //!< of the same, in the modulator's stream
    step d_step = step::expected;
    std::optional<lead> d_lead;
    std::optional<burst_timing> d_found; //!< of the lead's burst, while earlier ones are given up
    int64_t d_from = 0;                  //!< no pending burst begins before this
    int64_t d_horizon = 0, d_deadline = 0, d_needs = 0;
    size_t d_turn = 0;
    bool d_ended = false;
};

} // namespace gr::isac::radio
