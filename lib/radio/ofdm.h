// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"
#include "dsp/vector_code.h"
#include "settings.h"
#include "uhd_formats.h"

#include <gnuradio/isac/dwell.h>

#include <algorithm>

namespace gr::isac::radio {

void check_modem(const modem_settings& settings);

//! The largest part of any of the samples, real or imaginary.
float largest_part(const sample* in, int count);

//! Whether a receiver's converter reached its full scale.
bool is_clipped(const sample* in, int count);

//! Where a symbol lies, in samples.
struct symbol_place {
    int64_t start;
    int prefix;

    int64_t body() const { return start + prefix; }
};

//! The sample at which a symbol of this time begins. NR's symbols keep to a grid from time 0.
ISAC_API int64_t tick_at(const modem_settings& settings, double time_s);

//! The place of one of a dwell's symbols, from the dwell's first sample.
ISAC_API symbol_place place_of(const modem_settings& settings, const dwell& header, int symbol);

//! From a dwell's first sample to the end of its last symbol.
ISAC_API int64_t samples_of(const modem_settings& settings, const dwell& header);

//! A window opens so early that the filters' ringing before the leakage stays in the prefix.
inline int window_advance(const modem_settings& settings)
{
    return std::min(settings.cyclic_prefix_samples / 4, 16);
}

//! The range resolution of a dwell, in samples.
inline double resolution_of(const modem_settings& settings, const dwell& header)
{
    return double(settings.fft_size) / header.subcarriers;
}

//! Calls visit(first subcarrier of the dwell, its bin, count) below DC, then from DC up.
template <class Visitor>
void for_each_side(const modem_settings& settings, const dwell& header, Visitor visit)
{
    const int lowest = header.first_subcarrier - settings.subcarriers / 2;
    const int below = std::clamp(-lowest, 0, header.subcarriers);
    if (below)
        visit(0, settings.fft_size + lowest, below);
    if (below < header.subcarriers)
        visit(below, lowest + below, header.subcarriers - below);
}

//! Turns the symbols of a dwell into samples, on every transmit channel.
class modulator
{
public:
    explicit modulator(const modem_settings& settings);

    /*!
     * Writes symbol m of a dwell that begins at `offset`, from its values [port][subcarrier]. A
     * symbol that would clip is scaled down on all channels; the factor is returned, to be undone.
     */
    float write(const dwell& header, int m, const sample* values, signals& out, size_t offset);

    //! One channel's symbol without its prefix, times `gain`. It lasts until the next call.
    const sample* symbol(const dwell& header, const sample* values, size_t channel, float gain = 1);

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
