// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sample_queue.h"
#include "sent_burst.h"

namespace gr::isac::radio {

//! The leakage in one mark.
struct sighting {
    bool seen = false;
    double delay = 0, deviation = 0; //!< of the burst's start, as this mark gives it, in samples
    double power = 0, noise = 0;     //!< of all channels, in one cell of the delay profile
    std::vector<std::complex<double>> gains; //!< one a channel
    bool clipped = false;
};

//! Measures the leakage in a burst's marks, through a Hann window that keeps echoes out of it.
class leakage_meter
{
public:
    leakage_meter(const modem_settings& settings, const sample_queue& heard);

    /*!
     * Where the burst starts, within a prefix of `guess`, by the marks from `first` to `end`. The
     * leakage is the earliest path within 10 dB of the strongest; one at the guess may be weaker.
     */
    std::optional<double> pick(const sent_burst& burst, size_t first, size_t end, double guess);

    //! The path that is strongest within `slack` samples of where a start at `guess` puts it.
    sighting measure(const sent_burst& burst, size_t mark, double guess, double slack);

    //! Takes an offset, in cycles a sample, out of each symbol, but leaves its middle's phase.
    void set_carrier(double offset);
    double carrier() const { return d_carrier; }

private:
    //! Fills the rows and the profile, whose cell 0 is the burst's start at the returned sample.
    int64_t look(const sent_burst& burst, size_t mark, double guess);
    float noise_in(const std::vector<float>& profile, size_t terms);
    void sharpen(const sent_burst::mark& mark, int lowest, sighting& found);

    const kernels::vector_code* d_code = &kernels::vector_path();
    const modem_settings& d_settings;
    const sample_queue& d_heard;
    kernels::fft d_forward, d_inverse;
    std::vector<sample> d_taper, d_ratio, d_ramp, d_slope;
    signals d_rows; //!< [channel][subcarrier]: received over sent, tapered
    std::vector<float> d_profile, d_total, d_sorted;
    bool d_clipped = false;
    double d_carrier = 0;
    std::vector<sample> d_turning, d_window;
};

} // namespace gr::isac::radio
