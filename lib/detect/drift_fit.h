// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "steady_echoes.h"

#include <optional>

namespace gr::isac::kernels {

//! What a front end multiplies subcarrier k by: gain · exp(j slope k), with k from a fixed middle.
struct drift_state {
    std::complex<double> gain = 1;
    double slope = 0;

    //! Writes the factors of `count` subcarriers from `first`.
    void factors(double first, int count, std::vector<sample>& out) const;
    bool none() const { return gain == 1.0 && slope == 0; }
    drift_state inverse() const { return {1.0 / gain, -slope}; }
};

//! A delay cell that holds a static echo.
struct witness {
    int cell;
    int echo; //!< the same in all cells of one echo
    std::complex<double> value, by_slope;
    double noise;

    //! Whether it tells these two apart.
    bool sees(const drift_state& one, const drift_state& other) const;
};

/*!
 * The drift that one dwell shows. Drift changes every static echo alike, and a mover only its own
 * few delay cells. So the fit is made on the cells of the strongest static echoes, with weights
 * that fall with the misfit, and is judged by how many echoes it explains, however strong they are.
 */
class drift_fit
{
public:
    struct result {
        drift_state state;
        int echoes =
            0; //!< that a change explains, less twice those that it spoils; 0 if none is made
        bool delayed = false;          //!< its slope is clearly not 0
        std::vector<witness> agreeing; //!< with the state
    };

    /*!
     * `heard` and `learnt` start at subcarrier `first`, and are 0 where it is unused. With
     * `standing`, only the cells that it knows to be static bear witness.
     */
    drift_fit(delay_cells& cells,
              double first,
              const sample* heard,
              const sample* learnt,
              const steady_echoes* standing)
        : d_cells(cells), d_first(first), d_heard(heard), d_learnt(learnt), d_standing(standing)
    {
    }

    result from(const drift_state& known);

private:
    using misfits = std::vector<std::complex<double>>;

    const sample* left_at(const drift_state& state);
    void choose_witnesses();
    misfits at_witnesses(const sample* left) const;
    drift_state step(const misfits& left) const;
    std::optional<misfits> descend(drift_state& trial, misfits left);
    int best_shift() const;
    int echoes_explained(const misfits& before, const misfits& after) const;
    result conclude(const drift_state& state, int echoes, const misfits& left) const;

    delay_cells& d_cells;
    double d_first;
    const sample *d_heard, *d_learnt;
    const steady_echoes* d_standing;
    double d_noise = 0;
    double d_doubt = 0; //!< in noise powers: what a change must explain beyond chance
    std::vector<witness> d_witnesses;
    std::vector<sample> d_factors, d_band, d_echoes, d_left;
};

} // namespace gr::isac::kernels
