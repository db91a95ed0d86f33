// SPDX-License-Identifier: GPL-3.0-or-later
#include "folding.h"
#include "dsp/math.h"
#include "model/checks.h"

#include <algorithm>

namespace gr::isac::listen {

using namespace kernels;

namespace {
constexpr int carrier_subcarriers = 512; // More would cost time, and the fold is forgiving.
constexpr double carrier_memory = 0.9;   // From one dwell to the next.
constexpr double sure_deviations = 5;
} // namespace

double folded_dwell::shift_of(std::complex<double> ratio) const
{
    const double first_share = double(header.symbols / 2) / header.symbols;
    const auto first = 1.0 - (1 - first_share) * ratio, second = 1.0 + first_share * ratio;
    return std::arg(second * std::conj(first)) / (pi * header.symbols);
}

double folder::follow_carrier(const dwell& received, const sample* tx, const sample* rx)
{
    const size_t width = received.subcarriers;
    const int count = std::min(received.subcarriers, carrier_subcarriers);
    const int steps = (received.symbols - 1) * count;
    d_rows.resize(steps + count);
    for (size_t m = 0; m < size_t(received.symbols); ++m)
        d_code->divide(rx + (m * received.ports + received.ports / 2) * width, tx + m * width,
                       &d_rows[m * count], count);
    sample lagged, energy;
    d_code->dot(d_rows.data() + count, d_rows.data(), &lagged, steps);
    d_code->dot(d_rows.data(), d_rows.data(), &energy, steps);
    require(std::isfinite(energy.real()), "the samples hold a NaN or an infinity");
    const std::complex<double> own = lagged;
    const double chance = sure_deviations * energy.real() / std::sqrt(std::max(steps, 1));
    const bool has_jumped = std::abs(own - std::polar(std::abs(own), std::arg(d_turning))) > chance;
    d_turning = (has_jumped ? 0 : carrier_memory) * d_turning + own;
    return std::arg(d_turning) / (2 * pi);
}

//! Each symbol's matched filter, such that those of one half sum to the channel.
void folder::weigh(const folded_dwell& out, const sample* tx, int first, int count)
{
    const size_t width = out.header.subcarriers;
    d_gains.assign(width, 0);
    for (int m = first; m < first + count; ++m)
        d_code->add_power(tx + m * width, d_gains.data(), int(width));
    for (float& energy : d_gains)
        energy = energy > least_used_power ? 1 / energy : 0;
    for (int m = first; m < first + count; ++m) {
        const sample by(turn(out.cycles_per_symbol * (m - (out.header.symbols - 1) / 2.0)));
        const sample* sent = tx + m * width;
        sample* weights = &d_weights[m * width];
#pragma omp simd
        for (size_t k = 0; k < width; ++k) {
            const float re = sent[k].real() * d_gains[k], im = sent[k].imag() * d_gains[k];
            weights[k].real(re * by.real() - im * by.imag());
            weights[k].imag(re * by.imag() + im * by.real());
        }
    }
}

void folder::fold(const dwell& received, const sample* tx, const sample* rx, folded_dwell& out)
{
    const size_t width = received.subcarriers, ports = received.ports;
    const int symbols = received.symbols, half = symbols / 2;
    out.header = received;
    out.cycles_per_symbol = follow_carrier(received, tx, rx);
    d_weights.resize(symbols * width);
    weigh(out, tx, 0, half);
    weigh(out, tx, half, symbols - half);
    out.use.resize(width);
    for (size_t k = 0; k < width; ++k)
        out.use[k] = d_gains[k] > 0;

    out.mean.resize(ports * width);
    out.change.resize(half ? ports * width : 0);
    for (size_t port = 0; port < ports; ++port) {
        sample *first = &out.mean[port * width], *second = half ? &out.change[port * width] : first;
        const auto sum = [&](size_t from, int count, sample* into) {
            d_code->sum_conjugate_products(rx + (from * ports + port) * width, long(ports * width),
                                           &d_weights[from * width], count, into, int(width));
        };
        sum(0, half, first);
        sum(half, symbols - half, second);
        if (!half)
            continue;
        d_code->add_scaled(first, -1.f, second, int(width));
        d_code->add_scaled(second, float(symbols - half) / float(symbols), first, int(width));
    }
}

} // namespace gr::isac::listen
