// SPDX-License-Identifier: GPL-3.0-or-later
#include "angle_fit.h"
#include "cfar.h"
#include "front_end.h"

#include <algorithm>
#include <numeric>

namespace gr::isac::kernels {

namespace {

constexpr size_t beams_fitted = 7; // The main lobe and the first sidelobes, a beamwidth apart.
constexpr double unlikely = 9;     // In log-likelihood below the best: once in 50,000.
constexpr double same_beam = 0.25; // A correlation over that of any sidelobe.
constexpr double alike = 0.85;     // Beams that share a noise add nothing above this correlation.
constexpr double tie_break = 1e-3; // Of the energy: enough to choose among equal grating lobes.
constexpr int coarse_trials = 161, fine_trials = 41; // The second grid is for a narrow posterior.

// The ceiling on an echo in another direction. It allows for a fading body and a fit between range
// cells by a factor, and for element errors up to a level that they pass once in 2,500 directions.
constexpr double fading = 1.15, scatter_deviations = 2.8;
// Of the peak. Real patterns are off by 1 % at least. Past 5 %, a misfit in the main lobe is more
// likely a second target.
constexpr double least_misfit = 0.01, most_misfit = 0.05;
// So many independent directions measure the element error to a factor of two, and then count as
// much as the assumed one.
constexpr double convincing = 6;

//! The angle, anywhere, that explains most of the energy and at least half of the seed.
double best_anywhere(const scan_patterns& patterns,
                     const std::vector<beam_reading>& readings,
                     size_t seed,
                     double seed_sine)
{
    const int points = patterns.points();
    std::vector<float> match(points), energy(points);
    const auto own = [&](const beam_reading& r) {
        const double excess = square(std::max(r.amplitude - r.others, 0.0)) - 2 * r.noise;
        return float(std::sqrt(std::max(excess, 0.0)) / readings[seed].amplitude);
    };
    for (const beam_reading& r : readings) {
        const float *gain = patterns.table(r.direction), amplitude = own(r);
        for (int i = 0; i < points; ++i) {
            match[i] += amplitude * gain[i];
            energy[i] += gain[i] * gain[i];
        }
    }
    const float *seed_gain = patterns.table(readings[seed].direction),
                seed_own = own(readings[seed]);
    const float most = *std::max_element(energy.begin(), energy.end());
    double best = 0, sine = seed_sine;
    for (int i = 0; i < points; ++i) {
        if (!(energy[i] > 1e-9f * most) || match[i] * seed_gain[i] < 0.5f * seed_own * energy[i])
            continue;
        // Where the evidence is even, prefer a weak target in the beams to a strong one outside.
        const double explained = square(match[i] * readings[seed].amplitude) / energy[i];
        const double score =
            explained * (1 - tie_break * std::abs(patterns.sine_at(i) - seed_sine)) +
            2 * readings[seed].noise * std::log(energy[i] / most);
        if (score > best) {
            best = score;
            sine = patterns.sine_at(i);
        }
    }
    return sine;
}

//! The fit to the few directions that see an angle best.
class local_fit
{
public:
    struct trial {
        double sine, amplitude, misfit, log_prior;
    };

    //! `element_error` is what the fit allows for, and `redundancy` is the dwells'.
    local_fit(const scan_patterns& patterns,
              const std::vector<beam_reading>& readings,
              size_t seed,
              double sine,
              double element_error,
              double redundancy)
        : d_patterns(patterns)
    {
        std::vector<std::pair<double, size_t>> ranked;
        for (size_t j = 0; j < readings.size(); ++j) {
            double gain = 0;
            for (double side : {-0.5, 0.0, 0.5})
                gain += patterns.gain(readings[j].direction, sine + side * patterns.beamwidth());
            ranked.emplace_back(j == seed ? -INFINITY : -gain, j);
        }
        std::sort(ranked.begin(), ranked.end());
        for (size_t i = 0; i < ranked.size() && d_readings.size() < beams_fitted; ++i) {
            const beam_reading& r = readings[ranked[i].second];
            const auto repeats = [&](const beam_reading& taken) {
                return patterns.correlation(taken.direction, r.direction) > alike;
            };
            const bool spare = d_readings.size() + ranked.size() - i > beams_fitted;
            if (redundancy <= 1 || !spare ||
                std::none_of(d_readings.begin(), d_readings.end(), repeats))
                d_readings.push_back(r);
        }

        const double peak = readings[seed].amplitude;
        for (beam_reading& r : d_readings) {
            double sharing = 0;
            for (const beam_reading& other : d_readings)
                sharing +=
                    redundancy > 1 ? square(patterns.correlation(r.direction, other.direction)) : 0;
            r.noise = r.noise * std::clamp(sharing, 1.0, std::max(redundancy, 1.0)) +
                      square(r.others) + square(front_end::pattern_error * peak);
        }
        const double scattered = element_error > 0 ? element_error * at(sine).amplitude : 0;
        for (beam_reading& r : d_readings)
            r.noise += square(scattered * patterns.scatter(r.direction, sine));
    }

