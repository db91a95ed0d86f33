// SPDX-License-Identifier: GPL-3.0-or-later
#include "beams.h"
#include "checks.h"
#include "dsp/math.h"
#include "dsp/transforms.h"

#include <algorithm>
#include <numeric>

namespace gr::isac::kernels {

namespace {

double offset(int element, int elements)
{
    return element - (elements - 1) / 2.0;
}

void normalise(std::vector<double>& values)
{
    const double norm =
        std::sqrt(std::inner_product(values.begin(), values.end(), values.begin(), 0.0));
    for (double& value : values)
        value /= norm;
}

//! The pattern of a symmetric taper, `cycles` an element from broadside.
double pattern(const std::vector<double>& taper, double cycles)
{
    const auto step = turn(cycles);
    auto phase = turn(cycles * offset(0, taper.size()));
    double sum = 0;
    for (double weight : taper) {
        sum += weight * phase.real();
        phase *= step;
    }
    return sum;
}

//! A window's pattern spread evenly over ±`cycles`.
std::vector<double> spread(std::vector<double> window, double cycles)
{
    for (size_t n = 0; n < window.size(); ++n)
        if (const double x = 2 * pi * cycles * offset(n, window.size()); x != 0)
            window[n] *= std::sin(x) / x;
    return window;
}

//! Whether the pattern at `edge` is within 3 dB of its highest point.
bool reaches(const std::vector<double>& taper, double edge)
{
    // Ripple peaks lie at the centre or within a few beamwidths of the edge.
    double top = pattern(taper, 0);
    for (int step = 1; step <= 12; ++step)
        top = std::max(top, pattern(taper, std::max(0.0, edge - 0.25 * step / taper.size())));
    return pattern(taper, edge) >= top * std::sqrt(0.5);
}

} // namespace

weights steering_vector(int elements, double spacing, double sine, double gain)
{
    weights vector(elements);
    phase_ramp(spacing * sine * offset(0, elements), spacing * sine, vector.data(), elements);
    for (sample& weight : vector)
        weight *= float(gain);
    return vector;
}

sample beam_gain(const sample* beam, int elements, double spacing, double sine)
{
    sample gain;
    vector_path().dot(beam, steering_vector(elements, spacing, sine).data(), &gain, elements);
    return gain;
}

weights receive_beam(const dwell& header, const antenna_arrays& arrays, int symbol)
{
    const size_t elements = arrays.rx_elements, given = header.rx_weights.size();
    if (!given)
        return steering_vector(elements, arrays.spacing_wavelengths,
                               std::sin(radians(header.angle_deg)), 1 / std::sqrt(elements));
    require(given == elements || given == elements * header.symbols, "the dwell has ", given,
            " rx_weights for ", elements, " elements");
    const auto first = header.rx_weights.begin() + (given == elements ? 0 : symbol * elements);
    return {first, first + elements};
}

std::vector<double> chebyshev_window(int size, double sidelobe_db)
{
    if (size == 1)
        return {1.0};
    // The pattern is T_{N-1}(x0 cos(ψ / 2)); N samples of it give the weights.
    const int order = size - 1;
    const double x0 = std::cosh(std::acosh(std::sqrt(from_db(sidelobe_db))) / order);
    std::vector<double> window(size);
    for (int k = 0; k < size; ++k) {
        const double x = x0 * std::cos(pi * k / size);
        const double level = std::abs(x) <= 1 ? std::cos(order * std::acos(x))
                                              : std::cosh(order * std::acosh(std::abs(x))) *
                                                    (x < 0 && order % 2 ? -1 : 1);
        const auto step = turn(double(k) / size);
        auto phase = turn(k * offset(0, size) / size);
        for (int n = 0; n < size; ++n, phase *= step)
            window[n] += level * phase.real();
    }
    normalise(window);
    return window;
}

weights flat_beam(int elements, double spacing, double low_sine, double high_sine)
{
    const double edge = std::min(spacing * (high_sine - low_sine) / 2, 0.5);
    // Spreading raises the sidelobes of a window, so a wide beam starts from a deeper one.
    constexpr double narrow_db = 25.5, wide_db = 32;
    auto taper = chebyshev_window(elements, narrow_db);
    if (!reaches(taper, edge)) {
        const double growth = std::clamp(edge * elements - 0.5, 0.0, 0.25) / 0.25;
        const auto window = chebyshev_window(elements, narrow_db + growth * (wide_db - narrow_db));
        double low = 0, high = std::min(edge + 1.0 / elements, 0.5);
        for (int halving = 0; halving < 14; ++halving)
            (reaches(spread(window, (low + high) / 2), edge) ? high : low) = (low + high) / 2;
        taper = spread(window, high);
        normalise(taper);
    }
    if (!reaches(taper, edge)) { // An even taper has a null at the very edge; one element has none.
        taper.assign(elements, 0);
        taper[elements / 2] = 1;
    }
    weights beam = steering_vector(elements, spacing, (low_sine + high_sine) / 2);
    for (int n = 0; n < elements; ++n)
        beam[n] *= float(taper[n]);
    return beam;
}

} // namespace gr::isac::kernels
