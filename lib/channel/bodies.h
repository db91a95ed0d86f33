// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "model/measurement.h"

#include <gnuradio/isac/channel_settings.h>

// How targets move, and how they scatter: 3GPP TR 38.901, release 19, section 7.9.2.1.
namespace gr::isac::kernels {

//! The cross-section about one aspect. Angles are on the body's axes, with the zenith at 0.
struct lobe {
    double azimuth_deg, azimuth_width_deg; //!< a width of 0: the same all round
    double zenith_deg, zenith_width_deg;
    double peak_dbsm, depth_db;
};

struct body_kind {
    const char* name;
    double mean_dbsm, deviation_db;
    vector3 size_m;    //!< length, width and height
    double standing_m; //!< the height of its centre when it stands on the ground
    //! Front, left, back, right and roof; none if it looks the same from everywhere.
    std::vector<lobe> lobes;
    bool point_per_lobe;
    double bistatic_loss_db, bistatic_rate; //!< k1 and k2

    int points() const { return point_per_lobe ? int(lobes.size()) : 1; }
};

ISAC_API const std::vector<body_kind>& body_kinds();
const body_kind& kind_of(const scatterer& body);
ISAC_API void check_scatterer(const scatterer& body);

//! A body's centre at one instant.
struct motion {
    vector3 position_m, velocity_mps;
    double heading_rad;
};

ISAC_API motion motion_at(const scatterer& body, double time_s);

inline bool moves(const scatterer& body)
{
    return body.waypoints_m.empty() ? body.velocity_mps != vector2{} : body.speed_mps > 0;
}

//! Where one of a body's points is.
vector3 point_of(const body_kind& kind, int point, const motion& centre);

//! A point's cross-section in one frame, over its mean. `key` is the body's in that frame.
double fluctuation_of(const scatterer& body, const body_kind& kind, int point, uint64_t key);

//! A point's cross-section over the kind's mean, between two unit vectors that leave it.
double aspect_gain(const body_kind& kind,
                   int point,
                   double heading_rad,
                   const vector3& to_transmitter,
                   const vector3& to_receiver);

} // namespace gr::isac::kernels
