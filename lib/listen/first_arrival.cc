// SPDX-License-Identifier: GPL-3.0-or-later
#include "first_arrival.h"
#include "detect/cfar.h"
#include "dsp/math.h"

#include <algorithm>

namespace gr::isac::listen {

using namespace kernels;

namespace {

constexpr double window_resolutions = 16;
constexpr double strong = 0.1;    // Of the strongest power: more than any sidelobe.
constexpr double faintest = 1e-4; // Of the same: a weaker path moves the first by a millimetre.
constexpr double over_noise = 20; // What noise does not reach in the window.
constexpr double closest = 0.5;   // In resolutions: closer fits split one path into two.
constexpr double settled = 1e-4;  // In cells.
constexpr size_t most_paths = 5;
constexpr int most_sweeps = 24;

bool weaker(sample a, sample b)
{
    return std::norm(a) < std::norm(b);
}

} // namespace

void arrival_finder::prepare(const std::vector<float>& use)
{
    if (use == d_use)
        return;
    d_use = use;
    dwell header;
    header.subcarriers = int(use.size());
    header.subcarrier_use = use;
    d_size = power_of_two_above(1.25 * header.subcarriers);
    header.cells = std::min(2 * int(window_resolutions * d_size / header.subcarriers) + 1, d_size);
    d_shape.emplace(header, d_size);
    d_transform.emplace(d_size, 0, d_size, 1.f / float(header.subcarriers));
}

//! Takes the paths out of `near`, strongest first, and after each fits them all again in turn.
std::vector<component> arrival_finder::separate(std::vector<sample>& near, double noise)
{
    std::vector<component> paths;
    while (paths.size() < most_paths) {
        const auto peak = std::max_element(near.begin(), near.end(), weaker);
        if (!paths.empty() &&
            std::norm(*peak) < std::max(faintest * paths[0].power, over_noise * noise))
            break;
        auto more = paths;
        auto left = near;
        more.push_back({double(peak - near.begin()), 0, {}});
        double moved = INFINITY;
        for (int sweep = 0; sweep < most_sweeps && moved > settled; ++sweep) {
            moved = 0;
            for (auto path = more.rbegin(); path != more.rend(); ++path) {
                d_shape->add(*path, +1, left.data());
                const double before = path->cell;
                *path = d_shape->fit(left.data(), *path);
                d_shape->add(*path, -1, left.data());
                moved += std::abs(path->cell - before) * std::sqrt(path->power / more[0].power);
            }
        }
        for (const component& one : more)
            for (const component& other : more)
                if (&one != &other && d_shape->distance(one, other) < closest)
                    return paths;
        paths = more;
        near = left;
    }
    return paths;
}

arrival arrival_finder::find(const sample* channel, const std::vector<float>& use)
{
    prepare(use);
    d_profile.resize(d_size);
    d_transform->run(channel, int(use.size()), d_profile.data());
    d_power.assign(d_size, 0);
    vector_path().add_power(d_profile.data(), d_power.data(), d_size);
    const auto wrapped = [&](int cell) { return (cell % d_size + d_size) % d_size; };
    const int strongest = int(std::max_element(d_power.begin(), d_power.end()) - d_power.begin());
    if (!(d_power[strongest] > 0))
        return {};
    // Far from a strong path this is its sidelobes, which bound the ratio at about 70 dB.
    d_sorted.clear();
    for (int cell = 0; cell < d_size; cell += std::max(d_size / 256, 1))
        d_sorted.push_back(d_power[cell]);
    const double noise = median(d_sorted) / std::log(2);

    int first = strongest - d_size / 4;
    while (d_power[wrapped(first)] < strong * d_power[strongest])
        ++first;
    first -= d_shape->cells() / 2;
    std::vector<sample> near(d_shape->cells());
    for (int cell = 0; cell < d_shape->cells(); ++cell)
        near[cell] = d_profile[wrapped(first + cell)];

    const auto paths = separate(near, noise);
    const component* earliest = &paths[0];
    for (const component& path : paths)
        if (path.cell < earliest->cell && path.power > strong * paths[0].power)
            earliest = &path;
    double misfit = 0;
    for (int cell = 0; cell < d_shape->cells(); ++cell)
        if (std::abs(cell - earliest->cell) < 2 * d_shape->resolution())
            misfit = std::max<double>(misfit, std::norm(near[cell]));
    const double cells_std = std::sqrt(misfit / (2 * earliest->power)) / d_shape->range_spread();
    return {(first + earliest->cell) / d_size, cells_std / d_size, earliest->power, noise};
}

} // namespace gr::isac::listen
