// SPDX-License-Identifier: GPL-3.0-or-later
#include "precoder.h"
#include "model/checks.h"
#include "model/measurement.h"

#include <algorithm>

namespace gr::isac::kernels {

precoder::precoder(const precoder_settings& settings) : d_settings(settings)
{
    check_arrays(settings);
    check_site(settings);
    require_within("power_per_subcarrier_dbm", settings.power_per_subcarrier_dbm, -200, 200);
    require_within("power_fraction", settings.power_fraction, 0, 1);
    for (double angle : settings.user_angles_deg)
        require_within("user_angles_deg", angle, -90, 90);
}

weights precoder::scan_beam(double sine) const
{
    const auto& s = d_settings;
    const int elements = s.tx_elements;
    const double users = double(s.user_angles_deg.size());
    const double fraction = users > 0 ? s.power_fraction : 1;
    weights beam =
        steering_vector(elements, s.spacing_wavelengths, sine, std::sqrt(fraction / elements));
    for (double angle : s.user_angles_deg)
        d_code->add_scaled(
            steering_vector(elements, s.spacing_wavelengths, std::sin(radians(angle))).data(),
            float(std::sqrt((1 - fraction) / users / elements)), beam.data(), elements);
    sample power;
    d_code->dot(beam.data(), beam.data(), &power, elements);
    if (s.normalise_power && power.real() > 1e-12f)
        for (sample& weight : beam)
            weight /= std::sqrt(power.real());
    return beam;
}

weights precoder::region_beam(const region& area, const vector2& centre_m) const
{
    const pose array(d_settings);
    const double half = area.size_m() / 2;
    double low = 1, high = -1;
    for (double dx : {-half, half})
        for (double dy : {-half, half}) {
            const auto corner = array.to({centre_m[0] + dx, centre_m[1] + dy, area.height_m});
            const double sine = corner.in_front() ? corner.sine() : std::copysign(1.0, corner.left);
            low = std::min(low, sine);
            high = std::max(high, sine);
        }
    return flat_beam(d_settings.tx_elements, d_settings.spacing_wavelengths, low, high);
}

dwell precoder::steer(dwell header) const
{
    const auto& s = d_settings;
    require(header.ports == 1 && !header.weights_applied && !header.cells,
            "the precoder takes plain symbols on one port");
    if (header.stage == stages::scan) {
        header.tx_weights = scan_beam(std::sin(radians(header.angle_deg)));
    } else if (header.stage == stages::refine) {
        const vector2 centre = header.region->centre_at(header.time_s);
        header.angle_deg = degrees(pose(s).to(lifted(centre, header.region->height_m)).angle_rad());
        header.tx_weights = region_beam(*header.region, centre);
    } else {
        const double cycles = (header.index - (header.count - 1) / 2.0) / header.count;
        header.tx_weights = steering_vector(s.tx_elements, 1, cycles, 1 / std::sqrt(s.tx_elements));
    }
    const float amplitude = float(std::sqrt(from_db(s.power_per_subcarrier_dbm - 30)));
    for (sample& weight : header.tx_weights)
        weight *= amplitude;
    header.weights_applied = s.per_element;
    header.ports = s.per_element ? s.tx_elements : 1;
    check_dwell(header);
    return header;
}

void precoder::apply(const dwell& steered, const sample* symbols, sample* out) const
{
    if (!steered.weights_applied) {
        std::copy_n(symbols, steered.size(), out);
        return;
    }
    const int width = steered.subcarriers;
    for (int m = 0; m < steered.symbols; ++m, symbols += width)
        for (const sample& weight : steered.tx_weights) {
            std::fill_n(out, width, sample{});
            d_code->add_scaled(symbols, weight, out, width);
            out += width;
        }
}

} // namespace gr::isac::kernels
