// SPDX-License-Identifier: GPL-3.0-or-later
#include "cfar.h"
#include "dsp/math.h"
#include "model/checks.h"

#include <algorithm>
#include <numeric>
#include <utility>

namespace gr::isac::kernels {

namespace {

// Deviations by which a level must pass another to replace it. A map makes thousands of such tests.
constexpr double clearly = 6;
// The same for clutter, which is tested only beside a peak.
constexpr double clutter_deviations = 5.5;
constexpr int side_resolutions = 24; // Of clutter: with fewer, the threshold rises by over 5 dB.
constexpr double median_efficiency = 0.5; // Beside a mean, for exponential powers.

//! The median of a sum of `terms` unit exponentials.
double gamma_median(double terms)
{
    return terms - 1.0 / 3 + 0.0265 / terms;
}

//! The relative deviation of a median of `samples` exponentials, as an estimate of their mean.
double median_error(double samples)
{
    return 1.45 / std::sqrt(samples);
}
} // namespace

float median(std::vector<float>& values)
{
    // Noise defeats the branches of std::nth_element, so partitions without any narrow it down.
    float *first = values.data(), *end = first + values.size(), *middle = first + values.size() / 2;
    for (int round = 0; round < 16 && end - first > 16; ++round) {
        const float pivot =
            std::max(std::min(*first, end[-1]), std::min(std::max(*first, end[-1]), *middle));
        float* lower_end = first;
        for (float* at = first; at < end; ++at) {
            const float value = std::exchange(*at, *lower_end);
            *lower_end = value;
            lower_end += value < pivot;
        }
        if (lower_end == first)
            break;
        (middle < lower_end ? end : first) = lower_end;
    }
    std::nth_element(first, middle, end);
    return *middle;
}

false_alarm_law::false_alarm_law(const detector_settings& settings,
                                 const point_response& shape,
                                 int directions)
    : d_on_grid(settings.peaks != "resolved"), d_directions(directions),
      d_range_steps(settings.range_cells() - 1), d_doppler_bins(settings.doppler_fft),
      d_range_spread(shape.range_spread()), d_doppler_spread(shape.doppler_spread()),
      d_range_correlation(d_on_grid ? shape.range_correlation(1) : 0),
      d_doppler_correlation(d_on_grid ? shape.doppler_correlation(1.0 / d_doppler_bins) : 0)
{
}

double false_alarm_law::rises(double threshold, double shared) const
{
    const auto a_step = [&](double correlation) {
        return std::erf(std::sqrt(threshold * std::max(1 - correlation, 0.0) / (1 + correlation)));
    };
    const auto rate = [&](double correlation, double spread) {
        return d_on_grid ? a_step(correlation) : spread * std::sqrt(threshold / pi);
    };
    const double in_angle = 1 + (d_directions - 1) * (shared > 0 ? a_step(shared) : 1);
    const double in_range = 1 + d_range_steps * rate(d_range_correlation, d_range_spread);
    const double in_doppler =
        d_doppler_bins * rate(d_doppler_correlation, d_doppler_spread / d_doppler_bins);
    return in_angle * in_range * std::max(in_doppler, 1.0);
}

double false_alarm_law::threshold(double false_alarms,
                                  double noise_samples,
                                  double v_over_n,
                                  double shared) const
{
    double known = 15;
    for (int round = 0; round < 4; ++round)
        known = std::max(std::log(rises(known, shared) / false_alarms) -
                             0.7 * std::log1p(std::min(square(known) * v_over_n / 2, 8.0)),
                         1.0);
    return noise_samples * std::expm1(known / noise_samples);
}

void noise_level::measure(const point_response& shape, const sample* z)
{
    const int cells = shape.cells();
    d_energy.assign(cells, 0);
    for (int m = 0; m < shape.symbols(); ++m)
        vector_path().add_power(z + size_t(m) * cells, d_energy.data(), cells);
    d_total = std::accumulate(d_energy.begin(), d_energy.end(), 0.0);
    require(std::isfinite(d_total), "the samples hold a NaN or an infinity");
    require(d_total < 1e30, "the samples are too large for single precision");
    d_symbols = shape.symbols_used();
    d_cells_per_sample = std::min(shape.cells_per_sample(), double(cells));
    d_samples = std::max(cells * d_symbols / d_cells_per_sample - 1, 1.0);
    d_scratch = d_energy;
    d_robust = median(d_scratch) / gamma_median(d_symbols);
}

double noise_level::overall(double peak_power, int fitted) const
{
    const double freedom = std::max(d_samples + (peak_power > 0 ? 0 : 1) - fitted, 1.0);
    const double mean = std::max(d_total / d_cells_per_sample - peak_power, 0.0) / freedom;
    return mean <= d_robust * (1 + clearly * median_error(d_samples)) ? mean : d_robust;
}

double noise_level::near(int cell, const std::vector<float>& doppler_peaks)
{
    constexpr double resolutions = 8; // Each side: an echo's main lobe is a quarter of them.
    if (d_symbols < 4)                // Too few to tell a row of targets from noise.
        return 0;
    const int reach = int(resolutions * d_cells_per_sample), cells = int(d_energy.size());
    double level = 0;
    for (int start : {cell - reach, cell}) {
        d_scratch.clear();
        for (int q = std::max(start, 0); q <= std::min(start + reach, cells - 1); ++q)
            d_scratch.push_back(d_energy[q] - doppler_peaks[q] / float(d_symbols));
        // The highest Doppler peak of noise holds about ln M + 1 of its M powers.
        level = std::max(level, median(d_scratch) / (d_symbols - std::log(d_symbols) - 1));
    }
    const double error = median_error(resolutions * (d_symbols - 1));
    // The level is raised by two deviations, because the threshold takes it as exact.
    return level > d_robust * (1 + clearly * error) ? level * (1 + 2 * error) : 0;
}

bool clutter_level::exceeds(double noise) const
{
    return samples > 0 && power > noise * (1 + clutter_deviations / std::sqrt(samples));
}

clutter_level
clutter_level::along_range(const component& peak, point_response& shape, const sample* residual)
{
    const int reach = int(side_resolutions * shape.cells_per_sample()), cell = int(peak.cell);
    double level = 0;
    for (int start : {cell - reach, cell + 1}) {
        const int first = std::max(start, 0),
                  count = std::min(start + reach, shape.cells()) - first;
        if (2 * count < reach)
            continue;
        std::vector<float> powers;
        for (const sample& value : shape.at_doppler(residual, peak.doppler, first, count))
            powers.push_back(std::norm(value));
        level = std::max(level, median(powers) / gamma_median(1) / shape.symbols_used());
    }
    return {level, side_resolutions * median_efficiency};
}

clutter_level clutter_level::around(const component& peak,
                                    point_response& shape,
                                    const sample* residual,
                                    const std::vector<component>& removed)
{
    constexpr int resolutions = 4; // Each way: twice an echo's own reach.
    if (shape.symbols_used() <= 2 * resolutions)
        return {};
    const int reach = int(resolutions * shape.resolution()),
              first = std::max(int(peak.cell) - reach, 0);
    const int count = std::min(int(peak.cell) + reach + 1, shape.cells()) - first;
    std::vector<const component*> near;
    for (const component& other : removed)
        if (&other != &peak && shape.distance(other, peak) < 2 * resolutions)
            near.push_back(&other);
    std::vector<float> powers;
    for (int row = -resolutions; row <= resolutions; ++row) {
        component place{0, peak.doppler + row * shape.doppler_resolution(), {}};
        const auto& values = shape.at_doppler(residual, place.doppler, first, count);
        for (int q = 0; q < count; ++q) {
            place.cell = first + q;
            // CLEAN leaves holes where the level was highest, so main lobes go back in.
            double power = std::norm(values[q]) / shape.symbols_used();
            for (const component* other : near)
                if (const double apart = shape.distance(place, *other); apart < 1)
                    power += other->power * square(1 - square(apart));
            if (square(row) + square((place.cell - peak.cell) / shape.resolution()) > 1)
                powers.push_back(float(power));
        }
    }
    const double independent = double(powers.size()) / shape.cells_per_sample();
    return {median(powers) / gamma_median(1), independent * median_efficiency};
}

} // namespace gr::isac::kernels
