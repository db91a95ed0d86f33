// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/isac/dwell.h>

#include <deque>

namespace gr::isac {

inline constexpr const char* how_to_keep_tags =
    "A File Sink drops tags, as some other blocks do. Samples in time need none: put such blocks "
    "between an OFDM Modulator and an OFDM Demodulator. Or record with --record or isac.recorded, "
    "and "
    "play it back with the Replay Front End.";

/*!
 * Gets whole dwells from one input of a block. A dwell that fits in half the buffer is used where
 * it lies; a larger one is copied as it arrives, so no buffer is ever too small. Untagged samples,
 * bad tags and dwells cut short are logged and dropped, but a long stream with no tag at all ends
 * the run.
 */
class dwell_reader
{
public:
    dwell_reader(gr::block& owner, gr::logger& log, int port);

    //! Takes what it can of the input. True if it then holds a whole dwell.
    bool gather(const sample* in, int available);

    //! The samples that gather() needs to get further.
    int needs() const;
    bool can_gather() const;
    bool whole() const { return d_whole || !d_parked.empty(); }

    //! The oldest whole dwell.
    const dwell& header() const { return d_parked.empty() ? *d_header : d_parked.front().header; }
    const sample* samples() const
    {
        return d_parked.empty() ? d_samples : d_parked.front().samples.data();
    }

    //! Consumes that dwell.
    void release();

    //! Whether gather() and park() would now take more of the input.
    bool can_park() const;

    size_t parked_samples() const { return d_parked_samples; }

    //! Moves the dwell just gathered out of the stream's buffer, to make room for later ones.
    void park();

    //! Why it has no whole dwell, if another module's block before it is the cause.
    std::string trouble() const;

    //! Forgets all that it holds, for a flowgraph that starts again with empty buffers.
    void reset();

private:
    struct parked_dwell {
        dwell header;
        std::vector<sample> samples;
    };

    void start(const gr::tag_t& tag);
    void consume();
    void skip_untagged(uint64_t so_far);
    std::string lack_of_tags() const;

    gr::block& d_owner;
    gr::logger& d_log;
    int d_port;
    std::optional<dwell> d_header;
    uint64_t d_start = 0;
    bool d_in_place = false, d_whole = false, d_skipping = false, d_has_seen_tag = false;
    const sample* d_samples = nullptr;
    std::vector<sample> d_copy;
    std::vector<gr::tag_t> d_tags;
    std::deque<parked_dwell> d_parked;
    size_t d_parked_samples = 0;
};

} // namespace gr::isac
