// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel_estimate.h"
#include "dsp/math.h"
#include "dsp/transforms.h"
#include "pilot_search.h"

#include <volk/volk.h>

#include <algorithm>

namespace gr::isac::users {

using namespace kernels;

namespace {
constexpr size_t most_paths = 6;
//! Noise passes for a path in one of e⁴ symbols, and then adds little.
constexpr double false_path_nepers = 4;
//! The mean of five delay cells, which span a path's main lobe, over the noise.
constexpr float least_scatter = 4;
} // namespace

channel_estimate::channel_estimate(const slot_layout& layout)
    : response(layout.width), left_out(layout.width), d_layout(layout),
      d_size(power_of_two_above(2 * layout.width)), d_to_delays(d_size, +1),
      d_to_subcarriers(d_size, -1), d_ramp(layout.width), d_power(d_size), d_sorted(d_size / 2)
{
}

void channel_estimate::transform()
{
    std::copy(left_out.begin(), left_out.end(), d_to_delays.input());
    d_profile = d_to_delays.run();
    volk_32fc_magnitude_squared_32f(d_power.data(), d_profile, d_size);
}

void channel_estimate::take(const sample* part, sample gain)
{
    const int width = d_layout.width, centre = d_layout.centre;
    vector_path().add_scaled(part, gain, response.data(), width);
    vector_path().add_scaled(part, -gain, left_out.data(), width);
    if (centre >= 0 && centre < width)
        left_out[centre] = 0;
}

//! One Newton step on the delay, and then the least-squares gain.
void channel_estimate::take_path(double delay)
{
    const int width = d_layout.width;
    const float middle = float(width - 1) / 2;
    phase_ramp(delay * middle, -delay, d_ramp.data(), width);
    volk_32fc_x2_multiply_conjugate_32fc(d_ramp.data(), left_out.data(), d_ramp.data(), width);
    sample sum, moment;
    for (int k = 0; k < width; ++k) {
        sum += d_ramp[k];
        moment += d_ramp[k] * (float(k) - middle);
    }
    const double step = (moment / sum).imag() * 12 / (2 * pi * (square(width) - 1));
    if (std::abs(step) < 1.0 / d_size)
        delay -= step;
    phase_ramp(delay * middle, -delay, d_ramp.data(), width);
    vector_path().dot(left_out.data(), d_ramp.data(), &sum, width);
    const bool has_centre = d_layout.centre >= 0 && d_layout.centre < width;
    const sample gain = sum / float(width - has_centre);
    take(d_ramp.data(), gain);
    arrivals.push_back({std::remainder(delay, 1.0), std::norm(gain)});
}

void channel_estimate::take_scatter()
{
    for (size_t i = 0; i < d_sorted.size(); ++i)
        d_sorted[i] = d_power[2 * i];
    const auto median = d_sorted.begin() + d_sorted.size() / 2;
    std::nth_element(d_sorted.begin(), median, d_sorted.end());
    const float floor = *median / std::log(2.f);
    noise = floor / d_layout.width;

    bool any = false;
    for (int q = 0; q < d_size; ++q) {
        float mean = 0;
        for (int step = -2; step <= 2; ++step)
            mean += 0.2f * d_power[(q + step) & (d_size - 1)];
        const bool kept = mean > least_scatter * floor;
        d_to_subcarriers.input()[q] = kept ? d_profile[q] * (1 - floor / mean) : sample{};
        any |= kept;
    }
    if (any)
        take(d_to_subcarriers.run(), 1.f / float(d_size));
}

bool channel_estimate::fit(const sample* heard)
{
    const int width = d_layout.width;
    volk_32fc_x2_multiply_conjugate_32fc(left_out.data(), heard, d_layout.pilots.data(), width);
    std::fill(response.begin(), response.end(), sample{});
    arrivals.clear();
    const double least_share = 1 - std::exp(-(std::log(width) + false_path_nepers) / width);
    for (transform(); arrivals.size() < most_paths; transform()) {
        const auto [cell, beside] = peak_of(d_power);
        if (!(d_power[cell] > least_share * width * energy_of(left_out.data(), width)))
            break;
        take_path((cell + beside) / d_size);
    }
    if (arrivals.empty())
        return false;
    take_scatter();
    return true;
}

} // namespace gr::isac::users
