// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// These are static and use no library, so that each vector path can have its own copy.
namespace gr::isac::kernels {

//! Of the samples at -1, 0, 1 and 2.
struct four_weights {
    float of[4];
};

//! For the cubic through them, at t from 0 to 1.
static inline four_weights cubic_weights(float t)
{
    const float outer = t * (t - 1) * (1.f / 6), inner = (t + 1) * (t - 2) * 0.5f;
    return {{-outer * (t - 2), inner * (t - 1), -inner * t, outer * (t + 1)}};
}

//! The same for the slope of that cubic.
static inline four_weights cubic_slope_weights(float t)
{
    const float s = 3 * t * t;
    return {{-(s - 6 * t + 2) / 6, (s - 4 * t - 1) / 2, -(s - 2 * t - 2) / 2, (s - 1) / 6}};
}

} // namespace gr::isac::kernels
