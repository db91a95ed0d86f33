// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cmath>
#include <complex>

namespace gr::isac::kernels {

inline constexpr double pi = 3.14159265358979323846;

inline double radians(double angle_deg)
{
    return angle_deg * (pi / 180);
}
inline double degrees(double angle_rad)
{
    return angle_rad * (180 / pi);
}
inline double square(double value)
{
    return value * value;
}
inline double from_db(double level_db)
{
    return std::pow(10.0, level_db / 10);
}

//! exp(j 2π cycles), exact for the millions of cycles of a carrier.
inline std::complex<double> turn(double cycles)
{
    return std::polar(1.0, 2 * pi * (cycles - std::round(cycles)));
}

} // namespace gr::isac::kernels
