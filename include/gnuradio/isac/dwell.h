// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/record.h>

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace gr::isac {

//! The values of dwell::stage.
namespace stages {
inline constexpr const char* scan = "scan";     //!< one direction of the sweep
inline constexpr const char* refine = "refine"; //!< one region of interest
inline constexpr const char* probe = "probe";   //!< one fixed beam, to learn stage 2's background
} // namespace stages

//! A square grid that all stations share, moving with the target that it should hold.
struct region {
    int64_t frame = 0; //!< the frame that asked for it; a radio lights it in a later one
    int id = 0;        //!< its number within that frame
    double time_s = 0; //!< the instant at which its centre is at centre_m
    vector2 centre_m{};
    vector2 velocity_mps{};
    int points = 201; //!< along each side
    double step_m = 0.02;
    double height_m = 0; //!< of the grid's plane

    vector2 centre_at(double when_s) const
    {
        return {centre_m[0] + velocity_mps[0] * (when_s - time_s),
                centre_m[1] + velocity_mps[1] * (when_s - time_s)};
    }
    double size_m() const { return (points - 1) * step_m; }

    ISAC_RECORD(region, frame, id, time_s, centre_m, velocity_mps, points, step_m, height_m)
};

/*!
 * One look in one direction. It is the value of the `dwell` tag on the look's first sample.
 * The samples follow in the order [symbol][port][subcarrier], subcarriers ascending.
 */
struct dwell {
    int64_t serial = 0; //!< rises with each dwell of a station; pairs sent with received
    int64_t frame = 0;
    std::string stage = stages::scan;
    int index = 0;     //!< the direction, the region's slot, or the probe's beam
    int count = 1;     //!< how many directions, slots or beams there are
    double time_s = 0; //!< start of the first symbol's prefix, from the start of frame 0

    int symbols = 1;
    int ports = 1; //!< 1, or one an element
    int subcarriers = 1;
    int first_subcarrier = 0; //!< its place among the waveform's subcarriers

    double angle_deg = 0;               //!< where it looks, from the station's heading
    std::optional<isac::region> region; //!< what a refine dwell lights
    std::vector<sample> tx_weights;     //!< w_T in √W, one an element
    bool weights_applied = false;       //!< the samples already have one port a transmit element
    /*!
     * The receive beam w_R that an analogue array formed (output w_R^H y): one set, or one set a
     * symbol. If empty, a single port is a uniform beam towards angle_deg.
     */
    std::vector<sample> rx_weights;

    int payload_bytes = 0;       //!< how many of the user's bytes lead its symbols
    bool learning = false;       //!< only for learning the background; receivers skip it
    bool lost = false;           //!< a front end's stand-in for samples that it does not have
    bool ends_burst = false;     //!< the last that one command asked for: a radio may send now
    double background_noise = 0; //!< variance of a removed background over that of a dwell's mean

    // After the periodogram, range cells take the place of subcarriers.
    int cells = 0;
    int first_cell = 0;
    std::vector<float> subcarrier_use; //!< weight of each subcarrier; empty if all are used
    std::vector<float> symbol_use;     //!< 1 or 0 for each symbol; empty if all are used
    double noise_spread = 0; //!< variance of 1 / |x|² over its squared mean; 0 in a large dwell

    //! When its frame began. A front end that knows better moves this and time_s together.
    std::optional<double> frame_start_s{};
    //! How many dwells share one noise, because their beams were formed from the same samples.
    double redundancy = 1;

    size_t row_size() const { return cells ? cells : subcarriers; }
    size_t size() const { return size_t(symbols) * ports * row_size(); }

    ISAC_RECORD(dwell,
                serial,
                frame,
                stage,
                index,
                count,
                time_s,
                symbols,
                ports,
                subcarriers,
                first_subcarrier,
                angle_deg,
                region,
                tx_weights,
                weights_applied,
                rx_weights,
                payload_bytes,
                learning,
                lost,
                ends_burst,
                background_noise,
                cells,
                first_cell,
                subcarrier_use,
                symbol_use,
                noise_spread,
                frame_start_s,
                redundancy)
};

} // namespace gr::isac
