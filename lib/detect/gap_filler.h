// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/transforms.h"

#include <gnuradio/isac/dwell.h>

namespace gr::isac::kernels {

/*!
 * Mends a dwell whose empty cells would turn one echo into several.
 *
 * The detector knows the response of an echo only if all symbols leave the same subcarriers empty,
 * and it cannot choose among the grating lobes of a comb. So the echoes are first fitted on the
 * measured cells alone, by CLEAN. The grid is then rebuilt from them without gaps, and what the fit
 * left is added. That keeps the noise, weaker echoes and each signal-to-noise ratio as measured.
 *
 * Of places that the pattern cannot tell apart, an echo takes the slowest, and then the nearest.
 */
class gap_filler
{
public:
    //! `window` is the longest delay that is reported, in cycles a subcarrier.
    gap_filler(int symbols, int subcarriers, double window);

    bool has_shape(const dwell& header) const;

    //! Takes the pattern of the sent symbols, and says whether it can give ghosts.
    bool may_need_filling(const sample* tx);

    //! Where symbol m's received over sent values go, with 0 in empty cells, and come back.
    sample* row(int m) { return &d_grid[size_t(m) * d_width]; }

    /*!
     * Rebuilds the rows, and puts their weights in place of those in the header. Returns false,
     * and leaves the header, if these echoes are as well served by scaling each symbol up.
     */
    bool fill(dwell& header);

private:
    //! amplitude · exp(j2π (doppler m - delay k)), with m and k from the pattern's centre.
    struct echo {
        double delay = 0, doppler = 0;
        std::complex<double> amplitude;
    };

    bool has_grating_lobe(const std::vector<float>& use, double reach) const;
    void measure_pattern();
    std::vector<float> smooth_weights() const;

    bool scaling_suffices(const dwell& header, double noise);

    double extract_echoes();
    bool extract_jitter(const echo& next, double noise);
    void transform();
    double delay_at(int cell) const;
    std::vector<echo> candidates(double noise, double threshold);
    std::optional<echo> strongest(double noise, double threshold);
    bool in_window(double delay) const;
    double merit(double power, double delay, double noise) const;
    bool is_plainer(const echo& a, const echo& b) const;
    double power(const echo& one) const { return std::norm(one.amplitude) * d_cells_used; }

    void shape_range(double delay);
    void improve(echo& one);
    void add(const echo& one, float sign, const float* weights, size_t stride);
    void add_to_row(int m, sample gain, const float* weights);

    const vector_code* d_code = &vector_path();
    int d_symbols, d_width;
    double d_window;
    pruned_transform d_range;
    doppler_transform d_doppler;

    std::vector<float> d_mask, d_by_subcarrier, d_by_symbol;
    bool d_has_lobes = false, d_needed = false;
    double d_cells_used = 0, d_mean_k = 0, d_mean_m = 0, d_var_k = 0, d_var_m = 0, d_covariance = 0;

    std::vector<sample> d_grid, d_profiles, d_ramp, d_slope;
    std::vector<echo> d_echoes;
    std::vector<sample> d_jitter; //!< of the strongest echo, in each symbol; or empty
    double d_jitter_delay = 0;
};

} // namespace gr::isac::kernels
