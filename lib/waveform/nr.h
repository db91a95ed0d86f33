// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/dwell.h>
#include <gnuradio/isac/settings.h>

// 5G NR's signal, from 3GPP TS 38.211. Time 0 is the start of a 10 ms radio frame.
namespace gr::isac::kernels::nr {

//! The first symbol of each has the longer prefix.
inline constexpr double half_subframe_s = 0.5e-3;

//! Throws std::invalid_argument unless the spacing and the prefix are NR's.
void check(const ofdm_numerology& ofdm);

int64_t symbols_per_half_subframe(const ofdm_numerology& ofdm);

//! The number of the first symbol from this time on, as if all were equally long.
int64_t symbol_at(const ofdm_numerology& ofdm, double time_s);

/*!
 * Writes a dwell of the positioning reference signal of section 7.4.1.7, with a mean power of 1 in
 * each symbol that has it: the last 12 of each slot. Stage 2 also has the first two, on a comb
 * of 2.
 */
void fill_positioning_signal(const frame_settings& settings, const dwell& header, sample* out);

} // namespace gr::isac::kernels::nr
