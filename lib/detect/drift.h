// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "drift_fit.h"

#include <gnuradio/isac/dwell.h>

namespace gr::isac::kernels {

/*!
 * The gain, phase and delay by which a front end has moved since its background was learnt.
 *
 * A change that explains two echoes is drift. One that explains only one may be a mover at that
 * echo's range, but a mover gives another change in each direction. So such a change stands only
 * while the frame's directions agree, and in the next frame only if they did.
 */
class drift
{
public:
    //! Follows a dwell's mean channel. The last arguments are those of a drift_fit.
    void follow(const dwell& header,
                delay_cells& cells,
                const sample* heard,
                const sample* learnt,
                const steady_echoes* standing);

    bool none() const { return d_now.none(); }
    const drift_state& now() const { return d_now; }

    //! The delay alone, if two echoes have shown it.
    std::optional<drift_state> delay() const;

    //! What `state` multiplies each of a dwell's subcarriers by. It lasts until the next call.
    const sample* factors(const dwell& header, const drift_state& state);

private:
    void weigh_claim(const drift_fit::result& fit);

    drift_state d_now, d_trusted;
    bool d_delayed = false;
    std::optional<double> d_middle; //!< of the first band that was followed
    int64_t d_frame = 0;
    int d_index = 0;
    drift_state d_claim; //!< what this frame's directions say
    std::vector<witness> d_claimants;
    int d_support = 0;
    bool d_disputed = false, d_was_disputed = false;
    std::vector<sample> d_factors;
};

} // namespace gr::isac::kernels
