// SPDX-License-Identifier: GPL-3.0-or-later
#include "notch.h"
#include "dsp/transforms.h"
#include "model/measurement.h"

namespace gr::isac::listen {

using namespace kernels;

namespace {
// In resolutions about each path. Their span holds any path between them to -60 dB or better.
constexpr double offsets[] = {0, -0.2, 0.2, -0.4, 0.4};
} // namespace

notch::notch(const pair_settings& s, int subcarriers)
    : d_resolution_m(s.range_cell_m(subcarriers)), d_ambiguity_m(s.range_cell_m(1))
{
    const pose transmitter(s.transmitter_site);
    pose receiver(s);
    for (int way = 0; way <= int(s.ground_below); ++way, receiver.position_m[2] *= -1)
        d_ranges_m.push_back(measurement(transmitter, receiver, receiver.position_m).range_m);
}

subspace notch::span(const std::vector<float>& use,
                     const std::function<std::vector<sample>(std::vector<sample>)>& transform) const
{
    subspace delays;
    for (double offset : offsets)
        for (double range_m : d_ranges_m) {
            std::vector<sample> path(use.size());
            phase_ramp(0, -(range_m + offset * d_resolution_m) / d_ambiguity_m, path.data(),
                       int(path.size()));
            for (size_t k = 0; k < path.size(); ++k)
                path[k] *= use[k];
            delays.add(transform(std::move(path)));
        }
    return delays;
}

double notch::least_range_m() const
{
    return d_ranges_m.back() + skirt * d_resolution_m;
}

double notch::range_error_m(double range_m) const
{
    double lost = 0;
    for (double own_m : d_ranges_m)
        lost += double(std::size(offsets)) / square(pi * (range_m - own_m) / d_resolution_m);
    return 0.3 * lost * d_resolution_m;
}

} // namespace gr::isac::listen
