// SPDX-License-Identifier: GPL-3.0-or-later
#include "steady_echoes.h"
#include "front_end.h"

#include <algorithm>

namespace gr::isac::kernels {

namespace {

constexpr float by_chance = 5; // Of the mean change that noise makes: passed once in 150 cells.
// In power. A mover rarely cancels half the amplitude of a static echo, in three cells at once.
constexpr float gone = 0.25f;
constexpr int sidelobe_reach = 8; // Cells: further sidelobes are 26 dB down.
//! What phase noise changes of a static echo's power.
const float flutter = float(square(front_end::phase_noise_rad));

} // namespace

// A mover's sidelobes often cancel those of a static echo, so a departure must show through a
// window.
std::vector<bool> steady_echoes::near_departures(const sample* learnt_peaks, float noise) const
{
    const int size = int(d_last_peaks.size());
    std::vector<bool> near(size);
    for (int q = 0; q < size; ++q)
        if (const float then = std::norm(learnt_peaks[q]);
            then > by_chance * noise && std::norm(d_last_peaks[q]) < gone * then)
            for (int side = -sidelobe_reach; side <= sidelobe_reach; ++side)
                near[(q + side + sidelobe_reach * size) % size] = true;
    return near;
}

void steady_echoes::drop_departed(const std::vector<bool>& near_departure,
                                  float noise,
                                  float mature)
{
    struct energies {
        float now, mean, off_mean, off_agreed;
    };
    const size_t size = d_mean.size();
    std::vector<energies> cell(size + 2);
    for (size_t q = 0; q < size; ++q)
        cell[q + 1] = {std::norm(d_last[q]), std::norm(d_mean[q]), std::norm(d_last[q] - d_mean[q]),
                       std::norm(d_last[q] - d_agreed[q])};
    cell.front() = cell[size];
    cell.back() = cell[1];
    for (size_t q = 0; q < size; ++q) {
        const auto about = [&](float energies::*part) {
            return cell[q].*part + cell[q + 1].*part + cell[q + 2].*part;
        };
        const float off_mean = about(&energies::off_mean);
        const bool agrees = off_mean <= by_chance * noise + flutter * about(&energies::mean);
        d_agreement[q] = agrees ? std::min(d_agreement[q] + 1 / mature, 2.f) : d_agreement[q] / 2;
        if (off_mean <= by_chance * noise) {
            if (d_weight[q] >= mature)
                d_agreed[q] = d_mean[q];
        } else if (d_agreed[q] != 0.f && about(&energies::off_agreed) < gone * off_mean) {
            d_mean[q] = d_agreed[q];
        } else if (near_departure[q] && about(&energies::now) < gone * about(&energies::mean)) {
            d_mean[q] = d_last[q];
            d_weight[q] = 0;
        }
    }
}

void steady_echoes::update(
    delay_cells& cells, const sample* channel, float kept, float mature, sample* background)
{
    const size_t size = cells.size();
    const sample* peaks = cells.windowed(channel);
    d_last_peaks.resize(size);
    std::transform(peaks, peaks + size, d_last_peaks.begin(), d_last_peaks.begin(), std::minus());
    const float noise = noise_power(d_last_peaks.data(), int(size)) / delay_cells::window_power;
    d_last_peaks.assign(peaks, peaks + size);

    const sample* now = cells.from_subcarriers(channel);
    if (d_mean.empty()) {
        d_mean.assign(now, now + size);
        d_last = d_mean;
        d_agreed.resize(size);
        d_weight.resize(size);
        d_agreement.resize(size);
        d_last_weight.resize(size);
        std::copy_n(channel, cells.subcarriers(), background);
        return;
    }
    const auto add_last = [&](size_t q, float weight) {
        d_weight[q] += weight;
        d_mean[q] += (d_last[q] - d_mean[q]) * (weight > 0 ? weight / d_weight[q] : 0);
    };
#pragma omp simd
    for (size_t q = 0; q < size; ++q) {
        const float steady = by_chance * noise + flutter * std::norm(d_mean[q]);
        const float change = std::norm(now[q] - d_last[q]),
                    weight = change > steady ? steady / change : 1;
        add_last(q, std::max(weight - d_last_weight[q], 0.f)); // It has just arrived, and stays.
        d_last_weight[q] = weight;
        d_last[q] = now[q];
    }
    drop_departed(near_departures(cells.windowed(background), noise), noise, mature);
    cells.to_subcarriers(d_mean.data(), background);
#pragma omp simd
    for (size_t q = 0; q < size; ++q) {
        d_weight[q] *= kept;
        add_last(q, d_last_weight[q]);
    }
}

} // namespace gr::isac::kernels
