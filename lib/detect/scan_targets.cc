// SPDX-License-Identifier: GPL-3.0-or-later
#include "scan_targets.h"
#include "angle_fit.h"
#include "model/measurement.h"

#include <algorithm>

namespace gr::isac::kernels {

namespace {

// Peaks nearer than this many resolutions are one scatterer; at a whole one they are two.
constexpr double same_peak = 0.7;
constexpr double unknown_speed_mps = 1e3;

struct target {
    size_t seed; //!< the direction of its strongest component
    const component* peak;
    std::vector<const component*> matches; //!< in each direction, or null
    std::vector<beam_reading> readings;
    angle_fit angle;
};

class resolver
{
public:
    resolver(const detector_settings& settings,
             const std::vector<const searched_dwell*>& scan,
             const scan_patterns* patterns)
        : d_settings(settings), d_scan(scan), d_patterns(scan.size() > 1 ? patterns : nullptr)
    {
    }

    void consider(size_t direction, const component& point)
    {
        double explained = 0;
        for (const target& known : d_targets)
            explained += known.angle.ceiling[direction] * overlap(known, direction, point);
        const double margin = std::sqrt(d_scan[direction]->threshold * point.noise);
        if (explained > 0 && std::sqrt(point.power) < explained + margin)
            return;
        d_targets.push_back(read(direction, point));
        locate(d_targets.back());
    }

    std::vector<detection> finish()
    {
        for (target& known : d_targets) // Each now allows for the weaker ones on its ring too.
            if (std::any_of(&known + 1, d_targets.data() + d_targets.size(),
                            [&](const target& later) {
                                return overlap(known, later.seed, *later.peak) > 0;
                            }))
                locate(known);
        std::vector<detection> detections;
        for (const target& known : d_targets) {
            const double cell = known.peak->cell + d_scan[known.seed]->header.first_cell;
            if (cell > -0.5 * shape().resolution() && cell < d_settings.range_cells() - 0.5)
                detections.push_back(measure(known));
        }
        return detections;
    }

private:
    point_response& shape() const { return *d_scan.front()->shape; }

    //! Cells that a target moves between its seed's dwell and another.
    double migration(const target& known, size_t direction) const
    {
        const double elapsed_s =
            d_scan[direction]->header.time_s - d_scan[known.seed]->header.time_s;
        const double speed_mps =
            -known.peak->doppler * d_settings.wavelength_m() / (2 * d_settings.symbol_s());
        return speed_mps * elapsed_s / d_settings.range_cell_m(d_settings.range_fft);
    }

    //! In resolutions. A Doppler may be aliased or noisy, so anywhere along the migration counts.
    double distance(const target& known, size_t direction, const component& point) const
    {
        const double moved = migration(known, direction), offset = point.cell - known.peak->cell;
        const double nearest = std::clamp(offset, std::min(moved, 0.0), std::max(moved, 0.0));
        return std::hypot((offset - nearest) / shape().resolution(),
                          shape().doppler_distance(point.doppler, known.peak->doppler));
    }

    double overlap(const target& known, size_t direction, const component& point) const
    {
        return std::clamp((1 - distance(known, direction, point)) / (1 - same_peak), 0.0, 1.0);
    }

    target read(size_t seed, const component& peak) const
    {
        target found{seed, &peak, {}, {}, {}};
        for (size_t j = 0; j < d_scan.size(); ++j) {
            const component* match = j == seed ? &peak : nullptr;
            double nearest = j == seed ? 0 : same_peak;
            for (const component& point : d_scan[j]->components)
                if (const double apart = distance(found, j, point); apart < nearest) {
                    nearest = apart;
                    match = &point;
                }
            const double power =
                match
                    ? match->power
                    : d_scan[seed]->shape->power_at(d_scan[j]->residual.data(),
                                                    peak.cell + migration(found, j), peak.doppler);
            // A silent direction has no noise to weigh its reading by.
            const double noise =
                std::max(match ? match->noise : d_scan[j]->noise, 1e-12 * peak.power);
            found.matches.push_back(match);
            found.readings.push_back({d_scan[j]->header.index, std::sqrt(power), noise});
        }
        return found;
    }

    void locate(target& found) const
    {
        for (beam_reading& reading : found.readings)
            reading.others = 0;
        for (const target& other : d_targets) {
            const double share = &other == &found ? 0 : overlap(other, found.seed, *found.peak);
            for (size_t j = 0; share > 0 && j < d_scan.size(); ++j)
                found.readings[j].others += share * other.angle.expected[j];
        }
        if (d_patterns) {
            found.angle = fit_angle(*d_patterns, found.readings, found.seed,
                                    std::sin(radians(d_scan[found.seed]->header.angle_deg)));
            return;
        }
        found.angle = {};
        for (const beam_reading& reading : found.readings) {
            found.angle.expected.push_back(reading.amplitude);
            found.angle.ceiling.push_back(reading.amplitude);
        }
    }

