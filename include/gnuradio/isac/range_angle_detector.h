// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/isac/api.h>
#include <gnuradio/isac/settings.h>

namespace gr::isac {

/*!
 * Finds the targets of each scan.
 *
 * Input: range profiles. Messages out: `reports` (scan_report), `maps` (range_angle_map).
 */
class ISAC_API range_angle_detector : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<range_angle_detector>;
    static sptr make(const detector_settings& settings);

    virtual void set_false_alarms_per_map(double rate) = 0;
};

} // namespace gr::isac
