// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/dwell.h>

#include <initializer_list>

// Every draw is a function of the seed and of what it is for, never of the draws before it. So a
// frame is the same alone, in a flowgraph, and after a restart.
namespace gr::isac::kernels {

enum class draw : int64_t { symbols = 1, noise, cross_section };

//! Hashes the parts into the seed, with the SplitMix64 finaliser.
inline uint64_t derive_key(uint64_t seed, std::initializer_list<int64_t> parts)
{
    const auto mix = [](uint64_t z) {
        z += 0x9e3779b97f4a7c15;
        z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
        z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
        return z ^ (z >> 31);
    };
    uint64_t key = mix(seed);
    for (int64_t part : parts)
        key = mix(key ^ uint64_t(part));
    return key;
}

inline uint64_t dwell_key(uint64_t seed, draw purpose, const dwell& header)
{
    return derive_key(seed, {int64_t(purpose), header.frame, header.stage[0], header.index});
}

//! Between 0 and 1, both excluded.
inline double uniform(uint64_t key)
{
    return (double(key >> 12) + 0.5) * 0x1p-52;
}

} // namespace gr::isac::kernels
