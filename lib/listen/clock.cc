// SPDX-License-Identifier: GPL-3.0-or-later
#include "clock.h"
#include "detect/angle_fit.h"
#include "model/measurement.h"

#include <algorithm>

namespace gr::isac::listen {

using namespace kernels;

namespace {

constexpr double least_snr = 300;         // Below this, the clock would blur every range.
constexpr double most_clock_error = 1e-5; // Between two radios.
constexpr double beam_slack = 0.2;        // Of a beamwidth: what bounces and elements' errors move.
constexpr double pose_deviations = 4;
constexpr double least_angle_std_deg = 0.1; // No heading is known better.
constexpr double one_direction = 0.5; // Of the antennas' power: less is a sidelobe of another path.
constexpr double shadowed = 0.3;      // Of its usual power: then something stands in its way.
constexpr double bounce_error = 0.03; // Of its amplitude, in any direction of the scan.
constexpr double faded = 1e-4;        // Of its best power: a direction that is too weak alone.

antenna_arrays transmit_side(antenna_arrays arrays)
{
    arrays.rx_elements = 1;
    return arrays;
}

double angle_std_deg(double sine, double deviation)
{
    return degrees(deviation / std::sqrt(1 - square(sine) + deviation));
}

} // namespace

pair_clock::pair_clock(const pair_settings& settings)
    : d_settings(settings), d_patterns(transmit_side(settings))
{
    const pose transmitter(settings.transmitter_site), receiver(settings);
    const measurement direct(transmitter, receiver, receiver.position_m);
    d_true_delay = delay_of(direct.range_m) * settings.subcarrier_spacing_hz;
    d_true_departure = direct.departure.sine();
    d_sine = d_true_arrival = receiver.to(transmitter.position_m).sine();
}

std::vector<sample>
pair_clock::towards(const std::vector<sample>& ports, int width, double sine) const
{
    const int count = int(ports.size() / width);
    const weights beam = steering_vector(count, d_settings.spacing_wavelengths, -sine, 1.0 / count);
    std::vector<sample> row(width);
    for (int port = 0; port < count; ++port)
        d_code->add_scaled(&ports[size_t(port) * width], beam[port], row.data(), width);
    return row;
}

std::complex<double> pair_clock::at_delay(const sample* row, int width, double delay)
{
    d_ramp.resize(width);
    phase_ramp(0, -delay, d_ramp.data(), width);
    sample sum;
    d_code->dot(row, d_ramp.data(), &sum, width);
    return std::complex<double>(sum) / double(width);
}

void pair_clock::note(const folded_dwell& direction)
{
    const dwell& header = direction.header;
    d_beams.resize(header.count);
    d_beams[header.index].mean = towards(direction.mean, header.subcarriers, d_sine);
    d_beams[header.index].change = towards(direction.change, header.subcarriers, d_sine);
    d_patterns.update(header);
}

double pair_clock::delay_at(const dwell& header) const
{
    const auto& s = d_settings;
    const double drift = -d_shift / s.symbol_s() / s.carrier_hz * s.subcarrier_spacing_hz;
    return d_delay + drift * (middle_s(header, s) - d_time_s);
}

bool pair_clock::find_arrival(const folded_dwell& best, arrival& first, direct_path& found)
{
    const auto& s = d_settings;
    const int width = best.header.subcarriers, ports = best.header.ports;
    const double beamwidth = 1 / (ports * s.spacing_wavelengths);
    const double doubt = pose_deviations * radians(s.arrival_std_deg);
    first = {};
    const int sides = int(std::min(doubt, 2.0) / (beamwidth / 2) + 0.5);
    for (int side = -sides; side <= sides; ++side) {
        const auto row = towards(best.mean, width, d_true_arrival + side * beamwidth / 2);
        if (const arrival one = d_in_scans.find(row.data(), best.use); one.power > first.power)
            first = one;
    }
    if (!(first.power > least_snr * first.noise))
        return false;
    found.snr_db = 10 * std::log10(first.power / std::max(first.noise, 1e-12 * first.power));
    if (ports == 1)
        return true;

    weights heard(ports);
    double total = 0;
    for (int port = 0; port < ports; ++port) {
        heard[port] = sample(at_delay(&best.mean[size_t(port) * width], width, first.delay));
        total += std::norm(std::complex<double>(heard[port]));
    }
    const auto share = [&](double sine) {
        const std::complex<double> sum =
            beam_gain(heard.data(), ports, s.spacing_wavelengths, sine);
        return std::norm(sum) / total / ports;
    };
    double sine = d_true_arrival;
    for (double step = (doubt + beamwidth) / 8; step > 1e-7; step /= 4) {
        const double middle = sine;
        for (int side = -8; side <= 8; ++side)
            if (const double other = middle + side * step; share(other) > share(sine))
                sine = other;
    }
    const double fit = share(sine);
    if (fit < one_direction || std::abs(sine - d_true_arrival) > doubt + beam_slack * beamwidth)
        return false;
    d_sine = sine = std::clamp(sine, -1.0, 1.0);
    // Whatever else the antennas hold at that delay is as likely to turn the wavefront.
    const double spread = 2 * pi * s.spacing_wavelengths * std::sqrt((square(ports) - 1) / 12);
    found.angle_deg = degrees(std::asin(sine));
    found.angle_std_deg =
        angle_std_deg(sine, std::sqrt(std::max(1 - fit, 1e-7) / (2 * fit)) / spread);
    return true;
}

//! The symbols show the carrier offset only within a cycle. The delay's drift tells which cycle.
void pair_clock::find_drift(const std::vector<const folded_dwell*>& scan, const folded_dwell& best)
{
    const auto& s = d_settings;
    const int width = best.header.subcarriers;
    const beam& reference = d_beams[best.header.index];
    const auto ratio = at_delay(reference.change.data(), width, d_delay) /
                       at_delay(reference.mean.data(), width, d_delay);
    const double shift = std::remainder(best.cycles_per_symbol + best.shift_of(ratio), 1.0);
    const int cycles = int(std::min(most_clock_error * s.carrier_hz * s.symbol_s() + 0.5, 32.0));
    std::vector<double> scores(2 * cycles + 1);
    std::vector<sample> product(width);
    for (const folded_dwell* direction : scan) {
        const sample* own = d_beams[direction->header.index].mean.data();
        std::fill(product.begin(), product.end(), sample{});
        d_code->add_conjugate_product(own, reference.mean.data(), product.data(), width);
        sample energy;
        d_code->dot(own, own, &energy, width);
        for (int cycle = -cycles; cycles && energy.real() > 0 && cycle <= cycles; ++cycle) {
            d_shift = shift + cycle;
            const double later = delay_at(direction->header) - d_delay;
            scores[cycle + cycles] += std::norm(at_delay(product.data(), width, later)) /
                                      energy.real() * (1 - 1e-5 * std::abs(d_shift));
        }
    }
    d_shift =
        shift + double(std::max_element(scores.begin(), scores.end()) - scores.begin() - cycles);
}

//! Where the direct path is strong, a direction has its own offset, which follows phase noise.
void pair_clock::find_shifts(const std::vector<const folded_dwell*>& scan, const folded_dwell& best)
{
    double total = 0, mean = 0, second_moment = 0;
    for (const folded_dwell* direction : scan) {
        beam& own = d_beams[direction->header.index];
        const int width = direction->header.subcarriers;
        const double delay = delay_at(direction->header);
        own.amplitude = at_delay(own.mean.data(), width, delay);
        const double power = std::norm(own.amplitude);
        own.ratio = power > 0 ? at_delay(own.change.data(), width, delay) / own.amplitude : 0;
        const double more = std::remainder(
            direction->cycles_per_symbol + direction->shift_of(own.ratio) - d_shift, 1.0);
        total += power;
        mean += power * more;
        second_moment += power * square(more);
    }
    if (!(total > 0))
        return;
    d_shift += mean / total;
    d_shift_std = std::sqrt(std::max(second_moment / total - square(mean / total), 0.0));
    const double weak = faded * std::norm(d_beams[best.header.index].amplitude);
    for (const folded_dwell* direction : scan) {
        beam& own = d_beams[direction->header.index];
        const double left = std::remainder(d_shift - direction->cycles_per_symbol, 1.0);
        const std::complex<double> usual(0, 2 * std::tan(pi * left * best.header.symbols / 2));
        const double power = std::norm(own.amplitude);
        own.ratio = (power * own.ratio + weak * usual) / (power + weak + 1e-300);
    }
}

bool pair_clock::find_departure(const std::vector<const folded_dwell*>& scan,
                                double noise,
                                direct_path& found)
{
    const auto& s = d_settings;
    const auto swept = [&](const folded_dwell* direction) {
        const double aimed = std::sin(radians(direction->header.angle_deg));
        return std::abs(aimed - d_true_departure) < d_patterns.beamwidth() / 2;
    };
    if (s.tx_elements == 1 || scan.size() < 3 || std::none_of(scan.begin(), scan.end(), swept))
        return true;
    std::vector<beam_reading> readings;
    size_t seed = 0;
    for (const folded_dwell* direction : scan) {
        const int index = direction->header.index;
        readings.push_back({index, std::abs(d_beams[index].amplitude), noise});
        seed = readings.back().amplitude > readings[seed].amplitude ? readings.size() - 1 : seed;
    }
    if (!(readings[seed].amplitude > 0))
        return false;
    detector_settings arrays;
    static_cast<antenna_arrays&>(arrays) = transmit_side(s);
    arrays.gain_error_db = s.gain_error_db;
    arrays.phase_error_deg = s.phase_error_deg;
    const angle_fit fit = fit_angle(arrays, d_patterns, readings, seed, scan[seed]->header);
    const double sine = std::clamp(fit.sine, -1.0, 1.0);
    const double deviation =
        std::hypot(fit.sine_deviation, bounce_error * d_patterns.beamwidth() / 4);
    found.departure_deg = degrees(std::asin(sine));
    found.departure_std_deg = angle_std_deg(sine, deviation);
    return std::abs(sine - d_true_departure) <
           pose_deviations * radians(s.departure_std_deg) + beam_slack * d_patterns.beamwidth();
}

//! Whether its angles are clearly those of the way by the ground, which outlasts the direct path.
bool pair_clock::is_bounce(const direct_path& found) const
{
    const auto& s = d_settings;
    const pose transmitter(s.transmitter_site), receiver(s);
    double misfits[2] = {};
    for (int way = 0; s.ground_below && way < 2; ++way) {
        const auto add = [&](const pose& from, vector3 to, double angle_deg, double std_deg) {
            to[2] *= way ? -1 : 1;
            misfits[way] += square((angle_deg - degrees(std::asin(from.to(to).sine()))) /
                                   std::hypot(std_deg, least_angle_std_deg));
        };
        if (found.angle_deg)
            add(receiver, transmitter.position_m, *found.angle_deg,
                std::hypot(*found.angle_std_deg, s.arrival_std_deg));
        if (found.departure_deg)
            add(transmitter, receiver.position_m, *found.departure_deg,
                std::hypot(*found.departure_std_deg, s.departure_std_deg));
    }
    return misfits[0] > square(pose_deviations) + 4 * misfits[1];
}

std::optional<direct_path> pair_clock::lock(const std::vector<const folded_dwell*>& scan)
{
    const auto& s = d_settings;
    d_locked_frame.reset();
    if (scan.empty())
        return {};
    const auto gain_of = [&](const folded_dwell* direction) {
        return d_patterns.gain(direction->header.index, d_true_departure);
    };
    const folded_dwell& best = **std::max_element(
        scan.begin(), scan.end(), [&](auto* a, auto* b) { return gain_of(a) < gain_of(b); });
    direct_path found;
    arrival first;
    if (!find_arrival(best, first, found))
        return {};
    const double level = first.power / square(gain_of(&best));
    if (level < shadowed * d_level)
        return {};
    d_time_s = middle_s(best.header, s);
    d_delay = first.delay;
    d_delay_std = first.delay_std;
    find_drift(scan, best);
    find_shifts(scan, best);
    if (!std::isfinite(d_shift) || !find_departure(scan, first.noise, found) || is_bounce(found))
        return {};
    d_level = d_level > 0 ? 0.9 * d_level + 0.1 * level : level;
    d_locked_frame = best.header.frame;
    found.range_m = d_true_delay * s.range_cell_m(1);
    found.clock_offset_s = std::remainder(d_delay - d_true_delay, 1.0) / s.subcarrier_spacing_hz;
    found.clock_error_ppm = -1e6 * d_shift / s.symbol_s() / s.carrier_hz;
    return found;
}

timing pair_clock::in_direction(const dwell& header) const
{
    return {delay_at(header), d_delay_std, d_beams[header.index].ratio};
}

std::optional<timing> pair_clock::in_look(const folded_dwell& look)
{
    if (!d_locked_frame)
        return {};
    const auto& s = d_settings;
    const dwell& header = look.header;
    const double resolution = 1.0 / header.subcarriers;
    const double symbols_on = std::abs(middle_s(header, s) - d_time_s) / s.symbol_s();
    const timing expected{
        delay_at(header),
        std::hypot(d_delay_std, d_shift_std * symbols_on / s.carrier_hz * s.subcarrier_spacing_hz)};
    const bool predicts = header.frame == *d_locked_frame;
    if (predicts && expected.delay_std < 2 * d_delay_std + 1e-3 * resolution)
        return expected;

    const auto row = towards(look.mean, header.subcarriers, d_sine);
    const arrival first = d_in_looks.find(row.data(), look.use);
    // In a null of the region's beam, the first strong path is some other.
    const double gain = std::norm(std::complex<double>(beam_gain(
        header.tx_weights.data(), s.tx_elements, s.spacing_wavelengths, d_true_departure)));
    const double miss = std::abs(std::remainder(first.delay - expected.delay, 1.0));
    const bool is_direct =
        predicts ? miss < pose_deviations * expected.delay_std + resolution / 8
                 : std::abs(std::log(first.power / (d_level * gain))) < -std::log(shadowed);
    if (first.power > least_snr * first.noise && is_direct &&
        (!predicts || first.delay_std < expected.delay_std))
        return timing{first.delay, first.delay_std};
    if (predicts && expected.delay_std < resolution / 50)
        return expected;
    return {};
}

} // namespace gr::isac::listen
