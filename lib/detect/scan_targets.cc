// SPDX-License-Identifier: GPL-3.0-or-later
#include "scan_targets.h"
#include "angle_fit.h"
#include "echo_shape.h"
#include "front_end.h"
#include "model/measurement.h"

#include <algorithm>

namespace gr::isac::kernels {

namespace {

constexpr double unknown_speed_mps = 1e3;
constexpr double outlier_deviations = 4; // A direction that disagrees by more holds something else.
constexpr double least_noise = 1e-12;    // Of a target's power: single precision ends here.

struct target {
    size_t seed; //!< the direction of its strongest component
    kernels::echo echo;
    std::vector<const component*> matches; //!< in each direction, or null
    std::vector<beam_reading> readings;
    angle_fit angle;
    bool reported = true; //!< if not, it is left over from another, and kept to explain its like
};

//! 1 up to an echo's reach, and 0 from one resolution further.
double within_reach(double resolutions)
{
    return std::clamp(echo_reach + 1 - resolutions, 0.0, 1.0);
}

//! The power that a dwell sends, or that its steering vector would.
double sent_power(const dwell& header, const antenna_arrays& arrays)
{
    double power = 0;
    for (const sample& weight : header.tx_weights)
        power += std::norm(weight);
    return header.tx_weights.empty() ? arrays.tx_elements : power;
}

//! From the periodogram to one cell of the input.
double cell_power_db(double power, const searched_dwell& found)
{
    return 10 * std::log10(power / found.header.subcarriers / found.shape->symbols_used());
}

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
        if (!point.stands_out || explained(direction, point))
            return;
        const bool reported = !left_over(direction, point);
        const auto unclaimed = [&](const component& other) { return !explained(direction, other); };
        const bool tapered = !d_targets.empty() && d_targets.front().echo.tapered;
        const echo seen = gather_echo(*d_scan[direction], point, unclaimed, tapered);
        if (seen.extended() && explained(direction, seen.centre))
            return;
        d_targets.push_back(read(direction, seen));
        d_targets.back().reported = reported;
        locate(d_targets.back());
    }

    std::vector<detection> finish()
    {
        for (target& known : d_targets) // Each now allows for the weaker ones on its ring too.
            if (std::any_of(&known + 1, d_targets.data() + d_targets.size(),
                            [&](const target& later) {
                                return overlap(known, later.seed, later.echo.centre) > 0;
                            }))
                locate(known);
        std::vector<detection> detections;
        for (const target& known : d_targets) {
            const double cell = known.echo.centre.cell + d_scan[known.seed]->header.first_cell;
            if (known.reported && cell > -0.5 * shape().resolution() &&
                cell < d_settings.range_cells() - 0.5)
                detections.push_back(measure(known));
        }
        std::stable_sort(detections.begin(), detections.end(),
                         [](const detection& a, const detection& b) { return a.power > b.power; });
        return detections;
    }

private:
    point_response& shape() const { return *d_scan.front()->shape; }

    //! Where a target is by the time of another direction's dwell.
    component moved(const target& known, size_t direction) const
    {
        component point = known.echo.centre;
        const double elapsed_s =
            d_scan[direction]->header.time_s - d_scan[known.seed]->header.time_s;
        const double speed_mps =
            rate_of(point.doppler / d_settings.symbol_s(), d_settings.wavelength_m());
        point.cell += speed_mps * elapsed_s / d_settings.range_cell_m(d_settings.range_fft);
        return point;
    }

    //! In resolutions. A Doppler may be aliased or noisy, so anywhere along the migration counts.
    double distance(const target& known, size_t direction, const component& point) const
    {
        component nearest = moved(known, direction);
        const double from = known.echo.centre.cell, to = nearest.cell;
        nearest.cell = std::clamp(point.cell, std::min(from, to), std::max(from, to));
        return shape().distance(point, nearest);
    }

    //! The share of a target's amplitude that can stand at a component's place.
    double overlap(const target& known, size_t direction, const component& point) const
    {
        const double apart = distance(known, direction, point);
        return std::max(std::clamp((1 - apart) / (1 - same_peak), 0.0, 1.0),
                        within_reach(apart) * known.echo.spread);
    }

    //! How far the noise, at the threshold, can lift a component's amplitude.
    double margin(size_t direction, const component& point) const
    {
        return std::sqrt(d_scan[direction]->threshold * point.noise);
    }

