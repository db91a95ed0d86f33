// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/transforms.h"
#include "model/beams.h"
#include "model/measurement.h"

#include <gnuradio/isac/messages.h>

namespace gr::isac::kernels {

/*!
 * One station's term of the paper's equation (10), over the noise power:
 * L(p) = |Σ_{m,k} conj(x) exp(j2πkΔfτ(p)) exp(-j2πmT_s f_D) w^H(θ(p)) y|² / (σ² Σ |x|²).
 *
 * L is band-limited in range and in sin θ. So each antenna is transformed once, a small oversampled
 * patch in those two is formed, and the grid is interpolated from it.
 */
class ISAC_API likelihood
{
public:
    likelihood(const refiner_settings& settings, const station_site& transmitter);
    explicit likelihood(const refiner_settings& settings) : likelihood(settings, settings) {}

    //! The look for a refine dwell: its map, or its samples if that is the exchange.
    look observe(const dwell& received, const sample* tx, const sample* rx);

    //! The look with the map.
    look map(const dwell& received, const sample* tx, const sample* rx);

private:
    //! A channel is an antenna, or a symbol that has its own receive beam.
    struct channel_response {
        weights beam;
        double energy; //!< Σ |x|² of its symbols
    };
    struct extent {
        double first, step;
        int count;
    };

    void check(const dwell& received) const;
    measurement centre_of(const dwell& received) const;
    bool place_grid(const dwell& received);
    void match(
        const dwell& received, const sample* tx, const sample* rx, int size, int first, int cells);
    weights respond(double sine) const;
    void form_patch(int cells, int oversampling, double noise);
    void interpolate(std::vector<float>& out) const;
    double estimate_noise(const dwell& received, const sample* tx, const sample* rx);
    double angle_information(double angle_rad) const;

    const vector_code* d_code = &vector_path();
    refiner_settings d_settings;
    pose d_transmitter;
    std::vector<double> d_window;
    std::optional<pruned_transform> d_transform, d_noise_transform;
    std::vector<channel_response> d_channels;
    bool d_formed = false;
    double d_range_spread = 0;
    extent d_ranges{}, d_sines{};
    std::vector<float> d_range_m, d_sine, d_patch, d_taper, d_powers;
    std::vector<sample> d_row, d_sum, d_profiles, d_beams, d_taps;
};

} // namespace gr::isac::kernels
