// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/settings.h>

#include <memory>

// The parameters of the simulated channel.
namespace gr::isac {

struct scatterer {
    vector2 position_m{}; //!< at time 0
    vector2 velocity_mps{};
    double rcs_m2 = 1;
    std::string fluctuation = "swerling1"; //!< or "lognormal" or "none"
    double height_m = 0;
    std::string body = "point"; //!< or TR 38.901's "human", "vehicle", "uav" or "agv"
    double heading_deg = 0;     //!< of a body that does not move
    //! x, y and z of a route, in place of the velocity. One that ends at its start is a loop.
    std::vector<std::vector<double>> waypoints_m{};
    double speed_mps = 0;

    ISAC_RECORD(scatterer,
                position_m,
                velocity_mps,
                rcs_m2,
                fluctuation,
                height_m,
                body,
                heading_deg,
                waypoints_m,
                speed_mps)
};

//! A vertical rectangle that stands on the ground.
struct wall {
    vector2 from_m{}, to_m{};
    double height_m = 10;
    double permittivity = 5.24; //!< relative; concrete's

    ISAC_RECORD(wall, from_m, to_m, height_m, permittivity)
};

//! One way from a transmit array to a receive array, at one instant.
struct path {
    std::complex<double> gain; //!< between the arrays' centres, with the carrier's phase
    double delay_s;
    double doppler_hz;
    double departure, arrival; //!< direction cosines along the two arrays
};

//! A channel that was worked out elsewhere, such as in a ray tracer.
struct path_list {
    std::vector<double> time_s;            //!< when each frame starts
    std::vector<std::vector<path>> frames; //!< each frame's paths, at its start
    std::vector<path> background;          //!< those of every frame, and of the empty scene
};

struct channel_settings : ofdm_numerology, antenna_arrays, station_site {
    std::vector<scatterer> targets;
    std::vector<scatterer> clutter;
    double element_gain_dbi = 0;
    double noise_psd_w_per_hz = 4e-20;
    bool form_scan_beam = true;       //!< return a scan dwell on one port, not one an element
    bool empty_while_learning = true; //!< leave the targets out of learning dwells
    uint64_t seed = 0;
    std::vector<wall> walls;
    bool ground = false; //!< the plane z = 0 reflects
    //! A complex factor for each element; none if the array is perfect.
    std::vector<sample> tx_errors, rx_errors;
    std::shared_ptr<path_list> paths; //!< added to the scene's; the channel ends with its frames
    int carrier_subcarrier = 0;       //!< the one on which a path has just its gain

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
                seed,
                walls,
                ground,
                tx_errors,
                rx_errors,
                paths,
                carrier_subcarrier)
};

} // namespace gr::isac
