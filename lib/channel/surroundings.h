// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "model/measurement.h"

#include <gnuradio/isac/channel_settings.h>

namespace gr::isac::kernels {

//! From an array to a point: straight, or off one wall, or off the ground, or off both.
struct way {
    const wall* mirror; //!< null if it meets none
    bool off_ground;
    double length_m, rate_mps;
    double sine;       //!< the direction cosine at the array
    double reflection; //!< the product of the bounces' coefficients
    vector3 leaving;   //!< the unit vector from the point back along it
};

/*!
 * The ways that walls and the ground leave open, by the image method. Waves are polarised
 * vertically, and reflect by Fresnel's equations. A wall stops all that meets it below its top.
 * An array hears nothing from behind it; a single antenna hears all round.
 */
void find_ways(const channel_settings& site,
               const pose& array,
               const vector3& point_m,
               const vector3& velocity_mps,
               bool with_bounces,
               std::vector<way>& ways,
               bool single_antenna = false);

//! A piece of a wall's rough face.
struct patch {
    vector3 position_m;
    vector2 normal;
    double rcs_m2; //!< seen along the normal
};

//! They follow from the wall alone, so all stations and seeds see the same ones.
std::vector<patch> patches_of(const wall& face, int number);

void check_wall(const wall& face);

} // namespace gr::isac::kernels
