// SPDX-License-Identifier: GPL-3.0-or-later
#include "likelihood.h"
#include "detect/cfar.h"
#include "model/checks.h"

#include <algorithm>
#include <numeric>

namespace gr::isac::kernels {

namespace {

constexpr double least_padding = 1.25;
constexpr int half_taps = 16; // At that padding, a Kaiser window of these is right to -90 dB.
constexpr double kaiser_beta = 9.5;
constexpr int patch_points_per_resolution = 14; // A cubic on the power is then right to 1e-4.
constexpr size_t max_patch = size_t(1) << 26;

double bessel_i0(double x)
{
    double sum = 1, term = 1;
    for (int k = 1; k < 30; ++k)
        sum += term *= square(x / (2 * k));
    return sum;
}

//! [phase][tap], for a value phase / phases past tap half_taps - 1.
std::vector<sample> interpolation_taps(int phases)
{
    std::vector<sample> taps;
    for (int phase = 0; phase < phases; ++phase)
        for (int tap = 0; tap < 2 * half_taps; ++tap) {
            const double x = tap - (half_taps - 1) - double(phase) / phases;
            const double window = bessel_i0(kaiser_beta * std::sqrt(1 - square(x / half_taps)));
            taps.push_back(float((x == 0 ? 1 : std::sin(pi * x) / (pi * x)) * window /
                                 bessel_i0(kaiser_beta)));
        }
    return taps;
}

//! The ways from an array to the points of one row of a grid.
row_of_ways ways_to(const pose& array, const vector3& first_m, double step_m)
{
    const auto first = array.to(first_m), step = array.rotated({step_m, 0, 0});
    return {float(first.ahead), float(first.left), float(first.up), float(step.ahead),
            float(step.left)};
}

} // namespace

likelihood::likelihood(const refiner_settings& settings, const station_site& transmitter)
    : d_settings(settings), d_transmitter(transmitter)
{
    check_numerology(settings);
    check_arrays(settings);
    check_site(settings);
    choose("exchange", settings.exchange, {"maps", "samples"});
    require_within("window_sidelobe_db", settings.window_sidelobe_db, 1, 200);
    require_within("noise_psd_w_per_hz", settings.noise_psd_w_per_hz, 0, 1e30);
    d_window = choose("window", settings.window, {"none", "chebyshev"})
                   ? chebyshev_window(settings.rx_elements, settings.window_sidelobe_db)
                   : std::vector<double>(settings.rx_elements, 1 / std::sqrt(settings.rx_elements));
}

//! The echo of the centre of a dwell's region.
measurement likelihood::centre_of(const dwell& received) const
{
    const region& area = *received.region;
    return {d_transmitter, d_settings,
            lifted(area.centre_at(middle_s(received, d_settings)), area.height_m),
            lifted(area.velocity_mps)};
}

void likelihood::check(const dwell& received) const
{
    const int elements = d_settings.rx_elements;
    require(received.region && !received.cells, "the refiner needs a received refine dwell");
    require(received.lost || received.ports == 1 ||
                (received.ports == elements && received.rx_weights.empty()),
            "the dwell has ", received.ports, " ports, but rx_elements is ", elements);
}

look likelihood::observe(const dwell& received, const sample* tx, const sample* rx)
{
    if (d_settings.exchange == "maps" || received.lost)
        return map(received, tx, rx);
    check(received);
    sample energy;
    d_code->dot(rx, rx, &energy, int(received.size()));
    require(!std::isnan(energy.real() + energy.imag()), "the samples hold a NaN or an infinity");
    return {
        d_settings.station,        received, {}, 0, 0, {tx, tx + received.size() / received.ports},
        {rx, rx + received.size()}};
}

//! Gives each grid point its range and sine, a negative range if unseen. False if all are unseen.
bool likelihood::place_grid(const dwell& received)
{
    const auto& s = d_settings;
    const region& area = *received.region;
    const vector2 centre = area.centre_at(middle_s(received, s));
    const vector3 corner{centre[0] - area.size_m() / 2, centre[1] - area.size_m() / 2,
                         area.height_m};
    const pose array(s);
    const float offset = float((s.range_offset_m + d_transmitter.range_offset_m) / 2);
    const int points = area.points;
    const float reach = float(s.reach_m());
    const bool own = array.position_m == d_transmitter.position_m;
    const float behind = (own ? s.range_only() : s.rx_elements == 1) ? -INFINITY : 0;
    d_range_m.resize(size_t(points) * points);
    d_sine.resize(d_range_m.size());
    span_of_ways span{INFINITY, -1, 1, -1};
    for (size_t j = 0; j < size_t(points); ++j) {
        const vector3 first{corner[0], corner[1] + double(j) * area.step_m, corner[2]};
        const row_of_ways back = ways_to(array, first, area.step_m);
        const view_of_ways view{own ? back : ways_to(d_transmitter, first, area.step_m), back,
                                offset, reach, behind};
        d_code->measure_ways(view, span, &d_range_m[j * points], &d_sine[j * points], points);
    }
    d_ranges = {span.near, span.far - span.near, 1};
    d_sines = {span.low, span.high - span.low, 1};
    return span.far >= 0;
}

//! Matched-filters each channel into d_profiles[cell][channel], smooth since the band is centred.
void likelihood::match(
    const dwell& received, const sample* tx, const sample* rx, int size, int first, int cells)
{
    const auto& s = d_settings;
    const int width = received.subcarriers;
    const double cycles_per_symbol =
        doppler_of(centre_of(received).rate_mps, s.wavelength_m()) * s.symbol_s();

    // The transform always starts at cell 0, so that its tables serve every region.
    const int outputs = (cells + 31) / 32 * 32;
    if (!d_transform || !d_transform->computes(size, 0, outputs))
        d_transform.emplace(size, 0, outputs);
    std::vector<sample> ramp(width), centring(cells), transformed(outputs), centred(cells);
    phase_ramp(0, -(width - 1) / 2.0 / size, centring.data(), cells);
    std::vector<double> energies(received.symbols);
    d_row.resize(size_t(received.symbols) * width);
    d_powers.assign(width, 0);
    for (int m = 0; m < received.symbols; ++m) {
        const sample* sent = tx + size_t(m) * width;
        phase_ramp(cycles_per_symbol * m, -double(first) / size, ramp.data(), width);
        d_code->product(sent, ramp.data(), &d_row[size_t(m) * width], width);
        d_code->add_power(sent, d_powers.data(), width);
        sample energy;
        d_code->dot(sent, sent, &energy, width);
        energies[m] = energy.real();
    }
    const double total = std::accumulate(energies.begin(), energies.end(), 0.0);
    require(total > 0 && std::isfinite(total), "the sent symbols are all zero, or not finite");
    double mean = 0, second = 0;
    for (int k = 0; k < width; ++k) {
        mean += d_powers[k] * double(k);
        second += d_powers[k] * square(k);
    }
    d_range_spread = 2 * pi * s.subcarrier_spacing_hz * delay_of(1) *
                     std::sqrt(std::max(second / total - square(mean / total), 0.0));

    d_formed = received.ports < s.rx_elements || !received.rx_weights.empty();
    d_channels.clear();
    for (int c = 0; c < (d_formed ? received.symbols : received.ports); ++c)
        d_channels.push_back(d_formed ? channel_response{receive_beam(received, s, c), energies[c]}
                                      : channel_response{{}, total});
    d_profiles.resize(d_channels.size() * cells);
    const size_t ports = received.ports;
    for (size_t c = 0; c < d_channels.size(); ++c) {
        if (d_formed || received.symbols == 1) {
            d_transform->run_match(rx + c * (d_formed ? ports : 1) * width,
                                   &d_row[d_formed * c * width], width, transformed.data());
        } else {
            d_sum.resize(width);
            d_code->sum_conjugate_products(rx + c * width, long(ports * width), d_row.data(),
                                           received.symbols, d_sum.data(), width);
            d_transform->run(d_sum.data(), width, transformed.data());
        }
        d_code->product(transformed.data(), centring.data(), centred.data(), cells);
        for (size_t q = 0; q < size_t(cells); ++q)
            d_profiles[q * d_channels.size() + c] = centred[q];
    }
}

//! What each channel hears from one direction, with the window on antennas.
weights likelihood::respond(double sine) const
{
    const auto& s = d_settings;
    weights heard = steering_vector(s.rx_elements, s.spacing_wavelengths, sine);
    if (!d_formed) {
        for (int n = 0; n < s.rx_elements; ++n)
            heard[n] *= float(d_window[n]);
        return heard;
    }
    weights gains(d_channels.size());
    for (size_t c = 0; c < gains.size(); ++c)
        d_code->dot(heard.data(), d_channels[c].beam.data(), &gains[c], s.rx_elements);
    return gains;
}

//! d_patch[range][sine], `oversampling` ranges to a cell from cell half_taps - 1.
void likelihood::form_patch(int cells, int oversampling, double noise)
{
    const int columns = d_sines.count, channels = int(d_channels.size());
    d_row.resize(size_t(channels) * columns);
    for (int u = 0; u < columns; ++u) {
        const weights heard = respond(d_sines.first + u * d_sines.step);
        double energy = 1e-30;
        for (int c = 0; c < channels; ++c)
            energy += std::norm(heard[c]) * d_channels[c].energy;
        const float scale = float(1 / std::sqrt(energy * noise));
        for (int c = 0; c < channels; ++c)
            d_row[size_t(c) * columns + u] = std::conj(heard[c]) * scale;
    }
    set_zeros(d_beams, size_t(cells) * columns);
    d_code->combine({d_row.data(), channels, columns}, d_profiles.data(),
                    {d_beams.data(), cells, columns}, columns);

    if (d_taps.size() != size_t(2 * half_taps * oversampling))
        d_taps = interpolation_taps(oversampling);
    d_patch.assign(size_t(d_ranges.count) * columns, 0);
    for (int r = 0; r < d_ranges.count; r += oversampling) {
        const int rows = std::min(oversampling, d_ranges.count - r);
        set_zeros(d_sum, size_t(rows) * columns);
        d_code->combine({&d_beams[size_t(r / oversampling) * columns], 2 * half_taps, columns},
                        d_taps.data(), {d_sum.data(), rows, columns}, columns);
        d_code->add_power(d_sum.data(), &d_patch[size_t(r) * columns], rows * columns);
    }
}

void likelihood::interpolate(std::vector<float>& out) const
{
    const patch_of_values patch{
        d_patch.data(),         d_ranges.count,           d_sines.count,
        float(d_ranges.first),  float(1 / d_ranges.step), float(d_sines.first),
        float(1 / d_sines.step)};
    d_code->interpolate(patch, d_range_m.data(), d_sine.data(), out.data(), int(out.size()));
}

// The median of tapered profiles: echoes fill few cells, and the taper keeps them there.
double likelihood::estimate_noise(const dwell& received, const sample* tx, const sample* rx)
{
    constexpr int wanted_samples = 4000;
    const int width = received.subcarriers, size = power_of_two_above(width);
    if (!d_noise_transform || d_taper.size() != size_t(width)) {
        d_noise_transform.emplace(size, 0, size);
        d_taper.resize(width);
        for (int k = 0; k < width; ++k)
            d_taper[k] = float(square(std::sin(pi * (k + 0.5) / width)));
    }
    const int rows = received.symbols * received.ports;
    const int taken = std::min(rows, (wanted_samples + width - 1) / width);
    d_powers.clear();
    d_row.resize(width);
    d_sum.resize(size);
    for (int i = 0; i < taken; ++i) {
        const size_t row = size_t(i) * rows / taken;
        const sample* sent = tx + row / received.ports * width;
        d_code->divide(rx + row * width, sent, d_row.data(), width);
        double gain = 0;
        for (int k = 0; k < width; ++k) {
            d_row[k] *= d_taper[k];
            const float power = std::norm(sent[k]);
            gain += power > 0 ? d_taper[k] * d_taper[k] / power : 0;
        }
        d_noise_transform->run(d_row.data(), width, d_sum.data());
        for (int q = 0; gain > 0 && q < size; q += 2) // The taper makes neighbours alike.
            d_powers.push_back(std::norm(d_sum[q]) / float(gain));
    }
    const double total = std::accumulate(d_powers.begin(), d_powers.end(), 0.0);
    require(std::isfinite(total), "the samples hold a NaN or an infinity");
    require(total > 0, "the received samples are all zero");
    return std::max(median(d_powers) / std::log(2), 1e-9 * total / double(d_powers.size()));
}

//! From how fast the match to an echo falls as the angle is moved off.
double likelihood::angle_information(double angle_rad) const
{
    const auto& s = d_settings;
    const double offset = 0.05 / (s.rx_elements * s.spacing_wavelengths),
                 sine = std::sin(angle_rad);
    const weights left = respond(sine + offset / 2), right = respond(sine - offset / 2);
    std::complex<double> overlap;
    double left_energy = 1e-30, right_energy = 1e-30;
    for (size_t c = 0; c < left.size(); ++c) {
        const double weight = d_channels[c].energy;
        overlap += weight * std::complex<double>(left[c] * std::conj(right[c]));
        left_energy += weight * std::norm(left[c]);
        right_energy += weight * std::norm(right[c]);
    }
    const double loss = left.size() > 1 ? 1 - std::norm(overlap) / (left_energy * right_energy) : 0;
    return 2 * std::max(loss, 0.0) * square(std::cos(angle_rad) / offset);
}

look likelihood::map(const dwell& received, const sample* tx, const sample* rx)
{
    const auto& s = d_settings;
    check(received);
    look result{s.station, received, {}, 0, 0, {}, {}};
    if (received.lost)
        return result;
    const bool any_seen = place_grid(received);
    result.likelihood.assign(d_range_m.size(), 0);
    if (!any_seen)
        return result;

    const int size = power_of_two_above(least_padding * received.subcarriers);
    const double cell_m = s.range_cell_m(size);
    const int oversampling =
        int(std::ceil(double(patch_points_per_resolution) * received.subcarriers / size));
    const int first = int(d_ranges.first / cell_m) - 1;
    const double far_m = d_ranges.first + d_ranges.step;
    d_ranges = {first * cell_m, cell_m / oversampling,
                int((far_m / cell_m - first) * oversampling) + 4};
    const int cells = (d_ranges.count - 1) / oversampling + 2 * half_taps;
    const double sine_step =
        s.rx_elements > 1
            ? 1 / (patch_points_per_resolution * s.rx_elements * s.spacing_wavelengths)
            : 2;
    d_sines = {d_sines.first - sine_step, sine_step, int(d_sines.step / sine_step) + 4};
    require(size_t(d_ranges.count) * d_sines.count <= max_patch, "the region is too large");

    const double noise = s.noise_psd_w_per_hz > 0 ? s.noise_psd_w_per_hz * s.subcarrier_spacing_hz
                                                  : estimate_noise(received, tx, rx);
    match(received, tx, rx, size, first - (half_taps - 1), cells);
    form_patch(cells, oversampling, noise);
    require(std::isfinite(std::accumulate(d_patch.begin(), d_patch.end(), 0.0)),
            "the samples hold a NaN or an infinity");
    interpolate(result.likelihood);
    result.range_information = 2 * square(d_range_spread);
    result.angle_information = angle_information(centre_of(received).arrival.angle_rad());
    return result;
}

} // namespace gr::isac::kernels
