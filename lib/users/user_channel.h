// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/path_sum.h"
#include "channel/scene.h"
#include "dsp/fft.h"

#include <map>

namespace gr::isac::users {

/*!
 * What one antenna with a clock of its own hears of a station's scans, as samples in time, in √W.
 * Each path goes through the dwell's beam. Paths within a prefix of each other are summed on the
 * subcarriers, and later ones spill into the next symbol. One crystal sets both the sample rate
 * and the carrier.
 *
 * The time between scans holds no data, so it is cut to a few symbols, and a random part of one.
 */
class ISAC_API user_channel
{
public:
    //! The site of `settings` is the user's, and it has one receive element.
    user_channel(const channel_settings& settings,
                 const station_site& station,
                 double clock_error_ppm);

    const channel_settings& settings() const { return d_scene.settings(); }
    void set_targets(const std::vector<scatterer>& targets) { d_scene.set_targets(targets); }

    //! The samples that this dwell completes; none unless it is of a frame's scan.
    std::vector<sample> hear(const dwell& sent, const sample* symbols);

private:
    //! Paths that arrive at about one time.
    struct cluster {
        std::vector<path> still, moving;
    };

    void begin_scan(const dwell& sent);
    std::map<int, cluster> clusters_of(const dwell& sent, const kernels::apertures& beam);
    void add(const dwell& sent,
             const kernels::apertures& beam,
             const cluster& paths,
             double start,
             const sample* symbols);
    void add_symbol(const dwell& sent, double start);
    std::vector<sample> release(int64_t until);

    kernels::scene d_scene;
    const double d_clock_error, d_rate_hz;
    const int d_length;
    const double d_step; //!< a symbol, in the user's samples
    kernels::path_sum d_sum;
    kernels::fft d_fft;
    std::optional<int64_t> d_frame;
    double d_scan_start = 0, d_scan_start_s = 0;
    int64_t d_released = 0, d_pieces = 0;
    std::vector<sample> d_open; //!< the samples from there on, without noise
    std::vector<sample> d_row, d_ramp;
};

} // namespace gr::isac::users
