// SPDX-License-Identifier: GPL-3.0-or-later
#include "background.h"
#include "dsp/transforms.h"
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

//! Multiplies each row by the same factors. `scratch` is one row long.
void multiply_rows(sample* rows, size_t size, const sample* factors, std::vector<sample>& scratch)
{
    for (sample* row = rows; row < rows + size; row += scratch.size()) {
        vector_path().product(row, factors, scratch.data(), int(scratch.size()));
        std::copy(scratch.begin(), scratch.end(), row);
    }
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

delay_cells& background::cells_of(const dwell& header)
{
    constexpr size_t most_widths = 8; // A station has two: the scan's and the refinement's.
    if (d_cells.size() > most_widths)
        d_cells.clear();
    return d_cells.try_emplace(header.subcarriers, header.subcarriers).first->second;
}

void background::average(const dwell& header, const sample* tx, const sample* rx)
{
    const size_t size = estimate_size(header);
    const int width = header.subcarriers;
    std::vector<float> whole_rows(size / width);
    set_zeros(d_heard, size);
    d_used.assign(size, 0);
    d_row.resize(width);
    for (size_t row = 0; row < size_t(header.symbols) * header.ports; ++row) {
        const sample* sent = tx + row / header.ports * width;
        const size_t at = estimate_row(header, row);
        const int unused = d_code->divide(rx + row * width, sent, d_row.data(), width);
        d_code->add_scaled(d_row.data(), 1.f, &d_heard[at], width);
        whole_rows[at / width] += !unused;
        for (int k = 0; unused && k < width; ++k)
            d_used[at + k] += std::norm(sent[k]) > least_used_power;
    }
    for (size_t at = 0; at < size; at += width)
        for (size_t i = at; i < at + width; ++i) {
            d_used[i] += whole_rows[at / width];
            d_heard[i] *= 1 / std::max(d_used[i], 1.f);
        }
}

// Several antennas are joined in a beam towards the strongest static echo.
void background::follow_drift(const dwell& header, const steady_echoes* standing)
{
    const int width = header.subcarriers;
    delay_cells& cells = cells_of(header);
    d_row.assign(width, 1);
    if (d_expected.size() > size_t(width)) {
        const sample* echoes = cells.from_subcarriers(d_expected.data());
        const auto weaker = [](sample a, sample b) { return std::norm(a) < std::norm(b); };
        const auto strongest = std::max_element(echoes, echoes + cells.size(), weaker) - echoes;
        phase_ramp(0, -double(strongest) / cells.size(), d_row.data(), width);
    }
    weights beam(d_expected.size() / width, 1);
    double energy = 0;
    for (size_t row = 0; row < beam.size(); ++row) {
        if (beam.size() > 1)
            d_code->dot(d_row.data(), &d_expected[row * width], &beam[row], width);
        energy += std::norm(std::complex<double>(beam[row]));
    }
    if (!(energy > 0))
        return;
    set_zeros(d_heard_beam, width);
    set_zeros(d_expected_beam, width);
    for (size_t row = 0, at = 0; row < beam.size(); ++row, at += width) {
        for (int k = 0; k < width; ++k)
            d_row[k] = d_expected[at + k] * float(d_used[at + k] > 0);
        const sample weight(std::complex<double>(beam[row]) / std::sqrt(energy));
        d_code->add_scaled(d_row.data(), weight, d_expected_beam.data(), width);
        d_code->add_scaled(&d_heard[at], weight, d_heard_beam.data(), width);
    }
    d_drift.follow(header, cells, d_heard_beam.data(), d_expected_beam.data(), standing);
}

void background::learn(estimate& known, const dwell& header)
{
    const size_t size = estimate_size(header);
    sample energy;
    d_code->dot(d_heard.data(), d_heard.data(), &energy, int(size));
    require(std::isfinite(energy.real()), "the samples hold a NaN or an infinity");
    if (!known.describes(header)) {
        known = {};
        known.tx_weights = header.tx_weights;
        known.rx_weights = header.rx_weights;
        known.first_subcarrier = header.first_subcarrier;
        known.mean.resize(size);
        known.looks.resize(size);
    }
    if (!d_drift.none())
        multiply_rows(d_heard.data(), size, d_drift.factors(header, d_drift.now().inverse()),
                      d_row);

    const float memory = float(d_settings.memory_frames);
    const float kept = d_settings.adaptive && known.dwells >= memory ? 1 - 1 / memory : 1;
    known.dwells = known.dwells * kept + 1;
    for (size_t i = 0; i < size; ++i) {
        known.looks[i] = known.looks[i] * kept + d_used[i];
        known.mean[i] += (d_heard[i] - known.mean[i]) * (d_used[i] / std::max(known.looks[i], 1.f));
    }
    if (d_settings.adaptive && header.stage == stages::scan)
        learn_steady(known, header, kept);
}

// It also corrects this dwell's background, by what the dwell shows to have left.
void background::learn_steady(estimate& known, const dwell& header, float kept)
{
    const size_t size = d_heard.size(), width = header.subcarriers;
    const float mature = float(d_settings.memory_frames) / 2;
    for (size_t i = 0; i < size; ++i)
        d_heard[i] = d_used[i] > 0 ? d_heard[i] : known.mean[i];
    known.steady.resize(size / width);
    known.background.resize(size);
    for (size_t at = 0; at < size; at += width)
        known.steady[at / width].update(cells_of(header), &d_heard[at], kept, mature,
                                        &known.background[at]);
    d_expected = known.background;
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
        d_code->add_scaled(probe.mean.data(), share, d_expected.data(), int(d_expected.size()));
        variance += std::norm(share) / probe.dwells;
    }
    return variance;
}