    //! Whether a component is no more than the targets so far put at its place.
    bool explained(size_t direction, const component& point) const
    {
        double most = 0;
        for (const target& known : d_targets) {
            const auto& parts = known.echo.parts;
            if (known.seed == direction && std::count(parts.begin(), parts.end(), &point))
                return true;
            most += std::max(known.angle.ceiling[direction] * overlap(known, direction, point),
                             known.angle.skirt * within_reach(distance(known, direction, point)));
        }
        return most > 0 && std::sqrt(point.power) < most + margin(direction, point);
    }

    //! Whether a component is what a front end makes of a known target, away from its place.
    bool left_over(size_t direction, const component& point) const
    {
        return std::any_of(d_targets.begin(), d_targets.end(), [&](const target& known) {
            return is_image(known, direction, point) ||
                   is_sideband(*d_scan[direction], point, moved(known, direction),
                               known.angle.ceiling[direction]);
        });
    }

    /*!
     * An IQ image is the conjugate of an echo, so its Doppler is opposite. So is its angle, if each
     * antenna has a mixer; and its delay, if the mixer comes after the dechirping of an FMCW radar.
     */
    bool is_image(const target& known, size_t direction, const component& point) const
    {
        const dwell& header = d_scan[direction]->header;
        component image = moved(known, direction);
        image.doppler = -image.doppler;
        const bool at_its_delay = shape().distance(point, image) < same_peak;
        image.cell = d_settings.range_fft - image.cell - 2 * header.first_cell;
        if (!at_its_delay && shape().distance(point, image) >= same_peak)
            return false;
        const double mirrored =
            d_patterns ? known.angle.amplitude * d_patterns->gain(header.index, -known.angle.sine)
                       : 0;
        const double most =
            front_end::iq_image * std::max(known.angle.ceiling[direction], mirrored);
        return std::sqrt(point.power) < most + margin(direction, point);
    }

    target read(size_t seed, const echo& seen) const
    {
        target found{seed, seen, {}, {}, {}};
        for (size_t j = 0; j < d_scan.size(); ++j) {
            const component* match = j == seed ? seen.parts.front() : nullptr;
            double nearest = j == seed ? 0 : same_peak;
            for (const component& point : d_scan[j]->components)
                if (const double apart = distance(found, j, point); apart < nearest) {
                    nearest = apart;
                    match = &point;
                }
            // CLEAN takes an extended echo apart in another way in each direction.
            const auto is_part = [&](const component& point) {
                const double apart = seen.extended() ? distance(found, j, point) : INFINITY;
                return apart < same_peak || (apart < echo_reach && !explained(j, point));
            };
            const double amplitude = match && !seen.extended()
                                         ? std::sqrt(match->power)
                                         : amplitude_with(*d_scan[j], moved(found, j), is_part);
            // A silent direction has no noise to weigh its reading by.
            const double noise =
                std::max(match ? match->noise : d_scan[j]->noise, least_noise * seen.centre.power);
            found.matches.push_back(match);
            found.readings.push_back({d_scan[j]->header.index, amplitude, noise});
        }
        return found;
    }

