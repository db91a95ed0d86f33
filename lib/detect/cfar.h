// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "point_response.h"

#include <gnuradio/isac/settings.h>

namespace gr::isac::kernels {

//! Reorders the values.
float median(std::vector<float>& values);

/*!
 * The threshold, in noise powers, at which noise alone makes the asked number of peaks a map.
 *
 * Neighbouring cells are correlated, so what counts is not cells but how often an axis rises
 * through the threshold t: erf √(t (1 - ρ) / (1 + ρ)) for each step of correlation ρ on a grid, and
 * β √(t / π) for each unit of length off it, β being the RMS bandwidth. The expected peaks are
 * the product over both axes and the directions, times exp(-t). With the noise estimated from n
 * samples, exp(-t) becomes (1 + t / n)^-n.
 * Directions formed from the same samples are a third axis, whose steps have correlation `shared`.
 *
 * QAM makes the N cells of a dwell unequally noisy, with a relative variance v. A noise peak then
 * lifts the estimate too, and passes less often by exp(-x), x = t² v / 2N, while x is small.
 * (1 + x)^-0.7 follows simulations up to x = 4.
 */
class false_alarm_law
{
public:
    false_alarm_law(const detector_settings& settings, const point_response& shape, int directions);

    double threshold(double false_alarms,
                     double noise_samples,
                     double v_over_n = 0,
                     double shared = 0) const;

private:
    double rises(double threshold, double shared) const;

    bool d_on_grid;
    int d_directions, d_range_steps, d_doppler_bins;
    double d_range_spread, d_doppler_spread, d_range_correlation, d_doppler_correlation;
};

//! The noise in a dwell's profiles, over the whole dwell and near each cell.
class noise_level
{
public:
    void measure(const point_response& shape, const sample* z);

    //! Independent samples behind overall().
    double samples() const { return d_samples; }

    /*!
     * The mean power, less that of a peak under test and of the `fitted` peaks already taken out.
     * If other echoes raise that mean, the median stands in for it.
     */
    double overall(double peak_power = 0, int fitted = 0) const;

    //! The level near a cell if it is clearly above the dwell's, or else 0. Peaks do not count.
    double near(int cell, const std::vector<float>& doppler_peaks);

private:
    std::vector<float> d_energy, d_scratch;
    double d_total = 0, d_robust = 0, d_samples = 0, d_symbols = 1, d_cells_per_sample = 1;
};

//! The median level beside a peak, in what CLEAN has left.
struct clutter_level {
    double power = 0;
    double samples = 0; //!< that a mean would need to be as exact

    //! Whether noise of this power cannot have made it.
    bool exceeds(double noise) const;

    //! At the peak's own Doppler, on the side where it is higher.
    static clutter_level
    along_range(const component& peak, point_response& shape, const sample* residual);
    //! In a square about the peak. It is 0 if the dwell has too few symbols for that.
    static clutter_level around(const component& peak,
                                point_response& shape,
                                const sample* residual,
                                const std::vector<component>& removed);
};

} // namespace gr::isac::kernels
