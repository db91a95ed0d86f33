// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/vector_code.h"
#include "symbols.h"

#include <gnuradio/isac/messages.h>
#include <gnuradio/isac/settings.h>

#include <deque>
#include <memory>

namespace gr::isac::users {
class downlink;
}

namespace gr::isac::kernels {

//! Lays out a station's frames and fills them with symbols.
class ISAC_API framer
{
public:
    explicit framer(const frame_settings& settings);

    //! With the defaults that depend on others worked out.
    const frame_settings& settings() const { return d_settings; }

    //! The users' queues; null if it has none.
    const std::shared_ptr<users::downlink>& downlink() const { return d_downlink; }

    //! How many regions fit in a frame.
    int room() const;

    //! The dwells that a command asks for. Throws, and plans nothing, if they do not fit.
    std::vector<dwell> plan(const command& order);

    /*!
     * Queues bytes for the next dwells. They are Gray-mapped, most significant bit first. With
     * users, they are a packet for the first.
     */
    void queue_payload(const uint8_t* bytes, size_t count);

    //! Writes the dwell's unit-power symbols, and sets its payload_bytes.
    void fill(dwell& header, sample* out);

private:
    dwell next_dwell(const command& order, const char* stage, int slot);
    void map_payload(const dwell& header, sample* out);

    const vector_code* d_code = &vector_path();
    frame_settings d_settings;
    constellation d_points;
    std::shared_ptr<users::downlink> d_downlink;
    int64_t d_serial = 0;
    std::optional<int64_t> d_frame;
    int d_slots_used = 0;
    std::deque<uint8_t> d_payload;
};

} // namespace gr::isac::kernels
