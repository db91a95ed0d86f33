// SPDX-License-Identifier: GPL-3.0-or-later
#include "pilot_search.h"
#include "dsp/transforms.h"

#include <volk/volk.h>

#include <algorithm>
#include <numeric>

namespace gr::isac::users {

namespace {

//! A false sighting costs only the attempt to read a header: one in e⁵ searches.
constexpr double false_sighting_nepers = 5;
//! Few pilots do not always give the highest peak, so this many over their number are tried.
constexpr int candidate_pilots = 400;

sample mean_of(const sample* in, int count)
{
    return std::accumulate(in, in + count, sample{}) / float(count);
}

} // namespace

double energy_of(const sample* in, size_t count)
{
    sample sum;
    kernels::vector_path().dot(in, in, &sum, int(count));
    return sum.real();
}

std::pair<int, double> peak_of(const std::vector<float>& power)
{
    const int size = int(power.size());
    uint32_t best = 0;
    volk_32f_index_max_32u(&best, power.data(), size);
    const auto at = [&](int step) { return std::sqrt(power[(best + size + step) % size]); };
    const double bend = 2 * at(0) - at(-1) - at(1);
    return {best, bend > 0 ? (at(1) - at(-1)) / (2 * bend) : 0};
}

pilot_search::pilot_search(const slot_layout& layout, int fft_size)
    : d_size(kernels::power_of_two_above(2 * fft_size)),
      d_least_share(1 - std::exp(-(std::log(d_size) + false_sighting_nepers) / layout.width)),
      d_forward(d_size, -1), d_inverse(d_size, +1), d_block(span()), d_power(d_size)
{
    kernels::fft symbol(fft_size, +1);
    for (int k = 0; k < layout.width; ++k)
        symbol.input()[(layout.lowest_bin + k + fft_size) % fft_size] =
            layout.pilots[k] / std::sqrt(float(layout.width) * float(fft_size));
    const sample* pilot = symbol.run();
    d_pilot.assign(pilot, pilot + fft_size);

    sample* products = d_forward.input();
    for (int n = 0; n < fft_size; ++n)
        products[n] = pilot[n] * std::conj(pilot[(n + fft_size - lag) % fft_size]);
    // With no mean, it answers neither to a tone nor to other symbols in the same band.
    const sample mean = mean_of(products, fft_size);
    std::for_each(products, products + fft_size, [&](sample& value) { value -= mean; });
    const sample* spectrum = d_forward.run();
    d_reference.assign(spectrum, spectrum + d_size);
    d_candidates = 1 + candidate_pilots / layout.width;
}

std::pair<double, double> pilot_search::match(int place)
{
    const int length = int(d_pilot.size());
    const sample* heard = &d_block[lag + place];
    volk_32fc_x2_multiply_conjugate_32fc(d_forward.input(), heard, d_pilot.data(), length);
    std::fill(d_forward.input() + length, d_forward.input() + d_size, sample{});
    volk_32fc_magnitude_squared_32f(d_power.data(), d_forward.run(), d_size);
    const auto [bin, beside] = peak_of(d_power);
    return {d_power[bin] / (energy_of(heard, length) + 1e-9),
            std::remainder((bin + beside) / d_size, 1.0)};
}

std::optional<pilot_search::sighting> pilot_search::find(const sample* in)
{
    const double energy = energy_of(in, span());
    if (!(energy > 0 && std::isfinite(energy)))
        return {};
    const sample mean = mean_of(in, span());
    const float gain = float(std::sqrt(span() / energy));
    std::transform(in, in + span(), d_block.begin(), [=](sample y) { return (y - mean) * gain; });

    volk_32fc_x2_multiply_conjugate_32fc(d_forward.input(), &d_block[lag], &d_block[0], d_size);
    volk_32fc_x2_multiply_conjugate_32fc(d_inverse.input(), d_forward.run(), d_reference.data(),
                                         d_size);
    std::vector<float> likeness(hop());
    volk_32fc_magnitude_squared_32f(likeness.data(), d_inverse.run(), hop());

    std::optional<sighting> best;
    double best_share = d_least_share;
    for (int tried = 0; tried < d_candidates; ++tried) {
        const int place = peak_of(likeness).first;
        likeness[place] = 0;
        if (const auto [share, offset] = match(place); share > best_share) {
            best_share = share;
            best = {lag + place, offset};
        }
    }
    return best;
}

} // namespace gr::isac::users