double background::predict(const dwell& header)
{
    set_zeros(d_expected, estimate_size(header));
    if (header.stage == stages::refine)
        return predict_region(header);
    const estimate& known = d_directions[header.index];
    if (!known.describes(header))
        return 0;
    d_expected = known.background.empty() ? known.mean : known.background;
    return 1 / std::max(known.dwells, 1.0);
}

void background::subtract(const dwell& header, const sample* tx, sample* out)
{
    const int width = header.subcarriers;
    if (!d_drift.none())
        multiply_rows(d_expected.data(), d_expected.size(), d_drift.factors(header, d_drift.now()),
                      d_row);
    std::transform(d_expected.begin(), d_expected.end(), d_expected.begin(), std::negate());
    for (size_t row = 0; row < size_t(header.symbols) * header.ports; ++row)
        d_code->add_product(tx + row / header.ports * width, &d_expected[estimate_row(header, row)],
                            out + row * width, width);
    if (const auto delay = d_drift.delay()) // The targets have drifted too.
        multiply_rows(out, header.size(), d_drift.factors(header, delay->inverse()), d_row);
}

double background::cancel(const dwell& received, const sample* tx, const sample* rx, sample* out)
{
    std::copy_n(rx, received.size(), out);
    const bool scan = received.stage == stages::scan, refine = received.stage == stages::refine;
    const bool learns = !refine && (received.learning || d_settings.adaptive);
    const bool cancels = (scan || refine) && !received.learning;
    if (received.lost || !(learns || cancels))
        return 0;
    average(received, tx, rx);
    const double variance = scan || refine ? predict(received) : 0;
    if (variance > 0 && !d_settings.adaptive)
        follow_drift(received, nullptr);
    else if (variance > 0 && scan)
        follow_drift(received, &d_directions[received.index].steady.front());
    if (learns)
        learn((scan ? d_directions : d_probes)[received.index], received);
    if (!cancels || variance == 0)
        return 0;
    subtract(received, tx, out);
    return variance;
}

} // namespace gr::isac::kernels
