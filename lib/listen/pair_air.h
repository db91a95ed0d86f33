// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/channel.h"
#include "radio/settings.h"

#include <memory>

namespace gr::isac::listen {

//! A listener's clock less the transmitter's. Only a simulation knows it.
struct clock_truth {
    double offset_s = 0, error = 0;
    bool restarts = false; //!< its time counts from each frame's start, as a paths file's does

    double at(const dwell& sent, double into_dwell_s) const
    {
        return offset_s +
               error * (sent.time_s + into_dwell_s - (restarts ? *sent.frame_start_s : 0));
    }
};

//! From one station's symbols to another's antennas.
class ISAC_API pair_air
{
public:
    virtual ~pair_air() = default;
    virtual void set_targets(const std::vector<scatterer>& targets) = 0;
    virtual bool has_ended(int64_t frame) const = 0;

    //! Gives the received dwell, and its samples [symbol][antenna][subcarrier].
    virtual dwell carry(const dwell& sent, const sample* symbols, std::vector<sample>& out) = 0;
};

//! On subcarriers, as the simulated channel is: a carrier offset turns a symbol, and spills
//! nothing.
ISAC_API std::unique_ptr<pair_air> make_simulated_air(const channel_settings& listener,
                                                      const station_site& transmitter,
                                                      const clock_truth& clock);

//! In time, through two emulated radios whose channels have been calibrated.
ISAC_API std::unique_ptr<pair_air> make_emulated_air(const channel_settings& listener,
                                                     const station_site& transmitter,
                                                     const clock_truth& clock,
                                                     const radio::modem_settings& modem,
                                                     const radio::hardware_settings& hardware);

} // namespace gr::isac::listen
