// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/settings.h>

// The parameters of the simulated channel.
namespace gr::isac {

struct scatterer {
    vector2 position_m{}; //!< at time 0
    vector2 velocity_mps{};
    double rcs_m2 = 1;
    std::string fluctuation = "swerling1"; //!< or "none"
    double height_m = 0;

    ISAC_RECORD(scatterer, position_m, velocity_mps, rcs_m2, fluctuation, height_m)
};

struct channel_settings : ofdm_numerology, antenna_arrays, station_site {
    std::vector<scatterer> targets;
    std::vector<scatterer> clutter;
    double element_gain_dbi = 0;
    double noise_psd_w_per_hz = 4e-20;
    bool form_scan_beam = true;       //!< return a scan dwell on one port, not one an element
    bool empty_while_learning = true; //!< leave the targets out of learning dwells
    uint64_t seed = 0;

    ISAC_RECORD(channel_settings,
                ISAC_OFDM_FIELDS,
                ISAC_ARRAY_FIELDS,
                ISAC_SITE_FIELDS,
                targets,
                clutter,
                element_gain_dbi,
                noise_psd_w_per_hz,
                form_scan_beam,
                empty_while_learning,
                seed)
};

} // namespace gr::isac
