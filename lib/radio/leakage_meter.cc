// SPDX-License-Identifier: GPL-3.0-or-later
#include "leakage_meter.h"
#include "dsp/math.h"
#include "dsp/transforms.h"

#include <algorithm>

namespace gr::isac::radio {

using namespace kernels;

namespace {

// Powers over that of the strongest path. The gap between them keeps the choice from wavering.
constexpr float least_leakage = 0.1f, least_known_leakage = 0.025f;
//! Over the noise. Noise alone passes for the leakage in one mark of 300.
constexpr double least_seen = 7;
constexpr int noise_cells = 128;

size_t wrapped(int64_t cell, size_t size)
{
    return size_t((cell % int64_t(size) + int64_t(size)) % int64_t(size));
}

float at(const std::vector<float>& profile, int64_t cell)
{
    return profile[wrapped(cell, profile.size())];
}

int strongest_in(const std::vector<float>& profile, int first, int last)
{
    int best = first;
    for (int cell = first; cell <= last; ++cell)
        best = at(profile, cell) > at(profile, best) ? cell : best;
    return best;
}

bool is_peak(const std::vector<float>& profile, int cell)
{
    return at(profile, cell) >= at(profile, cell - 1) && at(profile, cell) >= at(profile, cell + 1);
}

//! Hann's main lobe is nearly a Gaussian, so a parabola fits its logarithm.
double summit(const std::vector<float>& profile, int cell)
{
    const auto level = [&](int step) { return std::log(at(profile, cell + step) + 1e-37); };
    const double bend = level(-1) - 2 * level(0) + level(1);
    return cell + (bend < 0 ? std::clamp((level(-1) - level(1)) / (2 * bend), -0.5, 0.5) : 0);
}

} // namespace

leakage_meter::leakage_meter(const modem_settings& settings, const sample_queue& heard)
    : d_settings(settings), d_heard(heard), d_forward(settings.fft_size, -1),
      d_inverse(settings.fft_size, +1), d_rows(heard.channels())
{
}

void leakage_meter::set_carrier(double offset)
{
    const int size = d_settings.fft_size;
    d_carrier = offset;
    d_turning.resize(size);
    phase_ramp(offset * size / 2, -offset, d_turning.data(), size);
}

int64_t leakage_meter::look(const sent_burst& burst, size_t index, double guess)
{
    const auto& mark = burst.marks[index];
    const dwell& header = burst.header_of(mark);
    const int size = d_settings.fft_size, width = header.subcarriers;
    if (int(d_taper.size()) != width) {
        d_taper.resize(width);
        for (int k = 0; k < width; ++k)
            d_taper[k] = float(square(std::sin(pi * (k + 0.5) / width)));
    }
    const int64_t start = std::llround(guess) - window_advance(d_settings);
    d_profile.assign(size, 0);
    d_ratio.resize(width);
    d_clipped = false;
    for (int channel = 0; channel < d_heard.channels(); ++channel) {
        d_heard.read(channel, start + mark.place.body(), size, d_forward.input());
        d_clipped |= is_clipped(d_forward.input(), size);
        if (d_carrier != 0) {
            d_window.assign(d_forward.input(), d_forward.input() + size);
            d_code->product(d_window.data(), d_turning.data(), d_forward.input(), size);
        }
        const sample* spectrum = d_forward.run();
        for_each_side(d_settings, header, [&](int first, int bin, int count) {
            d_code->divide(spectrum + bin, &mark.values[first], &d_ratio[first], count);
        });
        auto& row = d_rows[channel];
        row.resize(width);
        d_code->product(d_ratio.data(), d_taper.data(), row.data(), width);
        std::fill(std::copy(row.begin(), row.end(), d_inverse.input()), d_inverse.input() + size,
                  sample{});
        d_code->add_power(d_inverse.run(), d_profile.data(), size);
    }
    // A NaN or an infinity reaches every cell.
    if (!std::isfinite(d_profile[0]))
        d_profile.assign(size, 0);
    return start;
}

float leakage_meter::noise_in(const std::vector<float>& profile, size_t terms)
{
    // An odd step does not fall in with a comb's aliases.
    const size_t step = profile.size() / noise_cells | 1;
    d_sorted.clear();
    for (size_t cell = 0; cell < profile.size(); cell += step)
        d_sorted.push_back(profile[cell]);
    const auto middle = d_sorted.begin() + d_sorted.size() / 2;
    std::nth_element(d_sorted.begin(), middle, d_sorted.end());
    return *middle / (1 - 0.31f / float(terms)); // from the median of a gamma distribution
}

std::optional<double>
leakage_meter::pick(const sent_burst& burst, size_t first, size_t end, double guess)
{
    int64_t start = 0;
    d_total.assign(d_settings.fft_size, 0);
    for (size_t mark = first; mark < end; ++mark) {
        start = look(burst, mark, guess);
        std::transform(d_total.begin(), d_total.end(), d_profile.begin(), d_total.begin(),
                       std::plus());
    }
    const size_t terms = (end - first) * d_heard.channels();
    const int resolution = int(std::ceil(resolution_of(d_settings, burst.parts[0].header)));
    const int known = window_advance(d_settings);
    const int reach = std::min(d_settings.cyclic_prefix_samples + 1, d_settings.fft_size / 2);
    const int strongest = strongest_in(d_total, known - reach, known + reach);
    // Noise alone reaches this in about one cell of 10^8.
    const float least =
        noise_in(d_total, terms) * (1 + 5 / std::sqrt(float(terms)) + 12 / float(terms));
    const auto counts = [&](int cell, float share) {
        return is_peak(d_total, cell) &&
               at(d_total, cell) > std::max(least, share * at(d_total, strongest));
    };
    int chosen = strongest - reach;
    while (chosen <= strongest && !counts(chosen, least_leakage))
        ++chosen;
    if (chosen > strongest)
        return {};
    const int usual = strongest_in(d_total, known - resolution, known + resolution);
    if (usual < chosen && counts(usual, least_known_leakage))
        chosen = usual;
    return double(start) + summit(d_total, chosen);
}

sighting leakage_meter::measure(const sent_burst& burst, size_t mark, double guess, double slack)
{
    const dwell& header = burst.header_of(burst.marks[mark]);
    const int64_t start = look(burst, mark, guess);
    const double expected = guess - double(start);
    const int cell = strongest_in(d_profile, int(std::floor(expected - slack)),
                                  int(std::ceil(expected + slack)));
    sighting found;
    found.clipped = d_clipped;
    found.power = at(d_profile, cell);
    // The floor is float's rounding, which is all the noise that a loop without any has.
    found.noise = std::max<double>(noise_in(d_profile, d_heard.channels()), 1e-10 * found.power);
    const double least = 1 + (least_seen - 1) / std::sqrt(d_heard.channels());
    found.seen = is_peak(d_profile, cell) && found.power > least * found.noise;
    if (!found.seen)
        return found;
    found.delay = summit(d_profile, cell);
    sharpen(burst.marks[mark], header.first_subcarrier - d_settings.subcarriers / 2, found);
    found.delay += double(start);
    found.deviation = 0.5 * resolution_of(d_settings, header) *
                      std::sqrt(found.noise / d_heard.channels() / found.power);
    return found;
}

//! One Newton step to the top of the lobe, and each channel's gain there.
void leakage_meter::sharpen(const sent_burst::mark& mark, int lowest, sighting& found)
{
    const int width = int(mark.values.size()), size = d_settings.fft_size;
    float total = 0, sum = 0, squares = 0;
#pragma omp simd reduction(+ : total, sum, squares)
    for (int k = 0; k < width; ++k) {
        const float weight = std::norm(mark.values[k]) > least_used_power ? d_taper[k].real() : 0;
        const float place = float(k - width / 2);
        total += weight;
        sum += weight * place;
        squares += weight * place * place;
    }
    const float mean = sum / total, variance = squares / total - mean * mean;
    d_ramp.resize(width);
    d_slope.resize(width);
    phase_ramp(-found.delay * lowest / size, -found.delay / size, d_ramp.data(), width);
    for (int k = 0; k < width; ++k)
        d_slope[k] = d_ramp[k] * (float(k - width / 2) - mean);
    double turning = 0;
    found.power = 0;
    for (const auto& row : d_rows) {
        sample gain, slope;
        d_code->dot(row.data(), d_ramp.data(), &gain, width);
        d_code->dot(row.data(), d_slope.data(), &slope, width);
        found.gains.emplace_back(gain);
        found.power += std::norm(found.gains.back());
        turning += std::imag(std::complex<double>(slope) * std::conj(found.gains.back()));
    }
    if (!(variance > 0.1f && found.power > 0))
        return;
    const double step = std::clamp(-turning / (found.power * variance * 2 * pi / size), -0.5, 0.5);
    found.delay += step;
    for (auto& gain : found.gains)
        gain *= turn(step * (lowest + width / 2 + mean) / size);
}

} // namespace gr::isac::radio
