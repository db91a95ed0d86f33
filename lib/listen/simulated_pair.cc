// SPDX-License-Identifier: GPL-3.0-or-later
#include "simulated_pair.h"

namespace gr::isac::listen {

simulated_pair::simulated_pair(const frame_settings& frame,
                               const precoder_settings& precoder,
                               std::unique_ptr<pair_air> air,
                               const pair_settings& settings)
    : d_framer(frame), d_precoder(precoder), d_air(std::move(air)), d_receiver(settings)
{
}

void simulated_pair::set_targets(const std::vector<scatterer>& targets)
{
    const std::scoped_lock lock(d_mutex);
    d_air->set_targets(targets);
}

std::vector<answer> simulated_pair::obey(const command& order)
{
    const std::scoped_lock lock(d_mutex);
    thread_local std::vector<sample> symbols, heard;
    std::vector<answer> answers;
    if (d_air->has_ended(order.frame))
        return answers;
    for (dwell& sent : d_framer.plan(order)) {
        symbols.resize(sent.size());
        d_framer.fill(sent, symbols.data());
        const dwell received = d_air->carry(d_precoder.steer(sent), symbols.data(), heard);
        if (auto found = d_receiver.take(received, symbols.data(), heard.data()))
            answers.push_back(std::move(*found));
    }
    return answers;
}

} // namespace gr::isac::listen
