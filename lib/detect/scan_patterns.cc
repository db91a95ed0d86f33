// SPDX-License-Identifier: GPL-3.0-or-later
#include "scan_patterns.h"
#include "dsp/interpolation.h"
#include "dsp/math.h"
#include "model/checks.h"

#include <algorithm>

namespace gr::isac::kernels {

namespace {
constexpr int points_per_beamwidth = 16;
}

scan_patterns::scan_patterns(const antenna_arrays& arrays)
    : d_arrays(arrays), d_beamwidth(1 / (arrays.spacing_wavelengths *
                                         std::max(arrays.tx_elements, arrays.rx_elements))),
      d_size(power_of_two_above(points_per_beamwidth * std::max(1 / d_beamwidth, 2.0) /
                                arrays.spacing_wavelengths)),
      d_step(1 / (arrays.spacing_wavelengths * d_size)), d_half(int(1 / d_step)),
      d_transform(d_size, -d_half - 2, points() + 4)
{
}

void scan_patterns::update(const dwell& header)
{
    d_beams.resize(header.count);
    beam& known = d_beams[header.index];
    if (!known.gain.empty() && known.source.angle_deg == header.angle_deg &&
        known.source.tx_weights == header.tx_weights &&
        known.source.rx_weights == header.rx_weights)
        return;
    const auto& s = d_arrays;
    weights sent = header.tx_weights, heard = receive_beam(header, s);
    if (sent.empty())
        sent = steering_vector(s.tx_elements, s.spacing_wavelengths,
                               std::sin(radians(header.angle_deg)));
    require(sent.size() == size_t(s.tx_elements), "the dwell has ", sent.size(),
            " tx_weights, but tx_elements is ", s.tx_elements);

    // Both w_R^H b and the conjugate of a^H w_T are transforms of conjugated weights.
    const int count = points() + 4;
    std::vector<sample> product(count, 1);
    for (weights* side : {&sent, &heard}) {
        std::vector<sample> factor(count), centring(count);
        for (sample& weight : *side)
            weight = std::conj(weight);
        d_transform.run(side->data(), int(side->size()), factor.data());
        const double cycles = -(double(side->size()) - 1) / 2 / d_size;
        phase_ramp(cycles * (-d_half - 2), cycles, centring.data(), count);
        for (int i = 0; i < count; ++i)
            product[i] *= factor[i] * centring[i];
    }
    known.source = header;
    known.gain = std::move(product);
    known.magnitude.resize(points());
    for (int i = 0; i < points(); ++i)
        known.magnitude[i] = std::sqrt(std::norm(known.gain[i + 2]));
}

double scan_patterns::gain(int direction, double sine) const
{
    const double place = std::clamp(sine / d_step + d_half, -1.0, 2.0 * d_half + 0.999) + 2;
    const sample* near = &d_beams[direction].gain[int(place) - 1];
    const auto w = cubic_weights(float(place - int(place)));
    return std::sqrt(std::norm(w[0] * near[0] + w[1] * near[1] + w[2] * near[2] + w[3] * near[3]));
}

} // namespace gr::isac::kernels
