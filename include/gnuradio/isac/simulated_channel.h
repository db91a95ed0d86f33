// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/isac/api.h>
#include <gnuradio/isac/channel_settings.h>

namespace gr::isac {

/*!
 * The front end of a simulation: the paths of a scene or of a list, and noise.
 *
 * Input: precoded dwells. Output: received dwells, which end with a list's last frame.
 */
class ISAC_API simulated_channel : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<simulated_channel>;
    static sptr make(const channel_settings& settings);

    virtual void set_targets(const std::vector<scatterer>& targets) = 0;
};

} // namespace gr::isac
