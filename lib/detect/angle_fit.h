// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "scan_patterns.h"

namespace gr::isac::kernels {

//! What one direction holds at a target's range and Doppler.
struct beam_reading {
    int direction;
    double amplitude;  //!< the root of the periodogram
    double noise;      //!< a power
    double others = 0; //!< the amplitude that other targets put there
};

struct angle_fit {
    double sine = 0, sine_deviation = 0;
    double amplitude = 0;         //!< through a beam whose gain is 1
    std::vector<double> expected; //!< the target's amplitude in each reading
    std::vector<double> ceiling;  //!< the most that it could be, with any likely angle and array
    //! Elements that differ at one frequency differ across the band too: what that leaves beside
    //! it.
    double skirt = 0;
};

/*!
 * The angle at which the scan's real beams best give these amplitudes; `seed` is the reading that
 * showed the target. Phases are not used, because neither a mover nor a switched array keeps them
 * from one dwell to the next. The likelihood can have two modes, one each side of a beam, so the
 * result is the posterior's mean and deviation.
 */
angle_fit fit_angle(const detector_settings& settings,
                    const scan_patterns& patterns,
                    const std::vector<beam_reading>& readings,
                    size_t seed,
                    const dwell& seed_header);

} // namespace gr::isac::kernels
