// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"

namespace gr::isac::kernels {

//! Between subcarriers and delay cells, in which echoes lie apart. There are at least as many
//! cells.
class delay_cells
{
public:
    explicit delay_cells(int subcarriers);

    int subcarriers() const { return d_subcarriers; }
    int size() const { return d_size; }

    //! The result lasts until the next call.
    const sample* from_subcarriers(const sample* values);
    //! The same through a Hann window, which keeps an echo's sidelobes out of the other cells.
    const sample* windowed(const sample* values);
    static constexpr float window_power = 0.375f;
    void to_subcarriers(const sample* cells, sample* out);

private:
    int d_subcarriers, d_size;
    std::vector<float> d_window;
    fft d_to_delay, d_to_frequency;
};

//! The mean power of the noise in these cells, few of which hold anything else.
float noise_power(const sample* cells, int count);

} // namespace gr::isac::kernels
