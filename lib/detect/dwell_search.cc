// SPDX-License-Identifier: GPL-3.0-or-later
#include "dwell_search.h"
#include "front_end.h"

#include <algorithm>

namespace gr::isac::kernels {

namespace {

constexpr size_t max_components = 48;        // Bounds the time that a dwell full of clutter takes.
constexpr int max_refits = 60;               // The same, for close pairs, which converge slowly.
constexpr double rounding_floor = 1e-11;     // Of the strongest peak: single precision ends here.
constexpr double closest_resolutions = 0.35; // Closer fits trade ever larger opposite amplitudes.
constexpr double worth_a_refit = 0.02;       // In noise powers: it adds 1 % to a deviation.
constexpr double grid_margin = 0.95;         // Noise makes a peak narrower than a point's response.
constexpr double sunk = 0.8;     // Of the threshold: a refit moves a true peak by less than this.
constexpr double noisy_cell = 3; // In noise powers: more than chance gives as one cell's mean.

} // namespace

void dwell_search::prepare(const dwell& header)
{
    if (d_shape && d_shape->describes(header) && d_directions == header.count)
        return;
    d_shape = std::make_shared<point_response>(header, d_settings.range_fft);
    d_directions = header.count;
    d_law.emplace(d_settings, *d_shape, d_directions);
    const bool resolved = d_settings.peaks == "resolved";
    const int bins = resolved ? power_of_two_above(2 * header.symbols - 1) : d_settings.doppler_fft;
    if (!d_doppler || d_doppler->size() != bins)
        d_doppler.emplace(bins);
    d_grid_loss = grid_margin * square(d_shape->range_correlation(0.5) *
                                       d_shape->doppler_correlation(0.5 / bins));
}

double dwell_search::level(double power, int fitted) const
{
    if (d_settings.threshold == "paper")
        return std::max(d_settings.noise_psd_w_per_hz * d_settings.subcarrier_spacing_hz, d_floor);
    return std::max(d_noise.overall(power, fitted), d_floor);
}

double dwell_search::background_factor(const searched_dwell& found, double doppler) const
{
    const double added = found.header.background_noise;
    return added > 0 ? 1 + added * square(d_shape->doppler_correlation(doppler)) : 1;
}

void dwell_search::run(
    const dwell& header, const sample* z, double shared, searched_dwell& found, float* map_row)
{
    found.shape.reset();
    prepare(header);
    d_noise.measure(*d_shape, z);
    found.header = header;
    found.shape = d_shape;
    found.residual.assign(z, z + header.size());
    found.components.clear();
    const double rate = d_settings.false_alarms_per_map;
    const double spread = std::max(0.0, header.noise_spread) / header.symbols / header.subcarriers;
    found.threshold =
        d_settings.threshold == "paper"
            ? std::log(std::max(double(d_settings.range_cells()) * header.count / rate, 1.0))
            : d_law->threshold(rate, d_noise.samples(), spread, shared);
    if (d_settings.peaks == "resolved")
        resolve(found, map_row);
    else
        test_grid(found, map_row);
}

// The paper's map: of each direction, the Doppler column that holds the highest cell.
void dwell_search::test_grid(searched_dwell& found, float* map_row)
{
    const int cells = found.header.cells, guard = -found.header.first_cell;
    const int reported = d_settings.range_cells();
    d_map.resize(size_t(d_doppler->size()) * cells);
    d_doppler->run(found.residual.data(), found.header.symbols, cells, d_map.data());
    const auto peaks = d_doppler->peaks().begin() + guard;
    const auto top = std::max_element(peaks, peaks + reported);
    const int bin = d_doppler->peak_bins()[guard + (top - peaks)];
    const double doppler = std::remainder(double(bin) / d_doppler->size(), 1.0);
    const double symbols = d_shape->symbols_used();

    d_floor = rounding_floor * *top / symbols;
    found.noise = level(*top / symbols, 0);
    const double noise = found.noise * background_factor(found, doppler);
    for (int q = 0; q < reported; ++q) {
        map_row[q] = d_map[size_t(bin) * cells + guard + q] / float(symbols);
        if (map_row[q] > found.threshold * noise)
            found.components.push_back({double(guard + q), doppler, {}, map_row[q], noise});
    }
}

// Takes the strongest peak out of the profiles and looks again, so that sidelobes leave with it.
void dwell_search::resolve(searched_dwell& found, float* map_row)
{
    const int cells = found.header.cells, guard = -found.header.first_cell;
    const auto search = [&] { d_doppler->run(found.residual.data(), found.header.symbols, cells); };
    search();
    const auto& peaks = d_doppler->peaks();
    const float symbols = float(d_shape->symbols_used());
    for (int q = 0; q < d_settings.range_cells(); ++q)
        map_row[q] = peaks[guard + q] / symbols;
    d_floor = rounding_floor * *std::max_element(peaks.begin(), peaks.end()) / symbols;

    for (size_t round = 0; round < max_components && extract_next(found); ++round) {
        refit(found);
        d_noise.measure(*d_shape, found.residual.data());
        search();
    }
    found.noise = level(0, int(found.components.size()));
    mark_clutter(found);
}

//! A bound on one component's response at the other's place, with the nulls filled.
double dwell_search::coupling(const component& from, const component& to) const
{
    return 1 / (std::max(std::abs(from.cell - to.cell) / d_shape->resolution(), 1.0) *
                std::max(d_shape->doppler_distance(from.doppler, to.doppler), 1.0));
}

bool dwell_search::extract_next(searched_dwell& found)
{
    const auto& peaks = d_doppler->peaks();
    const int cells = int(peaks.size()), fitted = int(found.components.size());
    const double best_case = 1 / (d_shape->symbols_used() * d_grid_loss);
    const double top = *std::max_element(peaks.begin(), peaks.end()) * best_case;
    const double least = found.threshold * level(top, fitted) / best_case;
    d_candidates.clear();
    for (int q = 0; q < cells; ++q)
        if (peaks[q] > least && (q == 0 || peaks[q] > peaks[q - 1]) &&
            (q == cells - 1 || peaks[q] >= peaks[q + 1]))
            d_candidates.push_back(q);
    std::sort(d_candidates.begin(), d_candidates.end(),
              [&](int a, int b) { return peaks[a] > peaks[b]; });

    for (int q : d_candidates) {
        const double local = d_settings.threshold == "paper" ? 0 : d_noise.near(q, peaks);
        const auto passes = [&](component& point) {
            double leftover = 0;
            for (const component& other : found.components)
                leftover +=
                    front_end::shape_error * std::sqrt(other.power) * coupling(other, point);
            point.noise = std::max(level(point.power, fitted), local) *
                          background_factor(found, point.doppler);
            return point.power > found.threshold * point.noise + square(leftover);
        };
        component point{double(q),
                        double(d_doppler->peak_bins()[q]) / d_doppler->size(),
                        {},
                        peaks[q] * best_case};
        if (!passes(point))
            continue;
        point = d_shape->fit(found.residual.data(), point);
        if (!passes(point))
            continue;
        d_shape->add(point, -1, found.residual.data());
        if (point.power > found.threshold * jitter_level(found, point)) {
            found.components.push_back(point);
            return true;
        }
        d_shape->add(point, +1, found.residual.data());
    }
    return false;
}

// Phase noise spreads a strong echo evenly over Doppler. Returns what is left in the point's cell,
// as far as a stronger component at that range could have put it there.
double dwell_search::jitter_level(const searched_dwell& found, const component& point) const
{
    double most = 0, energy = 0;
    for (const component& other : found.components)
        most += square(front_end::phase_noise_rad) / d_shape->symbols_used() * other.power /
                square(std::max(std::abs(other.cell - point.cell) / d_shape->resolution(), 1.0));
    const int cells = d_shape->cells(), cell = std::clamp(int(point.cell + 0.5), 0, cells - 1);
    for (int m = 0; m < d_shape->symbols(); ++m)
        energy += std::norm(found.residual[size_t(m) * cells + cell]);
    // What the dwell's own noise leaves there was allowed for already.
    const double level = energy / std::max(d_shape->symbols_used() - 2, 1.0);
    return level > noisy_cell * point.noise ? std::min(level, most) : 0;
}

// Each component was fitted with the later ones still in the data, so fit in turn those that a
// change disturbs by more than the noise does.
void dwell_search::refit(searched_dwell& found)
{
    auto& points = found.components;
    sample* z = found.residual.data();
    std::vector<double> disturbance(points.size());
    const auto disturb = [&](size_t source, double amount) {
        for (size_t i = 0; i < points.size(); ++i)
            disturbance[i] += i == source ? 0 : amount * coupling(points[source], points[i]) / pi;
    };
    disturb(points.size() - 1, std::sqrt(points.back().power));
    const double noise = points.back().noise;

    for (int round = 0; round < max_refits; ++round) {
        const size_t i =
            std::max_element(disturbance.begin(), disturbance.end()) - disturbance.begin();
        if (square(disturbance[i]) < worth_a_refit * noise)
            break;
        const component before = points[i];
        d_shape->add(before, +1, z);
        points[i] = d_shape->fit(z, before);
        const bool merged = std::any_of(points.begin(), points.end(), [&](const component& other) {
            return &other != &points[i] &&
                   d_shape->distance(other, points[i]) < closest_resolutions;
        });
        if (merged)
            points[i] = before;
        d_shape->add(points[i], -1, z);
        disturbance[i] = 0;
        const double shift =
            std::hypot((points[i].cell - before.cell) * d_shape->range_spread(),
                       d_shape->doppler_distance(points[i].doppler, before.doppler));
        disturb(i, pi * (shift * std::sqrt(before.power) +
                         std::abs(std::sqrt(points[i].power) - std::sqrt(before.power))));
    }
}

// Extended clutter sits at one Doppler, or in a patch about a body, where the dwell's noise level
// does not show it.
void dwell_search::mark_clutter(searched_dwell& found)
{
    const bool calibrated = d_settings.threshold == "calibrated";
    for (component& point : found.components) {
        const double local =
            calibrated ? d_noise.near(std::clamp(int(point.cell), 0, d_shape->cells() - 1),
                                      d_doppler->peaks())
                       : 0;
        const double noise = std::max(found.noise, local) * background_factor(found, point.doppler);
        point.noise = noise;
        point.stands_out = point.power > sunk * found.threshold * noise;
        if (!calibrated)
            continue;
        const sample* left = found.residual.data();
        for (const clutter_level& clutter :
             {clutter_level::along_range(point, *d_shape, left),
              clutter_level::around(point, *d_shape, left, found.components)}) {
            if (!clutter.exceeds(noise))
                continue;
            point.noise = std::max(point.noise, clutter.power);
            point.stands_out &=
                point.power >
                clutter.power * d_law->threshold(d_settings.false_alarms_per_map, clutter.samples);
        }
    }
}

} // namespace gr::isac::kernels
