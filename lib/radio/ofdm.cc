// SPDX-License-Identifier: GPL-3.0-or-later
#include "ofdm.h"
#include "model/checks.h"

#include <algorithm>

namespace gr::isac::radio {

namespace {

// The device's interpolation filters overshoot between samples.
constexpr float highest_sent = 0.9f;
constexpr float clipped_from = 0.99f;

//! Calls visit(first subcarrier of the dwell, its bin, count) below DC, then from DC up.
template <class Visitor>
void for_each_side(const modem_settings& settings, const dwell& header, Visitor visit)
{
    const int lowest = header.first_subcarrier - settings.subcarriers / 2;
    const int below = std::clamp(-lowest, 0, header.subcarriers);
    if (below)
        visit(0, settings.fft_size + lowest, below);
    if (below < header.subcarriers)
        visit(below, lowest + below, header.subcarriers - below);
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

modulator::modulator(const modem_settings& settings)
    : d_settings(settings), d_fft(settings.fft_size, +1)
{
}

float modulator::write(const dwell& header, const sample* values, signals& out, size_t offset)
{
    const auto& s = d_settings;
    const int size = s.fft_size, prefix = s.cyclic_prefix_samples, width = header.subcarriers;
    float peak = 0;
    for (size_t channel = 0; channel < out.size(); ++channel) {
        // Weights send a^H w, where antennas in the receivers' order send a^T w: so mirror them.
        const size_t element = out.size() - 1 - channel;
        const sample* row = values + (header.weights_applied ? element * width : 0);
        if (!header.weights_applied && s.codebook_deg.empty()) {
            d_weighted.assign(width, {});
            d_code->add_scaled(row, header.tx_weights[element], d_weighted.data(), width);
            row = d_weighted.data();
        }
        const sample* correction =
            &s.tx_correction[channel * s.subcarriers + header.first_subcarrier];
        std::fill_n(d_fft.input(), size, sample{});
        for_each_side(s, header, [&](int first, int bin, int count) {
            d_code->add_product(row + first, correction + first, d_fft.input() + bin, count);
        });
        const sample* symbol = d_fft.run();
        kernels::require(std::isfinite(std::norm(symbol[0])), "the symbols are not finite");
        peak = std::max(peak, largest_part(symbol, size));
        std::copy_n(symbol + size - prefix, prefix, &out[channel][offset]);
        std::copy_n(symbol, size, &out[channel][offset + prefix]);
    }
    if (peak <= highest_sent)
        return 1;
    for (auto& channel : out)
        scale(&channel[offset], s.symbol_samples(), highest_sent / peak);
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
    std::fill_n(out, in.size() * width, sample{});
    for (size_t channel = 0; channel < in.size(); ++channel) {
        std::copy_n(&in[channel][offset], s.fft_size, d_fft.input());
        clipped |= largest_part(d_fft.input(), s.fft_size) >= clipped_from;
        const sample* spectrum = d_fft.run();
        const sample* correction =
            &s.rx_correction[channel * s.subcarriers + header.first_subcarrier];
        for_each_side(s, header, [&](int first, int bin, int count) {
            d_code->add_product(spectrum + bin, correction + first, out + channel * width + first,
                                count);
        });
    }
    if (gain != 1)
        scale(out, in.size() * width, 1 / gain);
    return clipped;
}

} // namespace gr::isac::radio
