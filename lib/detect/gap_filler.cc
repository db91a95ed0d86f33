// SPDX-License-Identifier: GPL-3.0-or-later
#include "gap_filler.h"
#include "dsp/math.h"
#include "model/checks.h"

#include <algorithm>
#include <numeric>
#include <tuple>
#include <utility>

namespace gr::isac::kernels {

namespace {

constexpr size_t max_echoes = 64;
constexpr size_t max_candidates = 64;
constexpr double grating_lobe = 0.8;     // From here on, a search grid may show it above the peak.
constexpr double grid_loss = 0.5;        // the least that a grid padded twice shows of a peak
constexpr double rounding_floor = 1e-12; // of the dwell's energy: single precision ends here
constexpr double lead_resolutions = 2;   // A filter rings this far ahead of a path at range 0.
constexpr double most_scaling_loss = 1.12; // 0.5 dB
constexpr double harmless_ghost = 0.1;     // of the noise
constexpr double most_jitter = 0.01;       // of an echo's power: 6° of phase noise

int padded(int count)
{
    return power_of_two_above(2 * count - 1);
}

//! The first index in use, and one past the last.
std::pair<int, int> span_of(const std::vector<float>& use)
{
    const auto used = [](float weight) { return weight > 0; };
    return {int(std::find_if(use.begin(), use.end(), used) - use.begin()),
            int(use.rend() - std::find_if(use.rbegin(), use.rend(), used))};
}

} // namespace

gap_filler::gap_filler(int symbols, int subcarriers, double window)
    : d_symbols(symbols), d_width(subcarriers), d_window(window),
      d_range(padded(subcarriers), 0, padded(subcarriers)), d_doppler(padded(symbols)),
      d_mask(size_t(symbols) * subcarriers), d_ramp(subcarriers), d_slope(subcarriers)
{
}

bool gap_filler::has_shape(const dwell& header) const
{
    return header.symbols == d_symbols && header.subcarriers == d_width;
}

bool gap_filler::may_need_filling(const sample* tx)
{
    int changes = 0;
    for (size_t i = 0; i < d_mask.size(); ++i) {
        const float used = std::norm(tx[i]) > least_used_power;
        changes += used != d_mask[i];
        d_mask[i] = used;
    }
    if (!changes)
        return d_needed;
    measure_pattern();
    const auto count = [](const std::vector<float>& use) {
        return double(use.size()) - double(std::count(use.begin(), use.end(), 0.f));
    };
    // An echo's lobes reach into the window from either side of it.
    const double reach = std::min(1.25 * d_window + 16.0 / d_width, 0.5);
    d_has_lobes = has_grating_lobe(d_by_subcarrier, reach) || has_grating_lobe(d_by_symbol, 0.5);
    d_needed = d_has_lobes || d_cells_used < count(d_by_subcarrier) * count(d_by_symbol);
    d_grid.resize(d_needed ? d_mask.size() : 0);
    return d_needed;
}

void gap_filler::measure_pattern()
{
    d_by_subcarrier.assign(d_width, 0);
    d_by_symbol.assign(d_symbols, 0);
    double sum_k = 0, sum_m = 0, sum_kk = 0, sum_mm = 0, sum_km = 0;
    d_cells_used = 0;
    for (int m = 0; m < d_symbols; ++m)
        for (int k = 0; k < d_width; ++k)
            if (d_mask[size_t(m) * d_width + k] > 0) {
                ++d_by_subcarrier[k], ++d_by_symbol[m], ++d_cells_used;
                sum_k += k, sum_m += m;
                sum_kk += double(k) * k, sum_mm += double(m) * m, sum_km += double(k) * m;
            }
    const double cells = std::max(d_cells_used, 1.0);
    d_mean_k = sum_k / cells;
    d_mean_m = sum_m / cells;
    // The addend keeps a pattern of one row, column or diagonal from being singular.
    d_var_k = sum_kk / cells - square(d_mean_k) + 1e-3;
    d_var_m = sum_mm / cells - square(d_mean_m) + 1e-3;
    d_covariance = sum_km / cells - d_mean_k * d_mean_m;
}

//! Whether the response rises again after its main lobe, within `reach` cycles a step.
bool gap_filler::has_grating_lobe(const std::vector<float>& use, double reach) const
{
    const int size = 4 * padded(int(use.size())), count = std::min(int(reach * size) + 2, size);
    const std::vector<sample> weights(use.begin(), use.end());
    std::vector<sample> response(count);
    pruned_transform(size, 0, count).run(weights.data(), int(use.size()), response.data());
    const auto high = [&](sample value) { return std::abs(value) > grating_lobe * d_cells_used; };
    return std::any_of(std::find_if_not(response.begin(), response.end(), high), response.end(),
                       high);
}

//! The use of each subcarrier, averaged over enough neighbours to close every gap. Its mean is 1.
std::vector<float> gap_filler::smooth_weights() const
{
    const auto [first, end] = span_of(d_by_subcarrier);
    int reach = d_width / 16;
    std::vector<double> totals(d_width + 1);
    for (int k = first, gap = 0; k < end; ++k) {
        gap = d_by_subcarrier[k] > 0 ? 0 : gap + 1;
        reach = std::max(reach, gap + 1);
        totals[k + 1] = totals[k] + d_by_subcarrier[k];
    }
    std::vector<float> weights(d_width);
    for (int k = first; k < end; ++k) {
        const int low = std::max(k - reach, first), high = std::min(k + reach + 1, end);
        weights[k] = float((totals[high] - totals[low]) / (high - low));
    }
    const double mean = std::accumulate(weights.begin(), weights.end(), 0.0) / d_width;
    for (float& weight : weights)
        weight /= float(mean);
    return weights;
}

//! Whether scaling costs little signal-to-noise ratio, and leaves every ghost far under the noise.
bool gap_filler::scaling_suffices(const dwell& header, double noise)
{
    std::vector<float> error(d_mask.size());
    double weight = 0, squares = 0;
    for (int m = 0; m < d_symbols; ++m) {
        if (d_by_symbol[m] == 0)
            continue;
        const float gain = float(d_width) / d_by_symbol[m];
        weight += d_width;
        squares += gain * double(d_width);
        for (size_t k = 0, i = size_t(m) * d_width; k < size_t(d_width); ++k, ++i)
            error[i] = gain * d_mask[i] - header.subcarrier_use[k];
    }
    if (d_has_lobes || !d_jitter.empty() ||
        squares * d_cells_used > most_scaling_loss * square(weight))
        return false;
    std::vector<sample> residual = std::exchange(d_grid, std::vector<sample>(d_grid.size()));
    for (const echo& one : d_echoes)
        add(one, +1, error.data(), d_width);
    transform();
    d_grid = std::move(residual);
    for (int q = 0; q < padded(d_width); ++q)
        if (in_window(delay_at(q)) && d_doppler.peaks()[q] > harmless_ghost * noise * squares)
            return false;
    return true;
}

bool gap_filler::fill(dwell& header)
{
    if (scaling_suffices(header, extract_echoes()))
        return false;
    const auto [first, end] = span_of(d_by_symbol);
    const float gain = float(double(end - first) * d_width / d_cells_used);
    for (sample& value : d_grid)
        value *= gain;
    header.subcarrier_use = smooth_weights();
    for (const echo& one : d_echoes)
        add(one, +1, header.subcarrier_use.data(), 0);
    shape_range(d_jitter_delay);
    for (size_t m = 0; m < d_jitter.size(); ++m)
        add_to_row(int(m), d_jitter[m], header.subcarrier_use.data());
    header.symbol_use.assign(d_symbols, 0);
    std::fill(header.symbol_use.begin() + first, header.symbol_use.begin() + end, 1.f);
    std::fill(row(0), row(0) + size_t(first) * d_width, sample{});
    std::fill(row(0) + size_t(end) * d_width, row(0) + d_grid.size(), sample{});
    return true;
}

//! Leaves the residual in the grid, and returns its power a cell.
double gap_filler::extract_echoes()
{
    const auto energy = [&] {
        double sum = 0;
        for (int m = 0; m < d_symbols; ++m) {
            sample part;
            d_code->dot(row(m), row(m), &part, d_width);
            sum += part.real();
        }
        return sum;
    };
    double left = energy();
    require(std::isfinite(left), "the samples hold a NaN or an infinity");
    const double floor = rounding_floor * left;
    // Noise passes this in one dwell of ten. Fitting more of it would lower the level that is left.
    const double threshold = std::log(std::max(d_window * double(d_grid.size()), 8.0)) + 4;
    d_echoes.clear();
    d_jitter.clear();
    while (left > 0 && d_echoes.size() < std::min(max_echoes, size_t(d_cells_used / 8) + 1)) {
        const auto found = strongest(std::max(left / d_cells_used, floor), threshold);
        if (!found)
            break;
        if (!extract_jitter(*found, std::max(left / d_cells_used, floor))) {
            d_echoes.push_back(*found);
            add(*found, -1, d_mask.data(), d_width);
        }
        left = energy();
        // Each was fitted with the later ones still in the data.
        for (size_t work = 0; work < 2 * max_echoes; work += d_echoes.size()) {
            for (echo& one : d_echoes) {
                add(one, +1, d_mask.data(), d_width);
                improve(one);
                add(one, -1, d_mask.data(), d_width);
            }
            const double before = std::exchange(left, energy());
            if (before - left < 0.1 * std::max(left / d_cells_used, floor))
                break;
        }
    }
    return std::max(left / d_cells_used, floor);
}

// Phase noise gives the strongest echo its own gain in each symbol. One symbol's comb repeats that
// at other ranges, where it would pass for echoes. Unlike an echo it is spread over Doppler.
bool gap_filler::extract_jitter(const echo& next, double noise)
{
    if (d_echoes.empty() || !d_jitter.empty())
        return false;
    shape_range(d_jitter_delay = d_echoes[0].delay);
    std::vector<sample> gains(d_symbols);
    double energy = 0, symbols = 0;
    for (int m = 0; m < d_symbols; ++m) {
        d_code->dot(row(m), d_ramp.data(), &gains[m], d_width);
        gains[m] /= std::max(d_by_symbol[m], 1.f);
        energy += std::norm(gains[m]) * d_by_symbol[m];
        symbols += d_by_symbol[m] > 0;
    }
    if (energy < 1.5 * power(next) + 2 * symbols * noise ||
        energy > most_jitter * power(d_echoes[0]))
        return false;
    for (int m = 0; m < d_symbols; ++m)
        add_to_row(m, -gains[m], &d_mask[size_t(m) * d_width]);
    d_jitter = std::move(gains);
    return true;
}

//! The grid's periodogram, over all delays.
void gap_filler::transform()
{
    const int cells = padded(d_width);
    d_profiles.resize(size_t(d_symbols) * cells);
    for (int m = 0; m < d_symbols; ++m)
        d_range.run(row(m), d_width, &d_profiles[size_t(m) * cells]);
    d_doppler.run(d_profiles.data(), d_symbols, cells);
}

double gap_filler::delay_at(int cell) const
{
    const double lead = std::min(lead_resolutions / d_width, (1 - d_window) / 2);
    return std::fmod(double(cell) / padded(d_width) + lead, 1.0) - lead;
}

bool gap_filler::in_window(double delay) const
{
    return delay <= d_window + 0.5 / d_width; // Delays start just ahead of 0.
}

//! An echo from past the window is fitted too, lest its lobes fall inside, but needs more proof.
double gap_filler::merit(double power, double delay, double noise) const
{
    return in_window(delay) ? power : 0.97 * power - 6 * noise;
}

bool gap_filler::is_plainer(const echo& a, const echo& b) const
{
    if (in_window(a.delay) != in_window(b.delay))
        return in_window(a.delay);
    const double faster = std::abs(a.doppler) - std::abs(b.doppler);
    return std::abs(faster) > 0.01 / d_symbols ? faster < 0 : a.delay < b.delay;
}

//! The peaks of the residual's periodogram that may be the highest once they are off the grid.
std::vector<gap_filler::echo> gap_filler::candidates(double noise, double threshold)
{
    const int cells = padded(d_width), bins = d_doppler.size();
    transform();
    const std::vector<float> peaks = d_doppler.peaks();
    const auto merit_at = [&](int q, float peak) {
        return merit(peak / d_cells_used, delay_at(q), noise);
    };
    double top = 0;
    for (int q = 0; q < cells; ++q)
        top = std::max(top, merit_at(q, peaks[q]));
    const double least = grid_loss * std::max(top, threshold * noise);

    std::vector<echo> found;
    std::vector<sample> column(d_symbols);
    std::vector<float> spectrum(bins);
    const auto is_peak = [](const std::vector<float>& values, size_t i) {
        const size_t size = values.size();
        return values[i] >= values[(i + 1) % size] && values[i] >= values[(i + size - 1) % size];
    };
    for (int q = 0; q < cells; ++q) {
        if (merit_at(q, peaks[q]) < least || !is_peak(peaks, q))
            continue;
        for (int m = 0; m < d_symbols; ++m)
            column[m] = d_profiles[size_t(m) * cells + q];
        d_doppler.run(column.data(), d_symbols, 1, spectrum.data());
        for (int p = 0; p < bins; ++p)
            if (merit_at(q, spectrum[p]) >= least && is_peak(spectrum, p))
                found.push_back({delay_at(q), std::remainder(double(p) / bins, 1.0),
                                 std::sqrt(spectrum[p]) / d_cells_used});
    }
    // Of too many, keep the highest, and the plainest of the rest.
    const auto rank = [&](const echo& one) {
        return std::tuple(merit(power(one), one.delay, noise) < 0.9999 * top, !in_window(one.delay),
                          std::abs(one.doppler), one.delay);
    };
    std::sort(found.begin(), found.end(),
              [&](const echo& a, const echo& b) { return rank(a) < rank(b); });
    found.resize(std::min(found.size(), max_candidates));
    return found;
}

std::optional<gap_filler::echo> gap_filler::strongest(double noise, double threshold)
{
    std::vector<echo> found = candidates(noise, threshold);
    double best = 0;
    for (echo& one : found) {
        for (int step = 0; step < 3; ++step)
            improve(one);
        best = std::max(best, merit(power(one), one.delay, noise));
    }
    std::optional<echo> chosen;
    // What differs by less than noise could make it is a tie.
    const double least = std::max(0.999 * best - 3 * noise, threshold * noise);
    for (const echo& one : found)
        if (merit(power(one), one.delay, noise) >= least && (!chosen || is_plainer(one, *chosen)))
            chosen = one;
    // A staggered comb can make far clutter look exactly like a very fast echo within the window.
    const auto is_still = [&](const echo& one) { return std::abs(one.doppler) < 0.5 / d_symbols; };
    for (const echo& one : found)
        if (chosen && !is_still(*chosen) && is_still(one) &&
            power(one) >= 0.999 * power(*chosen) - 3 * noise)
            chosen = one;
    return chosen;
}

void gap_filler::shape_range(double delay)
{
    phase_ramp(delay * d_mean_k, -delay, d_ramp.data(), d_width);
}

//! Sets the amplitude from the grid, and takes one Gauss-Newton step in delay and Doppler.
void gap_filler::improve(echo& one)
{
    shape_range(one.delay);
    for (int k = 0; k < d_width; ++k)
        d_slope[k] = d_ramp[k] * float(k - d_mean_k);
    std::complex<double> match, along_k, along_m;
    for (int m = 0; m < d_symbols; ++m) {
        if (d_by_symbol[m] == 0)
            continue;
        sample plain, sloped;
        d_code->dot(row(m), d_ramp.data(), &plain, d_width);
        d_code->dot(row(m), d_slope.data(), &sloped, d_width);
        const auto back = turn(-one.doppler * (m - d_mean_m));
        match += back * std::complex<double>(plain);
        along_m += back * std::complex<double>(plain) * (m - d_mean_m);
        along_k += back * std::complex<double>(sloped);
    }
    one.amplitude = match / d_cells_used;
    if (match == 0.0)
        return;
    const double pull_k = (along_k / match).imag(), pull_m = (along_m / match).imag();
    const double scale = 2 * pi * (d_var_k * d_var_m - square(d_covariance));
    one.delay -= std::clamp((d_var_m * pull_k - d_covariance * pull_m) / scale, -0.3 / d_width,
                            0.3 / d_width);
    one.doppler += std::clamp((d_var_k * pull_m - d_covariance * pull_k) / scale, -0.3 / d_symbols,
                              0.3 / d_symbols);
}

//! grid += sign · the echo · weights, whose rows are `stride` apart.
void gap_filler::add(const echo& one, float sign, const float* weights, size_t stride)
{
    shape_range(one.delay);
    for (int m = 0; m < d_symbols; ++m, weights += stride)
        add_to_row(m, sign * sample(one.amplitude * turn(one.doppler * (m - d_mean_m))), weights);
}

void gap_filler::add_to_row(int m, sample gain, const float* weights)
{
    const float* ramp = reinterpret_cast<const float*>(d_ramp.data());
    float* out = reinterpret_cast<float*>(row(m));
#pragma omp simd
    for (int k = 0; k < d_width; ++k) {
        out[2 * k] += weights[k] * (gain.real() * ramp[2 * k] - gain.imag() * ramp[2 * k + 1]);
        out[2 * k + 1] += weights[k] * (gain.real() * ramp[2 * k + 1] + gain.imag() * ramp[2 * k]);
    }
}

} // namespace gr::isac::kernels
