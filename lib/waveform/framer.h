// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/vector_code.h"

#include <gnuradio/isac/messages.h>
#include <gnuradio/isac/settings.h>

#include <deque>

namespace gr::isac::kernels {

//! Lays out a station's frames and fills them with symbols.
class ISAC_API framer
{
public:
    explicit framer(const frame_settings& settings);

    //! How many regions fit in a frame.
    int room() const;

    //! The dwells that a command asks for. Throws, and plans nothing, if they do not fit.
    std::vector<dwell> plan(const command& order);

    //! Queues bytes for the next dwells. They are Gray-mapped, most significant bit first.
    void queue_payload(const uint8_t* bytes, size_t count);

    //! Writes the dwell's unit-power symbols, and sets its payload_bytes.
    void fill(dwell& header, sample* out);

private:
    dwell next_dwell(const command& order, const char* stage, int slot);
    void map_payload(int bytes, sample* out);

    const vector_code* d_code = &vector_path();
    frame_settings d_settings;
    int d_real_bits, d_imaginary_bits;
    float d_scale;
    int64_t d_serial = 0;
    std::optional<int64_t> d_frame;
    int d_slots_used = 0;
    std::deque<uint8_t> d_payload;
};

} // namespace gr::isac::kernels