    void locate(target& found) const
    {
        for (beam_reading& reading : found.readings)
            reading.others = 0;
        for (const target& other : d_targets) {
            const double share =
                &other == &found ? 0 : overlap(other, found.seed, found.echo.centre);
            for (size_t j = 0; share > 0 && j < d_scan.size(); ++j)
                found.readings[j].others += share * other.angle.expected[j];
        }
        if (d_patterns) {
            found.angle = fit_angle(d_settings, *d_patterns, found.readings, found.seed,
                                    d_scan[found.seed]->header);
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
        component point = j == found.seed ? found.echo.centre : *found.matches[j];
        const double unexplained = square(found.readings[j].amplitude - found.angle.expected[j]);
        point.noise +=
            square(found.readings[j].others) + std::max(unexplained - 4 * point.noise, 0.0);
        double widening = 1;
        const auto& own = found.echo.parts;
        for (const component& other : d_scan[j]->components)
            if (&other != found.matches[j] && !std::count(own.begin(), own.end(), &other))
                widening += crowding(shape().distance(other, point));
        point.noise *= widening;
        return detection_of(d_settings, *d_scan[j], point);
    }

    //! How many directions hold the noise of this one.
    double sharing(size_t direction) const
    {
        const dwell& header = d_scan[direction]->header;
        if (header.redundancy <= 1 || !d_patterns)
            return std::max(header.redundancy, 1.0);
        double count = 0;
        for (const searched_dwell* other : d_scan)
            count += square(d_patterns->correlation(header.index, other->header.index));
        return std::clamp(count, 1.0, header.redundancy);
    }

    //! Range and radial velocity, from all the directions that agree with the seed.
    detection combine(const target& found) const
    {
        const detection seed = part(found, found.seed);
        double total = 0, range_m = 0, time_s = 0, speed_mps = 0;
        for (size_t j = 0; j < d_scan.size(); ++j) {
            if (!found.matches[j] || (found.echo.extended() && j != found.seed))
                continue;
            const detection one = part(found, j);
            const double elapsed_s = one.time_s - seed.time_s;
            const double further_m =
                one.range_m - seed.range_m - seed.radial_velocity_mps * elapsed_s;
            const double faster_mps = one.radial_velocity_mps - seed.radial_velocity_mps;
            if (std::abs(further_m) >
                    outlier_deviations * std::hypot(one.range_std_m, seed.range_std_m) ||
                std::abs(faster_mps) >
                    outlier_deviations *
                        std::hypot(one.radial_velocity_std_mps, seed.radial_velocity_std_mps))
                continue;
            const double weight = square(seed.range_std_m / one.range_std_m);
            total += weight;
            range_m += weight * one.range_m;
            time_s += weight * elapsed_s;
            speed_mps += weight * one.radial_velocity_mps;
        }
        detection result = seed;
        result.range_m = std::max(range_m / total, 0.0);
        result.time_s += time_s / total;
        result.radial_velocity_mps = speed_mps / total;
        const double gain = std::sqrt(std::max(total / sharing(found.seed), 1.0));
        result.range_std_m /= gain;
        result.radial_velocity_std_mps /= gain;
        return result;
    }

    detection measure(const target& found) const
    {
        const searched_dwell& seed = *d_scan[found.seed];
        detection result = combine(found);
        result.range_std_m *= found.echo.range_bluntness;
        result.radial_velocity_std_mps *= found.echo.doppler_bluntness;

        // A misfit is the echo's own, so it is the same in every direction.
        const auto with_noise = [&](double noise) {
            component point = found.echo.centre;
            point.noise = noise;
            return detection_of(d_settings, seed, point);
        };
        if (const double misfit = found.echo.range_misfit + found.echo.range_hidden; misfit > 0)
            result.range_std_m = std::hypot(result.range_std_m, with_noise(misfit).range_std_m);
        if (const double misfit = found.echo.doppler_misfit; misfit > 0)
            result.radial_velocity_std_mps = std::hypot(result.radial_velocity_std_mps,
                                                        with_noise(misfit).radial_velocity_std_mps);
        if (d_patterns) {
            const double sine = std::clamp(found.angle.sine, -1.0, 1.0);
            // What disturbs an echo in range or Doppler is as likely to lie beside it in angle.
            const double misfit = std::max(found.echo.range_misfit, found.echo.doppler_misfit);
            const double deviation = std::hypot(found.angle.sine_deviation,
                                                std::sqrt(misfit / (2 * found.echo.centre.power)) /
                                                    d_patterns->spread());
            result.angle_deg = degrees(std::asin(sine));
            result.angle_std_deg = degrees(deviation / std::sqrt(1 - square(sine) + deviation));
            const double power =
                square(found.angle.amplitude) * sent_power(seed.header, d_settings);
            result.power_db = std::max(*result.power_db, cell_power_db(power, seed));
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
    constexpr double rounding = 1e-8;     // The variance, in radians, that single precision leaves.
    constexpr double within_a_beam = 0.4; // Of a beamwidth: the RMS angle under a main lobe.
    const point_response& shape = *found.shape;
    const double cell_m = settings.range_cell_m(settings.range_fft);
    const double cycle_mps = rate_of(-1 / settings.symbol_s(), settings.wavelength_m());
    // The Cramér-Rao bound, in radians of each spread.
    const double error = std::sqrt(point.noise / (2 * point.power) + rounding);
    detection result;
    result.transmitter = settings.station;
    result.time_s = middle_s(found.header, settings);
    result.range_m = (point.cell + found.header.first_cell) * cell_m;
    result.range_std_m = std::min(cell_m * error / shape.range_spread(), 1e9);
    result.power = point.power;
    result.power_db =
        cell_power_db(point.power / settings.tx_elements / settings.rx_elements, found);
    result.snr_db = 10 * std::log10(point.power / found.noise);
    const bool has_doppler = shape.doppler_spread() > 0;
    result.radial_velocity_mps = has_doppler ? 0.0 - point.doppler * cycle_mps : 0;
    result.radial_velocity_std_mps =
        has_doppler ? cycle_mps * error / shape.doppler_spread() : unknown_speed_mps;
    if (!settings.range_only()) {
        const int elements = std::max(settings.tx_elements, settings.rx_elements);
        result.angle_deg = found.header.angle_deg;
        result.angle_std_deg =
            degrees(std::min(within_a_beam / (elements * settings.spacing_wavelengths *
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
