// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/dwell.h>
#include <gnuradio/isac/settings.h>

#include <cmath>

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

//! A vector of the shared plane along a station's heading, and to its left.
inline vector2 rotate_to(const station_site& site, const vector2& vector)
{
    const double c = std::cos(radians(site.heading_deg)), s = std::sin(radians(site.heading_deg));
    return {c * vector[0] + s * vector[1], c * vector[1] - s * vector[0]};
}

//! A point as a station sees it.
struct bearing {
    double range_m;
    double angle_rad;
    double radial_velocity_mps;

    bearing(const station_site& site, const vector2& point_m, const vector2& velocity_mps = {})
    {
        const vector2 offset{point_m[0] - site.position_m[0], point_m[1] - site.position_m[1]};
        const vector2 local = rotate_to(site, offset);
        range_m = std::hypot(local[0], local[1]);
        angle_rad = std::atan2(local[1], local[0]);
        radial_velocity_mps =
            range_m > 0 ? (offset[0] * velocity_mps[0] + offset[1] * velocity_mps[1]) / range_m : 0;
    }
    bool in_front() const { return std::abs(angle_rad) <= pi / 2; }
};

//! The instant for which a dwell's ranges hold.
inline double middle_s(const dwell& header, const ofdm_numerology& ofdm)
{
    return header.time_s + header.symbols * ofdm.symbol_s() / 2;
}

} // namespace gr::isac::kernels
