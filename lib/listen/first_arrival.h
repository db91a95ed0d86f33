// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detect/point_response.h"

namespace gr::isac::listen {

//! The earliest strong path of a channel. Its delay counts in cycles a subcarrier: Δf τ.
struct arrival {
    double delay = 0, delay_std = 0;
    double power = 0, noise = 0; //!< of its mean over the subcarriers
};

//! Fits a few paths about the first together, because a ground bounce would pull a single peak.
class arrival_finder
{
public:
    arrival find(const sample* channel, const std::vector<float>& use);

private:
    void prepare(const std::vector<float>& use);
    std::vector<kernels::component> separate(std::vector<sample>& near, double noise);

    int d_size = 0;
    std::vector<float> d_use, d_power, d_sorted;
    std::optional<kernels::pruned_transform> d_transform;
    std::optional<kernels::point_response> d_shape;
    std::vector<sample> d_profile;
};

} // namespace gr::isac::listen
