// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "static_response.h"

namespace gr::isac::kernels {

/*!
 * Turns a scene's paths into samples, by the paper's equations (1) and (2): y = Hx + n, with
 * H[k,m] = Σ gain exp(j2π m T_s f_D) exp(-j2π k Δf τ) b(arrival) a^H(departure).
 * The paths are those at the dwell's middle. m counts from there, and k from the carrier.
 */
class ISAC_API channel
{
public:
    explicit channel(const channel_settings& settings) : d_scene(settings) {}
    channel(const channel_settings& settings, const station_site& transmitter)
        : d_scene(settings, transmitter)
    {
    }

    const channel_settings& settings() const { return d_scene.settings(); }
    void set_targets(const std::vector<scatterer>& targets) { d_scene.set_targets(targets); }

    //! Whether this frame is past the last of a list of paths.
    bool has_ended(int64_t frame) const { return d_scene.has_ended(frame); }

    //! The header of the dwell that comes back. With a list of paths, it has the list's time.
    dwell received(dwell sent) const;

    //! Writes the received(sent).size() samples that come back.
    void propagate(const dwell& sent, const sample* in, sample* out);

private:
    //! A path in one dwell.
    struct term {
        double cycles_per_symbol;
        weights gains; //!< at symbol 0: to each port, or to the beam of each symbol
        const sample* delay;

        sample at(int symbol, int port, bool beam_per_symbol) const;
    };

    term term_of(const dwell& sent, path way, const sample* delay) const;
    void
    through_few(const dwell& sent, int ports, noise_stream noise, const sample* in, sample* out);
    void
    through_many(const dwell& sent, int ports, noise_stream noise, const sample* in, sample* out);
    void add_through_elements(const dwell& sent, int ports, const sample* in, sample* out);
    bool is_still(const dwell& sent, double doppler) const;

    const vector_code* d_code = &vector_path();
    scene d_scene;
    static_response d_static;
    path_sum d_sum;
    // Of the dwell in hand.
    apertures d_beams;
    bool d_beam_per_symbol = false;
    std::vector<path> d_paths;
    const sample* d_static_rows = nullptr; //!< null if the static paths are among d_paths
    std::vector<term> d_terms;
    std::vector<sample> d_delays, d_still, d_row;
};

} // namespace gr::isac::kernels
