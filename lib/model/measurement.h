// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/math.h"

#include <gnuradio/isac/api.h>
#include <gnuradio/isac/dwell.h>
#include <gnuradio/isac/settings.h>

/*!
 * The measurement model: what a transmitter and a receiver measure of a point in space.
 * Monostatic is "the transmitter is the receiver", and flat is "all heights are 0".
 */
namespace gr::isac::kernels {

//! x and y of the shared plane, and z up from the ground.
using vector3 = std::array<double, 3>;

inline vector3 lifted(const vector2& flat, double z = 0)
{
    return {flat[0], flat[1], z};
}

//! The straight way from an array, which is a horizontal line, to a point.
struct leg {
    double ahead, left, up;

    double length_m() const { return std::sqrt(ahead * ahead + left * left + up * up); }
    //! The direction cosine along the array: sin(azimuth) cos(elevation).
    double sine() const { return left / (length_m() + 1e-20); }
    //! The angle whose sine that is. It is beyond ±π/2 behind the array.
    double angle_rad() const
    {
        return std::atan2(left, std::copysign(std::hypot(ahead, up), ahead));
    }
    bool in_front() const { return ahead >= 0; }
};

//! Where an array stands and looks, and what its cables add to a range.
struct pose {
    vector3 position_m;
    double cos_heading, sin_heading;
    double range_offset_m;

    pose(const vector3& position, double heading_rad, double offset_m = 0)
        : position_m(position), cos_heading(std::cos(heading_rad)),
          sin_heading(std::sin(heading_rad)), range_offset_m(offset_m)
    {
    }
    pose(const station_site& site)
        : pose(lifted(site.position_m, site.height_m),
               radians(site.heading_deg),
               site.range_offset_m)
    {
    }

    //! A vector of the shared space on the array's axes.
    leg rotated(const vector3& v) const
    {
        return {cos_heading * v[0] + sin_heading * v[1], cos_heading * v[1] - sin_heading * v[0],
                v[2]};
    }
    //! The inverse of rotated().
    vector3 shared(const leg& way) const
    {
        return {cos_heading * way.ahead - sin_heading * way.left,
                sin_heading * way.ahead + cos_heading * way.left, way.up};
    }
    leg to(const vector3& point_m) const
    {
        return rotated(
            {point_m[0] - position_m[0], point_m[1] - position_m[1], point_m[2] - position_m[2]});
    }
    //! How fast a leg grows while its point has this velocity.
    double rate_mps(const leg& way, const vector3& velocity_mps) const
    {
        const leg v = rotated(velocity_mps);
        return (way.ahead * v.ahead + way.left * v.left + way.up * v.up) / (way.length_m() + 1e-20);
    }
};

//! The echo of a point.
struct measurement {
    leg departure, arrival;
    double range_m;  //!< half the path's length, with what the cables add
    double rate_mps; //!< of that range

    measurement(const pose& transmitter,
                const pose& receiver,
                const vector3& point_m,
                const vector3& velocity_mps = {})
        : departure(transmitter.to(point_m)), arrival(receiver.to(point_m)),
          range_m((departure.length_m() + transmitter.range_offset_m + arrival.length_m() +
                   receiver.range_offset_m) /
                  2),
          rate_mps((transmitter.rate_mps(departure, velocity_mps) +
                    receiver.rate_mps(arrival, velocity_mps)) /
                   2)
    {
    }
    measurement(const pose& station, const vector3& point_m, const vector3& velocity_mps = {})
        : measurement(station, station, point_m, velocity_mps)
    {
    }
};

/*!
 * The derivatives of a measurement. The rows are its range, arrival angle, rate and departure
 * angle. A pose's columns are x, y, z, the heading in radians, and the range offset.
 */
struct measurement_slopes {
    enum row { range, arrival, rate, departure, rows };
    enum column { point = 0, velocity = 3, receiver = 6, transmitter = 11, columns = 16 };
    double of[rows][columns] = {};
};

ISAC_API measurement_slopes slopes_of(const pose& transmitter,
                                      const pose& receiver,
                                      const vector3& point_m,
                                      const vector3& velocity_mps);

/*!
 * The point at `height_m` that a station measures at this range and angle. Where the range is too
 * short for that, it is the point at that height which is nearest to fitting both.
 */
ISAC_API vector3 point_at(const pose& station, double range_m, double angle_rad, double height_m);

//! The same of an echo of another station's signal. The angle is the receiver's.
ISAC_API vector3 point_at(const pose& transmitter,
                          const pose& receiver,
                          double range_m,
                          double angle_rad,
                          double height_m);

//! The instant for which a dwell's ranges hold.
inline double middle_s(const dwell& header, const ofdm_numerology& ofdm)
{
    return header.time_s + header.symbols * ofdm.symbol_s() / 2;
}

} // namespace gr::isac::kernels
