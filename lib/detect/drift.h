// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "steady_echoes.h"

#include <gnuradio/isac/dwell.h>

#include <optional>

namespace gr::isac::kernels {

/*!
 * The gain, phase and delay by which a front end has moved since its background was learnt.
 *
 * Drift changes every static echo alike, and a mover only its own few delay cells. So the fit is
 * made on the cells of the strongest static echoes, with weights that fall with the misfit, and it
 * stands only if it explains most of those that it changes, however strong the rest are.
 */
class drift
{
public:
    //! Follows a dwell's mean channel `heard`. Both it and `learnt` are 0 in unused subcarriers.
    //! With `standing`, only the cells that it knows to be static bear witness.
    void follow(const dwell& header,
                delay_cells& cells,
                const sample* heard,
                const sample* learnt,
                const steady_echoes* standing);

    bool none() const { return d_now.gain == 1.0 && d_now.slope == 0; }

    //! What the drift multiplies each of a dwell's subcarriers by, to the power of +1 or -1.
    const sample* factors(const dwell& header, int power) { return factors(header, d_now, power); }

private:
    struct state {
        std::complex<double> gain = 1; //!< at the middle subcarrier
        double slope = 0;              //!< radians a subcarrier
    };
    //! A delay cell that holds a static echo.
    struct witness {
        int cell;
        std::complex<double> echo, by_slope;
        double noise;
    };
    using misfits = std::vector<std::complex<double>>;

    const sample* factors(const dwell& header, const state& at, int power);
    const sample* left_at(const state& at,
                          const dwell& header,
                          delay_cells& cells,
                          const sample* heard,
                          const sample* learnt);
    void choose_witnesses(const dwell& header,
                          delay_cells& cells,
                          const sample* learnt,
                          const steady_echoes* standing);
    misfits at_witnesses(const sample* left) const;
    state step(const misfits& left) const;
    int best_shift() const;
    bool explains(const dwell& header,
                  const state& change,
                  const misfits& before,
                  const misfits& after) const;

    state d_now;
    std::optional<double> d_middle; //!< of the first band that was followed
    int64_t d_frame = 0;
    double d_noise = 0;
    std::vector<witness> d_witnesses;
    std::vector<witness> d_confirming; //!< those of this frame that needed no change
    std::vector<sample> d_factors, d_band, d_echoes, d_left;
};

} // namespace gr::isac::kernels
