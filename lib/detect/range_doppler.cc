// SPDX-License-Identifier: GPL-3.0-or-later
#include "range_doppler.h"
#include "model/beams.h"
#include "model/checks.h"

#include <algorithm>

namespace gr::isac::kernels {

namespace {
constexpr double guard_resolutions = 9;
constexpr size_t evenly_noisy_cells = 32768; // From here on, the spread moves no threshold.
constexpr size_t least_shared_cells = 32768; // Fewer are done before a thread has woken.

//! How unevenly the reciprocal filter raises the noise of one symbol's subcarriers.
double noise_spread(const sample* tx, int width)
{
    double used = 0, sum = 0, squares = 0;
#pragma omp simd reduction(+ : used, sum, squares)
    for (int k = 0; k < width; ++k) {
        const double power = std::norm(tx[k]), gain = power > least_used_power ? 1 / power : 0;
        used += gain > 0;
        sum += gain;
        squares += gain * gain;
    }
    return sum > 0 ? std::max(used * squares / (sum * sum) - 1, 0.0) : 0;
}
} // namespace

void check_periodogram(const periodogram_settings& settings)
{
    check_numerology(settings);
    check_arrays(settings);
    require_within("range_fft", settings.range_fft, 1, max_transform);
    require_within("doppler_fft", settings.doppler_fft, 1, 1 << 20);
    require_within("doppler_fft times the range cells",
                   double(settings.doppler_fft) * settings.range_cells(), 1, max_dwell_samples);
}

range_doppler::range_doppler(const periodogram_settings& settings) : d_settings(settings)
{
    check_periodogram(settings);
}

dwell range_doppler::profile_header(dwell received) const
{
    const auto& s = d_settings;
    require(received.subcarriers <= s.range_fft, "range_fft is ", s.range_fft,
            ", but the dwell has ", received.subcarriers, " subcarriers");
    require(received.symbols <= s.doppler_fft, "doppler_fft is ", s.doppler_fft,
            ", but the dwell has ", received.symbols, " symbols");
    require(received.ports == 1 || received.ports == s.rx_elements, "the dwell has ",
            received.ports, " ports, but rx_elements is ", s.rx_elements);
    const int guard =
        std::min(int(std::ceil(guard_resolutions * s.range_fft / received.subcarriers)),
                 (s.range_fft - s.range_cells()) / 2);
    received.ports = 1;
    received.first_cell = -guard;
    received.cells = s.range_cells() + 2 * guard;
    check_dwell(received);
    return received;
}

void range_doppler::profiles(
    dwell& header, int ports, const sample* tx, const sample* rx, sample* out)
{
    const int width = header.subcarriers;
    const float scale = float(1 / std::sqrt(width));
    const bool shared = d_may_share && size_t(header.symbols) * width >= least_shared_cells;
    if (shared && !d_sharing)
        d_sharing = std::make_unique<row_sharing>();
    for (int index = 0; index <= int(shared); ++index) {
        worker& own = d_workers[index];
        if (!own.range ||
            !own.range->computes(d_settings.range_fft, header.first_cell, header.cells, scale))
            own.range.emplace(d_settings.range_fft, header.first_cell, header.cells, scale);
        own.beam.resize(ports > 1 ? width : 0);
    }
    const weights beam = ports > 1 ? receive_beam(header, d_settings) : weights{};

    std::atomic<bool> any_unused = false;
    const auto beam_of = [&](size_t m, worker& own) {
        const sample* heard = rx + m * ports * width;
        if (ports > 1) {
            std::fill(own.beam.begin(), own.beam.end(), sample{});
            for (int n = 0; n < ports; ++n)
                d_code->add_scaled(heard + size_t(n) * width, std::conj(beam[n]), own.beam.data(),
                                   width);
            heard = own.beam.data();
        }
        return heard;
    };
    const auto transform = [&](size_t m, int index) {
        worker& own = d_workers[index];
        sample* profile = out + m * header.cells;
        const int unused = own.range->run_ratio(beam_of(m, own), tx + m * width, width, profile);
        if (unused > 0)
            any_unused = true;
        if (unused > 0 && unused < width)
            for (int q = 0; q < header.cells; ++q)
                profile[q] *= float(width) / float(width - unused);
    };
    if (shared)
        d_sharing->run(header.symbols, std::cref(transform));
    else
        for (int m = 0; m < header.symbols; ++m)
            transform(m, 0);
    if (any_unused)
        note_unused(header, tx);
    if (any_unused && may_need_filling(header, tx)) {
        for (int m = 0; m < header.symbols; ++m)
            d_code->divide(beam_of(m, d_workers[0]), tx + size_t(m) * width, d_gaps->row(m), width);
        if (d_gaps->fill(header))
            for (int m = 0; m < header.symbols; ++m)
                d_workers[0].range->run(d_gaps->row(m), width, out + size_t(m) * header.cells);
    }
    if (size_t(header.symbols) * width < evenly_noisy_cells)
        header.noise_spread = noise_spread(tx, width);
}

void range_doppler::use_second_thread(bool wanted)
{
    d_may_share = wanted;
    d_sharing.reset();
}

bool range_doppler::may_need_filling(const dwell& header, const sample* tx)
{
    if (!d_gaps || !d_gaps->has_shape(header))
        d_gaps.emplace(header.symbols, header.subcarriers,
                       double(d_settings.range_cells()) / d_settings.range_fft);
    return d_gaps->may_need_filling(tx);
}

void range_doppler::note_unused(dwell& header, const sample* tx) const
{
    const int width = header.subcarriers;
    const auto is_used = [](const sample& x) { return std::norm(x) > least_used_power; };
    header.subcarrier_use.assign(width, 0);
    header.symbol_use.assign(header.symbols, 0);
    int symbols_used = 0;
    for (int m = 0; m < header.symbols; ++m, tx += width) {
        const auto used = std::count_if(tx, tx + width, is_used);
        if (!used)
            continue;
        header.symbol_use[m] = 1;
        ++symbols_used;
        const float gain = float(width) / float(used);
        for (int k = 0; k < width; ++k)
            header.subcarrier_use[k] += is_used(tx[k]) ? gain : 0;
    }
    for (float& use : header.subcarrier_use)
        use /= float(std::max(symbols_used, 1));
    header.lost |= symbols_used == 0;
}

dwell range_doppler::map_header(dwell profile) const
{
    profile.symbols = d_settings.doppler_fft;
    profile.cells = d_settings.range_cells();
    profile.first_cell = 0;
    profile.symbol_use.clear();
    return profile;
}

void range_doppler::map(const dwell& profile, const sample* in, float* out)
{
    const size_t cells = d_settings.range_cells();
    const float scale = float(1 / std::sqrt(profile.symbols));
    set_zeros(d_cropped, profile.symbols * cells);
    for (size_t m = 0; m < size_t(profile.symbols); ++m)
        d_code->add_scaled(in + m * profile.cells - profile.first_cell, scale,
                           &d_cropped[m * cells], int(cells));
    if (!d_doppler)
        d_doppler.emplace(d_settings.doppler_fft);
    d_doppler->run(d_cropped.data(), profile.symbols, int(cells), out);
}

} // namespace gr::isac::kernels
