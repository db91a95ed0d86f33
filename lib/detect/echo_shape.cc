// SPDX-License-Identifier: GPL-3.0-or-later
#include "echo_shape.h"
#include "front_end.h"

#include <algorithm>

namespace gr::isac::kernels {

namespace {

// In resolutions. CLEAN fills an echo with components about one apart, so three or more count as
// scatterers of their own only if all are clearly further apart than that.
constexpr double distinct = 1.25;
// The ripple of phase that a taper may leave, over that of gain; and that noise may add. A weaker
// scatterer leaves 0.15 or more at same_peak, and 0.4 from one resolution on.
constexpr double gain_alone = 0.02, mostly_gain = 0.15;
// Two points imitate a taper that deep to -40 dB at best, unless it is just half a cosine.
constexpr double deep_taper = 0.9, exact_pair = 1e-4;
constexpr double deepest_taper = 1.5; // A Hann window's 1.2, as noise can widen it.
// In noise powers: what four probes pass once in 400 times, and a level that is not the noise's.
constexpr double left_by_chance = 12, cluttered = 2;
// Of a sideband's amplitude. Noise mirrors a peak at the threshold that well once in 300 times.
constexpr double least_mirror = 0.6;
// Probes at one and two resolutions give four real numbers of phase ripple, and the fit took one.
constexpr double ripple_terms = 1.5;
// A scatterer too near to resolve tilts the band as much as it moves the peak, on average. A shift
// of ε resolutions is that of a noise of 2π²ε²/3, and such a tilt puts 2.5 ε² into the probes.
constexpr double shift_of_a_tilt = 2 * pi * pi / 3 / 2.5;
constexpr double ripple_by_chance = 6; // In noise powers: once in 140 times.
// Each further bounce is at least 4.5 dB weaker. Its fit is trusted from half a resolution on, if
// it leaves 6 dB less than the ripple of phase that one point does.
constexpr double following = 0.35, least_apart = 0.5, far_better = 0.25;
// A peak under a Hann window is 2.6 times as blunt as a point's, and its fit converges that slowly.
constexpr int blunt_rounds = 3;
constexpr double bluntest = 4;

/*!
 * What a point leaves beside itself along one axis, as energies. A ripple of gain across the band
 * leaves conjugate amplitudes on both sides, and cannot move the peak. A ripple of phase can.
 */
struct ripple {
    double gain = 0, phase = 0;
    double tilt = 0; //!< the odd part of `gain`

    ripple(point_response& shape,
           const sample* left,
           const component& point,
           double cells,
           double cycles)
    {
        const auto carrier =
            std::polar(1.0, -std::arg(shape.at_mid_band(point.amplitude, point.cell)));
        const auto probe = [&](double steps) {
            const double cell = point.cell + steps * cells;
            const sample amplitude = shape.amplitude_at(left, cell, point.doppler + steps * cycles);
            return shape.at_mid_band(amplitude, cell) * carrier;
        };
        for (double steps = 1; steps <= echo_reach && steps * cycles < 0.5 && cells + cycles > 0;
             ++steps) {
            const auto above = probe(steps), below = std::conj(probe(-steps));
            gain += std::norm(above + below) / 2 * shape.symbols_used();
            tilt += square((above + below).imag()) / 2 * shape.symbols_used();
            phase += std::norm(above - below) / 2 * shape.symbols_used();
        }
    }

    double misfit(double noise) const
    {
        return std::max(phase - ripple_by_chance * noise, 0.0) / ripple_terms;
    }

