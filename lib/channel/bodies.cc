// SPDX-License-Identifier: GPL-3.0-or-later
#include "bodies.h"
#include "dsp/random.h"
#include "model/checks.h"

#include <algorithm>

namespace gr::isac::kernels {

namespace {

constexpr int roof = 4;
constexpr double roof_zenith_deg = 30;   // a single point is seen by its roof from above this
constexpr double highest_deviations = 3; // of the log-normal draw

double distance_m(const vector3& a, const vector3& b)
{
    return std::hypot(a[0] - b[0], a[1] - b[1], a[2] - b[2]);
}

//! The straight legs from a body's position through its waypoints.
class route
{
public:
    explicit route(const scatterer& body) : d_corners{lifted(body.position_m, body.height_m)}
    {
        for (const auto& given : body.waypoints_m) {
            const vector3 corner{given[0], given[1], given[2]};
            if (const double leg_m = distance_m(corner, d_corners.back()); leg_m > 0) {
                d_along_m.push_back(d_along_m.back() + leg_m);
                d_corners.push_back(corner);
            }
        }
    }

    double length_m() const { return d_along_m.back(); }
    bool loops() const { return d_corners.front() == d_corners.back(); }

    //! The place so far along, and the unit vector onwards. The outer legs go on for ever.
    std::pair<vector3, vector3> at(double along_m) const
    {
        if (loops())
            along_m -= length_m() * std::floor(along_m / length_m());
        const size_t end = std::upper_bound(d_along_m.begin() + 1, d_along_m.end() - 1, along_m) -
                           d_along_m.begin();
        vector3 place = d_corners[end - 1], onwards;
        for (int axis : {0, 1, 2}) {
            onwards[axis] = (d_corners[end][axis] - place[axis]) /
                            distance_m(d_corners[end], d_corners[end - 1]);
            place[axis] += onwards[axis] * (along_m - d_along_m[end - 1]);
        }
        return {place, onwards};
    }

private:
    std::vector<vector3> d_corners;
    std::vector<double> d_along_m{0};
};

motion along(const route& way, const scatterer& body, double time_s)
{
    const bool arrived = !way.loops() && body.speed_mps * time_s >= way.length_m();
    const double along_m = arrived ? way.length_m() : body.speed_mps * time_s;
    auto [place, velocity] = way.at(along_m);
    for (double& part : velocity)
        part *= arrived ? 0 : body.speed_mps;
    // Its front and its back both keep to the route, so it turns through a corner and never jumps.
    const double half_m = std::max(kind_of(body).size_m[0] / 2, 1e-3);
    const vector3 front = way.at(along_m + half_m).first, back = way.at(along_m - half_m).first;
    return {place, velocity, std::atan2(front[1] - back[1], front[0] - back[0])};
}

} // namespace

const std::vector<body_kind>& body_kinds()
{
    // Tables 7.9.2.1-5 and 7.9.2.1-6.
    static const std::vector<lobe> vehicle{{0, 40.54, 71.75, 29.13, 14.99, 14.91},
                                           {90, 26.90, 79.70, 44.42, 20.60, 20.52},
                                           {180, 36.32, 79.65, 36.73, 13.90, 13.82},
                                           {270, 26.90, 79.70, 44.42, 20.60, 20.52},
                                           {0, 0, 0, 18.13, 21.12, 21.05}},
        agv{{0, 13.68, 90, 13.68, 13.02, 23.29},
            {90, 15.53, 75, 20.03, 7.33, 17.60},
            {180, 12.49, 90, 11.89, 11.01, 21.28},
            {270, 15.53, 75, 20.03, 7.33, 17.60},
            {0, 0, 0, 11.44, 11.79, 22.06}};
    static const std::vector<body_kind> kinds{
        {"point", 0, 0, {0, 0, 0}, 0, {}, false, 0, 1},
        {"human", -1.37, 3.94, {0.5, 0.5, 1.75}, 1.5, {}, false, 3, 1},
        {"vehicle", 11.25, 3.41, {5, 2, 1.6}, 0.8, vehicle, true, 6, 1.65},
        {"uav", -12.81, 3.74, {0.3, 0.4, 0.2}, 0.1, {}, false, 3, 1},
        {"agv", -4.25, 2.51, {0.5, 1, 0.5}, 0.25, agv, false, 12, 1.45}};
    return kinds;
}

const body_kind& kind_of(const scatterer& body)
{
    return body_kinds()[choose("body", body.body, {"point", "human", "vehicle", "uav", "agv"})];
}

void check_scatterer(const scatterer& body)
{
    for (int axis : {0, 1}) {
        require_within("position_m", body.position_m[axis], -1e9, 1e9);
        require_within("velocity_mps", body.velocity_mps[axis], -1e6, 1e6);
    }
    require_within("height_m", body.height_m, -1e9, 1e9);
    require_within("heading_deg", body.heading_deg, -1e6, 1e6);
    require_within("rcs_m2", body.rcs_m2, 0, 1e15);
    require_within("speed_mps", body.speed_mps, 0, 1e6);
    choose("fluctuation", body.fluctuation, {"swerling1", "lognormal", "none"});
    kind_of(body);
    for (const auto& corner : body.waypoints_m) {
        require(corner.size() == 3, "each of waypoints_m needs x, y and z");
        for (double part : corner)
            require_within("waypoints_m", part, -1e9, 1e9);
    }
}

motion motion_at(const scatterer& body, double time_s)
{
    if (!body.waypoints_m.empty())
        if (const route way(body); way.length_m() > 0)
            return along(way, body, time_s);
    const auto [east, north] = body.waypoints_m.empty() ? body.velocity_mps : vector2{};
    return {
        {body.position_m[0] + east * time_s, body.position_m[1] + north * time_s, body.height_m},
        {east, north, 0},
        east != 0 || north != 0 ? std::atan2(north, east) : radians(body.heading_deg)};
}

vector3 point_of(const body_kind& kind, int point, const motion& centre)
{
    vector3 place = centre.position_m;
    if (!kind.point_per_lobe)
        return place;
    if (point == roof) { // On a flat site the centre is at height 0, and so is the roof.
        place[2] += std::clamp(place[2], 0.0, kind.size_m[2] / 2);
        return place;
    }
    const double outwards_rad = centre.heading_rad + radians(kind.lobes[point].azimuth_deg);
    place[0] += kind.size_m[point % 2] / 2 * std::cos(outwards_rad);
    place[1] += kind.size_m[point % 2] / 2 * std::sin(outwards_rad);
    return place;
}

double fluctuation_of(const scatterer& body, const body_kind& kind, int point, uint64_t key)
{
    if (body.fluctuation == "none")
        return 1;
    const double exponential = -std::log(uniform(point ? derive_key(key, {point}) : key));
    if (body.fluctuation == "swerling1")
        return exponential;
    const double normal =
        std::sqrt(2 * exponential) * turn(uniform(derive_key(key, {point, 1}))).real();
    const double mean_db = -std::log(10) / 20 * square(kind.deviation_db);
    return from_db(mean_db + kind.deviation_db * std::min(normal, highest_deviations));
}

double aspect_gain(const body_kind& kind,
                   int point,
                   double heading_rad,
                   const vector3& to_transmitter,
                   const vector3& to_receiver)
{
    if (kind.bistatic_loss_db == 0)
        return 1;
    vector3 bisector;
    for (int axis : {0, 1, 2})
        bisector[axis] = (to_transmitter[axis] + to_receiver[axis]) / 2;
    const double cosine = std::clamp(distance_m(bisector, {}), 1e-9, 1.0); // of half their angle
    const double loss_db = kind.bistatic_loss_db * std::sin(kind.bistatic_rate * std::acos(cosine));
    if (kind.lobes.empty())
        return from_db(-loss_db);

    const double azimuth_deg = degrees(std::atan2(bisector[1], bisector[0]) - heading_rad);
    const double zenith_deg =
        degrees(std::atan2(std::hypot(bisector[0], bisector[1]), bisector[2]));
    const int nearest =
        zenith_deg < roof_zenith_deg ? roof : int(std::lround(azimuth_deg / 90) & 3);
    const lobe& seen = kind.lobes[kind.point_per_lobe ? point : nearest];
    double off = square((zenith_deg - seen.zenith_deg) / seen.zenith_width_deg);
    if (seen.azimuth_width_deg > 0)
        off += square(std::remainder(azimuth_deg - seen.azimuth_deg, 360) / seen.azimuth_width_deg);
    const double down_db = 12 * off + loss_db - 5 * std::log10(cosine);
    return from_db(seen.peak_dbsm - std::min(down_db, seen.depth_db) - kind.mean_dbsm);
}

} // namespace gr::isac::kernels
