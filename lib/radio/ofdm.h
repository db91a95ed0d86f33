// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"
#include "dsp/vector_code.h"
#include "settings.h"
#include "uhd_formats.h"

#include <gnuradio/isac/dwell.h>

namespace gr::isac::radio {

void check_modem(const modem_settings& settings);

//! The largest part of any of the samples, real or imaginary.
float largest_part(const sample* in, int count);

//! Turns the symbols of a dwell into samples, on every transmit channel.
class modulator
{
public:
    explicit modulator(const modem_settings& settings);

    /*!
     * Writes one symbol and its prefix at `offset`, from its values [port][subcarrier]. A symbol
     * that would clip is scaled down on all channels; the factor is returned, to be undone.
     */
    float write(const dwell& header, const sample* values, signals& out, size_t offset);

private:
    const kernels::vector_code* d_code = &kernels::vector_path();
    const modem_settings d_settings;
    kernels::fft d_fft;
    std::vector<sample> d_weighted;
};

//! Turns samples back into symbols, on every receive channel.
class demodulator
{
public:
    explicit demodulator(const modem_settings& settings);

    //! Writes [channel][subcarrier] from the window at `offset`. True if a converter clipped.
    bool read(const dwell& header, const signals& in, size_t offset, float gain, sample* out);

private:
    const kernels::vector_code* d_code = &kernels::vector_path();
    const modem_settings d_settings;
    kernels::fft d_fft;
};

} // namespace gr::isac::radio