    //! What one direction says of a target, with other echoes counted as noise.
    detection part(const target& found, size_t j) const
    {
        component point = *found.matches[j];
        const double unexplained = square(found.readings[j].amplitude - found.angle.expected[j]);
        point.noise +=
            square(found.readings[j].others) + std::max(unexplained - 4 * point.noise, 0.0);
        double crowding = 1; // Joint fits lose accuracy as the inverse fourth power of distance.
        for (const component& other : d_scan[j]->components)
            if (&other != found.matches[j])
                crowding +=
                    0.5 /
                    square(square((other.cell - point.cell) / shape().resolution()) +
                           square(shape().doppler_distance(other.doppler, point.doppler)) + 1e-3);
        point.noise *= crowding;
        return detection_of(d_settings, *d_scan[j], point);
    }

    detection measure(const target& found) const
    {
        const detection seed = part(found, found.seed);
        detection result = detection_of(d_settings, *d_scan[found.seed], *found.peak);
        double total = 0, range_m = 0, time_s = 0, speed_mps = 0;
        for (size_t j = 0; j < d_scan.size(); ++j) {
            if (!found.matches[j])
                continue;
            const detection one = part(found, j);
            const double elapsed_s = one.time_s - seed.time_s;
            const double disagreement =
                one.range_m - seed.range_m - seed.radial_velocity_mps * elapsed_s;
            const double faster_mps = one.radial_velocity_mps - seed.radial_velocity_mps;
            if (std::abs(disagreement) > 4 * std::hypot(one.range_std_m, seed.range_std_m) ||
                std::abs(faster_mps) >
                    4 * std::hypot(one.radial_velocity_std_mps, seed.radial_velocity_std_mps))
                continue;
            const double weight = square(seed.range_std_m / one.range_std_m);
            total += weight;
            range_m += weight * one.range_m;
            time_s += weight * elapsed_s;
            speed_mps += weight * one.radial_velocity_mps;
        }
        result.range_m = std::max(range_m / total, 0.0);
        result.time_s = seed.time_s + time_s / total;
        result.radial_velocity_mps = speed_mps / total;
        result.range_std_m = seed.range_std_m / std::sqrt(total);
        result.radial_velocity_std_mps = seed.radial_velocity_std_mps / std::sqrt(total);
        if (d_patterns) {
            const double sine = std::clamp(found.angle.sine, -1.0, 1.0);
            const double deviation = found.angle.sine_deviation;
            result.angle_deg = degrees(std::asin(sine));
            result.angle_std_deg = degrees(deviation / std::sqrt(1 - square(sine) + deviation));
        }
        return result;
    }

    const detector_settings& d_settings;
    const std::vector<const searched_dwell*>& d_scan;
    const scan_patterns* d_patterns;
    std::vector<target> d_targets;
};

} // namespace

detection
detection_of(const detector_settings& settings, const searched_dwell& found, const component& point)
{
    const point_response& shape = *found.shape;
    const double cell_m = settings.range_cell_m(settings.range_fft);
    const double cycle_mps = settings.wavelength_m() / (2 * settings.symbol_s());
    // The Cramér-Rao bound, in radians of each spread, with a floor for single precision.
    const double error = std::sqrt(point.noise / (2 * point.power) + 1e-8);
    detection result;
    result.time_s = middle_s(found.header, settings);
    result.range_m = (point.cell + found.header.first_cell) * cell_m;
    result.range_std_m = std::min(cell_m * error / shape.range_spread(), 1e9);
    result.power = point.power;
    result.snr_db = 10 * std::log10(point.power / found.noise);
    const bool has_doppler = shape.doppler_spread() > 0;
    result.radial_velocity_mps = has_doppler ? 0.0 - point.doppler * cycle_mps : 0;
    result.radial_velocity_std_mps =
        has_doppler ? cycle_mps * error / shape.doppler_spread() : unknown_speed_mps;
    if (!settings.range_only()) {
        const int elements = std::max(settings.tx_elements, settings.rx_elements);
        result.angle_deg = found.header.angle_deg;
        result.angle_std_deg =
            degrees(std::min(0.4 / (elements * settings.spacing_wavelengths *
                                    std::abs(std::cos(radians(found.header.angle_deg)))),
                             1.0));
    }
    return result;
}

std::vector<detection> resolve_targets(const detector_settings& settings,
                                       const std::vector<const searched_dwell*>& scan,
                                       const scan_patterns* patterns)
{
    std::vector<std::pair<size_t, const component*>> peaks;
    for (size_t j = 0; j < scan.size(); ++j)
        for (const component& point : scan[j]->components)
            peaks.emplace_back(j, &point);
    std::stable_sort(peaks.begin(), peaks.end(), [](const auto& a, const auto& b) {
        return a.second->power > b.second->power;
    });
    resolver targets(settings, scan, patterns);
    for (const auto& [direction, point] : peaks)
        targets.consider(direction, *point);
    return targets.finish();
}

} // namespace gr::isac::kernels
