// SPDX-License-Identifier: GPL-3.0-or-later
#include "background.h"
#include "model/checks.h"

#include <algorithm>

namespace gr::isac::kernels {

namespace {

//! Whether each symbol is taken to have its own receive beam, and so its own background.
bool by_symbol(const dwell& header)
{
    return header.stage != stages::scan && !header.rx_weights.empty();
}

size_t estimate_size(const dwell& header)
{
    return by_symbol(header) ? header.size() : header.size() / header.symbols;
}

size_t estimate_row(const dwell& header, size_t row)
{
    return (by_symbol(header) ? row : row % header.ports) * header.subcarriers;
}

} // namespace

background::background(const background_settings& settings) : d_settings(settings)
{
    require_within("memory_frames", settings.memory_frames, 1, 1e6);
}

bool background::estimate::describes(const dwell& header) const
{
    return mean.size() == estimate_size(header) && first_subcarrier == header.first_subcarrier &&
           rx_weights == header.rx_weights && tx_weights.size() == header.tx_weights.size();
}

void background::learn(estimate& known, const dwell& header, const sample* tx, const sample* rx)
{
    const size_t size = estimate_size(header);
    const int width = header.subcarriers;
    if (!known.describes(header))
        known = {header.tx_weights, header.rx_weights, header.first_subcarrier,
                 std::vector<sample>(size), std::vector<float>(size)};
    d_sum.assign(size, {});
    d_used.assign(size, 0);
    d_ratio.resize(width);
    for (size_t row = 0; row < size_t(header.symbols) * header.ports; ++row) {
        const sample* sent = tx + row / header.ports * width;
        const size_t at = estimate_row(header, row);
        d_code->divide(rx + row * width, sent, d_ratio.data(), width);
        d_code->add_scaled(d_ratio.data(), 1.f, &d_sum[at], width);
        for (int k = 0; k < width; ++k)
            d_used[at + k] += d_ratio[k].real() != 0 || d_ratio[k].imag() != 0;
    }
    sample energy;
    d_code->dot(d_sum.data(), d_sum.data(), &energy, int(size));
    require(std::isfinite(energy.real()), "the samples hold a NaN or an infinity");

    const bool full = d_settings.adaptive && known.dwells >= d_settings.memory_frames;
    const float kept = full ? 1 - 1.f / float(d_settings.memory_frames) : 1;
    known.dwells = known.dwells * kept + 1;
    for (size_t i = 0; i < size; ++i) {
        known.looks[i] = known.looks[i] * kept + d_used[i];
        known.mean[i] += (d_sum[i] - d_used[i] * known.mean[i]) / std::max(known.looks[i], 1.f);
    }
}

double background::predict_region(const dwell& header)
{
    // An array with a codebook lights a region with one of the probes' own beams.
    const auto same = std::find_if(d_probes.begin(), d_probes.end(), [&](const auto& probe) {
        return probe.second.describes(header) && probe.second.tx_weights == header.tx_weights;
    });
    const int elements = int(header.tx_weights.size());
    double variance = 0;
    for (const auto& [index, probe] : d_probes) {
        if (!probe.describes(header) || (same != d_probes.end() && index != same->first))
            continue;
        sample overlap, power;
        d_code->dot(header.tx_weights.data(), probe.tx_weights.data(), &overlap, elements);
        d_code->dot(probe.tx_weights.data(), probe.tx_weights.data(), &power, elements);
        const sample share = power.real() > 0 ? overlap / power.real() : 1.f;
        d_code->add_scaled(probe.mean.data(), -share, d_negated.data(), int(d_negated.size()));
        variance += std::norm(share) / probe.dwells;
    }
    return variance;
}

double background::cancel(const dwell& received, const sample* tx, const sample* rx, sample* out)
{
    std::copy_n(rx, received.size(), out);
    if (received.lost)
        return 0;
    const bool scan = received.stage == stages::scan, refine = received.stage == stages::refine;
    double variance = 0;
    if (!received.learning && (scan || refine)) {
        d_negated.assign(estimate_size(received), {});
        if (refine) {
            variance = predict_region(received);
        } else if (const estimate& known = d_directions[received.index];
                   known.describes(received)) {
            d_code->add_scaled(known.mean.data(), -1.f, d_negated.data(), int(d_negated.size()));
            variance = 1 / std::max(known.dwells, 1.0);
        }
        const int width = received.subcarriers;
        for (size_t row = 0; row < size_t(received.symbols) * received.ports; ++row)
            d_code->add_product(tx + row / received.ports * width,
                                &d_negated[estimate_row(received, row)], out + row * width, width);
    }
    if (!refine && (received.learning || d_settings.adaptive))
        learn((scan ? d_directions : d_probes)[received.index], received, tx, rx);
    return variance;
}

} // namespace gr::isac::kernels
