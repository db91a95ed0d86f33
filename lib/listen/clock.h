// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detect/scan_patterns.h"
#include "first_arrival.h"
#include "folding.h"
#include "settings.h"

#include <gnuradio/isac/messages.h>

namespace gr::isac::listen {

//! Where the direct path lies in one dwell.
struct timing {
    double delay = 0, delay_std = 0; //!< in cycles a subcarrier, on the listener's clock
    std::complex<double> change = 0; //!< of all that stands still, over its mean
};

/*!
 * The transmitter's clock, as the direct path shows it. Each scan gives the path's delay, and the
 * carrier offset gives that delay's drift, because one oscillator makes a radio's carrier and its
 * samples. A path counts as direct only if it leaves and arrives where the poses say.
 */
class pair_clock
{
public:
    explicit pair_clock(const pair_settings& settings);

    //! The direct path's delay by the poses, with what the cables add, in cycles a subcarrier.
    double true_delay() const { return d_true_delay; }

    //! Where the direct path last came from.
    double sine() const { return d_sine; }

    //! Takes a scan's direction, while it is in the cache.
    void note(const folded_dwell& direction);

    //! Of the directions that were noted, in their order. Nothing if they have no direct path.
    std::optional<direct_path> lock(const std::vector<const folded_dwell*>& scan);

    //! In one of those directions.
    timing in_direction(const dwell& header) const;

    //! In a dwell of stage 2, which may be long after a scan.
    std::optional<timing> in_look(const folded_dwell& look);

private:
    //! One direction, through a beam towards the transmitter.
    struct beam {
        std::vector<sample> mean, change;
        std::complex<double> amplitude, ratio;
    };

    std::vector<sample> towards(const std::vector<sample>& ports, int width, double sine) const;
    std::complex<double> at_delay(const sample* row, int width, double delay);
    bool find_arrival(const folded_dwell& best, arrival& first, direct_path& found);
    void find_drift(const std::vector<const folded_dwell*>& scan, const folded_dwell& best);
    void find_shifts(const std::vector<const folded_dwell*>& scan, const folded_dwell& best);
    bool
    find_departure(const std::vector<const folded_dwell*>& scan, double noise, direct_path& found);
    bool is_bounce(const direct_path& found) const;
    double delay_at(const dwell& header) const;

    const kernels::vector_code* d_code = &kernels::vector_path();
    const pair_settings d_settings;
    double d_true_delay, d_true_arrival, d_true_departure;
    double d_sine;
    double d_level = 0; //!< its usual power, over the transmit beam's
    std::optional<int64_t> d_locked_frame;
    double d_time_s = 0, d_delay = 0, d_delay_std = 0; //!< at the scan's best direction
    double d_shift = 0, d_shift_std = 0;               //!< the carrier offset, in cycles a symbol
    std::vector<beam> d_beams;
    std::vector<sample> d_ramp;
    arrival_finder d_in_scans, d_in_looks;
    kernels::scan_patterns d_patterns;
};

} // namespace gr::isac::listen
