// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver.h"
#include "user_channel.h"

#include <gnuradio/block.h>

namespace gr::isac::users {

//! In: a station's precoded dwells. Out: the samples at a user's antenna.
class ISAC_API channel_block : virtual public gr::block
{
public:
    static std::shared_ptr<channel_block>
    make(const channel_settings& settings, const station_site& station, double clock_error_ppm);

    virtual void set_targets(const std::vector<scatterer>& targets) = 0;
};

//! In: samples. Out: `packets`, as PDUs, and a link_report for each frame on `link`.
class ISAC_API receiver_block : virtual public gr::block
{
public:
    static std::shared_ptr<receiver_block> make(const frame_settings& settings,
                                                const std::string& user);
};

/*!
 * Hands on the messages of its `payload` to a sensing_frame, but not the word that their source has
 * ended, which would end the sensing too. In: that block's symbols, so as to end with them.
 */
ISAC_API gr::block_sptr make_payload_inlet(const gr::basic_block_sptr& frame);

} // namespace gr::isac::users
