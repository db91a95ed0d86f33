// SPDX-License-Identifier: GPL-3.0-or-later
#include "path_sum.h"

#include <algorithm>

namespace gr::isac::kernels {

namespace {
constexpr size_t subcarriers_at_once = 192;
} // namespace

void path_sum::add_batch(size_t width, std::vector<sample>& rows)
{
    for (size_t k = 0; k < width; k += subcarriers_at_once) {
        const int count = int(std::min(subcarriers_at_once, width - k));
        for (size_t row = 0; row < rows.size() / width; ++row)
            for (size_t i = 0; i < d_gains.size(); ++i)
                d_code->add_scaled(&d_delays[i * width + k], d_gains[i][row],
                                   &rows[row * width + k], count);
    }
    d_gains.clear();
}

void path_sum::add(const channel_settings& settings,
                   const apertures& band,
                   std::vector<path> paths,
                   const std::function<weights(const path&)>& gains_of,
                   std::vector<sample>& rows)
{
    const size_t width = band.subcarriers;
    d_delays.resize(paths_at_once * width);
    // A path and its reverse have one delay, and so cost as one.
    std::stable_sort(paths.begin(), paths.end(),
                     [](const path& a, const path& b) { return a.delay_s < b.delay_s; });
    for (size_t i = 0; i < paths.size(); ++i) {
        weights gains = gains_of(paths[i]);
        if (i && paths[i].delay_s == paths[i - 1].delay_s) {
            d_code->add_scaled(gains.data(), 1.f, d_gains.back().data(), int(gains.size()));
            continue;
        }
        if (d_gains.size() == paths_at_once)
            add_batch(width, rows);
        band.delay(settings, paths[i], &d_delays[d_gains.size() * width]);
        d_gains.push_back(std::move(gains));
    }
    add_batch(width, rows);
}

} // namespace gr::isac::kernels
