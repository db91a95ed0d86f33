// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "apertures.h"
#include "dsp/vector_code.h"

#include <functional>

namespace gr::isac::kernels {

//! Sums many paths into rows of subcarriers, in batches that stay in the processor's cache.
class path_sum
{
public:
    //! rows[r][k] += Σ gains_of(path)[r] exp(-j2π f_k τ), over the subcarriers of `band`.
    void add(const channel_settings& settings,
             const apertures& band,
             std::vector<path> paths,
             const std::function<weights(const path&)>& gains_of,
             std::vector<sample>& rows);

private:
    void add_batch(size_t width, std::vector<sample>& rows);

    const vector_code* d_code = &vector_path();
    std::vector<weights> d_gains;
    std::vector<sample> d_delays, d_by_row;
};

} // namespace gr::isac::kernels
