// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/api.h>
#include <gnuradio/isac/channel_settings.h>

namespace gr::isac::kernels {

//! One echo, as a term of the paper's equation (1).
struct echo {
    double amplitude; //!< α, from the radar equation
    double delay_s;   //!< τ, there and back
    double doppler_hz;
    double sine; //!< sin θ
};

ISAC_API void check_scene(const channel_settings& scene);

/*!
 * The echoes that a station gets at one instant. A fluctuating cross-section is drawn for each
 * frame. An array hears nothing from behind it; a single antenna hears all round.
 */
ISAC_API std::vector<echo>
echoes_at(const channel_settings& scene, int64_t frame, double time_s, bool learning);

} // namespace gr::isac::kernels
