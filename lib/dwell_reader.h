// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/isac/dwell.h>

namespace gr::isac {

/*!
 * Gets whole dwells from one input of a block. A dwell that fits in half the buffer is used where
 * it lies; a larger one is copied as it arrives, so no buffer is ever too small. Untagged samples,
 * bad tags and dwells cut short are logged and dropped.
 */
class dwell_reader
{
public:
    dwell_reader(gr::block& owner, gr::logger& log, int port);

    //! Takes what it can of the input. True if it then holds a whole dwell.
    bool gather(const sample* in, int available);

    //! The samples that gather() needs to get further.
    int needs() const;
    bool whole() const { return d_whole; }

    const dwell& header() const { return *d_header; }
    const sample* samples() const { return d_samples; }

    //! Consumes the dwell.
    void release();

private:
    void start(const gr::tag_t& tag);

    gr::block& d_owner;
    gr::logger& d_log;
    int d_port;
    std::optional<dwell> d_header;
    uint64_t d_start = 0;
    bool d_in_place = false, d_whole = false, d_skipping = false;
    const sample* d_samples = nullptr;
    std::vector<sample> d_copy;
    std::vector<gr::tag_t> d_tags;
};

} // namespace gr::isac
