// SPDX-License-Identifier: GPL-3.0-or-later
#include "angle_fit.h"
#include "dsp/math.h"

#include <algorithm>
#include <numeric>

namespace gr::isac::kernels {

namespace {

constexpr size_t beams_fitted = 7;
constexpr double pattern_error = 0.003; // of the peak amplitude: the least that a fit assumes
constexpr double unlikely = 9;          // in log-likelihood below the best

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
        const double score = explained * (1 - 1e-3 * std::abs(patterns.sine_at(i) - seed_sine)) +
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

    local_fit(const scan_patterns& patterns,
              const std::vector<beam_reading>& readings,
              size_t seed,
              double sine)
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
        ranked.resize(std::min(ranked.size(), beams_fitted));
        for (const auto& entry : ranked) {
            beam_reading r = readings[entry.second];
            r.noise += square(r.others) + square(pattern_error * readings[seed].amplitude);
            d_readings.push_back(r);
        }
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

} // namespace

angle_fit fit_angle(const scan_patterns& patterns,
                    const std::vector<beam_reading>& readings,
                    size_t seed,
                    double seed_sine)
{
    const double start = best_anywhere(patterns, readings, seed, seed_sine);
    const local_fit local(patterns, readings, seed, start);

    double low = std::max(start - patterns.beamwidth(), -1.0);
    double high = std::min(start + patterns.beamwidth(), 1.0);
    std::vector<local_fit::trial> trials;
    std::vector<double> scores;
    double step = 0, excess = 1;
    size_t best = 0;
    for (int count : {161, 41}) {
        step = (high - low) / (count - 1);
        trials.clear();
        double least = INFINITY;
        for (int i = 0; i < count; ++i) {
            trials.push_back(local.at(low + i * step));
            least = std::min(least, trials.back().misfit);
        }
        // A misfit beyond chance means that the model is off, and widens the result to match.
        excess = std::max(2 * least / (local.freedom() + 2 * std::sqrt(2 * local.freedom())), 1.0);
        scores.clear();
        for (const auto& t : trials)
            scores.push_back(t.log_prior - t.misfit / excess);
        best = std::max_element(scores.begin(), scores.end()) - scores.begin();
        const auto likely = [&](double score) { return score > scores[best] - unlikely; };
        const auto first = std::find_if(scores.begin(), scores.end(), likely) - scores.begin();
        const auto last = scores.rend() - std::find_if(scores.rbegin(), scores.rend(), likely);
        if (last - first > 20)
            break;
        high = std::min(low + step * double(last), 1.0);
        low = std::max(low + step * double(first - 1), -1.0);
    }

    angle_fit fit;
    double total = 0, second_moment = 0;
    for (size_t i = 0; i < trials.size(); ++i) {
        const double weight = std::exp(scores[i] - scores[best]), offset = trials[i].sine - start;
        total += weight;
        fit.sine += weight * offset;
        second_moment += weight * square(offset);
    }
    fit.sine /= total;
    fit.sine_deviation =
        std::sqrt(std::max(second_moment / total - square(fit.sine), 0.0) + square(step) / 12);
    fit.sine += start;

    for (const beam_reading& r : readings)
        fit.expected.push_back(trials[best].amplitude *
                               patterns.gain(r.direction, trials[best].sine));
    fit.ceiling = fit.expected;
    for (size_t i = 0; i < trials.size(); i += 3)
        if (scores[i] > scores[best] - unlikely / 2)
            for (size_t j = 0; j < readings.size(); ++j)
                fit.ceiling[j] = std::max(fit.ceiling[j],
                                          trials[i].amplitude *
                                              patterns.gain(readings[j].direction, trials[i].sine));
    // Real patterns are off by 1 % at least. Past 5 %, a misfit is more likely a second target.
    const double peak = readings[seed].amplitude;
    const double misfit =
        excess > 1 ? 3 * std::sqrt(excess * (readings[seed].noise + square(pattern_error * peak)))
                   : 0;
    for (double& most : fit.ceiling)
        most = 1.15 * most + std::clamp(misfit, 0.01 * peak, 0.05 * peak);
    return fit;
}

} // namespace gr::isac::kernels
