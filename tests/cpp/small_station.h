// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/channel_settings.h>
#include <gnuradio/isac/messages.h>

namespace gr::isac {

//! The settings of a whole station at the origin, with a target 50 m away and a wall.
struct small_station {
    static constexpr double target_range_m = 50;

    frame_settings frame;
    precoder_settings precoder;
    channel_settings channel;
    detector_settings detector;
    refiner_settings refiner;
    region area;

    small_station(int senders, int hearers, int subcarriers, int symbols, int directions)
    {
        for (antenna_arrays* arrays :
             std::array<antenna_arrays*, 4>{&precoder, &channel, &detector, &refiner})
            *arrays = {senders, hearers, 0.5};
        frame.subcarriers = subcarriers;
        frame.directions = directions;
        frame.half_angle_deg = 30;
        frame.scan_symbols = frame.refine_symbols = symbols;
        frame.symbols_per_frame = symbols * (directions + senders);
        frame.probe_beams = senders;
        frame.learning_frames = 1;
        precoder.power_per_subcarrier_dbm = 40;
        precoder.user_angles_deg = {-45};
        channel.targets = {{{48, 14}, {}, 1, "none"}};
        channel.clutter = {{{20, -3}, {}, 5, "none"}};
        area.centre_m = {48, 14};
        area.points = 15;
        area.step_m = 0.5;
    }
};

} // namespace gr::isac
