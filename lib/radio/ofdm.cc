// SPDX-License-Identifier: GPL-3.0-or-later
#include "ofdm.h"
#include "model/checks.h"
#include "waveform/nr.h"

#include <algorithm>

namespace gr::isac::radio {

namespace nr = kernels::nr;

namespace {

// The device's interpolation filters overshoot between samples.
constexpr float highest_sent = 0.9f;
constexpr float clipped_from = 0.99f;

//! TS 38.211, section 5.3.1: the first symbol of each half millisecond takes up what is left of it.
symbol_place nr_place(const modem_settings& settings, int64_t symbol)
{
    const int64_t period = nr::symbols_per_half_subframe(settings),
                  within = (symbol % period + period) % period;
    const int64_t samples = std::llround(nr::half_subframe_s * settings.sample_rate_hz());
    const int extra = int(samples - period * settings.symbol_samples());
    return {(symbol - within) / period * samples + within * settings.symbol_samples() +
                (within ? extra : 0),
            settings.cyclic_prefix_samples + (within ? 0 : extra)};
}

void scale(sample* values, size_t count, float gain)
{
    std::transform(values, values + count, values, [gain](sample value) { return value * gain; });
}

} // namespace

void check_modem(const modem_settings& s)
{
    using namespace kernels;
    check_numerology(s);
    check_arrays(s);
    require_within("subcarriers", s.subcarriers, 1, s.fft_size);
    require_within("window_delay_samples", s.window_delay_samples, -s.cyclic_prefix_samples, 1e6);
    require_within("receive_beams", s.receive_beams, 1, 1024);
    require_within("bursts_ahead", s.bursts_ahead, 1, 1024);
    if (s.nr_prefix)
        nr::check(s);
    require(s.tx_correction.size() == size_t(s.tx_channels()) * s.subcarriers &&
                s.rx_correction.size() == size_t(s.rx_channels()) * s.subcarriers,
            "the corrections need one value for each channel and subcarrier");
}

float largest_part(const sample* in, int count)
{
    const float* parts = reinterpret_cast<const float*>(in);
    float largest = 0;
#pragma omp simd reduction(max : largest) simdlen(16)
    for (int i = 0; i < 2 * count; ++i)
        largest = std::abs(parts[i]) > largest ? std::abs(parts[i]) : largest;
    return largest;
}

bool is_clipped(const sample* in, int count)
{
    return largest_part(in, count) >= clipped_from;
}

int64_t tick_at(const modem_settings& s, double time_s)
{
    return s.nr_prefix ? nr_place(s, nr::symbol_at(s, time_s)).start
                       : std::llround(time_s * s.sample_rate_hz());
}

symbol_place place_of(const modem_settings& s, const dwell& header, int symbol)
{
    if (!s.nr_prefix) {
        const double step = std::max<double>(s.symbol_s() * s.sample_rate_hz(), s.symbol_samples());
        return {std::llround(symbol * step), s.cyclic_prefix_samples};
    }
    symbol_place place = nr_place(s, nr::symbol_at(s, header.time_s) + symbol);
    place.start -= tick_at(s, header.time_s);
    return place;
}

int64_t samples_of(const modem_settings& s, const dwell& header)
{
    return place_of(s, header, header.symbols - 1).body() + s.fft_size;
}

modulator::modulator(const modem_settings& settings)
    : d_settings(settings), d_fft(settings.fft_size, +1)
{
}

const sample*
modulator::symbol(const dwell& header, const sample* values, size_t channel, float gain)
{
    const auto& s = d_settings;
    const int width = header.subcarriers;
    // Weights send a^H w, where antennas in the receivers' order send a^T w: so mirror them.
    const size_t element = s.tx_channels() - 1 - channel;
    const sample* row = values + (header.weights_applied ? element * width : 0);
    const bool weighs = !header.weights_applied && s.codebook_deg.empty();
    if (weighs || gain != 1) {
        kernels::set_zeros(d_weighted, width);
        d_code->add_scaled(row, gain * (weighs ? header.tx_weights[element] : 1.f),
                           d_weighted.data(), width);
        row = d_weighted.data();
    }
    const sample* correction = &s.tx_correction[channel * s.subcarriers + header.first_subcarrier];
    std::fill_n(d_fft.input(), s.fft_size, sample{});
    for_each_side(s, header, [&](int first, int bin, int count) {
        d_code->product(row + first, correction + first, d_fft.input() + bin, count);
    });
    return d_fft.run();
}

float modulator::write(
    const dwell& header, int m, const sample* values, signals& out, size_t offset)
{
    const auto& s = d_settings;
    const auto [start, prefix] = place_of(s, header, m);
    const int size = s.fft_size;
    offset += start;
    float peak = 0;
    for (size_t channel = 0; channel < out.size(); ++channel) {
        const sample* body = symbol(header, values, channel);
        kernels::require(std::isfinite(std::norm(body[0])), "the symbols are not finite");
        peak = std::max(peak, largest_part(body, size));
        std::copy_n(body + size - prefix, prefix, &out[channel][offset]);
        std::copy_n(body, size, &out[channel][offset + prefix]);
    }
    if (peak <= highest_sent)
        return 1;
    for (auto& channel : out)
        scale(&channel[offset], prefix + size, highest_sent / peak);
    return highest_sent / peak;
}

demodulator::demodulator(const modem_settings& settings)
    : d_settings(settings), d_fft(settings.fft_size, -1)
{
}

bool demodulator::read(
    const dwell& header, const signals& in, size_t offset, float gain, sample* out)
{
    const auto& s = d_settings;
    const size_t width = header.subcarriers;
    bool clipped = false;
    for (size_t channel = 0; channel < in.size(); ++channel) {
        std::copy_n(&in[channel][offset], s.fft_size, d_fft.input());
        clipped |= is_clipped(d_fft.input(), s.fft_size);
        const sample* spectrum = d_fft.run();
        const sample* correction =
            &s.rx_correction[channel * s.subcarriers + header.first_subcarrier];
        for_each_side(s, header, [&](int first, int bin, int count) {
            d_code->product(spectrum + bin, correction + first, out + channel * width + first,
                            count);
        });
    }
    if (gain != 1)
        scale(out, in.size() * width, 1 / gain);
    return clipped;
}

} // namespace gr::isac::radio
