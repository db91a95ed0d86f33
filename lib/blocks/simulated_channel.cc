// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/channel.h"
#include "stream/dwell_block.h"

#include <gnuradio/isac/simulated_channel.h>

namespace gr::isac {
namespace {

//! A channel has the true site, of which the other blocks may have a poor survey.
shared_settings without_site(const channel_settings& settings)
{
    shared_settings shared = shared_part(settings, signal_keys());
    for (const std::string& key : site_keys())
        shared.values.erase(key);
    return shared;
}

class simulated_channel_impl : public simulated_channel, public dwell_block
{
public:
    explicit simulated_channel_impl(const channel_settings& settings)
        : gr::block("simulated_channel", sample_streams(1, 1), sample_streams(1, 1)),
          dwell_block(1, without_site(settings)), d_channel(settings)
    {
    }

    void set_targets(const std::vector<scatterer>& targets) override
    {
        const std::scoped_lock lock(d_mutex);
        d_channel.set_targets(targets);
    }

private:
    bool process() override
    {
        const dwell& sent = input(0).header();
        if (d_channel.has_ended(sent.frame))
            return false;
        d_channel.propagate(sent, input(0).samples(), reserve<sample>(0, d_channel.received(sent)));
        return true;
    }

    kernels::channel d_channel;
};

} // namespace

simulated_channel::sptr simulated_channel::make(const channel_settings& settings)
{
    return gnuradio::make_block_sptr<simulated_channel_impl>(settings);
}

} // namespace gr::isac
