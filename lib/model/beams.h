// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/api.h>
#include <gnuradio/isac/dwell.h>
#include <gnuradio/isac/settings.h>

// Directions are given as sin θ, in which a linear array's beam has one shape everywhere.
namespace gr::isac::kernels {

using weights = std::vector<sample>;

//! gain · a(θ), with a_n = exp(j2πd (n - (N - 1) / 2) sin θ).
ISAC_API weights steering_vector(int elements, double spacing, double sine, double gain = 1);

//! a(θ)^H w: what a transmit beam sends towards θ. A receive beam hears its conjugate.
ISAC_API sample beam_gain(const sample* beam, int elements, double spacing, double sine);

//! The receive beam of a one-port dwell in one of its symbols: the tag's, or b(θ_s) / √N_R.
ISAC_API weights receive_beam(const dwell& header, const antenna_arrays& arrays, int symbol = 0);

//! The Dolph-Chebyshev window, of unit norm.
ISAC_API std::vector<double> chebyshev_window(int size, double sidelobe_db);

//! A unit-norm beam that is 3 dB down at both ends of a sector, or the narrowest there is.
ISAC_API weights flat_beam(int elements, double spacing, double low_sine, double high_sine);

} // namespace gr::isac::kernels
