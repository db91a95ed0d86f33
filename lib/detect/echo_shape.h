// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/math.h"
#include "dwell_search.h"

#include <functional>

// A real echo is not a point's. A band that is not flat, an oscillator's phase noise and a body's
// own size all spread it, and CLEAN then takes it apart into several components.
namespace gr::isac::kernels {

//! In resolutions. Components nearer than this are one scatterer; at a whole one they are two.
inline constexpr double same_peak = 0.7;

//! In resolutions: the first null under a Hann window, which is the strongest taper in use.
inline constexpr double echo_reach = 2;

//! What a neighbour so many resolutions away adds to the variance of a joint fit, over its own.
inline double crowding(double apart)
{
    constexpr double least = 1e-3; // Keeps it finite.
    return 0.5 / square(square(apart) + least);
}

//! One echo in one dwell: a component, or the one point that best stands for several.
struct echo {
    component centre;
    std::vector<const component*> parts;
    double spread = 0; //!< the amplitude that the centre leaves of its parts, over its own
    //! Noise powers that would move the centre as far as its misfit may have.
    double range_misfit = 0, doppler_misfit = 0;
    double range_hidden = 0; //!< the same, for the shift that a tilt across the band betrays
    //! How many times further noise moves its peak than a point's.
    double range_bluntness = 1, doppler_bluntness = 1;
    bool tapered = false; //!< it is a point seen through a band that is not flat

    bool extended() const { return parts.size() > 1; }
};

using component_filter = std::function<bool(const component&)>;

/*!
 * The echo that `peak` is the strongest part of. Only `unclaimed` components can join it, and all
 * within reach do if a stronger echo has shown the band to be tapered.
 */
echo gather_echo(const searched_dwell& found,
                 const component& peak,
                 const component_filter& unclaimed,
                 bool band_tapered);

//! The root of the periodogram at `place`, of the residual and the components that `counts`.
double
amplitude_with(const searched_dwell& found, const component& place, const component_filter& counts);

/*!
 * Whether `point` is one of a pair of sidebands of `carrier`, whose amplitude in this dwell is at
 * most `ceiling`. Ripple in the band, phase noise and vibration put as much on one side of an echo
 * as on the other, and a second target does not.
 */
bool is_sideband(const searched_dwell& found,
                 const component& point,
                 const component& carrier,
                 double ceiling);

} // namespace gr::isac::kernels
