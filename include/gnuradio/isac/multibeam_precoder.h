// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/isac/api.h>
#include <gnuradio/isac/settings.h>

namespace gr::isac {

/*!
 * Chooses the transmit beam of each dwell: the sensing beam plus the user beams for the scan, and
 * a flat beam for a region.
 *
 * Input: dwells of symbols. Output: the same with `tx_weights`, on one port or one an element.
 */
class ISAC_API multibeam_precoder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<multibeam_precoder>;
    static sptr make(const precoder_settings& settings);

    virtual void set_power_fraction(double fraction) = 0;
    virtual void set_user_angles_deg(const std::vector<double>& angles) = 0;
};

} // namespace gr::isac
