// SPDX-License-Identifier: GPL-3.0-or-later
#include "path_sum.h"

#include <algorithm>

namespace gr::isac::kernels {

namespace {
constexpr size_t paths_at_once = 32;
} // namespace

void path_sum::add_batch(size_t width, std::vector<sample>& rows)
{
    const size_t paths = d_gains.size(), count = rows.size() / width;
    d_by_row.resize(count * paths);
    for (size_t i = 0; i < paths; ++i)
        for (size_t row = 0; row < count; ++row)
            d_by_row[row * paths + i] = d_gains[i][row];
    // A few rows at a time, so that memory is written in runs and not all over.
    constexpr size_t rows_at_once = 12;
    for (size_t row = 0; paths && row < count; row += rows_at_once)
        d_code->combine({d_delays.data(), int(paths), long(width)}, &d_by_row[row * paths],
                        {&rows[row * width], int(std::min(rows_at_once, count - row)), long(width)},
                        int(width));
    d_gains.clear();
}

void path_sum::add(const channel_settings& settings,
                   const apertures& band,
                   std::vector<path> paths,
                   const std::function<weights(const path&)>& gains_of,
                   std::vector<sample>& rows)
{
    const size_t width = band.subcarriers;
    d_delays.resize(std::max(d_delays.size(), std::min(paths_at_once, paths.size()) * width));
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
