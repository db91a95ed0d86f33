// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/basic_block.h>

namespace gr::isac::radio {

/*!
 * While this lives, a USRP Sink's `async_msgs` go to the listener's port of that name.
 *
 * A message connection will not do. The Sink publishes from a thread that runs until it is freed,
 * and GNU Radio aborts the process if a subscriber was freed first.
 */
class sink_events
{
public:
    sink_events(gr::basic_block& sink, gr::basic_block& listener);
    sink_events(const sink_events&) = delete;
    sink_events& operator=(const sink_events&) = delete;
    ~sink_events();

private:
    const pmt::pmt_t d_sink;
};

} // namespace gr::isac::radio
