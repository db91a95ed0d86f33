// SPDX-License-Identifier: GPL-3.0-or-later
#include "symbol_finder.h"
#include "dsp/math.h"
#include "dsp/transforms.h"

namespace gr::isac::listen {

using namespace kernels;

namespace {
constexpr double alike = 0.7; // A prefix and its symbol's end correlate by more, if one path leads.
constexpr double weaker = 0.1; // Of the power followed so far: there an echo may lead.
constexpr double memory = 0.98;
constexpr int most_subcarriers_off = 8;
} // namespace

symbol_finder::symbol_finder(const radio::modem_settings& settings)
    : d_settings(settings), d_margin(settings.fft_size / 2), d_demodulator(settings),
      d_fft(settings.fft_size, -1)
{
}

std::pair<int64_t, int64_t> symbol_finder::capture_for(const dwell& sent)
{
    const auto& s = d_settings;
    const double drift = -d_offset * s.subcarrier_spacing_hz / s.carrier_hz;
    d_late += drift * (sent.time_s - d_time_s) * s.sample_rate_hz();
    d_time_s = sent.time_s;
    d_first = std::llround(d_late) - d_margin;
    return {d_first, radio::samples_of(s, sent) + 2 * d_margin};
}

//! By which shift the first symbol, over what was sent, varies least from subcarrier to subcarrier.
int symbol_finder::whole_subcarriers(const dwell& sent, const sample* symbols, const sample* body)
{
    const int size = d_settings.fft_size, width = sent.subcarriers;
    d_row.resize(size);
    phase_ramp(0, -d_offset / size, d_row.data(), size);
    d_code->product(body, d_row.data(), d_fft.input(), size);
    const sample* bins = d_fft.run();
    const int lowest = sent.first_subcarrier - d_settings.subcarriers / 2;
    std::pair<float, int> best;
    for (int shift = -most_subcarriers_off; shift <= most_subcarriers_off; ++shift) {
        for (int k = 0; k < width; ++k)
            d_row[k] = bins[((lowest + k + shift) % size + size) % size] * std::conj(symbols[k]);
        sample smooth;
        d_code->dot(d_row.data() + 1, d_row.data(), &smooth, width - 1);
        best = std::max(best, {std::abs(smooth), shift});
    }
    return best.second;
}

void symbol_finder::follow(const dwell& sent,
                           const sample* symbols,
                           const std::vector<sample>& heard)
{
    const int size = d_settings.fft_size, prefix = d_settings.cyclic_prefix_samples;
    const int span = 2 * d_margin + prefix;
    std::vector<sample> products(span);
    std::vector<float> powers(span);
    for (int m = 0; m < sent.symbols; ++m) {
        const sample* start = &heard[radio::place_of(d_settings, sent, m).body() - prefix];
        d_code->add_conjugate_product(start + size, start, products.data(), span);
        d_code->add_power(start, powers.data(), span);
        d_code->add_power(start + size, powers.data(), span);
    }
    std::complex<double> sum, best;
    double power = 0, least_misfit = INFINITY, best_power = 0;
    int place = 0;
    for (int i = 0; i < span; ++i) {
        sum += products[i] - (i < prefix ? 0 : products[i - prefix]);
        power += (powers[i] - (i < prefix ? 0 : powers[i - prefix])) / 2;
        if (const double misfit = 1 - std::abs(sum) / power; i >= prefix && misfit < least_misfit) {
            least_misfit = misfit;
            best = sum;
            best_power = power / sent.symbols;
            place = i + 1 - prefix;
        }
    }
    d_power *= memory;
    if (least_misfit > 1 - alike || best_power < weaker * d_power)
        return;
    const bool is_first = best_power * weaker > d_power;
    const double share = is_first ? 1 : best_power / (best_power + 4 * d_power);
    d_power = std::max(d_power, best_power);
    d_late += share * (double(d_first + place) - d_late);
    d_offset += share * std::remainder(std::arg(best) / (2 * pi) - d_offset, 1.0);
    if (is_first)
        d_offset += whole_subcarriers(
            sent, symbols,
            &heard[place + radio::place_of(d_settings, sent, 0).body() - prefix / 4]);
}

void symbol_finder::read(const dwell& sent,
                         const sample* symbols,
                         radio::signals& heard,
                         sample* out)
{
    const auto& s = d_settings;
    follow(sent, symbols, heard[heard.size() / 2]);
    const int count = int(heard[0].size());
    std::vector<sample> ramp(count);
    phase_ramp(0, -d_offset / s.fft_size, ramp.data(), count);
    for (auto& antenna : heard) {
        d_row.resize(count);
        d_code->product(antenna.data(), ramp.data(), d_row.data(), count);
        antenna.swap(d_row);
    }
    const int64_t opens = std::clamp<int64_t>(
        std::llround(d_late) - d_first - s.cyclic_prefix_samples / 4, 0, 2 * d_margin);
    const size_t width = sent.subcarriers, symbol_size = heard.size() * width;
    const double slope = -double(d_first + opens) / s.fft_size;
    d_row.resize(symbol_size);
    std::fill_n(out, sent.symbols * symbol_size, sample{});
    for (int m = 0; m < sent.symbols; ++m) {
        const int64_t window = opens + radio::place_of(s, sent, m).body();
        d_demodulator.read(sent, heard, window, 1, d_row.data());
        phase_ramp(d_offset * double(window) / s.fft_size +
                       slope * (sent.first_subcarrier - s.subcarriers / 2),
                   slope, ramp.data(), int(width));
        for (size_t at = 0; at < symbol_size; at += width)
            d_code->add_product(&d_row[at], ramp.data(), out + m * symbol_size + at, int(width));
    }
}

} // namespace gr::isac::listen
