// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem.h"
#include "uhd_formats.h"

#include <set>

namespace gr::isac::radio {

//! What has come back of one burst.
struct capture : burst {
    int64_t number = 0;
    signals heard;
    std::vector<std::pair<int64_t, int64_t>> spans; //!< the offsets that `heard` holds
    bool closed = false;                            //!< no more samples will come
    std::set<uint64_t> acks;                        //!< the channels that have sent all of it
    bool settled = false;                           //!< the transmitter's verdict is in
    const char* fault = nullptr;                    //!< the counter of what spoilt all of it
    bool awaits_beams = false;                      //!< not all of them have been written
    std::vector<tick_span> wrong_beams;

    //! Both take offsets within the burst.
    bool has_wrong_beam(int64_t from, int64_t to) const;
    bool holds(int64_t from, int64_t to) const;
};

/*!
 * Files the device's samples and messages under the bursts that they belong to.
 *
 * gr-uhd tags the first packet after a stream command or an overflow, so a capture that was queued
 * behind another has no tag. Such a capture is trusted only if it was ordered in time and follows a
 * whole one. In any doubt, samples are dropped until the next tag.
 *
 * A B2xx begins each capture some samples after its ordered time, and so ends it as much later.
 */
class capture_queue
{
public:
    explicit capture_queue(const modem_settings& settings) : d_settings(settings) {}

    void expect(burst sent);

    //! Gives the device time of the next sample.
    void set_tick(int64_t tick);
    void take(const gr_vector_const_void_star& in, int first, int count);

    //! Takes one of the Sink's `async_msgs`.
    void take_event(const pmt::pmt_t& message);

    void take_report(const command_report& report);

    //! Stops waiting for what is due by this tick. Returns the start of the last that was cut
    //! short.
    std::optional<int64_t> expire(int64_t tick);

    bool is_whole(const capture& one) const { return one.holds(d_skew.value_or(0), one.samples); }
    //! No more samples are awaited up to this tick.
    int64_t received() const { return d_received; }

    bool empty() const { return d_captures.empty(); }
    //! The oldest capture, if nothing more will be learnt of it.
    capture* finished();
    void pop();
    void clear();

private:
    capture* first_open();
    void close(capture& one);
    void store(capture& open, const gr_vector_const_void_star& in, int first, int count);

    const modem_settings& d_settings;
    std::deque<capture> d_captures;
    signals d_spare;
    int64_t d_expected = 0, d_received = 0;
    std::optional<int64_t> d_skew; //!< from a capture's ordered time to its first sample
    bool d_assumed = false;        //!< no tag has confirmed d_tick
    std::optional<int64_t> d_tick;
    std::optional<int64_t> d_just_whole; //!< the capture that the last sample completed
    size_t d_acks_needed = d_settings.tx_channels();
};

} // namespace gr::isac::radio