    double freedom() const { return std::max(double(d_readings.size()) - 2, 1.0); }

    trial at(double sine) const
    {
        double gains[beams_fitted], match = 0, energy = 1e-300, misfit = 0;
        for (size_t j = 0; j < d_readings.size(); ++j) {
            const beam_reading& r = d_readings[j];
            gains[j] = d_patterns.gain(r.direction, sine);
            match +=
                std::sqrt(std::max(square(r.amplitude) - r.noise / 2, 0.0)) * gains[j] / r.noise;
            energy += square(gains[j]) / r.noise;
        }
        for (size_t j = 0; j < d_readings.size(); ++j) {
            const beam_reading& r = d_readings[j];
            // The mean of a noisy magnitude, nearly; its variance is half the noise power.
            const double mean = std::sqrt(square(match / energy * gains[j]) + r.noise / 2);
            misfit += square(r.amplitude - mean) / r.noise;
        }
        return {sine, match / energy, misfit, std::log(energy)};
    }

private:
    const scan_patterns& d_patterns;
    std::vector<beam_reading> d_readings;
};

//! The likelihood on a grid of angles that is fine enough for its width.
struct posterior {
    std::vector<local_fit::trial> trials;
    std::vector<double> scores;
    size_t best = 0;
    double step = 0;
    double excess = 1; //!< the misfit over the most that chance gives

    posterior(const local_fit& local, double low, double high)
    {
        for (int count : {coarse_trials, fine_trials}) {
            step = (high - low) / (count - 1);
            trials.clear();
            double least = INFINITY;
            for (int i = 0; i < count; ++i) {
                trials.push_back(local.at(low + i * step));
                least = std::min(least, trials.back().misfit);
            }
            // A misfit beyond chance means that the model is off, and widens the result to match.
            const double chance = local.freedom() + 2 * std::sqrt(2 * local.freedom());
            excess = std::max(2 * least / chance, 1.0);
            scores.clear();
            for (const auto& t : trials)
                scores.push_back(t.log_prior - t.misfit / excess);
            best = std::max_element(scores.begin(), scores.end()) - scores.begin();
            const auto likely = [&](double score) { return score > scores[best] - unlikely; };
            const auto first = std::find_if(scores.begin(), scores.end(), likely) - scores.begin();
            const auto last = scores.rend() - std::find_if(scores.rbegin(), scores.rend(), likely);
            if (last - first > fine_trials / 2)
                break;
            high = std::min(low + step * double(last), 1.0);
            low = std::max(low + step * double(first - 1), -1.0);
        }
    }

    angle_fit moments() const
    {
        double total = 0, mean = 0, second_moment = 0;
        for (size_t i = 0; i < trials.size(); ++i) {
            const double weight = std::exp(scores[i] - scores[best]);
            const double offset = trials[i].sine - trials[best].sine;
            total += weight;
            mean += weight * offset;
            second_moment += weight * square(offset);
        }
        mean /= total;
        const double variance = std::max(second_moment / total - square(mean), 0.0);
        return {trials[best].sine + mean,
                std::sqrt(variance + square(step) / 12),
                trials[best].amplitude,
                {},
                {}};
    }
};

/*!
 * The element error that an echo shows, by its misfit in all directions. That error fills every
 * direction, and a second target only a few, so the median tells them apart.
 */
struct measured_error {
    double value = 0;
    double elsewhere = 0;  //!< the same outside the beam that fits worst, which may hold a target
    double directions = 0; //!< how many rise far enough over the noise to show it