    double hidden_shift(double noise) const
    {
        return std::max(tilt - ripple_by_chance * noise, 0.0) * shift_of_a_tilt;
    }
};

//! Measures the echo's misfit in what it `left`. Returns whether that is a ripple of gain alone.
bool measure_misfit(point_response& shape, const sample* left, echo& found)
{
    const ripple in_range(shape, left, found.centre, shape.resolution(), 0);
    const ripple in_doppler(shape, left, found.centre, 0, shape.doppler_resolution());
    found.range_misfit = in_range.misfit(found.centre.noise);
    found.doppler_misfit = in_doppler.misfit(found.centre.noise);
    found.range_hidden = in_range.hidden_shift(found.centre.noise);
    const double gain = in_range.gain + in_doppler.gain,
                 by_chance = ripple_by_chance * found.centre.noise;
    return in_range.phase + in_doppler.phase <
           gain_alone * gain + std::min(by_chance, mostly_gain * gain);
}

std::vector<const component*> parts_near(const searched_dwell& found,
                                         const component& centre,
                                         const component& peak,
                                         const component_filter& unclaimed)
{
    std::vector<const component*> parts{&peak};
    for (const component& other : found.components)
        if (&other != &peak && found.shape->distance(other, centre) < echo_reach &&
            unclaimed(other))
            parts.push_back(&other);
    std::sort(parts.begin() + 1, parts.end(), [](auto* a, auto* b) { return a->power > b->power; });
    return parts;
}

bool crowded(const point_response& shape, const std::vector<const component*>& parts)
{
    for (size_t i = 0; parts.size() > 2 && i < parts.size(); ++i)
        for (size_t j = 0; j < i; ++j)
            if (shape.distance(*parts[i], *parts[j]) < distinct)
                return true;
    return false;
}

//! The energy that CLEAN has left beside an echo, along the worse axis.
double left_beside(const searched_dwell& found, const component& centre)
{
    point_response& shape = *found.shape;
    const ripple in_range(shape, found.residual.data(), centre, shape.resolution(), 0);
    const ripple in_doppler(shape, found.residual.data(), centre, 0, shape.doppler_resolution());
    return std::max(in_range.gain + in_range.phase, in_doppler.gain + in_doppler.phase);
}

//! Whether two equal points, which look like a taper, make one that no front end has.
bool is_true_pair(const point_response& shape, const echo& merged, bool exact)
{
    if (merged.parts.size() != 2 || 4 * merged.parts[1]->power < merged.parts[0]->power)
        return false;
    const component &a = *merged.parts[0], &b = *merged.parts[1];
    const auto between =
        shape.at_mid_band(a.amplitude, a.cell) / shape.at_mid_band(b.amplitude, b.cell);
    // From 1 on, their sum has a null within the band.
    const double depth = shape.distance(a, b) + std::abs(std::arg(between)) / pi;
    return shape.distance(a, b) > same_peak && depth > (exact ? deep_taper : deepest_taper);
}

//! The curvature of a point's peak over that of the peak in `z`, along one axis.
double bluntness(
    point_response& shape, const sample* z, const component& peak, double cells, double cycles)
{
    constexpr double step = 0.25; // resolutions
    double ideal = 0, real = 0;
    for (double side : {-step, step}) {
        const double cell = peak.cell + side * cells, doppler = peak.doppler + side * cycles;
        ideal += std::abs(peak.amplitude) - std::abs(shape.response(peak, cell, doppler));
        real += std::abs(peak.amplitude) - std::abs(shape.amplitude_at(z, cell, doppler));
    }
    return cells + cycles > 0 && ideal > real ? ideal / std::max(real, ideal / bluntest) : 1;
}

//! Fits one point in the place of the echo's parts. Returns the profiles less that point.
std::vector<sample> merge_parts(const searched_dwell& found, echo& merged)
{
    point_response& shape = *found.shape;
    std::vector<sample> left = found.residual;
    for (const component* part : merged.parts)
        shape.add(*part, +1, left.data());
    for (int round = 0; round < blunt_rounds; ++round)
        merged.centre = shape.fit(left.data(), merged.centre);
    merged.range_bluntness = bluntness(shape, left.data(), merged.centre, shape.resolution(), 0);
    merged.doppler_bluntness =
        bluntness(shape, left.data(), merged.centre, 0, shape.doppler_resolution());
    shape.add(merged.centre, -1, left.data());
    double energy = 0;
    for (size_t i = 0; i < left.size(); ++i)
        energy += std::norm(left[i] - found.residual[i]);
    merged.spread =
        std::sqrt(std::min(energy / shape.cells_per_sample() / merged.centre.power, 1.0));
    return left;
}

//! Whether the parts are scatterers of their own: apart, and all that there is.
bool are_points(const searched_dwell& found, const echo& merged, bool gain_only)
{
    const point_response& shape = *found.shape;
    const auto& parts = merged.parts;
    const double unexplained = left_beside(found, merged.centre);
    const bool exact = unexplained < exact_pair * merged.centre.power;
    const bool at_noise =
        unexplained < left_by_chance * found.noise && parts[0]->noise < cluttered * found.noise;
    if (!exact && !(at_noise && shape.distance(*parts[0], *parts[1]) > same_peak))
        return false;
    return !crowded(shape, parts) && (!gain_only || is_true_pair(shape, merged, exact));
}

//! Whether the strongest part is a point with weaker ones beside it, as over a reflecting ground.
bool leads(const searched_dwell& found, const echo& merged)
{
    const component& peak = *merged.parts.front();
    const auto follows = [&](const component* other) {
        return other->power < following * peak.power &&
               found.shape->distance(*other, peak) > least_apart;
    };
    const auto strong = [&](const component* other) {
        return other->power > square(following) * merged.parts[1]->power;
    };
    return std::all_of(merged.parts.begin() + 1, merged.parts.end(), follows) &&
           std::none_of(merged.parts.begin() + 2, merged.parts.end(), strong) &&
           left_beside(found, merged.centre) < far_better * merged.range_misfit;
}

} // namespace

echo gather_echo(const searched_dwell& found,
                 const component& peak,
                 const component_filter& unclaimed,
                 bool band_tapered)
{
    point_response& shape = *found.shape;
    echo point{peak, {&peak}}, merged{peak, parts_near(found, peak, peak, unclaimed)};
    if (merged.extended()) {
        std::vector<sample> left = merge_parts(found, merged);
        if (auto parts = parts_near(found, merged.centre, peak, unclaimed); parts != merged.parts) {
            merged.parts = std::move(parts);
            left = merge_parts(found, merged);
        }
        const bool gain_only = measure_misfit(shape, left.data(), merged);
        merged.tapered = gain_only && crowded(shape, merged.parts);
        if (merged.extended() && (band_tapered || !are_points(found, merged, gain_only))) {
            if (band_tapered || !leads(found, merged))
                return merged;
            point.parts = merged.parts;
            point.spread = merged.spread;
        }
    }
    measure_misfit(shape, found.residual.data(), point);
    for (const component* other : merged.parts) {
        const double apart = shape.distance(*other, peak);
        // A joint fit this close takes up what is too weak to be found, and leaves no sign of it.
        if (other != &peak && apart < 1)
            point.range_misfit =
                std::max(point.range_misfit,
                         square(front_end::shape_error) * peak.power * (1 + crowding(apart)));
    }
    return point;
}

double
amplitude_with(const searched_dwell& found, const component& place, const component_filter& counts)
{
    point_response& shape = *found.shape;
    sample sum = shape.amplitude_at(found.residual.data(), place.cell, place.doppler);
    for (const component& point : found.components)
        if (counts(point))
            sum += shape.response(point, place.cell, place.doppler);
    return std::abs(sum) * std::sqrt(shape.symbols_used());
}

bool is_sideband(const searched_dwell& found,
                 const component& point,
                 const component& carrier,
                 double ceiling)
{
    const point_response& shape = *found.shape;
    const double amplitude = std::sqrt(point.power), apart = shape.distance(point, carrier);
    const double cells = point.cell - carrier.cell;
    const double cycles = std::remainder(point.doppler - carrier.doppler, 1.0);
    const double in_range = std::abs(cells) / shape.resolution();
    const bool on_an_axis = in_range < 1 || (in_range < front_end::farthest_sideband &&
                                             shape.doppler_distance(cycles, 0) < 1);
    if (amplitude > front_end::strongest_sideband * ceiling || apart < same_peak || !on_an_axis)
        return false;
    // Gain and phase that ripple together make unequal pairs, so look about the mirror too.
    for (double further : {0.0, same_peak, -same_peak}) {
        const double scale = 1 + further / apart;
        const component mirror{carrier.cell - scale * cells, carrier.doppler - scale * cycles, {}};
        const auto of_its_size = [&](const component& other) {
            return &other != &point && shape.distance(other, mirror) < 1 &&
                   other.power * square(square(least_mirror)) < point.power;
        };
        if (apart + further >= 1 &&
            amplitude_with(found, mirror, of_its_size) > least_mirror * amplitude)
            return true;
    }
    return false;
}

} // namespace gr::isac::kernels
