// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst_search.h"
#include "dsp/transforms.h"

#include <algorithm>
#include <numeric>

namespace gr::isac::radio {

using namespace kernels;

namespace {
//! Over the score of other symbols in the same band, which reach it once in a million places.
constexpr float least_peak = 14;

/*!
 * The top of the lobe with the most energy. One between two samples has a lower top than a comb's
 * alias that falls on a sample.
 */
template <class Place>
Place strongest_lobe(Place first, Place end)
{
    const auto around = [&](Place at) {
        return std::pair(at - std::min<ptrdiff_t>(at - first, 2),
                         at + std::min<ptrdiff_t>(end - at, 3));
    };
    const auto energy = [&](Place at) {
        return std::accumulate(around(at).first, around(at).second, 0.f);
    };
    Place best = first;
    for (Place at = first; at < end; ++at)
        best = energy(at) > energy(best) ? at : best;
    return std::max_element(around(best).first, around(best).second);
}
} // namespace

burst_search::burst_search(const modem_settings& settings, const sample_queue& heard)
    : d_settings(settings), d_heard(heard), d_length(settings.symbol_samples()),
      d_size(power_of_two_above(std::max(6 * d_length, 4096))), d_symbol(settings.fft_size, +1),
      d_forward(d_size, -1), d_inverse(d_size, +1)
{
}

float burst_search::match(const sent_burst& burst, size_t index)
{
    const auto& mark = burst.marks[index];
    const int size = d_settings.fft_size, prefix = d_settings.cyclic_prefix_samples;
    std::fill_n(d_symbol.input(), size, sample{});
    for_each_side(d_settings, burst.header_of(mark), [&](int first, int bin, int count) {
        std::copy_n(&mark.values[first], count, d_symbol.input() + bin);
    });
    const sample* body = d_symbol.run();
    sample* pattern = d_forward.input();
    std::fill(std::copy_n(body, size, std::copy_n(body + size - prefix, prefix, pattern)),
              pattern + d_size, sample{});
    sample energy;
    d_code->dot(pattern, pattern, &energy, d_length);
    set_zeros(d_filter, d_size);
    d_code->add_scaled(d_forward.run(), 1 / (std::sqrt(energy.real()) * float(d_size)),
                       d_filter.data(), d_size);
    const auto used = std::count_if(mark.values.begin(), mark.values.end(),
                                    [](sample x) { return std::norm(x) > least_used_power; });
    return std::min(least_peak / float(used), 0.4f);
}

void burst_search::score(int64_t first)
{
    d_scores.assign(d_size, 0);
    d_powers.assign(d_size, 0);
    for (int channel = 0; channel < d_heard.channels(); ++channel) {
        sample* block = d_forward.input();
        d_heard.read(channel, first, d_size, block);
        if (largest_part(block, d_size) == 0)
            continue;
        d_code->add_power(block, d_powers.data(), d_size);
        std::fill_n(d_inverse.input(), d_size, sample{});
        d_code->add_conjugate_product(d_forward.run(), d_filter.data(), d_inverse.input(), d_size);
        d_code->add_power(d_inverse.run(), d_scores.data(), d_size);
    }
    // The floor keeps the transforms' rounding from counting as a match in silence.
    double energy = 0, total = 0;
    for (int i = 0; i < d_size; ++i) {
        total += d_powers[i];
        energy += i < d_length ? d_powers[i] : 0;
    }
    const float floor = float(1e-8 * total) + 1e-37f;
    for (int i = 0; i + d_length < d_size; ++i) {
        d_scores[i] /= float(energy) + floor;
        energy += double(d_powers[i + d_length]) - d_powers[i];
    }
}

std::optional<int64_t>
burst_search::find(const sent_burst& burst, size_t mark, int64_t first, int64_t end)
{
    const float least = match(burst, mark);
    for (const int hop = d_size - 3 * d_length; first < end; first += hop) {
        score(first);
        const auto places = d_scores.begin() + std::min<int64_t>(hop, end - first);
        const auto rising =
            std::find_if(d_scores.begin(), places, [least](float score) { return score > least; });
        if (rising == places)
            continue;
        // The prefix and a comb's aliases match in part, up to a symbol early. Where all symbols
        // are alike, the next matches as well as this one.
        auto best = strongest_lobe(rising, rising + d_length + d_settings.cyclic_prefix_samples);
        if (best - rising >= d_length && best[-d_length] > 0.7f * *best)
            best -= d_length;
        return first + (best - d_scores.begin());
    }
    return {};
}

} // namespace gr::isac::radio
