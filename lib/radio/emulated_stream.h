// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "settings.h"

#include <gnuradio/block.h>
#include <gnuradio/isac/api.h>
#include <gnuradio/isac/channel_settings.h>

namespace gr::isac::radio {

/*!
 * An emulated radio that streams without pause, from its transmit channels to its receive channels.
 * Its first sample begins frame `first_frame`. Its latency is new with each seed, and an overflow
 * drops samples with no mark.
 */
ISAC_API gr::block_sptr make_emulated_stream(const channel_settings& scene,
                                             const hardware_settings& hardware,
                                             double frame_period_s,
                                             int64_t first_frame);

} // namespace gr::isac::radio
