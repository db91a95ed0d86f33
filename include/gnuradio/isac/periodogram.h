// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/isac/api.h>
#include <gnuradio/isac/settings.h>

namespace gr::isac {

/*!
 * Forms the receive beam of each scan dwell, divides by the sent symbols and transforms.
 *
 * Inputs: sent symbols, received dwells. Outputs: complex range profiles [symbol][cell], for the
 * detector; optionally the range-Doppler map [Doppler bin][cell], as floats.
 */
class ISAC_API periodogram : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<periodogram>;
    static sptr make(const periodogram_settings& settings);
};

} // namespace gr::isac
