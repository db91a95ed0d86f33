// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "codec.h"

namespace gr::isac::users {

struct packet {
    uint32_t sequence;
    int64_t frame; //!< in which it ended
    bytes content;
};

/*!
 * Decodes one user's segments, on several threads if there are enough of them, and joins them into
 * packets. A packet with a damaged or missing segment is counted and left out.
 */
class reassembly
{
public:
    explicit reassembly(std::string user) : d_user(std::move(user)) {}

    //! Keeps a segment for decode(). `start` is its scrambler's.
    void add(const segment_header& header,
             int64_t frame,
             uint32_t start,
             const sample* cells,
             const float* weights);

    void decode();

    // They grow until the caller resets them. Test packets are counted, but not kept.
    std::vector<packet> delivered;
    int64_t packets = 0, lost = 0, byte_count = 0;

private:
    struct job {
        segment_header header;
        int64_t frame;
        uint32_t start;
        size_t first_cell;
        bytes content; //!< empty if it is damaged
    };

    void read(job& segment, decoder& code) const;
    void join(const job& segment);
    void abandon();

    const std::string d_user;
    std::vector<decoder> d_decoders;
    std::vector<job> d_jobs;
    std::vector<sample> d_cells;
    std::vector<float> d_weights;
    size_t d_coded_bytes = 0;

    std::optional<uint32_t> d_sequence; //!< of the packet that is due
    bytes d_partial;
    bool d_damaged = false;
};

} // namespace gr::isac::users
