// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/api.h>
#include <gnuradio/isac/settings.h>

// What the framer and a user's receiver both know of the symbols.
namespace gr::isac::kernels {

struct band {
    int first, width;
};

//! The subcarriers of a stage that uses this share of them.
band band_of(const frame_settings& settings, double fraction);

//! A Gray-coded square lattice of unit mean power.
struct constellation {
    static constexpr int kinds = 5;

    explicit constellation(int kind);
    explicit constellation(const std::string& name);

    int bits() const { return real_bits + imaginary_bits; }

    //! The point of so many bits: the real part's, and then the imaginary part's.
    sample point(unsigned label) const;

    int kind, real_bits, imaginary_bits;
    float scale; //!< of the odd integers that are its levels
};

inline constexpr size_t scrambler_period = 32767;

/*!
 * The sequence s[n] = s[n - 14] ^ s[n - 15] that begins with fifteen ones, a byte a bit, from bit
 * `start` on. A whole period can be read from there.
 */
const uint8_t* scrambler_from(uint64_t start);

} // namespace gr::isac::kernels