    measured_error(const scan_patterns& patterns,
                   const std::vector<beam_reading>& readings,
                   const local_fit::trial& echo)
    {
        constexpr double median_in_phase = 0.477; // of |Re x|, for a complex Gaussian x of RMS 1
        std::vector<float> errors, others;
        std::vector<int> read;
        for (const beam_reading& r : readings) {
            const double unit = echo.amplitude * patterns.scatter(r.direction, echo.sine);
            const double blur = std::sqrt(r.noise) + r.others;
            if (!(median_in_phase * front_end::usual_element_error * unit > blur))
                continue;
            const double misfit =
                r.amplitude - echo.amplitude * patterns.gain(r.direction, echo.sine);
            errors.push_back(
                float(std::sqrt(std::max(square(misfit) - 2 * square(blur), 0.0)) / unit));
            read.push_back(r.direction);
        }
        directions = double(errors.size());
        if (errors.size() <= beams_fitted / 2)
            return;
        const int worst = read[std::max_element(errors.begin(), errors.end()) - errors.begin()];
        for (size_t i = 0; i < errors.size(); ++i)
            if (patterns.correlation(read[i], worst) < same_beam)
                others.push_back(errors[i]);
        const auto of = [&](std::vector<float>& some) {
            return std::min(median(some) / median_in_phase, front_end::worst_element_error);
        };
        value = of(errors);
        elsewhere = others.empty() ? value : of(others);
    }
};

/*!
 * The deviation of sin θ that phase errors cause. Their slope along an array turns all its beams
 * alike, so no misfit shows it. Each array counts by the curvature of its beam.
 */
double pointing_error(const antenna_arrays& arrays, double phase_error_rad)
{
    double curvature = 0, variance = 0;
    for (double elements : {arrays.tx_elements, arrays.rx_elements}) {
        curvature += (square(elements) - 1) / 12;
        variance += (square(elements) - 1) / 12 / elements;
    }
    return phase_error_rad * std::sqrt(variance) / curvature /
           (2 * pi * arrays.spacing_wavelengths);
}

} // namespace

angle_fit fit_angle(const detector_settings& settings,
                    const scan_patterns& patterns,
                    const std::vector<beam_reading>& readings,
                    size_t seed,
                    const dwell& seed_header)
{
    const double start =
        best_anywhere(patterns, readings, seed, std::sin(radians(seed_header.angle_deg)));
    const auto fit_with = [&](double element_error) {
        return posterior({patterns, readings, seed, start, element_error, seed_header.redundancy},
                         std::max(start - patterns.beamwidth(), -1.0),
                         std::min(start + patterns.beamwidth(), 1.0));
    };
    const double stated =
        front_end::element_error(settings.gain_error_db, settings.phase_error_deg);
    posterior angles = fit_with(stated);
    const measured_error measured(patterns, readings, angles.trials[angles.best]);
    if (measured.value > stated)
        angles = fit_with(measured.value);

    angle_fit fit = angles.moments();
    // Amplitudes do not tell errors of phase from those of gain, and phase is the worse kept.
    const double phase_error_rad =
        measured.value > stated ? measured.value : radians(settings.phase_error_deg);
    fit.sine_deviation =
        std::hypot(fit.sine_deviation, pointing_error(settings, phase_error_rad) / std::sqrt(2));

    const local_fit::trial& best = angles.trials[angles.best];
    for (const beam_reading& r : readings)
        fit.expected.push_back(best.amplitude * patterns.gain(r.direction, best.sine));
    fit.ceiling = fit.expected;
    for (size_t i = 0; i < angles.trials.size(); i += 3)
        if (const auto& t = angles.trials[i];
            angles.scores[i] > angles.scores[angles.best] - unlikely / 2)
            for (size_t j = 0; j < readings.size(); ++j)
                fit.ceiling[j] = std::max(
                    fit.ceiling[j], t.amplitude * patterns.gain(readings[j].direction, t.sine));

    const double peak = readings[seed].amplitude;
    const double noise = readings[seed].noise + square(front_end::pattern_error * peak);
    const double misfit =
        std::clamp(angles.excess > 1 ? scatter_deviations * std::sqrt(angles.excess * noise) : 0,
                   least_misfit * peak, most_misfit * peak);
    const double assumed = stated > 0 ? stated : front_end::usual_element_error;
    const double evidence =
        std::min(measured.directions, settings.tx_elements + settings.rx_elements - 2.0);
    const double doubt = 1 / (1 + square(evidence / convincing));
    const double likely_error =
        std::sqrt(doubt * square(assumed) + (1 - doubt) * square(measured.elsewhere));
    for (size_t j = 0; j < readings.size(); ++j) {
        const double scatter =
            likely_error * best.amplitude * patterns.scatter(readings[j].direction, best.sine);
        fit.ceiling[j] = std::max(fading * fit.ceiling[j] + misfit,
                                  fit.ceiling[j] + scatter_deviations * scatter);
    }
    fit.skirt =
        measured.value * peak / std::sqrt(std::max(settings.tx_elements, settings.rx_elements));
    return fit;
}

} // namespace gr::isac::kernels
