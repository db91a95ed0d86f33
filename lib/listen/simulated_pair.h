// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "pair_air.h"
#include "pair_receiver.h"
#include "waveform/framer.h"
#include "waveform/precoder.h"

#include <mutex>

namespace gr::isac::listen {

//! One station hearing another in a simulation. It makes that one's dwells again from its settings.
class ISAC_API simulated_pair
{
public:
    simulated_pair(const frame_settings& frame,
                   const precoder_settings& precoder,
                   std::unique_ptr<pair_air> air,
                   const pair_settings& settings);

    //! A report for the scan, and a look for each region. Nothing once a list of paths has ended.
    std::vector<answer> obey(const command& order);

    void set_targets(const std::vector<scatterer>& targets);

private:
    std::mutex d_mutex;
    kernels::framer d_framer;
    kernels::precoder d_precoder;
    std::unique_ptr<pair_air> d_air;
    pair_receiver d_receiver;
};

} // namespace gr::isac::listen
