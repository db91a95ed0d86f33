// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"
#include "slot_layout.h"

namespace gr::isac::users {

/*!
 * The channel from one symbol of pilots, with most of their noise taken out. The strongest paths
 * are fitted one by one, off any grid. Of the rest, those delays are kept that stand over the
 * noise.
 */
class channel_estimate
{
public:
    explicit channel_estimate(const slot_layout& layout);

    //! From a received symbol. False if no path stands out.
    bool fit(const sample* heard);

    struct arrival {
        double delay; //!< as a share of the symbol without its prefix, from -1/2 to 1/2
        double power;
    };
    std::vector<arrival> arrivals; //!< the strongest first
    std::vector<sample> response;
    std::vector<sample> left_out; //!< what each pilot measured, less the response
    double noise = 0;             //!< in one cell

private:
    void transform();
    void take_path(double delay);
    void take_scatter();
    void take(const sample* part, sample gain);

    const slot_layout& d_layout;
    const int d_size;
    kernels::fft d_to_delays, d_to_subcarriers;
    const sample* d_profile = nullptr;
    std::vector<sample> d_ramp;
    std::vector<float> d_power, d_sorted;
};

} // namespace gr::isac::users
