// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/isac/api.h>
#include <gnuradio/isac/settings.h>

namespace gr::isac {

/*!
 * Turns each refine dwell into the likelihood of a target at each point of its region.
 *
 * Inputs: sent symbols, received dwells. Messages out: `reports` (look).
 */
class ISAC_API roi_refiner : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<roi_refiner>;
    static sptr make(const refiner_settings& settings);

    //! Whether the last of the learning frames has come. Any thread may ask.
    virtual bool has_learnt() const = 0;
};

} // namespace gr::isac
