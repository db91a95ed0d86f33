// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "radio/ofdm.h"

namespace gr::isac::listen {

/*!
 * Turns the samples of another station's dwell into subcarriers. The prefixes show where its
 * symbols lie, and the carrier offset that would spill each subcarrier into the next.
 *
 * Both are put back after the transform, as a delay and as a phase for each symbol. So what follows
 * sees the transmitter's clock as it would on the simulated channel.
 */
class symbol_finder
{
public:
    explicit symbol_finder(const radio::modem_settings& settings);

    //! The first sample to capture, from the dwell's time on the listener's clock, and how many.
    std::pair<int64_t, int64_t> capture_for(const dwell& sent);

    //! Of that capture, which it changes. Writes [symbol][antenna][subcarrier].
    void read(const dwell& sent, const sample* symbols, radio::signals& heard, sample* out);

private:
    void follow(const dwell& sent, const sample* symbols, const std::vector<sample>& heard);
    int whole_subcarriers(const dwell& sent, const sample* symbols, const sample* body);

    const kernels::vector_code* d_code = &kernels::vector_path();
    const radio::modem_settings d_settings;
    const int d_margin;
    radio::demodulator d_demodulator;
    kernels::fft d_fft;
    double d_time_s = 0;
    double d_late = 0;   //!< samples, at that time
    double d_offset = 0; //!< of the carrier, in subcarriers
    double d_power = 0;  //!< of the dwells that were followed
    int64_t d_first = 0;
    std::vector<sample> d_row;
};

} // namespace gr::isac::listen
