// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sample_stream.h"

namespace gr::isac::radio {

/*!
 * The dwells of one command, as the demodulator remembers them. Of their symbols it keeps only a
 * few, the marks: dropped samples move all that follows, so the marks on either side show it.
 */
struct sent_burst {
    struct part {
        dwell header;   //!< as it will be received
        int64_t offset; //!< from the burst's start
        float scale;
    };
    struct mark {
        symbol_place place; //!< from the burst's start
        size_t part;
        int beam; //!< the same for neighbouring marks whose leakage is the same
        std::vector<sample> values;
    };

    std::vector<part> parts;
    std::vector<mark> marks;
    int64_t start = 0; //!< in the modulator's stream
    int64_t samples = 0, values = 0;
    int64_t searched = 0; //!< the received sample up to which it is known not to be

    //! Adds a dwell that the modulator put at `place`.
    void add(const stream_format& format, const dwell& sent, const sample* values, int64_t place);

    //! Adds a dwell that was not sent.
    void add_lost(const stream_format& format, const dwell& sent);

    const dwell& header_of(const mark& one) const { return parts[one.part].header; }
};

} // namespace gr::isac::radio
