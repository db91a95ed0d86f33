// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/math.h"

#include <gnuradio/isac/settings.h>

// How far a real front end is from the model. Each figure bounds what may be put down to a strong
// echo. None widens an error bar: only the scenario's keys and a measured misfit do that.
namespace gr::isac::kernels::front_end {

//! Of an echo's sidelobes in range and Doppler: a calibrated band is flat to about 0.25 dB and 2°.
inline constexpr double shape_error = 0.03;

//! Of an echo's amplitude: the paired echoes of a band that ripples by ±3 dB or ±20°.
inline constexpr double strongest_sideband = 0.18;

//! In range resolutions: a faster ripple takes a long cable, and is a true echo in it.
inline constexpr double farthest_sideband = 16;

//! From symbol to symbol. TR 38.803's oscillator at 30 GHz leaves 3° on an echo from 50 m.
inline constexpr double phase_noise_rad = 5 * pi / 180;

//! Of an echo's amplitude. Mixers reject their image by 30 to 40 dB, and this leaves 5 dB to spare.
inline constexpr double iq_image = 0.056;

//! Of a beam's peak amplitude: no pattern is trusted further, because elements couple.
inline constexpr double pattern_error = 0.003;

//! The RMS of an element's complex gain less 1.
inline double element_error(double gain_error_db, double phase_error_deg)
{
    return std::hypot(gain_error_db * std::log(10.0) / 20, radians(phase_error_deg));
}

//! Between a calibrated array (0.5 dB, 4°) and one that is not (2 dB, 30°).
inline const double usual_element_error = element_error(1, 10);
inline const double worst_element_error = element_error(2, 30);

} // namespace gr::isac::kernels::front_end
