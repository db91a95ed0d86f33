// SPDX-License-Identifier: GPL-3.0-or-later
#include "point_response.h"
#include "dsp/interpolation.h"
#include "dsp/math.h"
#include "model/checks.h"

#include <algorithm>
#include <numeric>

namespace gr::isac::kernels {

namespace {

constexpr int phases = 32; // A cubic between them is right to -110 dB.
// A fit over this many resolutions each way keeps 98 % of the information on range.
constexpr double fit_resolutions = 24;
// In radians of the spreads: a step stays on its peak, and a fit ends at the noise of 51 dB.
// Newton's next step would be the square of that.
constexpr double longest_step = 0.6, settled = 2e-3;
constexpr int most_steps = 8;

std::vector<float> use_or_ones(const std::vector<float>& use, int count)
{
    require(use.empty() || use.size() == size_t(count), "a dwell's use has ", use.size(),
            " weights for ", count, " cells");
    require(std::all_of(use.begin(), use.end(), [](float w) { return w >= 0 && w < 1e7f; }) &&
                (use.empty() || *std::max_element(use.begin(), use.end()) > 0),
            "a dwell's use must be positive");
    return use.empty() ? std::vector<float>(count, 1) : use;
}

double total(const std::vector<float>& use)
{
    return std::accumulate(use.begin(), use.end(), 0.0);
}

double index_mean(const std::vector<float>& use)
{
    double moment = 0;
    for (size_t i = 0; i < use.size(); ++i)
        moment += use[i] * double(i);
    return moment / total(use);
}

double index_deviation(const std::vector<float>& use)
{
    const double mean = index_mean(use);
    double moment = 0;
    for (size_t i = 0; i < use.size(); ++i)
        moment += use[i] * square(double(i) - mean);
    return std::sqrt(moment / total(use));
}

double correlation(const std::vector<float>& use, double cycles)
{
    const auto step = turn(cycles);
    std::complex<double> sum, phase = 1;
    for (float weight : use) {
        sum += double(weight) * phase;
        phase *= step;
    }
    return std::abs(sum) / total(use);
}

} // namespace

point_response::point_response(const dwell& header, int range_fft)
    : d_range_fft(range_fft), d_cells(header.cells),
      d_subcarrier_use(use_or_ones(header.subcarrier_use, header.subcarriers)),
      d_symbol_use(use_or_ones(header.symbol_use, header.symbols)),
      d_all_used(header.subcarrier_use.empty() && header.symbol_use.empty()),
      d_symbols_used(total(d_symbol_use))
{
    const double deviation = index_deviation(d_subcarrier_use);
    d_resolution = range_fft / std::sqrt(12 * square(deviation) + 1);
    d_range_spread = 2 * pi * deviation / range_fft;
    d_doppler_spread = 2 * pi * index_deviation(d_symbol_use);
    const auto& use = d_subcarrier_use;
    d_middle_subcarrier = index_mean(use);
    d_cells_per_sample = range_fft * std::inner_product(use.begin(), use.end(), use.begin(), 0.0) /
                         square(total(use));
}

bool point_response::describes(const dwell& header) const
{
    if (header.cells != d_cells || header.symbols != symbols() ||
        size_t(header.subcarriers) != d_subcarrier_use.size())
        return false;
    return d_all_used
               ? header.subcarrier_use.empty() && header.symbol_use.empty()
               : header.subcarrier_use == d_subcarrier_use && header.symbol_use == d_symbol_use;
}

double point_response::range_correlation(double offset) const
{
    return correlation(d_subcarrier_use, offset / d_range_fft);
}

double point_response::doppler_correlation(double offset) const
{
    return correlation(d_symbol_use, offset);
}

double point_response::doppler_distance(double a, double b) const
{
    return std::abs(std::remainder(a - b, 1.0)) * d_doppler_spread * std::sqrt(3) / pi;
}

double point_response::distance(const component& a, const component& b) const
{
    return std::hypot((a.cell - b.cell) / d_resolution, doppler_distance(a.doppler, b.doppler));
}

double point_response::doppler_resolution() const
{
    return d_doppler_spread > 0 ? 1 / std::sqrt(3 * square(d_doppler_spread / pi) + 1) : 0;
}

void point_response::tabulate()
{
    const int width = 2 * d_cells + 3, count = int(d_subcarrier_use.size());
    pruned_transform transform(d_range_fft, -d_cells - 1, width,
                               float(1 / total(d_subcarrier_use)));
    std::vector<sample> spectrum(count);
    d_table.resize(size_t(phases + 3) * width);
    for (int phase = -1; phase <= phases + 1; ++phase) {
        phase_ramp(0, -double(phase) / phases / d_range_fft, spectrum.data(), count);
        for (int k = 0; k < count; ++k)
            spectrum[k] *= d_subcarrier_use[k];
        transform.run(spectrum.data(), count, &d_table[size_t(phase + 1) * width]);
    }
}

point_response::window point_response::around(double cell) const
{
    const double reach = fit_resolutions * d_resolution;
    const int first = int(std::clamp(cell - reach, 0.0, d_cells - 1.0));
    return {first, int(std::clamp(cell + reach + 2, first + 1.0, double(d_cells))) - first};
}

void point_response::shape_range(double cell, window span, bool with_slope)
{
    if (d_table.empty())
        tabulate();
    const double place = (within(cell) + 1) * phases;
    const int whole = int(place) / phases - 1, phase = int(place) % phases;
    const float fraction = float(place - int(place));
    const auto value = cubic_weights(fraction), slope = cubic_slope_weights(fraction);
    set_zeros(d_h, span.count);
    set_zeros(d_h_slope, with_slope ? span.count : 0);
    for (int i = 0; i < 4; ++i) {
        const sample* row =
            &d_table[size_t(phase + i) * (2 * d_cells + 3) + (span.first - whole + d_cells + 1)];
        d_code->add_scaled(row, value.of[i], d_h.data(), span.count);
        if (with_slope)
            d_code->add_scaled(row, slope.of[i] * phases, d_h_slope.data(), span.count);
    }
}

void point_response::shape_doppler(double doppler)
{
    const int count = symbols();
    const double middle = (count - 1) / 2.0;
    d_d.resize(count);
    d_d_slope.resize(count);
    phase_ramp(-doppler * middle, doppler, d_d.data(), count);
    for (int m = 0; m < count; ++m) {
        d_d[m] *= d_symbol_use[m];
        d_d_slope[m] = sample(-d_d[m].imag(), d_d[m].real()) * float(2 * pi * (m - middle));
    }
}

const std::vector<sample>&
point_response::at_doppler(const sample* z, double doppler, int first, int count)
{
    shape_doppler(doppler);
    set_zeros(d_by_cell, count);
    d_gains.resize(d_d.size());
    std::transform(d_d.begin(), d_d.end(), d_gains.begin(), [](sample x) { return std::conj(x); });
    d_code->combine({z + first, symbols(), d_cells}, d_gains.data(), {d_by_cell.data(), 1, 0},
                    count);
    return d_by_cell;
}

//! One Gauss-Newton step for the shape's parameter, with the amplitude solved for.
double point_response::step(const sample* data,
                            const std::vector<sample>& shape,
                            const std::vector<sample>& slope) const
{
    const auto dot = [&](const sample* a, const sample* b) {
        sample sum;
        d_code->dot(a, b, &sum, int(shape.size()));
        return std::complex<double>(sum);
    };
    const double energy = dot(shape.data(), shape.data()).real();
    const auto amplitude = dot(data, shape.data()) / energy;
    const auto overlap = dot(shape.data(), slope.data());
    const double curvature = dot(slope.data(), slope.data()).real() - std::norm(overlap) / energy;
    const double change =
        ((dot(data, slope.data()) - amplitude * overlap) / amplitude).real() / curvature;
    return std::isfinite(change) ? change : 0;
}

sample point_response::amplitude_at(const sample* z, double cell, double doppler, window span)
{
    at_doppler(z, doppler, span.first, span.count);
    shape_range(cell, span, false);
    sample match, energy;
    d_code->dot(d_by_cell.data(), d_h.data(), &match, span.count);
    d_code->dot(d_h.data(), d_h.data(), &energy, span.count);
    return match / (energy.real() * float(d_symbols_used));
}

sample point_response::amplitude_at(const sample* z, double cell, double doppler)
{
    return amplitude_at(z, cell, doppler, around(cell));
}

sample point_response::response(const component& source, double cell, double doppler)
{
    const window span = around(cell);
    shape_range(source.cell, span, false);
    d_by_cell = d_h;
    shape_range(cell, span, false);
    sample match, energy;
    d_code->dot(d_by_cell.data(), d_h.data(), &match, span.count);
    d_code->dot(d_h.data(), d_h.data(), &energy, span.count);
    shape_doppler(source.doppler - doppler);
    const sample in_doppler = std::accumulate(d_d.begin(), d_d.end(), sample{});
    return source.amplitude * match / energy.real() * in_doppler / float(d_symbols_used);
}

std::complex<double> point_response::at_mid_band(sample amplitude, double cell) const
{
    return std::complex<double>(amplitude) * turn(-d_middle_subcarrier * cell / d_range_fft);
}

component point_response::fit(const sample* z, component guess)
{
    const window span = around(guess.cell);
    const auto advance = [&](double& value, double change, double spread) {
        if (spread == 0)
            return 0.0;
        value += std::clamp(change * spread, -longest_step, longest_step) / spread;
        return std::abs(change * spread);
    };
    d_by_symbol.resize(symbols());
    for (int round = 0; round < most_steps; ++round) {
        at_doppler(z, guess.doppler, span.first, span.count);
        shape_range(guess.cell, span, true);
        double moved = advance(guess.cell, step(d_by_cell.data(), d_h, d_h_slope), d_range_spread);
        guess.cell = within(guess.cell);
        // Whole vectors are quicker, so zeros lengthen the shape as far as the row allows.
        const int whole = (span.count + d_code->lanes - 1) / d_code->lanes * d_code->lanes;
        d_h.resize(std::min(whole, d_cells - span.first));
        for (int m = 0; m < symbols(); ++m)
            d_code->dot(z + size_t(m) * d_cells + span.first, d_h.data(), &d_by_symbol[m],
                        int(d_h.size()));
        moved += advance(guess.doppler, step(d_by_symbol.data(), d_d, d_d_slope), d_doppler_spread);
        if (moved < settled)
            break;
    }
    guess.doppler = std::remainder(guess.doppler, 1.0);
    guess.amplitude = amplitude_at(z, guess.cell, guess.doppler, span);
    guess.power = std::norm(guess.amplitude) * d_symbols_used;
    return guess;
}

void point_response::add(const component& point, float sign, sample* z)
{
    shape_range(point.cell, {0, d_cells}, false);
    shape_doppler(point.doppler);
    set_zeros(d_gains, d_d.size());
    d_code->add_scaled(d_d.data(), sign * point.amplitude, d_gains.data(), symbols());
    for (int m = 0; m < symbols(); ++m)
        d_code->add_scaled(d_h.data(), d_gains[m], z + size_t(m) * d_cells, d_cells);
}

} // namespace gr::isac::kernels
