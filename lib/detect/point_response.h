// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/transforms.h"

#include <gnuradio/isac/dwell.h>

#include <algorithm>

namespace gr::isac::kernels {

//! One point scatterer in one dwell's profiles: z[m][q] = amplitude · d_m(doppler) · h(q - cell).
struct component {
    double cell = 0;    //!< counted from the first guard cell
    double doppler = 0; //!< cycles a symbol
    sample amplitude;
    double power = 0;       //!< the periodogram at its peak
    double noise = 0;       //!< the level that it was tested against
    bool stands_out = true; //!< from the clutter about it; if not, it is no target of its own
};

//! The shape that a point scatterer has in a dwell's profiles, and the fit of that shape.
class point_response
{
public:
    point_response(const dwell& header, int range_fft);

    bool describes(const dwell& header) const;

    int cells() const { return d_cells; }
    int symbols() const { return int(d_symbol_use.size()); }
    double symbols_used() const { return d_symbols_used; }
    //! Cells from a peak to its first null.
    double resolution() const { return d_resolution; }
    //! Cells that share one independent noise sample.
    double cells_per_sample() const { return d_cells_per_sample; }
    //! RMS width of the spectrum in radians a cell, and of the symbols in radians a cycle.
    double range_spread() const { return d_range_spread; }
    double doppler_spread() const { return d_doppler_spread; }
    //! |h(offset)|, and the same along the Doppler axis.
    double range_correlation(double offset) const;
    double doppler_correlation(double offset) const;

    //! How many resolutions apart two Dopplers are, allowing for their aliasing.
    double doppler_distance(double a, double b) const;

    //! Resolutions between two components, in range and Doppler together.
    double distance(const component& a, const component& b) const;
    //! Cycles a symbol from a peak to its first null; 0 with one symbol.
    double doppler_resolution() const;

    //! Moves `guess` to the nearest maximum of the periodogram of z, off the grid.
    component fit(const sample* z, component guess);

    //! The amplitude that a component would have at one point of z, off the grid.
    sample amplitude_at(const sample* z, double cell, double doppler);

    //! What amplitude_at() would read if z held only `source`.
    sample response(const component& source, double cell, double doppler);

    //! An amplitude at this cell, with its phase at the band's middle and not at its start.
    std::complex<double> at_mid_band(sample amplitude, double cell) const;

    //! z += sign · the component.
    void add(const component& point, float sign, sample* z);

    //! Σ_m z[m][q] conj(d_m), for the cells from `first`.
    const std::vector<sample>& at_doppler(const sample* z, double doppler, int first, int count);

private:
    struct window {
        int first, count;
    };

    //! Half a cell further out, an unpadded response would have only its nulls in the profiles.
    double within(double cell) const { return std::clamp(cell, -0.5, d_cells - 0.5); }
    window around(double cell) const;
    void tabulate();
    void shape_range(double cell, window span, bool with_slope);
    void shape_doppler(double doppler);
    double step(const sample* data,
                const std::vector<sample>& shape,
                const std::vector<sample>& slope) const;
    sample amplitude_at(const sample* z, double cell, double doppler, window span);

    const vector_code* d_code = &vector_path();
    int d_range_fft, d_cells;
    std::vector<float> d_subcarrier_use, d_symbol_use;
    bool d_all_used;
    double d_symbols_used, d_resolution, d_cells_per_sample, d_range_spread, d_doppler_spread;
    double d_middle_subcarrier;
    std::vector<sample> d_table; //!< h(x - phase / phases), as [phase + 1][x + cells + 1]
    std::vector<sample> d_h, d_h_slope, d_d, d_d_slope, d_by_cell, d_by_symbol, d_gains;
};

} // namespace gr::isac::kernels
