// SPDX-License-Identifier: GPL-3.0-or-later
#include "sent_burst.h"

#include <algorithm>
#include <set>

namespace gr::isac::radio {

namespace {

//! Of neighbouring marks, spread over a stage. A pair gives the carrier's offset with no ambiguity.
constexpr int wanted_pairs = 8;

bool same_beam(const dwell& a, const dwell& b)
{
    const auto alike = [](sample x, sample y) { return std::abs(x - y) <= 1e-3f * std::abs(x); };
    return a.first_subcarrier == b.first_subcarrier && a.subcarriers == b.subcarriers &&
           std::equal(a.tx_weights.begin(), a.tx_weights.end(), b.tx_weights.begin(),
                      b.tx_weights.end(), alike);
}

//! Which of so many symbols are marks: the first two, the last, and pairs between.
std::set<size_t> marks_among(size_t symbols, int dwells)
{
    std::set<size_t> chosen;
    const size_t pairs = (wanted_pairs + dwells - 1) / dwells;
    for (size_t pair = 0; pair < pairs && symbols > 1; ++pair) {
        const size_t first = pair * (symbols - 2) / std::max<size_t>(pairs - 1, 1);
        chosen.insert({first, first + 1});
    }
    if (symbols)
        chosen.insert(symbols - 1);
    return chosen;
}

} // namespace

void sent_burst::add_lost(const stream_format& format, const dwell& sent)
{
    parts.push_back({sent, samples, 1});
    parts.back().header.ports = format.modem.rx_elements;
    parts.back().header.lost = true;
}

void sent_burst::add(const stream_format& format,
                     const dwell& sent,
                     const sample* sent_values,
                     int64_t place)
{
    if (!samples)
        start = place;
    parts.push_back({sent, place - start, format.scale_of(sent)});
    parts.back().header.ports = format.modem.rx_elements;
    samples = place - start + samples_of(format.modem, sent);
    values += int64_t(sent.symbols) * sent.subcarriers;

    const size_t width = sent.subcarriers, stride = width * sent.ports;
    const auto& weights = sent.tx_weights;
    const auto weaker = [](sample a, sample b) { return std::norm(a) < std::norm(b); };
    const auto strongest = std::max_element(weights.begin(), weights.end(), weaker);
    const sample* rows = sent_values + (sent.ports > 1 ? strongest - weights.begin() : 0) * width;
    const auto is_used = [](sample x) { return std::norm(x) > kernels::least_used_power; };
    std::vector<int> used;
    for (int m = 0; m < sent.symbols && !sent.lost; ++m)
        if (std::any_of(rows + m * stride, rows + m * stride + width, is_used))
            used.push_back(m);
    const int beam =
        marks.empty() ? 0 : marks.back().beam + !same_beam(header_of(marks.back()), sent);
    // The weight is taken out, so that the leakage's phase is that of a dwell without per_element.
    const sample weight = sent.weights_applied && is_used(*strongest) ? *strongest : 1.f;
    for (const size_t index : marks_among(used.size(), sent.count)) {
        symbol_place at = place_of(format.modem, sent, used[index]);
        at.start += place - start;
        marks.push_back({at, parts.size() - 1, beam, std::vector<sample>(width)});
        kernels::vector_path().add_scaled(rows + used[index] * stride, 1.f / weight,
                                          marks.back().values.data(), int(width));
    }
}

} // namespace gr::isac::radio
