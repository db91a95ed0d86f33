// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/isac/api.h>
#include <gnuradio/isac/settings.h>

namespace gr::isac {

namespace users {
class downlink;
}

/*!
 * Makes the symbols of the scan, and then a dwell for each region that it is sent.
 *
 * Messages in: `commands`; `payload`, PDUs of bytes that go out before any random symbols;
 * `heard`, from the refiner, which holds a radio to `frames_ahead`.
 * With users, a PDU is a packet for the one that its `user` names, or for the first.
 * Output: dwells of unit-power symbols on one port.
 */
class ISAC_API sensing_frame : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<sensing_frame>;
    static sptr make(const frame_settings& settings);

    //! The users' queues; null if it has none.
    virtual std::shared_ptr<users::downlink> downlink() const = 0;
};

} // namespace gr::isac
