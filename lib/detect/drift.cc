// SPDX-License-Identifier: GPL-3.0-or-later
#include "drift.h"
#include "dsp/math.h"
#include "dsp/transforms.h"

#include <algorithm>

namespace gr::isac::kernels {

namespace {

// In noise powers: a static echo that can show a drift of 10°, a change that is worth making, and
// what noise alone leaves in 400 of 401 cells.
constexpr double least_echo = 30, least_change = 2, clean = 6;
constexpr double rounding_floor = 1e-11; // Of the strongest echo: single precision ends here.
constexpr double better = 0.03;          // A misfit that falls by 15 dB was drift, noise or not.
constexpr double most_gain = 4;          // In amplitude: a larger change is a new scene.
constexpr size_t most_witnesses = 48;    // The main lobes of ten echoes.
// One mover can imitate a drift of one echo, but not of two: earlier dwells overrule no more.
constexpr int two_echoes = 10;
constexpr int widest_shift = 32; // Delay cells: a sample clock slips by a few.
constexpr int reweightings = 12, most_steps = 6;
constexpr double settled = 1e-3; // Radians across the band: the next step would be its square.

} // namespace

const sample* drift::factors(const dwell& header, const state& at, int power)
{
    const double slope = power * at.slope / (2 * pi);
    const double first = header.first_subcarrier - d_middle.value_or(0);
    const sample gain(power > 0 ? at.gain : 1.0 / at.gain);
    d_band.resize(header.subcarriers);
    phase_ramp(slope * first, slope, d_band.data(), header.subcarriers);
    d_factors.assign(header.subcarriers, {});
    vector_path().add_scaled(d_band.data(), gain, d_factors.data(), header.subcarriers);
    return d_factors.data();
}

const sample* drift::left_at(const state& at,
                             const dwell& header,
                             delay_cells& cells,
                             const sample* heard,
                             const sample* learnt)
{
    const sample* undoing = factors(header, at, -1);
    std::transform(learnt, learnt + header.subcarriers, d_band.begin(), std::negate());
    vector_path().add_product(heard, undoing, d_band.data(), header.subcarriers);
    return cells.windowed(d_band.data());
}

void drift::choose_witnesses(const dwell& header,
                             delay_cells& cells,
                             const sample* learnt,
                             const steady_echoes* standing)
{
    const sample* echoes = cells.windowed(learnt);
    d_echoes.assign(echoes, echoes + cells.size());
    std::vector<std::pair<float, int>> strong;
    for (int q = 0; q < cells.size(); ++q)
        if (const float power = std::norm(echoes[q]);
            power > least_echo * d_noise && (!standing || standing->is_static(q)))
            strong.emplace_back(-power, q);
    d_witnesses.clear();
    if (strong.empty())
        return;
    const size_t count = std::min(strong.size(), most_witnesses);
    std::partial_sort(strong.begin(), strong.begin() + ptrdiff_t(count), strong.end());
    d_noise = std::max(d_noise, -rounding_floor * strong.front().first);

    const float first = float(header.first_subcarrier - *d_middle);
    for (int k = 0; k < header.subcarriers; ++k)
        d_band[k] = sample(-learnt[k].imag(), learnt[k].real()) * (first + float(k));
    const sample* by_slope = cells.windowed(d_band.data());
    strong.resize(count);
    for (const auto& [negated_power, q] : strong)
        if (-negated_power > least_echo * d_noise)
            d_witnesses.push_back({q, d_echoes[q], by_slope[q], d_noise});
}

drift::misfits drift::at_witnesses(const sample* left) const
{
    misfits values;
    for (const witness& one : d_witnesses)
        values.push_back(left[one.cell]);
    return values;
}

// Reweighted least squares for Cauchy errors. The gain settles first, because it turns the slope's
// term.
drift::state drift::step(const misfits& left) const
{
    std::complex<double> more = 0;
    double slope = 0;
    for (int round = 0; round < reweightings; ++round) {
        std::complex<double> overlap, along_echo, along_slope;
        double echo_energy = 0, slope_energy = 0;
        for (size_t i = 0; i < left.size(); ++i) {
            const auto echo = d_witnesses[i].echo,
                       by_slope = (1.0 + more) * d_witnesses[i].by_slope;
            const double weight =
                1 / (clean * d_noise + std::norm(left[i] - more * echo - slope * by_slope));
            echo_energy += weight * std::norm(echo);
            slope_energy += weight * std::norm(by_slope);
            overlap += weight * std::conj(echo) * by_slope;
            along_echo += weight * std::conj(echo) * left[i];
            along_slope += weight * std::conj(by_slope) * left[i];
        }
        const double curvature = slope_energy - std::norm(overlap) / echo_energy;
        if (round > 0 && curvature > 1e-6 * slope_energy)
            slope =
                (along_slope - std::conj(overlap) * along_echo / echo_energy).real() / curvature;
        more = (along_echo - slope * overlap) / echo_energy;
    }
    return {1.0 + more, slope};
}

//! The whole cells by which the static echoes' powers are best found again.
int drift::best_shift() const
{
    const int size = int(d_echoes.size()), reach = std::min(widest_shift, size / 2);
    int best = 0;
    double most = 0;
    for (int shift = -reach; shift <= reach; ++shift) {
        double likeness = 0;
        for (const witness& one : d_witnesses) {
            const int q = (one.cell + shift + size) % size;
            const double now = std::norm(d_echoes[q] + d_left[q]), then = std::norm(one.echo);
            likeness += std::min(now, then) / std::max(now, then);
        }
        if (likeness > most) {
            most = likeness;
            best = shift;
        }
    }
    return best;
}

bool drift::explains(const dwell& header,
                     const state& change,
                     const misfits& before,
                     const misfits& after) const
{
    int lead = 0, overruling = 0;
    for (size_t i = 0; i < before.size(); ++i)
        if (std::norm(after[i] - before[i]) > least_change * d_noise)
            lead += std::norm(after[i]) < std::max(clean * d_noise, better * std::norm(before[i]))
                        ? 1
                        : -1;
    for (const witness& one : d_confirming)
        overruling += std::norm((change.gain - 1.0) * one.echo +
                                change.gain * change.slope * one.by_slope) > least_echo * one.noise;
    // A region's beam is sure to hold a target.
    return lead > (header.stage == stages::refine ? two_echoes : std::min(overruling, two_echoes));
}

void drift::follow(const dwell& header,
                   delay_cells& cells,
                   const sample* heard,
                   const sample* learnt,
                   const steady_echoes* standing)
{
    if (!d_middle)
        d_middle = header.first_subcarrier + (header.subcarriers - 1) / 2.0;
    if (header.frame != d_frame)
        d_confirming.clear();
    d_frame = header.frame;

    const sample* left = left_at(d_now, header, cells, heard, learnt);
    if (!std::isfinite(std::norm(left[0])))
        return;
    d_left.assign(left, left + cells.size());
    d_noise = noise_power(left, cells.size());
    choose_witnesses(header, cells, learnt, standing);
    const misfits before = at_witnesses(d_left.data());
    const auto is_clean = [&](auto misfit) { return std::norm(misfit) < clean * d_noise; };
    const size_t clean_ones = std::count_if(before.begin(), before.end(), is_clean);

    const auto fits_from = [&](int shift) {
        state trial{d_now.gain, d_now.slope - 2 * pi * shift / cells.size()};
        misfits after = shift ? at_witnesses(left_at(trial, header, cells, heard, learnt)) : before;
        for (int round = 0; round < most_steps; ++round) {
            const state change = step(after);
            trial = {trial.gain * change.gain, trial.slope + change.slope};
            if (const double gain = std::abs(trial.gain);
                !(gain < most_gain && gain > 1 / most_gain && std::abs(change.slope) < pi))
                return false;
            after = at_witnesses(left_at(trial, header, cells, heard, learnt));
            if (std::abs(change.slope) * header.subcarriers < settled)
                break;
        }
        if (!explains(header, {trial.gain / d_now.gain, trial.slope - d_now.slope}, before, after))
            return false;
        d_now = trial;
        d_confirming.clear();
        return true;
    };
    if (clean_ones < before.size() && fits_from(0))
        return;
    if (const int shift = 2 * clean_ones < before.size() ? best_shift() : 0;
        shift && fits_from(shift))
        return;
    for (size_t i = 0; i < before.size(); ++i)
        if (is_clean(before[i]))
            d_confirming.push_back(d_witnesses[i]);
    if (d_confirming.size() > 2 * most_witnesses) {
        const auto stronger = [](const witness& a, const witness& b) {
            return std::norm(a.echo) * b.noise > std::norm(b.echo) * a.noise;
        };
        std::stable_sort(d_confirming.begin(), d_confirming.end(), stronger);
        d_confirming.resize(most_witnesses);
    }
}

} // namespace gr::isac::kernels
