// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/isac/api.h>
#include <gnuradio/isac/settings.h>

namespace gr::isac {

/*!
 * Learns leakage and static echoes across frames, and subtracts them in both stages.
 *
 * Inputs: sent symbols, received dwells. Output: received dwells.
 */
class ISAC_API background_canceller : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<background_canceller>;
    static sptr make(const background_settings& settings);
};

} // namespace gr::isac
