// SPDX-License-Identifier: GPL-3.0-or-later
#include "still_paths.h"
#include "detect/cfar.h"

#include <algorithm>

namespace gr::isac::listen {

using namespace kernels;

namespace {

constexpr double held = 1e-9;     // Of a vector's energy: near the end of single precision.
constexpr double rounding = 1e-6; // The same, of a difference of two energies.
constexpr int reweighings = 6;
// Over the median misfit. Lower, the many cells of mere noise would pull the gain towards 0.
constexpr double outlying = 100;

std::complex<double> dot(const sample* a, const sample* b, size_t count)
{
    sample sum;
    vector_path().dot(a, b, &sum, int(count));
    return sum;
}

double energy_of(const std::vector<sample>& vector)
{
    return dot(vector.data(), vector.data(), vector.size()).real();
}

} // namespace

void subspace::add(std::vector<sample> vector, const subspace* other)
{
    const double whole = energy_of(vector);
    for (int round = 0; round < 2; ++round) { // The first leaves its rounding.
        if (other)
            other->remove_from(vector);
        remove_from(vector);
    }
    const double left = energy_of(vector);
    if (!(left > held * whole))
        return;
    for (sample& value : vector)
        value *= float(1 / std::sqrt(left));
    d_axes.push_back(std::move(vector));
}

void subspace::remove_from(std::vector<sample>& rows) const
{
    const size_t size = d_axes.empty() ? rows.size() : d_axes[0].size();
    for (size_t at = 0; at + size <= rows.size() && size; at += size)
        for (const auto& axis : d_axes)
            vector_path().add_scaled(axis.data(), sample(-dot(&rows[at], axis.data(), size)),
                                     &rows[at], int(size));
}

void aligned_mean::add(const std::vector<sample>& vector)
{
    if (d_sum.size() != vector.size())
        set_zeros(d_sum, vector.size());
    const double phase = std::arg(dot(d_sum.data(), vector.data(), vector.size()));
    vector_path().add_scaled(vector.data(), sample(std::polar(1.0, phase)), d_sum.data(),
                             int(vector.size()));
}

void remove_background(const std::vector<sample>& learnt, int cells, std::vector<sample>& profiles)
{
    const size_t size = profiles.size();
    if (learnt.size() != 2 * size)
        return;
    const vector_code& code = vector_path();
    const sample *heard = profiles.data(), *still = learnt.data(), *slope = still + size;
    const auto by_cell = [&](const sample* a, const sample* b) {
        std::vector<sample> sums(cells);
        for (size_t at = 0; at < size; at += cells)
            code.add_conjugate_product(a + at, b + at, sums.data(), cells);
        return std::vector<std::complex<double>>(sums.begin(), sums.end());
    };
    const auto hh = by_cell(heard, heard), hs = by_cell(heard, still), hd = by_cell(heard, slope),
               ss = by_cell(still, still), ds = by_cell(slope, still), dd = by_cell(slope, slope);

    std::complex<double> gain, shift;
    std::vector<float> left(cells), sorted;
    for (int round = 0; round < reweighings; ++round) {
        for (int q = 0; q < cells; ++q) {
            const auto explained = 2.0 * (std::conj(gain) * hs[q] + std::conj(shift) * hd[q]) -
                                   std::norm(gain) * ss[q] - std::norm(shift) * dd[q] -
                                   2.0 * std::conj(gain) * shift * ds[q];
            left[q] = float(std::max((hh[q] - explained).real(), rounding * hh[q].real()));
        }
        const double usual = outlying * median(sorted = left) + 1e-37;
        std::complex<double> by_still, by_slope, both;
        double of_still = 0, of_slope = 0;
        for (int q = 0; q < cells; ++q) {
            const double weight = 1 / (usual + left[q]);
            by_still += weight * hs[q];
            by_slope += weight * hd[q];
            both += weight * ds[q];
            of_still += weight * ss[q].real();
            of_slope += weight * dd[q].real();
        }
        const double determinant = of_still * of_slope - std::norm(both);
        if (!(determinant > 0))
            return;
        gain = (of_slope * by_still - both * by_slope) / determinant;
        shift = (of_still * by_slope - std::conj(both) * by_still) / determinant;
    }
    code.add_scaled(still, sample(-gain), profiles.data(), int(size));
    code.add_scaled(slope, sample(-shift), profiles.data(), int(size));
}

} // namespace gr::isac::listen
