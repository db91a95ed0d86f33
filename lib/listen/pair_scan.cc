// SPDX-License-Identifier: GPL-3.0-or-later
#include "pair_scan.h"
#include "detect/range_doppler.h"
#include "model/measurement.h"

#include <algorithm>

namespace gr::isac::listen {

using namespace kernels;

namespace {

constexpr double deviations = 3.5;
constexpr double background_left = 0.03; // Of its amplitude: movers' sidelobes disturb its fit.
constexpr double bias_left = 0.3; // Of the notch's: the detector fits what it leaves as echoes too.
constexpr double beam_slack = 0.15;    // Of a beamwidth: a body's points, and its ground bounces.
constexpr double antenna_period_s = 1; // As a symbol's period, so long that no echo seems to move.

detector_settings by_antenna(const pair_settings& s)
{
    detector_settings own;
    static_cast<ofdm_numerology&>(own) = s;
    own.symbol_period_s = antenna_period_s;
    own.tx_elements = s.tx_elements;
    own.rx_elements = 1;
    own.spacing_wavelengths = s.spacing_wavelengths;
    own.range_fft = s.range_fft;
    own.doppler_fft = power_of_two_above(2 * s.rx_elements - 1);
    own.station = s.transmitter;
    own.false_alarms_per_map = s.false_alarms_per_map;
    own.gain_error_db = s.gain_error_db;
    own.phase_error_deg = s.phase_error_deg;
    return own;
}

} // namespace

pair_scan::pair_scan(const pair_settings& settings)
    : d_settings(settings), d_by_antenna(by_antenna(settings)), d_detector(d_by_antenna)
{
}

void pair_scan::prepare(const folded_dwell& any, const pair_clock& clock)
{
    dwell header;
    header.symbols = any.header.ports;
    header.subcarriers = any.header.subcarriers;
    if (std::count(any.use.begin(), any.use.end(), 0))
        header.subcarrier_use = any.use;
    header = range_doppler(d_by_antenna).profile_header(header);
    if (d_shape && d_shape->describes(header))
        return;
    d_profile_header = header;
    d_shape.emplace(header, d_settings.range_fft);
    d_transform.emplace(d_settings.range_fft, header.first_cell, header.cells,
                        float(1 / std::sqrt(header.subcarriers)));
    d_notch = {};
    d_notch = notch(d_settings, clock.sine(), any.use,
                    [&](const auto& row) { return profiles_of(row, 0); });
}

//! Of rows whose paths are all so `late`, in cycles a subcarrier; without the direct path.
std::vector<sample> pair_scan::profiles_of(const std::vector<sample>& rows, double late)
{
    const size_t width = d_profile_header.subcarriers, cells = d_profile_header.cells;
    d_ramp.resize(width);
    phase_ramp(0, -late, d_ramp.data(), int(width));
    std::vector<sample> profiles(rows.size() / width * cells);
    for (size_t row = 0; row < rows.size() / width; ++row)
        d_transform->run_ratio(&rows[row * width], d_ramp.data(), int(width),
                               &profiles[row * cells]);
    d_notch.apply(profiles);
    return profiles;
}

void pair_scan::learn(const std::vector<const folded_dwell*>& scan, const pair_clock& clock)
{
    prepare(*scan.front(), clock);
    for (const folded_dwell* folded : scan) {
        const size_t width = folded->header.subcarriers;
        const size_t size = folded->mean.size();
        std::vector<sample> rows = folded->mean;
        rows.resize(2 * size);
        for (size_t at = 0; at < size; at += width)
            for (int k = 0; k < int(width); ++k)
                rows[size + at + k] = rows[at + k] * (float(k) / float(width) - 0.5f);
        const double late = clock.in_direction(folded->header).delay - clock.true_delay();
        d_background[folded->header.index].add(profiles_of(rows, late));
    }
}

//! Less what the notch would move a point there by.
component pair_scan::without_bias(component peak)
{
    std::vector<sample> alone(d_profile_header.size());
    peak.amplitude = 1;
    d_shape->add(peak, +1, alone.data());
    d_notch.apply(alone);
    const component moved = d_shape->fit(alone.data(), peak);
    peak.cell -= moved.cell - peak.cell;
    peak.doppler -= std::remainder(moved.doppler - peak.doppler, 1.0);
    return peak;
}

pair_scan::direction& pair_scan::direction_at(double time_s)
{
    return *std::min_element(d_scan.begin(), d_scan.end(), [&](auto& a, auto& b) {
        return std::abs(middle_s(a.folded->header, d_settings) - time_s) <
               std::abs(middle_s(b.folded->header, d_settings) - time_s);
    });
}

bool pair_scan::is_background(const direction& best, const component& point)
{
    const sample moving = d_shape->amplitude_at(best.moving.data(), point.cell, point.doppler);
    const sample whole = d_shape->amplitude_at(best.whole.data(), point.cell, point.doppler);
    return std::abs(moving) < background_left * std::abs(whole - moving);
}

//! From how far the echo turns between the halves of its strongest dwell, beyond what stands still.
void pair_scan::measure_rate(detection& echo, direction& best, const component& point)
{
    const auto& s = d_settings;
    const auto amplitude = [&](const std::vector<sample>& profiles) {
        return std::complex<double>(
            d_shape->amplitude_at(profiles.data(), point.cell, point.doppler));
    };
    if (best.change.empty())
        best.change = profiles_of(best.folded->change, best.direct.delay - d_true_delay);
    const auto own = amplitude(best.moving), still = best.direct.change;
    const auto ratio = still + (amplitude(best.change) - still * amplitude(best.whole)) / own;
    const double cycle_mps = rate_of(1 / s.symbol_s(), s.wavelength_m());
    const double shift = best.folded->shift_of(ratio) - best.folded->shift_of(still);
    const double noise = echo.power / from_db(echo.snr_db);
    const double snr = std::norm(own) * d_shape->symbols_used() / noise;
    // What is left of the still paths and of the echo's neighbours counts as a ratio of 50 dB.
    const double phase_std = std::sqrt(2 / snr + 2e-5);
    const bool known = std::isfinite(shift) && phase_std < 1;
    echo.radial_velocity_mps = known ? shift * cycle_mps : 0;
    echo.radial_velocity_std_mps =
        -cycle_mps * (known ? phase_std / (pi * best.folded->header.symbols) : 1);
}

bool pair_scan::bounced_once(const detection& echo, double departure, double departure_std) const
{
    const auto& s = d_settings;
    const pose transmitter(s.transmitter_site), receiver(s);
    const double arrival_std = std::hypot(echo.angle_std_deg, s.arrival_std_deg);
    const double arrival_slack =
        radians(deviations * arrival_std) + beam_slack / (s.rx_elements * s.spacing_wavelengths);
    double low = INFINITY, high = -INFINITY;
    for (double height_m : s.target_height_m)
        for (double turned : {-arrival_slack, arrival_slack})
            for (double further : {-deviations, deviations}) {
                const double angle_rad =
                    std::clamp(radians(*echo.angle_deg) + turned, -pi / 2, pi / 2);
                const double range_m = echo.range_m + further * echo.range_std_m;
                const double sine =
                    transmitter.to(point_at(transmitter, receiver, range_m, angle_rad, height_m))
                        .sine();
                low = std::min(low, sine);
                high = std::max(high, sine);
            }
    const double slack = deviations * radians(std::hypot(departure_std, s.departure_std_deg)) +
                         beam_slack / (s.tx_elements * s.spacing_wavelengths);
    const double sine = std::sin(radians(departure));
    return sine > low - slack && sine < high + slack;
}

scan_report pair_scan::detect(const std::vector<const folded_dwell*>& scan, const pair_clock& clock)
{
    const auto& s = d_settings;
    prepare(*scan.front(), clock);
    d_true_delay = clock.true_delay();
    d_scan.clear();
    for (const folded_dwell* folded : scan) {
        direction& own = d_scan.emplace_back();
        own.folded = folded;
        own.direct = clock.in_direction(folded->header);
        own.moving = own.whole = profiles_of(folded->mean, own.direct.delay - d_true_delay);
        dwell header = d_profile_header;
        remove_background(d_background[folded->header.index].sum(), header.cells, own.moving);
        header.frame = folded->header.frame;
        header.index = folded->header.index;
        header.count = folded->header.count;
        header.angle_deg = folded->header.angle_deg;
        header.tx_weights = folded->header.tx_weights;
        // Its times count from the frame's start, so that the long symbols cost no digits.
        header.time_s = middle_s(folded->header, s) - *folded->header.frame_start_s -
                        header.symbols * antenna_period_s / 2;
        d_detector.add(header, own.moving.data());
    }
    scan_report report = d_detector.finish();

    const double turn_mps = rate_of(1 / antenna_period_s, s.wavelength_m());
    const double clock_m = d_scan[0].direct.delay_std * s.range_cell_m(1);
    const double least_range_m = notch::least_range_m(s, d_profile_header.subcarriers);
    std::vector<detection> echoes;
    for (const detection& peak : report.detections) {
        const double cell_m = s.range_cell_m(s.range_fft);
        const component found{peak.range_m / cell_m - d_profile_header.first_cell,
                              peak.radial_velocity_mps / turn_mps,
                              {}};
        const component point = without_bias(found);
        const double sine = point.doppler / s.spacing_wavelengths;
        const double bias_m = (found.cell - point.cell) * cell_m;
        if (peak.range_m < least_range_m || std::abs(sine) > 1)
            continue;
        detection echo = peak;
        echo.time_s += *scan.front()->header.frame_start_s;
        echo.range_m -= bias_m;
        echo.range_std_m = std::hypot(peak.range_std_m, clock_m, bias_left * bias_m);
        echo.angle_deg.reset();
        if (s.rx_elements > 1) {
            const double deviation =
                -peak.radial_velocity_std_mps / turn_mps / s.spacing_wavelengths;
            echo.angle_deg = degrees(std::asin(sine));
            echo.angle_std_deg = degrees(deviation / std::sqrt(1 - square(sine) + deviation));
            if (peak.angle_deg && scan.size() > 1 &&
                !bounced_once(echo, *peak.angle_deg, peak.angle_std_deg))
                continue;
        }
        direction& best = direction_at(echo.time_s);
        if (is_background(best, found))
            continue;
        measure_rate(echo, best, found);
        echoes.push_back(echo);
    }
    report.detections = echoes;
    return report;
}

} // namespace gr::isac::listen
