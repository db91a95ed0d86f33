// SPDX-License-Identifier: GPL-3.0-or-later
#include "equaliser.h"
#include "dsp/math.h"
#include "dsp/transforms.h"
#include "pilot_search.h"

#include <volk/volk.h>

#include <algorithm>

namespace gr::isac::users {

using namespace kernels;
using complex = std::complex<double>;

namespace {
constexpr double remembered_slots = 8;
//! Deviation of the sample-rate offset from one slot to the next.
constexpr double drift_change = 2e-8;
//! A weaker path, against the strongest, has no say in where the window lies.
constexpr double least_placed_power = 1e-3;
//! A carrier offset of more subcarriers leaks -45 dB, so the slot is transformed again.
constexpr double most_residual_offset = 0.003;
//! Of the signal: single precision measures no less.
constexpr double least_noise = 1e-12;
constexpr double least_level = 0.25;
} // namespace

equaliser::equaliser(const slot_layout& layout, const ofdm_numerology& ofdm)
    : cells(layout.data.size()), weights(layout.data.size()), d_layout(layout),
      d_size(ofdm.fft_size), d_prefix(ofdm.cyclic_prefix_samples), d_length(d_size + d_prefix),
      d_middle((layout.width - 1) / 2.0), d_fft(d_size, -1), d_channel(layout), d_rotation(d_size),
      d_grid(layout.size()), d_inverse(layout.width), d_ramp(layout.width), d_power(layout.width),
      d_phases(layout.symbols), d_levels(layout.symbols)
{
}

void equaliser::transform(const sample* window, int symbol)
{
    const sample* in = window + size_t(symbol) * d_length;
    if (const sample bias = after.bias; bias != sample{}) {
        std::transform(in, in + d_size, d_fft.input(), [bias](sample y) { return y - bias; });
        in = d_fft.input();
    }
    volk_32fc_x2_multiply_32fc(d_fft.input(), in, d_rotation.data(), d_size);
    const sample* spectrum = d_fft.run();
    const int width = d_layout.width, lowest = d_layout.lowest_bin;
    const int below = std::clamp(-lowest, 0, width);
    sample* row = &d_grid[size_t(symbol) * width];
    if (below)
        std::copy_n(spectrum + d_size + lowest, below, row);
    std::copy_n(spectrum + std::max(lowest, 0), width - below, row + below);
}

//! Centres the paths in the prefix. They move there at once only if they are near its ends.
bool equaliser::place_window(const sample*& window)
{
    transform(window, 0);
    if (!d_channel.fit(d_grid.data()))
        return false;
    const auto& strongest = d_channel.arrivals.front();
    const double centre = d_prefix / 2.0;
    const double own = std::remainder(strongest.delay * d_size - centre, d_size);
    double first = own, last = own;
    for (const auto& [delay, power] : d_channel.arrivals) {
        const double late = own + std::remainder(delay - strongest.delay, 1.0) * d_size;
        if (power > least_placed_power * strongest.power &&
            std::max(last, late) - std::min(first, late) <= d_prefix) {
            first = std::min(first, late);
            last = std::max(last, late);
        }
    }
    shift = int(std::lround((first + last) / 2));
    if (std::abs(shift) <= (d_prefix - (last - first)) / 4)
        return true;
    window += shift;
    transform(window, 0);
    return d_channel.fit(d_grid.data());
}

bool equaliser::read_symbols(const sample* window)
{
    d_turned_cycles = after.offset_cycles;
    phase_ramp(0, -d_turned_cycles, d_rotation.data(), d_size);
    for (sample& factor : d_rotation)
        factor *= float(d_gain);
    if (!place_window(window))
        return false;
    for (int m = 1; m < d_layout.symbols; ++m)
        transform(window, m);
    signal = energy_of(d_channel.response.data(), d_layout.width) / d_layout.width;
    d_noise = std::max(d_channel.noise, least_noise * signal);
    follow_pilots();
    return std::isfinite(after.offset_cycles + after.drift);
}

//! In cycles a subcarrier.
double equaliser::slope_of(int symbol) const
{
    return -after.drift * symbol * d_length / d_size;
}

//! Calls visit(subcarrier, what the pilot measured there), with this phase and the slope taken out.
template <class Visitor>
void equaliser::for_each_pilot(int symbol, double phase, Visitor visit) const
{
    const auto& layout = d_layout;
    const int first = layout.first_pilot(symbol);
    const sample* row = &d_grid[size_t(symbol) * layout.width];
    const complex step = turn(-slope_of(symbol) * layout.pilot_spacing);
    complex undo = turn(-phase - slope_of(symbol) * (first - d_middle));
    for (int k = first; k < layout.width; k += layout.pilot_spacing, undo *= step)
        if (k != layout.centre)
            visit(k, complex(row[k] * std::conj(layout.pilots[k])) * undo);
}

/*!
 * Fits a line through the symbols' phases, and one through their slopes, symbol by symbol so that
 * neither wraps. What is left of a phase, and a change of level, is kept as far as it is not noise.
 * A station lowers a symbol that would clip.
 */
void equaliser::follow_pilots()
{
    const int symbols = d_layout.symbols;
    const double known = d_turned_cycles * d_length;
    double rate = 0, moment = 0, spread = 0, variance = 0;
    for (int m = 1; m < symbols; ++m) {
        complex sum, tilt;
        double power = 0, lever = 0;
        for_each_pilot(m, (known + rate) * m, [&](int k, complex measured) {
            const complex expected = d_channel.response[k];
            const complex product = measured * std::conj(expected);
            sum += product;
            tilt += product * (k - d_middle);
            power += std::norm(expected);
            lever += std::norm(expected) * square(k - d_middle);
        });
        const double beside = std::arg(sum) / (2 * pi);
        d_phases[m] = rate * m + beside;
        d_levels[m] = std::max(std::abs(sum) / power, least_level);
        moment += power * m * d_phases[m];
        spread += power * m * m;
        rate = moment / spread;
        variance += d_noise / (2 * power);

        const double radians_per_drift = -2 * pi * m * d_length / d_size;
        after.drift_information += 2 * lever * square(radians_per_drift) / d_noise;
        after.drift += 2 * (tilt * turn(-beside)).imag() * radians_per_drift / d_noise /
                       after.drift_information;
    }
    double turned = 0, changed = 0;
    for (int m = 1; m < symbols; ++m) {
        turned += square(2 * pi * (d_phases[m] - rate * m));
        changed += square(d_levels[m] - 1);
    }
    const auto kept = [&](double scatter) {
        return scatter > variance ? 1 - variance / scatter : 0;
    };
    for (int m = 1; m < symbols; ++m) {
        d_phases[m] = (known + rate) * m + kept(turned) * (d_phases[m] - rate * m);
        d_levels[m] = 1 + kept(changed) * (d_levels[m] - 1);
    }
    after.offset_cycles += rate / d_length;
}

//! The comb checks the estimate: what it confirms of the part that was left out is put back.
void equaliser::judge_estimate()
{
    double missed = 0, confirmed = 0, left_out = 0, count = 0;
    for (int m = 1; m < d_layout.symbols; ++m)
        for_each_pilot(m, d_phases[m], [&](int k, complex measured) {
            const complex miss = measured / d_levels[m] - complex(d_channel.response[k]);
            missed += std::norm(miss);
            confirmed += (miss * std::conj(complex(d_channel.left_out[k]))).real();
            left_out += std::norm(d_channel.left_out[k]);
            ++count;
        });
    const double share = confirmed > 0 ? std::min(confirmed / left_out, 1.0) : 0;
    vector_path().add_scaled(d_channel.left_out.data(), float(share), d_channel.response.data(),
                             d_layout.width);
    error = (missed - share * (2 * confirmed - share * left_out)) / count;
    error = std::max(error, least_noise * signal);
    steady = error < 3 * d_noise + signal / 10;
}

void equaliser::equalise()
{
    const int width = d_layout.width;
    for (int k = 0; k < width; ++k) {
        const float power = std::norm(d_channel.response[k]) + 1e-20f;
        d_inverse[k] = std::conj(d_channel.response[k]) / power;
        d_power[k] = power / float(steady ? error : d_noise);
    }
    size_t cell = 0;
    for (int m = 1; m < d_layout.symbols; ++m) {
        const int first = m * width;
        const float to_unit = float(1 / d_levels[m]);
        phase_ramp(slope_of(m) * d_middle - d_phases[m], -slope_of(m), d_ramp.data(), width);
        volk_32fc_x2_multiply_32fc(d_ramp.data(), d_ramp.data(), d_inverse.data(), width);
        volk_32fc_x2_multiply_32fc(d_ramp.data(), d_ramp.data(), &d_grid[first], width);
        for (int k; cell < cells.size() && (k = d_layout.data[cell] - first) < width; ++cell) {
            cells[cell] = d_ramp[k] * to_unit;
            weights[cell] = d_power[k];
        }
    }
}

bool equaliser::run(const sample* window, const clock_state& before)
{
    const double energy = energy_of(window, d_size);
    if (!(energy > 0 && std::isfinite(energy)))
        return false;
    d_gain = 1 / std::sqrt(energy);
    after = before;
    after.drift_information = 1 / (1 / before.drift_information + square(drift_change));
    const double prior_information = after.drift_information;
    if (!read_symbols(window))
        return false;
    const double residual = std::abs(after.offset_cycles - d_turned_cycles) * d_size;
    const double leak = square(pi * residual) / 3;
    if (!before.offset_slots || (residual > most_residual_offset && leak > d_noise / signal / 10)) {
        after.drift_information = prior_information;
        if (!read_symbols(window))
            return false;
    }
    after.offset_slots = std::min(before.offset_slots + 1, remembered_slots);
    after.offset_cycles =
        d_turned_cycles + (after.offset_cycles - d_turned_cycles) / after.offset_slots;
    judge_estimate();
    equalise();
    signal *= energy;
    error *= energy;
    return std::isfinite(signal + error);
}

} // namespace gr::isac::users
