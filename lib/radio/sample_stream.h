// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "ofdm.h"

#include <gnuradio/isac/ofdm_modem.h>

// What the modulator and the demodulator agree on, with no word passing between them.
namespace gr::isac::radio {

//! The scale of a stream of samples, and which dwells it can carry.
class stream_format
{
public:
    explicit stream_format(const sample_stream_settings& given);

    const modem_settings modem; //!< its corrections are only the scale
    const int64_t period_samples;
    //! The zeros after a burst in lock step, which push its end through the blocks that follow.
    const int64_t flush_samples;

    //! Throws std::invalid_argument if the dwell cannot be sent.
    void check(const dwell& header) const;

    //! From a dwell's values to full scale: less for a beam that would overload one channel.
    float scale_of(const dwell& header) const;

private:
    const float d_even_weight, d_scale;
};

//! Where dwells lie in the stream: at their time, or as soon after it as there is room.
class stream_layout
{
public:
    stream_layout(const stream_format& format, bool lock_step);

    //! The next dwell's first sample. The stream starts with the first dwell's frame.
    int64_t place(const dwell& header);

    bool lock_step() const { return d_lock_step; }
    int64_t end() const { return d_end; }
    int64_t frame_end() const { return d_frame_end; }

private:
    const stream_format& d_format;
    const bool d_lock_step;
    std::optional<int64_t> d_last_tick;
    int64_t d_origin = 0, d_shift = 0, d_end = 0, d_frame_end = 0;
    bool d_between_bursts = false;
};

//! Whether the sensing_frame before a running block sends only what it is told to.
bool follows_lock_step(gr::block& reader);

//! Whether the block before an input has ended, and left fewer than so many items.
bool has_run_dry(gr::block& reader, int port, int needed);

//! A demodulator, as the modulator of its flowgraph sees it.
class sample_taker
{
public:
    virtual ~sample_taker() = default;

    //! How many samples it has taken, if a burst waits for more. For any thread.
    virtual std::optional<int64_t> starved_at() const = 0;
};

} // namespace gr::isac::radio
