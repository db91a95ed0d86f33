// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/settings.h>

namespace gr::isac::listen {

//! What a station knows of another that it listens to. The base is the listener's, with the
//! transmitter's waveform and transmit elements.
struct pair_settings : refiner_settings {
    std::string transmitter;
    station_site transmitter_site;
    int range_fft = 4096;
    double false_alarms_per_map = 1e-3;
    double gain_error_db = 0, phase_error_deg = 0; //!< of the transmitter's elements
    //! What the poses' errors do to a bearing between the two, at each end.
    double arrival_std_deg = 0, departure_std_deg = 0;
    vector2 target_height_m{};
    bool ground_below = false; //!< the plane z = 0 may reflect the direct path
};

} // namespace gr::isac::listen
