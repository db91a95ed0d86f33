// SPDX-License-Identifier: GPL-3.0-or-later
#include "delay_cells.h"
#include "cfar.h"
#include "dsp/math.h"

#include <algorithm>

namespace gr::isac::kernels {

delay_cells::delay_cells(int subcarriers)
    : d_subcarriers(subcarriers), d_size(power_of_two_above(subcarriers)), d_to_delay(d_size, +1),
      d_to_frequency(d_size, -1)
{
    for (int k = 0; k < subcarriers; ++k)
        d_window.push_back(float(square(std::sin(pi * (k + 0.5) / subcarriers))));
}

const sample* delay_cells::windowed(const sample* values)
{
    std::transform(d_window.begin(), d_window.end(), values, d_to_delay.input(), std::multiplies());
    return d_to_delay.run();
}

const sample* delay_cells::from_subcarriers(const sample* values)
{
    std::copy_n(values, d_subcarriers, d_to_delay.input());
    return d_to_delay.run();
}

void delay_cells::to_subcarriers(const sample* cells, sample* out)
{
    std::copy_n(cells, d_size, d_to_frequency.input());
    const sample* sums = d_to_frequency.run();
    for (int k = 0; k < d_subcarriers; ++k)
        out[k] = sums[k] * (1.f / float(d_size));
}

float noise_power(const sample* cells, int count)
{
    constexpr int enough = 256; // The median of so many is good to 0.4 dB.
    std::vector<float> powers;
    for (int q = 0; q < count; q += std::max(count / enough, 1))
        powers.push_back(std::norm(cells[q]));
    return median(powers) / std::log(2.f);
}

} // namespace gr::isac::kernels
