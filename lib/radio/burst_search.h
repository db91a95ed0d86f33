// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sample_queue.h"
#include "sent_burst.h"

namespace gr::isac::radio {

//! A matched filter for one symbol of a burst, by fast convolution.
class burst_search
{
public:
    burst_search(const modem_settings& settings, const sample_queue& heard);

    //! How many samples past the last place are read.
    int64_t look_ahead() const { return 3 * d_settings.symbol_samples(); }

    //! The first place from `first` to `end` where the mark's symbol seems to begin.
    std::optional<int64_t> find(const sent_burst& burst, size_t mark, int64_t first, int64_t end);

private:
    //! Makes the filter, and returns the least score that is no accident.
    float match(const sent_burst& burst, size_t mark);
    //! The share of the power that the symbol explains, at each place from `first` on.
    void score(int64_t first);

    const kernels::vector_code* d_code = &kernels::vector_path();
    const modem_settings& d_settings;
    const sample_queue& d_heard;
    const int d_length, d_size;
    kernels::fft d_symbol, d_forward, d_inverse;
    std::vector<sample> d_filter;
    std::vector<float> d_scores, d_powers;
};

} // namespace gr::isac::radio
