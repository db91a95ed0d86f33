// SPDX-License-Identifier: GPL-3.0-or-later
#include "emulated_analogue.h"
#include "dsp/math.h"
#include "dsp/vector_code.h"
#include "model/checks.h"

#include <algorithm>

namespace gr::isac::radio {

using namespace kernels;

namespace {

//! Straight between the given points on logarithmic axes, and 20 dB a decade down after the last.
double phase_noise_dbc(const hardware_settings& hardware, double offset_hz)
{
    const auto &offsets = hardware.phase_noise_hz, &levels = hardware.phase_noise_dbc;
    const size_t next =
        std::upper_bound(offsets.begin(), offsets.end(), offset_hz) - offsets.begin();
    if (next == 0)
        return levels.front();
    const double decades = std::log10(offset_hz / offsets[next - 1]);
    if (next == offsets.size())
        return levels.back() - 20 * decades;
    return levels[next - 1] + (levels[next] - levels[next - 1]) * decades /
                                  std::log10(offsets[next] / offsets[next - 1]);
}

} // namespace

void quantise(sample* values, int64_t count, int bits, float offset)
{
    // Adding and taking away 1.5 · 2^23 rounds to a whole number, in a loop that vectorises.
    const float steps = float(1 << (bits - 1)), step = 1 / steps, rounder = 0x1.8p23f;
    float* parts = reinterpret_cast<float*>(values);
#pragma omp simd
    for (int64_t i = 0; i < 2 * count; ++i) {
        const float level = (parts[i] + offset) * steps;
        const float high = level < steps - 1 ? level : steps - 1;
        parts[i] = (((high > -steps ? high : -steps) + rounder) - rounder) * step;
    }
}

emulated_analogue::emulated_analogue(const hardware_settings& hardware, int block_size)
    : d_hardware(hardware), d_size(block_size), d_turns(2 * block_size, 1), d_fft(block_size, +1)
{
    require(hardware.phase_noise_hz.size() == hardware.phase_noise_dbc.size() &&
                hardware.tx_images.size() == hardware.tx_delays_samples.size() &&
                hardware.rx_images.size() == hardware.rx_delays_samples.size(),
            "the emulated hardware needs a level for each offset, and an image for each channel");
    if (hardware.phase_noise_hz.empty())
        return;
    // The phase is the real part of the sum, which has half its power.
    const double bin_hz = hardware.sample_rate_hz / d_size;
    d_amplitudes.resize(d_size);
    for (int bin = 1; bin < d_size; ++bin)
        d_amplitudes[bin] = float(std::sqrt(
            2 * bin_hz * from_db(phase_noise_dbc(hardware, std::min(bin, d_size - bin) * bin_hz))));
}

void emulated_analogue::draw_phases(uint64_t key)
{
    if (d_amplitudes.empty())
        return;
    sample* bins = d_fft.input();
    vector_path().draw_noise(key, 0, 1, bins, d_size);
    for (int bin = 0; bin < d_size; ++bin)
        bins[bin] *= d_amplitudes[bin];
    const float* phases = reinterpret_cast<const float*>(d_fft.run());
    float* turns = reinterpret_cast<float*>(d_turns.data());
    // (1 + jt) / (1 - jt) has unit size, and its angle is φ when t is tan(φ / 2).
#pragma omp simd
    for (int i = 0; i < d_size; ++i) {
        const float half = phases[2 * i] / 2, t = half * (1 + half * half / 3);
        const float scale = 1 / (1 + t * t);
        turns[2 * i] = (1 - t * t) * scale;
        turns[2 * i + 1] = 2 * t * scale;
    }
    std::copy_n(d_turns.begin(), d_size, d_turns.begin() + d_size);
}

const sample* emulated_analogue::oscillator(double lag) const
{
    return &d_turns[(std::llround(lag) % d_size + d_size) % d_size];
}

void emulated_analogue::transmit(size_t channel, double lag, sample* values, int count) const
{
    const float* turns = reinterpret_cast<const float*>(oscillator(lag));
    float* parts = reinterpret_cast<float*>(values);
    const float a = d_hardware.tx_images[channel].real(), b = d_hardware.tx_images[channel].imag();
    const float offset = float(d_hardware.dc_offset), compression = float(d_hardware.compression);
#pragma omp simd
    for (int i = 0; i < count; ++i) {
        const float x = parts[2 * i], y = parts[2 * i + 1];
        const float real = x + a * x + b * y + offset, imaginary = y + b * x - a * y + offset;
        const float gain = 1 / std::sqrt(1 + compression * (real * real + imaginary * imaginary));
        parts[2 * i] = gain * (real * turns[2 * i] - imaginary * turns[2 * i + 1]);
        parts[2 * i + 1] = gain * (real * turns[2 * i + 1] + imaginary * turns[2 * i]);
    }
}

void emulated_analogue::receive(size_t channel, double lag, sample* values, int count) const
{
    const float* turns = reinterpret_cast<const float*>(oscillator(lag));
    float* parts = reinterpret_cast<float*>(values);
    const float a = d_hardware.rx_images[channel].real(), b = d_hardware.rx_images[channel].imag();
#pragma omp simd
    for (int i = 0; i < count; ++i) {
        const float x = parts[2 * i] * turns[2 * i] + parts[2 * i + 1] * turns[2 * i + 1];
        const float y = parts[2 * i + 1] * turns[2 * i] - parts[2 * i] * turns[2 * i + 1];
        parts[2 * i] = x + a * x + b * y;
        parts[2 * i + 1] = y + b * x - a * y;
    }
}

} // namespace gr::isac::radio
