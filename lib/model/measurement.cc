// SPDX-License-Identifier: GPL-3.0-or-later
#include "measurement.h"

#include <algorithm>

namespace gr::isac::kernels {

namespace {

using slopes = measurement_slopes;

//! Adds what one leg does to the range and the rate, and gives its own angle's row.
void add_leg(slopes& out,
             const pose& array,
             const vector3& point_m,
             const vector3& velocity_mps,
             slopes::row angle,
             slopes::column own)
{
    const leg way = array.to(point_m);
    const double length = std::max(way.length_m(), 1e-6), rate = array.rate_mps(way, velocity_mps);
    const vector3 along = array.shared({way.ahead / length, way.left / length, way.up / length});
    // The angle lies in the plane of the array and the point, whose other axis is `out`.
    const double off_axis = std::copysign(std::hypot(way.ahead, way.up), way.ahead);
    const double out_ahead = off_axis ? way.ahead / off_axis : 1,
                 out_up = off_axis ? way.up / off_axis : 0;
    const double sine = way.left / length, cosine = off_axis / length;
    const vector3 across = array.shared({-sine * out_ahead, cosine, -sine * out_up});
    for (int axis = 0; axis < 3; ++axis) {
        const std::pair<slopes::row, double> moves[] = {
            {slopes::range, along[axis] / 2},
            {angle, across[axis] / length},
            {slopes::rate, (velocity_mps[axis] - rate * along[axis]) / (2 * length)}};
        for (const auto& [row, slope] : moves) {
            out.of[row][slopes::point + axis] += slope;
            out.of[row][own + axis] = -slope;
        }
        out.of[slopes::rate][slopes::velocity + axis] += along[axis] / 2;
    }
    out.of[angle][own + 3] = -out_ahead;
    out.of[slopes::range][own + 4] = 0.5;
}

} // namespace

measurement_slopes slopes_of(const pose& transmitter,
                             const pose& receiver,
                             const vector3& point_m,
                             const vector3& velocity_mps)
{
    slopes out;
    add_leg(out, receiver, point_m, velocity_mps, slopes::arrival, slopes::receiver);
    add_leg(out, transmitter, point_m, velocity_mps, slopes::departure, slopes::transmitter);
    return out;
}

vector3 point_at(const pose& station, double range_m, double angle_rad, double height_m)
{
    const double length = range_m - station.range_offset_m, up = height_m - station.position_m[2];
    const double off_axis = length * std::cos(angle_rad);
    const double ahead = std::sqrt(std::max(square(off_axis) - square(up), 0.0));
    const vector3 offset =
        station.shared({std::copysign(ahead, off_axis), length * std::sin(angle_rad), up});
    return {station.position_m[0] + offset[0], station.position_m[1] + offset[1], height_m};
}

vector3 point_at(const pose& transmitter,
                 const pose& receiver,
                 double range_m,
                 double angle_rad,
                 double height_m)
{
    const auto at = [&](double length_m) {
        return point_at(receiver, length_m + receiver.range_offset_m, angle_rad, height_m);
    };
    if (transmitter.position_m == receiver.position_m)
        return point_at(receiver, range_m, angle_rad, height_m);
    // Bisection on the leg to the receiver: the whole path grows with it.
    double near_m = 0, far_m = 2 * std::abs(range_m) + 1;
    for (int round = 0; round < 40; ++round) {
        const double middle_m = (near_m + far_m) / 2;
        (measurement(transmitter, receiver, at(middle_m)).range_m < range_m ? near_m : far_m) =
            middle_m;
    }
    return at(far_m);
}

} // namespace gr::isac::kernels
