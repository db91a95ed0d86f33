// SPDX-License-Identifier: GPL-3.0-or-later
#include "likelihood.h"
#include "detect/cfar.h"
#include "dsp/interpolation.h"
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
std::vector<float> interpolation_taps(int phases)
{
    std::vector<float> taps;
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
class grid_row
{
public:
    grid_row(const pose& array, const vector3& first_m, double step_m)
        : d_first(rounded(array.to(first_m))), d_step(rounded(array.rotated({step_m, 0, 0})))
    {
    }

    leg<float> at(int i) const
    {
        return {d_first.ahead + float(i) * d_step.ahead, d_first.left + float(i) * d_step.left,
                d_first.up};
    }

private:
    static leg<float> rounded(const leg<double>& way)
    {
        return {float(way.ahead), float(way.left), float(way.up)};
    }

    leg<float> d_first, d_step;
};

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
    std::vector<float> out_m(points);
    float near = INFINITY, far = -1, low = 1, high = -1;
    for (int j = 0; j < points; ++j) {
        float *ranges = &d_range_m[size_t(j) * points], *sines = &d_sine[size_t(j) * points];
        const vector3 first{corner[0], corner[1] + j * area.step_m, corner[2]};
        const grid_row in(array, first, area.step_m), out(d_transmitter, first, area.step_m);
        for (int i = 0; !own && i < points; ++i)
            out_m[i] = out.at(i).length_m();
#pragma omp simd reduction(min : near, low) reduction(max : far, high)
        for (int i = 0; i < points; ++i) {
            const leg<float> way = in.at(i);
            const float back_m = way.length_m(), other_m = out_m[i], sine = way.sine();
            const float range = std::max((back_m + (own ? back_m : other_m)) / 2 + offset, 0.f);
            ranges[i] = ((way.ahead >= behind) & (range <= reach)) ? range : -1;
            sines[i] = sine;
            near = range < near ? range : near;
            far = ranges[i] > far ? ranges[i] : far;
            low = sine < low ? sine : low;
            high = sine > high ? sine : high;
        }
    }
    d_ranges = {near, far - near, 1};
    d_sines = {low, high - low, 1};
    return far >= 0;
}

//! Matched-filters each channel into d_profiles, with the band centred so that they vary slowly.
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
    std::vector<sample> ramp(width), centring(cells), transformed(outputs);
    phase_ramp(0, -(width - 1) / 2.0 / size, centring.data(), cells);
    std::vector<double> energies(received.symbols);
    d_row.assign(size_t(received.symbols) * width, {});
    d_powers.assign(width, 0);
    for (int m = 0; m < received.symbols; ++m) {
        const sample* sent = tx + size_t(m) * width;
        phase_ramp(cycles_per_symbol * m, -double(first) / size, ramp.data(), width);
        d_code->add_product(sent, ramp.data(), &d_row[size_t(m) * width], width);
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
    d_profiles.assign(d_channels.size() * cells, {});
    for (size_t c = 0; c < d_channels.size(); ++c) {
        d_sum.assign(width, {});
        for (size_t m = d_formed ? c : 0; m < (d_formed ? c + 1 : received.symbols); ++m)
            d_code->add_conjugate_product(rx + (m * received.ports + (d_formed ? 0 : c)) * width,
                                          &d_row[m * width], d_sum.data(), width);
        d_transform->run(d_sum.data(), width, transformed.data());
        d_code->add_product(transformed.data(), centring.data(), &d_profiles[c * cells], cells);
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
    const int columns = d_sines.count;
    d_beams.resize(size_t(cells) * columns);
    for (int u = 0; u < columns; ++u) {
        const weights heard = respond(d_sines.first + u * d_sines.step);
        double energy = 1e-30;
        for (size_t c = 0; c < heard.size(); ++c)
            energy += std::norm(heard[c]) * d_channels[c].energy;
        const float scale = float(1 / std::sqrt(energy * noise));
        d_sum.assign(cells, {});
        for (size_t c = 0; c < heard.size(); ++c)
            d_code->add_scaled(&d_profiles[c * cells], std::conj(heard[c]) * scale, d_sum.data(),
                               cells);
        for (int q = 0; q < cells; ++q)
            d_beams[size_t(q) * columns + u] = d_sum[q];
    }
    if (d_taps.size() != size_t(2 * half_taps * oversampling))
        d_taps = interpolation_taps(oversampling);
    d_patch.assign(size_t(d_ranges.count) * columns, 0);
    for (int r = 0; r < d_ranges.count; ++r) {
        d_sum.assign(columns, {});
        const float* taps = &d_taps[r % oversampling * 2 * half_taps];
        for (int tap = 0; tap < 2 * half_taps; ++tap)
            d_code->add_scaled(&d_beams[size_t(r / oversampling + tap) * columns], taps[tap],
                               d_sum.data(), columns);
        d_code->add_power(d_sum.data(), &d_patch[size_t(r) * columns], columns);
    }
}

void likelihood::interpolate(std::vector<float>& out) const
{
    const float range0 = float(d_ranges.first), per_m = float(1 / d_ranges.step);
    const float sine0 = float(d_sines.first), per_sine = float(1 / d_sines.step);
    const int columns = d_sines.count;
    for (size_t i = 0; i < out.size(); ++i) {
        if (d_range_m[i] < 0)
            continue;
        const float r = (d_range_m[i] - range0) * per_m, u = (d_sine[i] - sine0) * per_sine;
        const int row = std::clamp(int(r), 1, d_ranges.count - 3),
                  column = std::clamp(int(u), 1, columns - 3);
        const auto down = cubic_weights(r - float(row)), along = cubic_weights(u - float(column));
        const float* near = &d_patch[size_t(row - 1) * columns + column - 1];
        float sum = 0;
#pragma omp simd reduction(+ : sum)
        for (int k = 0; k < 4; ++k)
            sum += along[k] * (down[0] * near[k] + down[1] * near[columns + k] +
                               down[2] * near[2 * columns + k] + down[3] * near[3 * columns + k]);
        out[i] = std::max(sum, 0.f);
    }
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
