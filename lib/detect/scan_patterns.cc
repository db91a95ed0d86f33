// SPDX-License-Identifier: GPL-3.0-or-later
#include "scan_patterns.h"
#include "dsp/interpolation.h"
#include "dsp/math.h"
#include "front_end.h"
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
    std::vector<float> variance(count);
    for (weights* side : {&sent, &heard}) {
        std::vector<sample> factor(count), centring(count);
        const float elements = float(side->size());
        float power = 0;
        for (sample& weight : *side) {
            weight = std::conj(weight);
            power += std::norm(weight);
        }
        d_transform.run(side->data(), int(side->size()), factor.data());
        const double cycles = -(double(elements) - 1) / 2 / d_size;
        phase_ramp(cycles * (-d_half - 2), cycles, centring.data(), count);
        for (int i = 0; i < count; ++i) {
            // An error that all elements share is no error of the pattern.
            const float own = std::max(power - std::norm(factor[i]) / elements, 0.f);
            // Where both arrays have a null, the product of their errors is what is left.
            const float both = own * float(square(front_end::usual_element_error));
            variance[i] = variance[i] * (std::norm(factor[i]) + both) + own * std::norm(product[i]);
            product[i] *= factor[i] * centring[i];
        }
        for (sample& weight : *side)
            weight *= power > 0 ? 1 / std::sqrt(power) : 0;
    }
    known.source = header;
    known.sent = std::move(sent);
    known.heard = std::move(heard);
    known.gain = std::move(product);
    known.magnitude.resize(points());
    known.scatter.resize(points());
    for (int i = 0; i < points(); ++i) {
        known.magnitude[i] = std::sqrt(std::norm(known.gain[i + 2]));
        known.scatter[i] = std::sqrt(variance[i + 2]);
    }
}

double scan_patterns::spread() const
{
    const double moment = square(d_arrays.tx_elements) + square(d_arrays.rx_elements) - 2;
    return 2 * pi * d_arrays.spacing_wavelengths * std::sqrt(moment / 12);
}

double scan_patterns::scatter(int direction, double sine) const
{
    const int point = int(std::lround(sine / d_step)) + d_half;
    return d_beams[direction].scatter[std::clamp(point, 0, points() - 1)];
}

double scan_patterns::correlation(int one, int other) const
{
    const beam &a = d_beams[one], &b = d_beams[other];
    if (a.gain.empty() || b.gain.empty())
        return 0;
    sample sent, heard;
    vector_path().dot(a.sent.data(), b.sent.data(), &sent, int(a.sent.size()));
    vector_path().dot(a.heard.data(), b.heard.data(), &heard, int(a.heard.size()));
    return std::min(std::abs(sent * heard), 1.f);
}

double scan_patterns::gain(int direction, double sine) const
{
    const double place =
        std::fmin(std::fmax(sine / d_step + d_half, -1.0), 2.0 * d_half + 0.999) + 2;
    const sample* near = &d_beams[direction].gain[int(place) - 1];
    const auto [w] = cubic_weights(float(place - int(place)));
    return std::sqrt(std::norm(w[0] * near[0] + w[1] * near[1] + w[2] * near[2] + w[3] * near[3]));
}

} // namespace gr::isac::kernels
