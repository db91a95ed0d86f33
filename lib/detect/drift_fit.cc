// SPDX-License-Identifier: GPL-3.0-or-later
#include "drift_fit.h"
#include "dsp/math.h"
#include "dsp/transforms.h"

#include <algorithm>

namespace gr::isac::kernels {

namespace {

// In noise powers: what noise alone leaves in 400 of 401 cells; what a detector is about to see,
// which the window lowers by 2 dB; and what no noise makes.
constexpr double clean = 6, visible = 10, beyond_doubt = 30;
constexpr double rounding_floor = 1e-11; // Of the strongest echo: single precision ends here.
// Drift is never quite the same for all echoes, so a misfit that falls by 15 dB is explained. A
// mover near the only echo can imitate that much, and then 30 dB are needed.
constexpr double better = 0.03, far_better = 1e-3;
constexpr double most_gain = 4;       // In amplitude: a larger change is a new scene.
constexpr size_t most_witnesses = 48; // The main lobes of ten echoes.
constexpr int widest_shift = 32;      // Delay cells: a sample clock slips by a few.
constexpr int reweightings = 12, most_steps = 6;
constexpr double settled = 1e-3;      // Radians across the band: the next step would be its square.
constexpr double window_width = 0.14; // The RMS width of a Hann window's power, over the band.

//! Twice the envelope of a Hann window's amplitude, or 1 in its main lobe.
double window_skirt(double resolutions)
{
    return resolutions < 2 ? 1 : 2 / (pi * resolutions * (square(resolutions) - 1));
}

} // namespace

void drift_state::factors(double first, int count, std::vector<sample>& out) const
{
    out.resize(count);
    phase_ramp((std::arg(gain) + slope * first) / (2 * pi), slope / (2 * pi), out.data(), count);
    const float size = float(std::abs(gain));
    for (sample& factor : out)
        factor *= size;
}

bool witness::sees(const drift_state& one, const drift_state& other) const
{
    const auto ratio = other.gain / one.gain;
    return std::norm((ratio - 1.0) * value + ratio * (other.slope - one.slope) * by_slope) >
           visible * noise;
}

const sample* drift_fit::left_at(const drift_state& state)
{
    const int width = d_cells.subcarriers();
    state.inverse().factors(d_first, width, d_factors);
    d_band.resize(width);
    std::transform(d_learnt, d_learnt + width, d_band.begin(), std::negate());
    vector_path().add_product(d_heard, d_factors.data(), d_band.data(), width);
    return d_cells.windowed(d_band.data());
}

void drift_fit::choose_witnesses()
{
    const int size = d_cells.size(), width = d_cells.subcarriers();
    const sample* echoes = d_cells.windowed(d_learnt);
    d_echoes.assign(echoes, echoes + size);
    std::vector<int> strong;
    for (int q = 0; q < size; ++q)
        if (std::norm(echoes[q]) > visible * d_noise && (!d_standing || d_standing->is_static(q)))
            strong.push_back(q);
    if (strong.empty())
        return;
    const auto last = strong.begin() + ptrdiff_t(std::min(strong.size(), most_witnesses));
    std::partial_sort(strong.begin(), last, strong.end(),
                      [&](int a, int b) { return std::norm(echoes[a]) > std::norm(echoes[b]); });
    strong.erase(last, strong.end());
    d_noise = std::max(d_noise, rounding_floor * std::norm(echoes[strong.front()]));

    for (int k = 0; k < width; ++k)
        d_band[k] = sample(-d_learnt[k].imag(), d_learnt[k].real()) * (float(d_first) + float(k));
    const sample* by_slope = d_cells.windowed(d_band.data());
    std::vector<int> peaks;
    for (int q : strong) {
        const auto covers = [&](int peak) {
            const double apart = std::abs(std::remainder(q - peak, size)) * width / size;
            return std::norm(d_echoes[q]) <=
                   square(window_skirt(apart)) * std::norm(d_echoes[peak]);
        };
        const size_t echo = std::find_if(peaks.begin(), peaks.end(), covers) - peaks.begin();
        if (echo == peaks.size())
            peaks.push_back(q);
        d_witnesses.push_back({q, int(echo), d_echoes[q], by_slope[q], d_noise});
    }
}

drift_fit::misfits drift_fit::at_witnesses(const sample* left) const
{
    misfits values;
    for (const witness& one : d_witnesses)
        values.push_back(left[one.cell]);
    return values;
}

// Reweighted least squares for Cauchy errors. The gain settles first, because it turns the slope's
// term.
drift_state drift_fit::step(const misfits& left) const
{
    std::complex<double> more = 0;
    double slope = 0;
    for (int round = 0; round < reweightings; ++round) {
        std::complex<double> overlap, along_echo, along_slope;
        double echo_energy = 0, slope_energy = 0;
        for (size_t i = 0; i < left.size(); ++i) {
            const auto echo = d_witnesses[i].value,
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
int drift_fit::best_shift() const
{
    const int size = int(d_echoes.size()), reach = std::min(widest_shift, size / 2);
    int best = 0;
    double most = 0;
    for (int shift = -reach; shift <= reach; ++shift) {
        double likeness = 0;
        for (const witness& one : d_witnesses) {
            const int q = (one.cell + shift + size) % size;
            const double now = std::norm(d_echoes[q] + d_left[q]), then = std::norm(one.value);
            likeness += std::min(now, then) / std::max(now, then);
        }
        if (likeness > most) {
            most = likeness;
            best = shift;
        }
    }
    return best;
}

std::optional<drift_fit::misfits> drift_fit::descend(drift_state& trial, misfits left)
{
    for (int round = 0; round < most_steps; ++round) {
        const drift_state change = step(left);
        trial = {trial.gain * change.gain, trial.slope + change.slope};
        const double gain = std::abs(trial.gain);
        if (!(gain < most_gain && gain > 1 / most_gain && std::abs(change.slope) < pi))
            return {};
        left = at_witnesses(left_at(trial));
        if (std::abs(change.slope) * d_cells.subcarriers() < settled)
            break;
    }
    return left;
}

// An echo with a mover on it is neither explained nor spoilt.
int drift_fit::echoes_explained(const misfits& before, const misfits& after) const
{
    struct energies {
        double before = 0, after = 0, cells = 0;
    };
    std::vector<energies> echoes(d_witnesses.size());
    for (size_t i = 0; i < before.size(); ++i) {
        energies& echo = echoes[d_witnesses[i].echo];
        echo = {echo.before + std::norm(before[i]), echo.after + std::norm(after[i]),
                echo.cells + 1};
    }
    int explained = 0, exactly = 0, spoilt = 0;
    for (const energies& echo : echoes) {
        const double by_chance = (clean + 2 * echo.cells) * d_noise;
        if (echo.before > by_chance + d_doubt * d_noise) {
            explained += echo.after < std::max(by_chance, better * echo.before);
            exactly += echo.after < std::max(by_chance, far_better * echo.before);
        }
        spoilt += echo.after > std::max(by_chance, 2 * echo.before);
    }
    return std::max((explained > 1 ? explained : exactly) - 2 * spoilt, 0);
}

drift_fit::result
drift_fit::conclude(const drift_state& state, int echoes, const misfits& left) const
{
    result found{state, echoes, false, {}};
    double energy = 0;
    for (size_t i = 0; i < left.size(); ++i)
        if (std::norm(left[i]) < clean * d_noise) {
            found.agreeing.push_back(d_witnesses[i]);
            energy += std::norm(d_witnesses[i].value);
        }
    const double turned = state.slope * window_width * d_cells.subcarriers();
    found.delayed = square(turned) * energy > beyond_doubt * d_noise;
    return found;
}

drift_fit::result drift_fit::from(const drift_state& known)
{
    const sample* left = left_at(known);
    if (!std::isfinite(std::norm(left[0])))
        return {known, 0, false, {}};
    d_left.assign(left, left + d_cells.size());
    d_noise = noise_power(left, d_cells.size());
    // Noise alone would move a steady front end within some thousand dwells, and for good.
    d_doubt = known.none() ? visible : 0;
    choose_witnesses();
    const misfits before = at_witnesses(d_left.data());
    result best = conclude(known, 0, before);
    const size_t agreeing = best.agreeing.size();
    const auto try_from = [&](int shift) {
        drift_state trial{known.gain, known.slope - 2 * pi * shift / d_cells.size()};
        const auto after = descend(trial, shift ? at_witnesses(left_at(trial)) : before);
        if (const int echoes = after ? echoes_explained(before, *after) : 0; echoes > best.echoes)
            best = conclude(trial, echoes, *after);
    };
    if (agreeing < before.size())
        try_from(0);
    if (const int shift = 2 * best.agreeing.size() < before.size() ? best_shift() : 0)
        try_from(shift);
    return best;
}

} // namespace gr::isac::kernels
